"""What the Verilog writer cannot say rightly, it refuses."""

import pytest
from amaranth import ClockDomain, ClockSignal, DomainRenamer, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.memories import Ram, Rom
from ibldpc.hdl.parts.registers import delayed, struct
from ibldpc.hdl.verilog.library import convert, place

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
PAIR = data.StructLayout({"low": 2, "high": 3})


class Unit(wiring.Component):
    """A unit whose logic a test supplies."""

    given: In(2)
    found: Out(2)

    def __init__(self, build):
        self._build = build
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        self._build(self, m, platform)
        return m


def delaying(cycles):
    def build(unit, m, _):
        m.d.comb += unit.found.eq(delayed(m, unit.given, "late", cycles=cycles))

    return build


@pytest.mark.parametrize(
    "make", [lambda n: Rom(2, [0, 1, 2, n]), lambda n: Unit(delaying(n))], ids=["ROM", "logic"]
)
def test_two_different_units_under_one_kind(make):
    def placing(*sizes):
        def build(_, m, platform):
            for index, size in enumerate(sizes):
                place(m, platform, "part", make(size), f"part_{index}")

        return Unit(build)

    assert convert(placing(1, 1), "top").count("module top_part") == 1
    with pytest.raises(ValueError, match="two different units are both placed as top_part"):
        convert(placing(1, 2), "top")


@pytest.mark.parametrize(
    "domain", [{}, {"clk_edge": "neg"}, {"async_reset": True}], ids=["clock", "edge", "reset"]
)
def test_a_register_of_another_domain(domain):
    def build(unit, m, _):
        m.domains.other = other = ClockDomain(**domain)
        m.d.comb += other.clk.eq(ClockSignal() if domain else unit.given[0])
        m.d.comb += other.rst.eq(unit.given[1])
        m.d.other += unit.found.eq(unit.given)

    with pytest.raises(NotImplementedError, match="another clock, edge or reset"):
        convert(Unit(build), "top")


def test_a_unit_that_is_placed_in_another_domain():
    def inner(_, m, platform):
        place(m, platform, "ram", Ram(2, 4))

    def build(unit, m, _):
        m.domains.other = other = ClockDomain()
        m.d.comb += other.clk.eq(unit.given[0])
        m.submodules.inner = DomainRenamer("other")(Unit(inner))

    with pytest.raises(NotImplementedError, match="another clock"):
        convert(Unit(build), "top")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"low": 0, "high": 0, "middle": 0}, "no field middle"),
        ({"low": 0, "high": 0, "cut": ("middle",)}, "no field middle"),
        ({"low": 0}, "high of the record has no value"),
        ({"low": Signal(3), "high": 0}, "low has 2 bits, and its value has 3"),
        ({"low": 4, "high": 0}, "low has 2 bits, and its value has 3"),
    ],
)
def test_a_record_with_a_wrong_field(fields, message):
    with pytest.raises(ValueError, match=message):
        struct(PAIR, **fields)


def test_a_field_of_a_source_loses_bits_only_if_that_is_asked_for():
    source = Signal(data.StructLayout({"low": 4, "high": 1}))
    with pytest.raises(ValueError, match="low has 2 bits"):
        struct(PAIR, source)
    assert len(struct(PAIR, source, cut=("low",)).low) == 2
