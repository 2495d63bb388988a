"""`explore`: from a need to the cores that meet it.

Start with `entry.py`. `need.py` turns the user's need into a budget of cycles, and `study.py`
examines one datapath and width: `fitting.py` finds the iteration limits that fit, `waterfall.py`
the Eb/N0 that each needs, and `area.py` the LUTs. `results.py` has what is returned.
"""
