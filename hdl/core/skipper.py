"""Skipping the layers whose leaf is empty.

Such a layer's checks each have an input that says nothing, so all its replies to the core columns
are empty, and it writes back what it read. It matters in one way only: it may hold the *top* edge
of a column, which starts the running word from the channel. The `Skipper` drops the layer, and the
`TopFinder` hands that duty to the column's first edge that is run.

A *walk* is the stretch in which each column starts from the channel once: a whole block for `sum`
and `min-sum`, and for `lookup` a down sweep, with the turn that serves it.
"""

from amaranth import Cat, Module, Mux
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.parts.memories import Ram, RamSize, index_bits
from ibldpc.hdl.parts.registers import delayed, register, selected, struct, wire
from ibldpc.hdl.verilog.library import place


def _empty_ram(shape: CoreShape) -> RamSize:
    purpose = "Which leaves of each slot are empty"
    return RamSize("empty_ram", SLOTS << shape.leaf_bits, 1, purpose, registered=False)


def _started_ram(shape: CoreShape) -> RamSize:
    purpose = "Which columns of each slot have been read from the channel"
    return RamSize("started_ram", SLOTS, shape.counts.core_columns, purpose, registered=False)


def skipping_rams(shape: CoreShape) -> list[RamSize]:
    return [_empty_ram(shape), _started_ram(shape)] if shape.skips_empty_layers else []


class Skipper(wiring.Component):
    """Drop each job whose layer has an empty leaf, and pass the others on in the same cycle.

    The sequencer gives a dropped job as it gives any other, and the fetcher sees no job in that
    turn. So a skipped layer costs its block one turn, whatever its passes: the circle moves three
    times, and the other two places keep their turns. The circle moves in each cycle in which no
    job waits in the unroller, so these cycles are hidden while an earlier job is counted through.
    No stage is added, and a block with no empty leaf takes the cycles that it takes in any core.

    A core layer is never dropped, and so neither is a job that closes. Where sweeps turn at the
    top and there are several table sets, step 0 is not dropped either.

    Attributes:
        upcoming: The rate of the job that is three moves away, and the step of the one that is two.
        stores: The loader writes a word of `column` to `slot`, and says if it is `empty`.
    """

    def __init__(self, shape: CoreShape, program: Program) -> None:
        self._shape, self._program = shape, program
        super().__init__(
            {
                "upcoming": In(shape.records.upcoming),
                "taken": In(stream.Signature(shape.records.job)),
                "given": Out(stream.Signature(shape.records.fetched_job)),
                "stores": In(1),
                "slot": In(shape.widths.slot),
                "column": In(shape.leaf_bits),
                "empty": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, program, job, moves = (
            self._shape,
            self._program,
            self.taken.payload,
            self.given.ready,
        )
        first = program.first_visits.held(m, platform, self.upcoming.rate, "order", moves).first
        row = (first + self.upcoming.step)[: index_bits(len(program.visits.rows))]
        row = wire(m, row, "upcoming_visit")
        visit = delayed(m, program.visits.read(m, platform, row, moves), "visit", enable=moves)

        # The leaves are loaded last, so they overwrite any column with the same low bits.
        size = _empty_ram(shape)
        ram = place(m, platform, size.name, Ram(size.bits, size.words, registered=False))
        m.d.comb += [
            *ram.write(self.stores, Cat(self.slot, self.column), self.empty),
            ram.read_address.eq(Cat(job.slot, visit.leaf)),
        ]
        at_top = wire(m, job.step == 0, "at_top")
        may_drop = visit.has_leaf & ~at_top if shape.runs_top_layer else visit.has_leaf
        drops = wire(m, may_drop & ram.read_data, "drops", "The job's layer would say nothing.")

        unopened = register(SLOTS, "unopened", "All jobs of the slot's walk have been dropped.")
        restarts = at_top if shape.sweeps_both_ways else at_top & job.first_iteration
        opens = wire(m, restarts | selected(job.slot, unopened), "opens")
        for slot in range(SLOTS):
            with m.If(moves & self.taken.valid & (job.slot == slot)):
                m.d.sync += unopened[slot].eq(opens & drops)
        m.d.comb += [
            self.taken.ready.eq(moves),
            self.given.valid.eq(self.taken.valid & ~drops),
            self.given.payload.eq(struct(shape.records.fetched_job, job, visit, opens=opens)),
        ]
        return m


class TopFinder(wiring.Component):
    """Tell whether an edge is the first of its column since a job opened the block's walk.

    Attributes:
        notes: The edge moves on, in its layer's last pass. So all passes get the same answer.
        edge: It is the `first` of its layer, and that layer `opens` a walk.
    """

    def __init__(self, shape: CoreShape) -> None:
        self._shape = shape
        edge = {"slot": shape.widths.slot, "column": index_bits(shape.counts.core_columns)}
        edge |= {"leaf": 1, "first": 1, "opens": 1}
        super().__init__({"notes": In(1), "edge": In(data.StructLayout(edge)), "top": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size, edge = _started_ram(self._shape), self.edge
        ram = place(m, platform, size.name, Ram(size.bits, size.words, registered=False))
        own = wire(m, Cat(~edge.leaf & (edge.column == c) for c in range(size.bits)), "own_column")
        started = Mux(edge.opens & edge.first, 0, ram.read_data) | own
        m.d.comb += [
            ram.read_address.eq(edge.slot),
            *ram.write(self.notes, edge.slot, started),
            self.top.eq(edge.opens | ~selected(edge.column, ram.read_data)),
        ]
        return m
