"""From a code to a design file. Later stages import only `file/`.

`schedule.py` and `ties.py` order the graph, and the designers in `layered/`, `hard/` and
`flooding/` compute the tables with `evolution/`. Start with `file/model.py`.
"""
