"""The contents of the ROMs that walk the core through its graphs."""

from amaranth.lib.data import StructLayout

from ibldpc.design.graph import Graph
from ibldpc.hdl.shape import CoreShape, column_locks


def packed(layout: StructLayout, **fields: int) -> int:
    return sum(int(fields[name]) << field.offset for name, field in layout)


def edge_entries(shape: CoreShape) -> list[int]:
    """Describe each edge of each graph, in processing order."""
    return [entry for graph in shape.design.graphs for entry in _graph_entries(shape, graph)]


def _graph_entries(shape: CoreShape, graph: Graph) -> list[int]:
    punctured = set(graph.punctured)
    sent = {c: i for i, c in enumerate(c for c in range(graph.columns) if c not in punctured)}
    locks = column_locks(graph)
    # For each column, the layers that are still to come, the nearest last.
    coming = [[len(graph.layers)] for _ in range(graph.columns)]
    for index in reversed(range(len(graph.layers))):
        for column, _ in graph.layers[index]:
            coming[column].append(index)
    tops = [layers[-1] for layers in coming]

    entries, saved = [], 0
    for index, layer in enumerate(graph.layers):
        for column, _ in layer:
            leaf = column >= graph.core_columns
            coming[column].pop()
            entries.append(
                packed(
                    shape.program_entry,
                    column=0 if leaf else column,
                    saved=0 if leaf else saved,
                    lock=0 if leaf else locks[column],
                    leaf=leaf,
                    sent=sent.get(column, 0),
                    punctured=column in punctured,
                    top=index == tops[column],
                    below=coming[column][-1],
                )
            )
            saved += not leaf
    return entries
