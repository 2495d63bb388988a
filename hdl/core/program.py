"""The tables that walk the core through its graphs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from math import lcm

from ibldpc.design.file.graph import Graph, Layer
from ibldpc.design.file.model import Selection
from ibldpc.hdl.core import meanings
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.interface import Rate
from ibldpc.hdl.parts.memories import choice_bits
from ibldpc.hdl.parts.tables import Table
from ibldpc.hdl.passes import Size

_CONDITIONS = ("top", "bottom", "decides_up")
_VISIT = "a visit of a layer"


@dataclass
class _Pattern:
    """Graphs that differ only in their shifts, and so share all other rows of the tables.

    Attributes:
        checked: That graph for the stop rule.
        edges, steps: Its first row in the table of edges, and in that of the finisher's steps.
        shift_sets: A graph and one of its lifting sets, for each column of the tables of shifts.
    """

    graph: Graph
    checked: Graph
    edges: int
    steps: int
    shift_sets: list[tuple[Graph, int]] = field(default_factory=list)


class Program:
    """Each attribute that is a `Table` is read by one unit.

    Attributes:
        by_rank: The conditions of an edge that depend on the rate. Such a field holds the number
            of its graph's rates, from the highest, for which it is true; any other is a flag.
    """

    def __init__(self, shape: CoreShape) -> None:
        self.shape = shape
        self._patterns, self._pattern_of = _patterns(shape)
        self.set_bits = choice_bits(max(len(each.shift_sets) for each in self._patterns))
        self._add_sequencer_tables()
        self._add_fetcher_tables()
        self._add_finisher_tables()

    def tables(self) -> list[Table]:
        return [value for value in vars(self).values() if isinstance(value, Table)]

    def _add_sequencer_tables(self) -> None:
        shape, design = self.shape, self.shape.design

        def sweep(rate: Rate) -> dict[str, int]:
            graph = shape.graphs[rate.graph]
            count = design.graphs[rate.graph].layers_as_run(rate.layers)
            return {
                "last": count - 1,
                "up_check": (count - graph.core_layers) * graph.decides_in_core,
                "skips_turns": design.turns(graph).skips_bottom,
            }

        def starts(rate: Rate, limit: int) -> dict[str, int]:
            z = design.graphs[rate.graph].lifting_sizes[-1]
            each = design.stage_starts(Selection(rate.graph, z, rate.layers), max(limit, 1))
            return {f"stage_{s}": min(start, design.iterations) for s, start in enumerate(each)}

        self.sweeps = Table("sweep", "a rate", map(sweep, shape.rates), meanings.SWEEP)
        if design.stages:
            rows = [starts(shape.rates[0], limit) for limit in range(design.iterations + 1)]
        else:
            rows = [starts(rate, 1) for rate in shape.rates]
        key = "an iteration limit" if design.stages else "a rate"
        self.stages = Table("stage", key, rows, meanings.STAGE)
        alone = ({"alone": shape.sharing.is_alone(size)} for size in shape.sizes)
        self.sharing = Table("sharing", "a lifting size", alone, meanings.SHARING)

    def _add_fetcher_tables(self) -> None:
        shape = self.shape
        visits: list[tuple[int, int]] = []
        orders = []
        for index, graph in enumerate(shape.graphs):
            degrees = [len(layer) for layer in graph.layers]
            starts = list(accumulate(degrees, initial=self._pattern_of[index].edges))
            own = []
            # From the lowest rate, since the others may then be found within it.
            for rank, count in reversed(list(enumerate(graph.layer_choices))):
                spans = [(starts[n], degrees[n] - 1) for n in graph.processed_layers(count)]
                own.append({"first": _find_or_append(visits, spans), "rank": rank})
            orders += own[::-1]
        if shape.skips_empty_layers:
            self._add_skipper_tables(orders, visits)
        else:
            self.orders = Table("order", "a rate", orders, meanings.ORDER)
            spans_of = ({"start": start, "more": more} for start, more in visits)
            self.visits = Table("visit", _VISIT, spans_of, meanings.VISIT, registered=True)

        edges = [(each.graph, row) for each in self._patterns for row in _edges(shape, each)]
        if shape.skips_empty_layers:
            # The top edges then depend on the block, and no other condition depends on the rate.
            edges = [(graph, row | {"top": 0}) for graph, row in edges]
        self.by_rank = {
            name
            for name in _CONDITIONS
            if any(0 < row[name] < len(graph.members) for graph, row in edges)
        }
        flags = set(_CONDITIONS) - self.by_rank
        counted = {"saved": 0, "sent": 0} if shape.counts_addresses else {}
        rows = (row | {name: row[name] > 0 for name in flags} | counted for _, row in edges)
        name = "skipping_wiring" if shape.skips_empty_layers else "wiring"
        self.edges = Table(name, "an edge", rows, meanings.WIRING, registered=True)
        layers = [graph.layers for graph in shape.graphs]
        self.edge_shifts = self._shifts("edge_shift", "an edge", layers)
        self.sizes = Table("size", "a lifting size", map(self._size, shape.sizes), meanings.SIZE)

    def _add_skipper_tables(
        self, orders: Sequence[dict[str, int]], visits: Sequence[tuple[int, int]]
    ) -> None:
        """A visit has its leaf in place of its length, so that a block RAM's word still holds it.

        A second ROM of all visits would take a hundred LUTs, and that of the lengths takes twenty.
        """
        shape = self.shape
        firsts = ({"first": order["first"]} for order in orders)
        self.first_visits = Table("first_visit", "a rate", firsts, meanings.ORDER)
        edges = [row for each in self._patterns for row in _edges(shape, each)]
        rows = []
        for start, more in visits:
            sent = [edge["sent"] for edge in edges[start : start + more + 1] if edge["leaf"]]
            leaf = sum(sent) % (1 << shape.leaf_bits)
            rows.append({"start": start, "has_leaf": len(sent), "leaf": leaf})
        self.visits = Table("leaf_visit", _VISIT, rows, meanings.VISIT, registered=True)
        layers = (layer for each in self._patterns for layer in each.graph.layers)
        lengths = ({"more": len(layer) - 1} for layer in layers for _ in layer)
        self.degrees = Table("degree", "a layer's first edge", lengths, meanings.VISIT)

    def _add_finisher_tables(self) -> None:
        shape = self.shape
        steps = [step for each in self._patterns for step in _steps(shape, each.checked)]
        self.steps = Table(
            "step_list", "a step of checking or unloading", steps, meanings.STEP, registered=True
        )
        self.step_shifts = self._shifts(
            "step_shift", "a step", [*map(_finishing_rows, shape.checked)]
        )
        routines = []
        for size in shape.sizes:
            graph, start = shape.checked[size.graph], self._pattern_of[size.graph].steps
            for count in (
                sum(map(len, graph.layers[: graph.core_layers])),
                len(graph.information_columns),
            ):
                routines.append({"start": start, "stop": start + count - 1})
                start += count
        self.routines = Table(
            "routine", "twice a lifting size's index, plus 1 to unload", routines, meanings.ROUTINE
        )

    def _size(self, size: Size) -> dict[str, int]:
        graph = self.shape.graphs[size.graph]
        own = (graph, graph.lifting_set(size.z // size.fold))
        pattern = self._pattern_of[size.graph]
        return {
            **({"first_edge": pattern.edges} if self.shape.counts_addresses else {}),
            "shift_set": pattern.shift_sets.index(own),
            "last_pass": size.passes - 1,
            "passes": size.passes,
            "z": size.lanes,
            "column_bits": size.lanes * size.passes,
            "wide": self.shape.sharing.is_wide(size),
        }

    def _shifts(self, name: str, what: str, rows_of: Sequence[Sequence[Layer]]) -> Table:
        """Give the shifts of each graph's rows, with the shift set as the low address."""
        shifts = []
        for pattern in self._patterns:
            columns = [
                [
                    each[index] % lcm(*graph.lifting_sets[index])
                    for row in rows_of[self.shape.graphs.index(graph)]
                    for _, each in row
                ]
                for graph, index in pattern.shift_sets
            ]
            columns += [[0] * len(columns[0])] * ((1 << self.set_bits) - len(columns))
            shifts += [{"shift": shift} for row in zip(*columns, strict=True) for shift in row]
        address = (
            f"{what} times {1 << self.set_bits}, plus the shift set" if self.set_bits else what
        )
        return Table(name, address, shifts, meanings.SHIFT, registered=True)

    def most_wraps(self, shifts: Table) -> int:
        """Return how often a size fits at most into one of these shifts plus a pass."""
        columns = 1 << self.set_bits
        largest = [max(row["shift"] for row in shifts.rows[s::columns]) for s in range(columns)]
        return max(
            (min(largest[row["shift_set"]], self._modulus(size) - 1) + row["last_pass"])
            // row["column_bits"]
            for size, row in zip(self.shape.sizes, self.sizes.rows, strict=True)
        )

    def _modulus(self, size: Size) -> int:
        graph = self.shape.graphs[size.graph]
        return lcm(*graph.lifting_sets[graph.lifting_set(size.z // size.fold)])


def _patterns(shape: CoreShape) -> tuple[list[_Pattern], list[_Pattern]]:
    """Return the distinct patterns, and that of each graph."""
    patterns: dict[Graph, _Pattern] = {}
    pattern_of, edges, steps = [], 0, 0
    for graph, checked in zip(shape.graphs, shape.checked, strict=True):
        layers = tuple(tuple((column, ()) for column, _ in layer) for layer in graph.layers)
        bare = {"name": "", "lifting_sets": (), "skipped_bits": (), "layers": layers}
        key = graph.model_copy(update=bare)
        if key not in patterns:
            patterns[key] = _Pattern(graph, checked, edges, steps)
            edges += sum(map(len, graph.layers))
            steps += sum(map(len, _finishing_rows(checked)))
        used = (index for index, sizes in enumerate(graph.lifting_sets) if sizes)
        patterns[key].shift_sets += [(graph, index) for index in used]
        pattern_of.append(patterns[key])
    return list(patterns.values()), pattern_of


def _find_or_append(items: list[tuple[int, int]], run: list[tuple[int, int]]) -> int:
    for start, item in enumerate(items):
        if item == run[0] and items[start : start + len(run)] == run:
            return start
    items += run
    return len(items) - len(run)


def _finishing_rows(graph: Graph) -> list[Layer]:
    """The core layers, to check; then a row for each information column, to unload."""
    unshifted = (0,) * len(graph.lifting_sets)
    outputs = [((column, unshifted),) for column in graph.information_columns]
    return [*graph.layers[: graph.core_layers], *outputs]


def _steps(shape: CoreShape, graph: Graph) -> Iterator[dict[str, int]]:
    sent = graph.sent_places()
    for number, row in enumerate(_finishing_rows(graph)):
        for place, (column, _) in enumerate(row):
            last = place == len(row) - 1
            step = {"column": column, "first": place == 0, "last": last}
            step["lacks"] = last and number in graph.lacking
            if shape.spec.count_corrections:
                is_sent = number >= graph.core_layers and column in sent
                step |= {"is_sent": is_sent, "sent": sent[column] if is_sent else 0}
            yield step


def _edges(shape: CoreShape, pattern: _Pattern) -> Iterator[dict[str, int]]:
    graph, copies = pattern.graph, range(pattern.checked.core_columns, pattern.graph.core_columns)
    punctured, count = set(graph.punctured), len(graph.layers)
    sent = graph.sent_places()
    saved = {edge: index for index, edge in enumerate(shape.saving_edges(graph))}
    order = graph.processed_layers(count)
    top, bottom = _rates_as_first(graph, order), _rates_as_first(graph, order[::-1])
    deciding = _rates_as_first(graph, order[-graph.core_layers :]) if graph.decides_in_core else top
    for index, layer in enumerate(graph.layers):
        for column, _ in layer:
            edge, leaf = (index, column), column >= graph.core_columns
            yield {
                "column": 0 if leaf else column,
                "saved": saved.get(edge, 0),
                "leaf": leaf,
                "sent": sent.get(column, 0),
                "punctured": column in punctured and column not in copies,
                "top": top[edge],
                "bottom": bottom[edge],
                "decides_up": deciding.get(edge, 0) * shape.sweeps_both_ways,
                "copy": column in copies,
                "lacks": index in graph.lacking and column == layer[-1][0],
            }


def _rates_as_first(graph: Graph, order: Sequence[int]) -> dict[tuple[int, int], int]:
    """For each edge, count the rates that lack all of its column's earlier layers in `order`."""
    rates, lowest = {}, dict[int, int]()
    for index in order:
        for column, _ in graph.layers[index]:
            earlier = lowest.get(column, len(graph.layers))
            lacking = sum(count <= earlier for count in graph.layer_choices)
            # An edge that is first in none of its own rates need not depend on the rate.
            rates[index, column] = lacking if index < earlier else 0
            lowest[column] = min(earlier, index)
    return rates
