"""Each unit alone, in Amaranth's simulator, beside the golden model or plain Python."""

from itertools import product

import pytest
from amaranth import Cat, Const
from samples import sample_design
from tiny import tiny_code
from units import simulate

from ibldpc.design.schedule import graph_of
from ibldpc.golden import nodes
from ibldpc.hdl.datapaths.nodes import Aligner, CheckNode, GeneralVariableNode, LeanVariableNode
from ibldpc.hdl.datapaths.roms import alignment_pairs, datapath_roms


def respond(unit, cases):
    """Return a combinational unit's label for each dictionary of inputs."""
    labels = []

    async def bench(context):
        for case in cases:
            for port, value in case.items():
                context.set(getattr(unit, port), value)
            labels.append(context.get(unit.label))

    simulate(unit, bench)
    return labels


def combine(node, cases):
    """Return a variable node's label for each pair of labels, with the signs as a lane has them."""
    labels, bits = [], len(node.magnitude)

    async def bench(context):
        for case in cases:
            signs = []
            for side in ("first", "second"):
                label, empty = case.get(side, 0), case.get(f"{side}_empty", 0)
                context.set(getattr(node, side), label % (1 << bits))
                context.set(getattr(node, f"{side}_empty"), empty)
                signs.append((Const(label >> bits, 1), Const(empty, 1)))
            context.set(node.table_set, case.get("table_set", 0))
            context.set(node.differ, case.get("differ", 0))
            labels.append(context.get(Cat(node.magnitude, node.sign(node.flips, *signs))))

    simulate(node, bench)
    return labels


@pytest.fixture(scope="module", params=[3, 4, 5])
def design(request):
    return sample_design([graph_of(tiny_code())], bits=request.param, sets=3, disturbed=0.5)


def every_input(design, **fixed):
    labels = range(1 << design.bits)
    return [
        {"table_set": index, "first": first, "second": second, **fixed}
        for index, first, second in product(range(3), labels, labels)
    ]


def test_check_node(design):
    grids = [nodes.check_grid(each.check, 1 << (design.bits - 1)) for each in design.tables.sets]
    cases = every_input(design)
    expected = [grids[case["table_set"]][case["first"]][case["second"]] for case in cases]
    assert respond(CheckNode(datapath_roms(design)["check_rom"]), cases) == expected


@pytest.mark.parametrize(("first_empty", "second_empty"), [(0, 0), (0, 1), (1, 0)])
@pytest.mark.parametrize(
    ("table", "alignment"), [("extrinsic", "running_to_check"), ("gather", "check_to_running")]
)
def test_variable_node(design, table, alignment, first_empty, second_empty):
    def expected(table_set, first, second, **_):
        tables = design.tables.sets[table_set]
        if second_empty and table == "gather":
            return first
        if first_empty or second_empty:
            return nodes.align(getattr(tables, alignment), [second if first_empty else first])[0]
        return nodes.variable_grid(getattr(tables, table), 1 << (design.bits - 1))[first][second]

    roms = datapath_roms(design)
    unit = GeneralVariableNode(
        roms[f"{table}_rom"], roms[f"{alignment}_rom"], aligns_first=table == "extrinsic"
    )
    cases = every_input(design, first_empty=first_empty, second_empty=second_empty)
    for case in cases:
        case["differ"] = (case["first"] ^ case["second"]) >> design.bits - 1
    assert combine(unit, cases) == [expected(**case) for case in cases]


@pytest.mark.parametrize("table", ["extrinsic", "gather"])
def test_a_lean_node_needs_no_map_for_a_lone_label(table):
    design = sample_design([graph_of(tiny_code())], lean=True, disturbed=0.5)
    [tables], roms, labels = design.tables.sets, datapath_roms(design), list(range(16))
    assert set(roms) == {"extrinsic_rom", "gather_rom", "check_rom"}
    alignment = tables.running_to_check if table == "extrinsic" else tables.check_to_running
    unit = LeanVariableNode(roms[f"{table}_rom"])
    cases = [{"first_empty": 1, "second": label} for label in labels]
    assert combine(unit, cases) == nodes.align(alignment, labels)

    pairs = list(product(labels, labels))
    cases = [{"first": a, "second": b, "differ": (a ^ b) >> 3} for a, b in pairs]
    grid = nodes.variable_grid(getattr(tables, table), 8)
    unit = LeanVariableNode(roms[f"{table}_rom"])
    assert combine(unit, cases) == [grid[a][b] for a, b in pairs]


def test_aligner(design):
    labels = list(range(1 << design.bits))
    expected = list(labels)
    for earlier, later in alignment_pairs(3):
        expected += nodes.align(design.tables.sets[later].from_earlier[earlier], labels)
    cases = [{"map": index, "source": label} for index in range(4) for label in labels]
    assert respond(Aligner(datapath_roms(design)["from_earlier_rom"]), cases) == expected
