"""The stepper walks through a block's program, and turns each step into passes."""

from itertools import pairwise

from amaranth import Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.encoder.shape import EncoderShape
from ibldpc.hdl.parts.division import divide
from ibldpc.hdl.parts.memories import choice_bits
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import control, delayed, register, staged, struct, wire


class Stepper(wiring.Component):
    """Take a loaded block, give its status, and then one pass of its program in each cycle.

    With words of L bits, a shift is L q + r. Pass j of a step reads word (q + j) mod F of the F in
    its column. That word's bits from r up are lowered into word j of the sum, and its first r bits
    are raised to the top of the word before. The adder holds one block at a time.

    Attributes:
        lanes: The bits of the block's words. Like `half` and `form`, it holds until `finished`.
        has_room: The output queue can take all that is on its way, and more.
        is_storing: A sum is on its way to the work RAM, so no step may begin to read there.
        blanks: A pulse in place of the program of a faulty block.
        finished: The block's last word has left the adder.
    """

    def __init__(self, shape: EncoderShape) -> None:
        self._shape = shape
        super().__init__(
            {
                "block": In(stream.Signature(shape.block)),
                "loaded_half": In(1),
                "status": Out(stream.Signature(shape.status)),
                "half": Out(1),
                "lanes": Out(shape.lanes.bit_length()),
                "form": Out(shape.program.forms.layout),
                "valid": Out(1),
                "operation": Out(shape.operation),
                "has_room": In(1),
                "is_storing": In(1),
                "blanks": Out(1),
                "finished": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, program = self._shape, self._shape.program
        takes = wire(m, self.block.valid & self.block.ready, "takes")
        block = delayed(m, self.block.payload, "taken", enable=takes)
        size = program.sizes.held(m, platform, block.size, "size", cycles=ROW_CYCLES)
        rate = program.rates.held(m, platform, block.rate, "rate", cycles=ROW_CYCLES)
        counter = register(range(len(program.steps.rows)), "counter", "The next step to look up.")
        last_step = delayed(m, (size.last_core_step + rate.leaf_steps)[: len(counter)], "last_step")
        is_last = wire(m, counter == last_step, "is_last")
        advance = control(1, "advance", "The step in hand makes way for the next.")
        m.d.sync += self.status.valid.eq(takes | self.status.valid & ~self.status.ready)

        lookups = [f"LOOK_UP_{cycle}" for cycle in range(ROW_CYCLES)]
        with m.FSM(name="block") as fsm:
            with m.State("IDLE"), m.If(takes):
                m.next = lookups[0]
            for state, following in pairwise([*lookups, "BEGIN"]):
                with m.State(state):
                    m.next = following
            with m.State("BEGIN"):
                m.d.sync += counter.eq(size.start)
                with m.If(block.errors.as_value() == 0):
                    m.next = "RUN"
                with m.Elif(self.has_room):
                    m.next = "BLANK"
            with m.State("RUN"), m.If(advance):
                m.d.sync += counter.eq(counter + 1)
                with m.If(is_last):
                    m.next = "DRAIN"
            with m.State("DRAIN"), m.If(self.finished):
                m.next = "IDLE"
            with m.State("BLANK"):
                m.next = "IDLE"
        m.d.comb += [
            self.block.ready.eq(fsm.ongoing("IDLE") & ~self.status.valid),
            self.status.payload.eq(struct(shape.status, block, block.errors)),
            self.half.eq(delayed(m, self.loaded_half, "own_half", enable=takes)),
            self.lanes.eq(size.lanes),
            self.form.eq(program.forms.held(m, platform, block.size, "own", cycles=ROW_CYCLES)),
            self.blanks.eq(fsm.ongoing("BLANK")),
        ]

        pipe = Pipeline(m, advance)
        running, final = pipe.mark(fsm.ongoing("RUN")), pipe.mark(is_last)
        step = pipe.register(program.steps.read(m, platform, counter, advance), "step")
        pipe.step(ROW_CYCLES)
        read = pipe.mark(step)
        wraps, parts = program.most_wraps().bit_length(), choice_bits(shape.parts)
        _, shift = divide(m, "wrap", step.shift, [size.z] * wraps, advance)
        part, amount = divide(m, "parting", shift, [size.lanes] * parts, advance)
        pipe.step(wraps + parts)
        coming = {"part": part, "amount": amount, "final": pipe.catch_up(final, "final")}
        valid = pipe.catch_up_flag(running, "looking_up")
        self._give_passes(m, advance, valid, pipe.catch_up(read, "coming"), coming, size.last_part)
        return m

    def _give_passes(
        self,
        m: Module,
        advance: Signal,
        valid: Value,
        coming: data.View,
        reduced: dict[str, Value],
        last_part: Value,
    ) -> None:
        layout = self._shape.operation
        step = delayed(m, coming, "in_hand", enable=advance)
        is_held = staged(m, valid, "is_held", advance)
        amount, final = (
            delayed(m, reduced[n], f"own_{n}", enable=advance) for n in ("amount", "final")
        )
        part, index = (register(layout[name].width, name) for name in ("part", "index"))
        first_pass, last_pass = register(1, "first_pass"), register(1, "last_pass")
        wrapped = register(1, "wrapped", "The passes have gone round the end of the column.")
        begins = control(1, "begins", "The step is the first of its sum.", init=1)

        waits = wire(m, first_pass & ~step.from_input & self.is_storing, "waits")
        gives = wire(m, is_held & self.has_room & ~waits, "gives")
        m.d.comb += advance.eq(~is_held | gives & last_pass)
        with m.If(advance):
            m.d.sync += [part.eq(reduced["part"]), index.eq(0), wrapped.eq(0)]
            m.d.sync += [first_pass.eq(1), last_pass.eq(last_part == 0)]
        with m.Elif(gives):
            wraps = wire(m, part == last_part, "wraps")
            following = wire(m, (index + 1)[: len(index)], "following")
            m.d.sync += [part.eq(Mux(wraps, 0, part + 1)), wrapped.eq(wrapped | wraps)]
            m.d.sync += [index.eq(following), first_pass.eq(0)]
            m.d.sync += last_pass.eq(following == last_part)
        with m.If(gives & last_pass):
            m.d.sync += begins.eq(step.ends)

        # What the first pass raises belongs to the sum's last word, so it has wrapped.
        operation = struct(
            layout,
            step,
            cut=("amount",),
            takes_lowered=Mux(wrapped, step.takes_wrapped, step.takes_unwrapped),
            takes_raised=Mux(wrapped | first_pass, step.takes_wrapped, step.takes_unwrapped),
            **{"part": part, "index": index, "amount": amount, "final": final},
            **{"first_pass": first_pass, "last_pass": last_pass, "begins": begins},
        )
        m.d.comb += [self.valid.eq(gives), self.operation.eq(operation)]
