"""Turn a code into a graph, with layers and edges ordered to converge soon and not to stall.

Light layers go first, since they give a punctured column its first information. The core layers go
last and take the decisions, so the stop rule sees all that the others have found.

The core reads a layer's edges in order and writes them back in reverse. An edge placed last is
therefore read latest and written soonest, which suits a column that a nearby layer also needs.
"""

from collections.abc import Sequence
from itertools import groupby, pairwise, permutations, product

from ibldpc.base.errors import InputError
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.nr import graphs as nr_graphs
from ibldpc.codes.qc import Code
from ibldpc.design.file.graph import Graph, Layer, Member
from ibldpc.design.ties import with_ties

# Layers further apart than this have left the pipeline before they could meet.
_REACH = 3
_LARGEST_GROUP_TO_PERMUTE = 6
# The next layer is the best of this many, which bounds the time for a code with thousands.
_CANDIDATES = 24
# Settling a layer's edges upsets its neighbours', so it goes round, for less long in a large graph.
_SETTLING_ROUNDS = 8
_MOST_SETTLED_EDGES = 200_000
# A wait of one more cycle counts this many times as much.
_COST_OF_A_CYCLE = 1.5


def graph_of(
    code: Code,
    layer_choices: Sequence[int] | None = None,
    *,
    layered: bool = True,
    fold: int = 1,
) -> Graph:
    """Return the graph of one code or family, optionally with only some of its members.

    Sums of circulants that `fold` does not part are split. A graph that is not `layered` is for
    the flooding decoder, which has no order, and takes such a code expanded.
    """
    information = [int(bit) for bit in encoder_for(code).information_bits]
    if not information:
        raise InputError(f"{code.name} has no information bits: its matrix has full column rank")
    choices = sorted(set(layer_choices or code.layer_choices))
    code = code.member(choices[-1])
    if (code.has_circulant_sums or code.lacking) and not layered:
        choices = [layers * code.z for layers in choices]
        code = code.expanded()
    columns = sorted({bit // code.z for bit in (*range(code.shortened), *information)})
    output = {column * code.z + lane for column in columns for lane in range(code.z)}
    return _ordered(
        code,
        [tuple((column, (shift,)) for column, shift in row) for row in code.rows],
        choices,
        information_columns=tuple(columns),
        skipped_bits=tuple(sorted(output.difference(information))),
        lifting_sets=((code.z,),),
        layered=layered,
        fold=fold,
    )


def nr_graph(bg: int, max_z: int) -> Graph:
    """Return a 5G NR base graph with every lifting size up to `max_z`."""
    if not 2 <= max_z <= 384:
        raise InputError(f"--max-z {max_z} is outside the 5G NR lifting sizes, 2 to 384")
    code = nr_graphs.nr_code(bg, 2)
    return _ordered(
        code,
        list(nr_graphs.base_graph(bg)),
        code.layer_choices,
        information_columns=tuple(range(code.columns - code.layers)),
        skipped_bits=(),
        lifting_sets=tuple(
            tuple(z for z in sizes if z <= max_z) for sizes in nr_graphs.LIFTING_SETS
        ),
        layered=True,
    )


def _ordered(
    code: Code,
    layers: list[Layer],
    choices: Sequence[int],
    *,
    information_columns: tuple[int, ...],
    skipped_bits: tuple[int, ...],
    lifting_sets: tuple[tuple[int, ...], ...],
    layered: bool,
    fold: int = 1,
) -> Graph:
    # The cuts are those of the whole family, so that a member has its layers alike in any design.
    if not (code.lacking or code.interleaved):
        layers = _permute_layers(layers, sorted({0, code.core_layers, *code.layer_choices}))
    graph = Graph(
        columns=code.columns,
        punctured=code.punctured,
        core_layers=code.core_layers,
        information_columns=information_columns,
        skipped_bits=skipped_bits,
        lifting_sets=lifting_sets,
        layers=_with_lacking_last(layers, code),
        members=tuple(Member(layers=count) for count in choices),
        repeat_turns=True,
        fold=fold,
        split=not parts_sums(code, fold),
        lacking=tuple(layer for layer, _ in code.lacking),
        interleaved=code.interleaved,
        shortened=code.shortened,
        padding=code.padding,
        even_columns=code.even_columns,
    )
    # The ties are too short to keep other layers apart, so all else is ordered without them.
    untied = graph.model_copy(update={"split": False})
    if layered:
        order = _processing_order(untied.as_checked())
        untied = untied.model_copy(update={"order": order, "decides_in_core": True})
    untied = untied.model_copy(update={"layers": _with_ordered_edges(untied)})
    layers = list(_with_settled_edges(untied) if layered else untied.layers)
    graph = untied.model_copy(
        update={"layers": _with_lacking_last(layers, code), "split": graph.split}
    )
    if graph.split:
        graph = graph.model_copy(update={"order": with_ties(graph)})
    return graph.model_copy(update={"repeat_turns": not graph.can_skip_turns()})


def parts_sums(code: Code, fold: int) -> bool:
    """Whether no layer touches a column twice after this fold."""
    return all(len({(c, shift % fold) for c, shift in row}) == len(row) for row in code.rows)


def _with_lacking_last(layers: Sequence[Layer], code: Code) -> tuple[Layer, ...]:
    return tuple(
        tuple(sorted(layer, key=lambda edge: (index, edge[0]) in code.lacking))
        for index, layer in enumerate(layers)
    )


def _columns(layer: Layer) -> set[int]:
    return {column for column, _ in layer}


def _permute_layers(layers: list[Layer], cuts: Sequence[int]) -> list[Layer]:
    """Permute layers between two rates so that neighbours share the fewest columns."""
    ordered: list[Layer] = []
    for start, stop in pairwise(cuts):
        group = layers[start:stop]
        if len(group) <= _LARGEST_GROUP_TO_PERMUTE:
            group = list(min(permutations(group), key=lambda g: _overlap([*ordered[-1:], *g])))
        ordered += group
    return ordered


def _overlap(layers: list[Layer]) -> int:
    return sum(len(_columns(a) & _columns(b)) ** 2 for a, b in pairwise(layers))


def _processing_order(graph: Graph) -> tuple[int, ...]:
    """Sort the layers, light ones first.

    Equal core layers stay in order: a sweep then runs along a chain of degree-2 columns, which
    saves `lookup` a fifth of its sweeps on 802.11n. Other equals avoid their neighbours' columns.
    """
    columns = [_columns(layer) for layer in graph.layers]
    core, others = range(graph.core_layers), range(graph.core_layers, len(columns))
    order: list[int] = []

    def punctured(layer: int) -> int:
        return len(columns[layer].intersection(graph.punctured))

    def weight(layer: int) -> tuple[int, int]:
        return punctured(layer), len(columns[layer])

    def clashes(layer: int) -> int:
        recent = enumerate(order[-_REACH:])
        return sum(len(columns[layer] & columns[other]) * 4**age for age, other in recent)

    if not others:
        return tuple(sorted(core, key=punctured))
    for _, equals in groupby(sorted(others, key=weight), key=weight):
        waiting = list(equals)
        while waiting:
            order.append(min(waiting[:_CANDIDATES], key=clashes))
            waiting.remove(order[-1])
    # The others have reached the punctured columns by then, so the core need not be sorted.
    return (*order, *min(core, core[::-1], key=lambda layers: list(map(punctured, layers))))


def _with_ordered_edges(graph: Graph) -> tuple[Layer, ...]:
    """Put a layer's leaf first, and the columns that it shares with its neighbours last."""
    layers, order = graph.as_checked().layers, graph.processed_layers(len(graph.layers))
    urgency = [[-(column >= graph.core_columns) for column, _ in layer] for layer in graph.layers]
    for (step, layer), distance, side in product(enumerate(order), range(1, _REACH + 1), (-1, 1)):
        near = _columns(layers[order[(step + side * distance) % len(order)]])
        for place, (column, _) in enumerate(layers[layer]):
            if column in near and urgency[layer // graph.fold][place] >= 0:
                urgency[layer // graph.fold][place] += 4 ** (_REACH - distance)
    return tuple(
        tuple(edge for _, edge in sorted(zip(keys, layer, strict=True), key=lambda pair: pair[0]))
        for keys, layer in zip(urgency, graph.layers, strict=True)
    )


def _with_settled_edges(graph: Graph) -> tuple[Layer, ...]:
    """Sort each layer's edges by the wait that their places in the two next layers would cause."""
    folded, fold, order = graph.as_checked(), graph.fold, graph.order
    steps = {layer: step for step, layer in enumerate(order)}
    places = [list(range(len(layer))) for layer in graph.layers]

    def columns(layer: int) -> list[int]:
        return [folded.layers[layer][place][0] for place in places[layer // fold]]

    def settle(whole: int) -> None:
        waits = dict.fromkeys(places[whole], 0.0)
        for layer, side in product(range(whole * fold, (whole + 1) * fold), (-1, 1)):
            near = columns(order[(steps[layer] + side) % len(order)])
            length = len(near) if side < 0 else len(waits)
            costs = {c: _COST_OF_A_CYCLE ** (length - place) for place, c in enumerate(near)}
            for place, column in zip(places[whole], columns(layer), strict=True):
                waits[place] += costs.get(column, 0) if column < folded.core_columns else -1
        places[whole].sort(key=waits.__getitem__)

    for _ in range(min(_SETTLING_ROUNDS, _MOST_SETTLED_EDGES // sum(map(len, folded.layers)))):
        for whole in dict.fromkeys(layer // fold for layer in order):
            settle(whole)
    layers = zip(graph.layers, places, strict=True)
    return tuple(tuple(layer[place] for place in own) for layer, own in layers)
