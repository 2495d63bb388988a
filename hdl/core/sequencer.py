"""The sequencer lets the blocks in hand take turns, one layer each."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.options import MAX_INTERLEAVE
from ibldpc.hdl.parts.registers import control, delayed, next_stage, selected, staged, struct, wire


class Sequencer(wiring.Component):
    """Turn blocks into jobs. The ledger describes the ports that have a bit for each slot.

    The blocks circulate through three registers, so the logic exists once: the first step looks
    up their settings, the second compares, and the third gives a job and moves on. A block goes on
    to its next iteration while the last one is still being checked. But once it has run about as
    long as the block before it, it gives those turns to the others, as its work may be dropped.
    """

    def __init__(self, shape: CoreShape, program: Program) -> None:
        self._shape, self._program = shape, program
        super().__init__(
            {
                "start": In(stream.Signature(shape.records.start)),
                "decided": In(SLOTS),
                "bank_free": In(SLOTS),
                "unchecked": In(SLOTS),
                "usual_iterations": In(shape.widths.iteration),
                "closed": Out(SLOTS),
                "retired": Out(SLOTS),
                "job": Out(stream.Signature(shape.records.job)),
            }
            | ({"upcoming": Out(shape.records.upcoming)} if shape.skips_empty_layers else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, moves = self._shape, self.job.ready
        progress = {"iteration": shape.widths.iteration, "step": shape.records.job["step"].width}
        layout = data.StructLayout(
            {"valid": 1, "block": shape.records.start, **progress, "begins": 1}
        )
        about = "The head's block after its turn, or a new one. The iteration is counted from 1."
        following = control(layout, "following", about)
        tail = next_stage(m, following, "tail", enable=moves)
        middle = next_stage(m, tail, "middle", enable=moves)
        head = next_stage(m, middle, "head", enable=moves)
        block, facts = head.block, self._facts(m, platform, tail, middle, head)
        admits, region = self._share_regions(m, platform, Cat(tail.valid, middle.valid), head.valid)

        abandoned = wire(
            m,
            head.valid & selected(block.slot, self.decided),
            "abandoned",
            "A check has fixed the block's result.",
        )
        gives = wire(m, head.valid & ~abandoned & ~facts.waits, "gives")
        ends_block = wire(m, facts.checks & facts.at_limit, "ends_block")
        closes = wire(
            m, ends_block | facts.checks & block.early_stop, "closes", "A check follows this layer."
        )
        retires = wire(m, abandoned | gives & ends_block, "retires")
        job = struct(
            shape.records.job,
            head,
            block,
            facts,
            bank=head.iteration[0],
            closes=closes,
            region=region,
            up=self._is_up(head),
        )
        m.d.comb += [
            self.job.payload.eq(delayed(m, job, "given", enable=moves)),
            self.job.valid.eq(staged(m, gives, "giving", moves)),
            self.start.ready.eq(moves & admits),
        ]
        if shape.skips_empty_layers:
            upcoming = struct(shape.records.upcoming, rate=tail.block.code.rate, step=middle.step)
            m.d.comb += self.upcoming.eq(upcoming)
        own = wire(m, Cat(moves & (block.slot == slot) for slot in range(SLOTS)), "own_slot")
        m.d.sync += [
            self.closed.eq(Mux(gives & closes, own, 0)),
            self.retired.eq(Mux(retires, own, 0)),
        ]

        with m.If(~head.valid):
            first = {"valid": self.start.valid & admits, "iteration": 1, "step": 0, "begins": 1}
            m.d.comb += following.eq(struct(layout, block=self.start.payload, **first))
        with m.Else():
            m.d.comb += [following.eq(head), following.valid.eq(~retires)]
            with m.If(~facts.waits):
                onward = head.step + Mux(self._is_up(head) ^ facts.ends, -1, 1)
                restart = head.step if shape.sweeps_both_ways else 0
                m.d.comb += [
                    following.begins.eq(facts.ends),
                    following.iteration.eq(head.iteration + facts.ends),
                    following.step.eq(Mux(facts.ends & ~facts.turn, restart, onward)),
                ]
        return m

    def _is_up(self, context: data.View) -> Value:
        return ~context.iteration[0] if self._shape.sweeps_both_ways else Const(0)

    def _facts(
        self, m: Module, platform: object, tail: data.View, middle: data.View, head: data.View
    ) -> data.View:
        """Return what is true of the layer that the head is at, found while it was the middle."""
        design, program, moves = self._shape.design, self._program, self.job.ready
        rate = tail.block.code.rate
        sweep = program.sweeps.held(m, platform, rate, "sweep", moves)
        key = tail.block.limit if design.stages else rate
        stages = program.stages.held(m, platform, key, "stages", moves)
        starts = [stages[name] for name, _ in stages.shape()][1:]

        up, iteration = self._is_up(middle), middle.iteration
        bottom = wire(m, middle.step == sweep.last, "at_bottom")
        ends = wire(m, Mux(up, middle.step == 0, bottom), "ends_sweep")
        stage: Value = Const(0)
        skips_top = any(design.turns(graph).skips_top for graph in design.graphs)
        turn = ends & sweep.skips_turns & ~(up & (not skips_top))
        for later, start in enumerate(starts, start=1):
            stage = Mux(iteration > start, later, stage)
        slot = middle.block.slot
        may_be_done = selected(slot, self.unchecked) & (iteration >= self.usual_iterations)
        yields = may_be_done & tail.valid & head.valid
        facts = {
            "ends": ends,
            "turn": turn,
            "checks": Mux(up, middle.step == sweep.up_check, bottom),
            "at_limit": iteration == middle.block.limit,
            "first_iteration": iteration == 1,
            "waits": middle.begins & ~selected(slot, self.bank_free) | yields,
            "stage": stage,
        }
        layout = data.StructLayout({name: len(value) for name, value in facts.items()})
        return delayed(
            m,
            struct(layout, **facts),
            "facts",
            enable=moves,
            about="What holds for the head's layer.",
        )

    def _share_regions(
        self, m: Module, platform: object, others: Value, busy: Value
    ) -> tuple[Value, Value]:
        """Return whether the head may take the block on offer, and the first region of its own."""
        shape = self._shape
        context = control(
            range(MAX_INTERLEAVE), "context", "Which place of the circle the head is."
        )
        with m.If(self.job.ready):
            m.d.sync += context.eq(Mux(context == MAX_INTERLEAVE - 1, 0, context + 1))
        free = ~busy & (context < shape.sharing.contexts)
        region = selected(
            context,
            [index * shape.sharing.shared_regions for index in range(shape.sharing.contexts)],
        )
        if shape.sharing.contexts == 1 or not any(map(shape.sharing.is_alone, shape.sizes)):
            return wire(m, free, "admits"), region
        # The ledger holds an offer until it is taken, so its size is looked up a cycle late.
        asks_all = self._program.sharing.held(
            m, platform, self.start.payload.code.size, "asks"
        ).alone
        known = staged(m, self.start.valid & ~self.start.ready, "offer_known")
        has_all = control(1, "has_all", "The last block to start is decoded alone.")
        admits = wire(m, free & known & ~(others.any() & (asks_all | has_all)), "admits")
        with m.If(self.start.ready):
            m.d.sync += has_all.eq(asks_all)
        return admits, Mux(has_all, 0, region)
