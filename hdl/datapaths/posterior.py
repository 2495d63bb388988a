"""The `sum` and `min-sum` datapaths, which keep a saturating posterior for each bit."""

from functools import reduce
from operator import or_

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data

from ibldpc.design.file.model import Design
from ibldpc.design.file.tables import MinSumTables, SumTables
from ibldpc.hdl.datapaths.check_chain import (
    backward_chain,
    chain_controls,
    forward_chain,
    lacking_chain_controls,
)
from ibldpc.hdl.datapaths.lane import Datapath, Lane, Taps, is_left_out
from ibldpc.hdl.datapaths.nodes import exceeds, look_up
from ibldpc.hdl.datapaths.roms import window_bits
from ibldpc.hdl.interface import SOFT_BITS
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import delayed, register, struct, wire


class PosteriorDatapath(Datapath):
    """Subtract the old message in read stage 4, label in 5, and add the new in write stage 1.

    A message is made in the stage that adds it, so that its logic shares the adder's LUTs. The sum
    is stored a bit wider, and saturates as it is read, in the LUTs that choose the source.

    Where a channel magnitude is its own number of steps, the posterior starts in ones' complement,
    which fits in those LUTs too. A negative one is then 1 too low. Its first edge has no old
    message, so the subtractor is free to put that right.
    """

    push_stage = 6
    saves_reply = True

    def __init__(self, design: Design, tables: SumTables | MinSumTables, strongest: int) -> None:
        super().__init__(design)
        self.source_bits, self.running_bits = tables.posterior_bits, tables.posterior_bits + 1
        self.soft_bits = self.llr_bits = min(tables.posterior_bits, SOFT_BITS)
        self._window, self._strongest = window_bits(tables), strongest
        self._saturated_from = tables.saturated_from

    def tapped(self, taps: Taps) -> dict[str, Value]:
        recalling = taps.read[2]
        controls = {
            "from_channel": taps.read[1].from_channel,
            "behind_empty": recalling.behind_empty,
            "ahead_empty": recalling.ahead_empty,
        }
        if "start_rom" not in self.roms:
            controls["starts"] = recalling.from_channel & ~recalling.behind_empty
        return controls

    def _posterior(self, m: Module, platform: object, lane: Lane) -> Value:
        """Return the bit's posterior in read stage 4."""
        channel = lane.channel_label
        if "start_rom" in self.roms:
            start = look_up(m, platform, self.roms["start_rom"], channel)
        else:
            start = _complemented(channel[:-1], channel[-1])
        running = _saturated(m, lane.running, self.source_bits).as_signed()
        m.d.comb += lane.source.eq(Mux(lane.from_channel, start.as_signed(), running))
        return delayed(m, Mux(lane.behind_empty, 0, lane.rotated), "posterior").as_signed()

    def _starts_low(self, lane: Lane) -> Value:
        """Return, in read stage 3, whether the posterior is a negative one in ones' complement."""
        return Const(0) if "start_rom" in self.roms else lane.starts & lane.rotated[-1]

    def _skips_old(self, m: Module, lane: Lane) -> Value:
        """Return, in read stage 3, whether no old message is to be taken out of the posterior."""
        if self._saturated_from is None:
            return lane.ahead_empty
        size = lane.rotated[:-1] ^ lane.rotated[-1].replicate(self.source_bits - 1)
        is_saturated = ~exceeds(Const(self._saturated_from, len(size)), size)
        return wire(
            m,
            lane.ahead_empty | is_saturated,
            "skips_old",
            "There is no old message, or the posterior is saturated.",
        )

    def _rest(self, m: Module, difference: Value) -> Value:
        """Register the posterior less its old message. With `saturated_from` that always fits."""
        fits = self._saturated_from is not None
        bits = self.source_bits
        limited = difference[:bits] if fits else _saturated(m, difference[: bits + 1], bits)
        return delayed(m, limited, "rest", about="The posterior without this edge's old message.")

    def _magnitude(self, m: Module, platform: object, value: Value, table_set: Value) -> Value:
        above = value[self._window - 1 :]
        address = Cat(value[: self._window], table_set)
        inside = look_up(m, platform, self.roms["label_rom"], address)
        return Mux(above.all() | ~above.any(), inside, self._strongest)

    def _write_back(self, m: Module, lane: Lane, total: Value) -> None:
        updated = delayed(m, total[: self.running_bits], "result")
        m.d.comb += [lane.updated.eq(updated), lane.decision.eq(updated[-1])]
        if lane.gives_soft:
            m.d.comb += lane.soft.eq(_saturated(m, updated, self.soft_bits))

    def soft_llrs(
        self, m: Module, platform: object, pipe: Pipeline, kept: list[Value], stage: Value
    ) -> Value:
        return Cat(kept)


class SumDatapath(PosteriorDatapath):
    def __init__(self, design: Design, tables: SumTables) -> None:
        super().__init__(design, tables, strongest=(1 << (design.bits - 1)) - 1)
        self.saved_bits = design.bits
        self.stack_bits = self.source_bits + 2 * design.bits - 1

    def tapped(self, taps: Taps) -> dict[str, Value]:
        return (
            super().tapped(taps)
            | chain_controls(taps, self.push_stage)
            | {
                "ahead_set": taps.read[3].ahead_set,
                "label_set": taps.read[4].to.stage,
                "reply_set": taps.write[0].to.stage,
                "reply_empty": taps.write[0].reply_empty,
            }
        )

    def lacking(self, taps: Taps, controls: dict[str, Value]) -> dict[str, Value]:
        return lacking_chain_controls(taps, controls)

    def build_lane(self, m: Module, platform: object, lane: Lane) -> None:
        check_rom = self.roms["check_rom"]

        def step(name: str, label: Value, table_set: Value, empty: Value) -> Value:
            entry = look_up(m, platform, self.roms["step_rom"], Cat(label, table_set), name)
            return Mux(empty, 0, entry).as_signed()

        # Yosys would move a plain register behind the ROM, away from the adder.
        recalled = delayed(m, lane.saved, "recalled")
        recalled = delayed(m, Mux(lane.ahead_empty, 0, recalled), "old")
        skips = delayed(m, self._skips_old(m, lane), "skips")
        opposed = Cat(recalled[:-1], ~recalled[-1])
        undoing = step("old_step", opposed, lane.set_of("ahead"), skips)
        borrow = delayed(m, ~self._starts_low(lane), "borrow")
        rest = self._rest(m, _less(self._posterior(m, platform, lane), ~undoing, borrow))
        magnitude = delayed(
            m, self._magnitude(m, platform, rest, lane.set_of("label")), "magnitude"
        )
        rest = delayed(m, rest, "labelled_rest")
        prefix = forward_chain(m, platform, check_rom, lane, Cat(magnitude, rest[-1]))
        word = data.StructLayout(
            {"rest": len(rest), "magnitude": len(magnitude), "prefix": len(prefix)}
        )
        m.d.comb += lane.push.eq(struct(word, rest=rest, magnitude=magnitude, prefix=prefix))

        popped = word(lane.popped)
        label = Cat(popped.magnitude, popped.rest[-1])
        magnitude, parity = backward_chain(m, platform, check_rom, lane, popped.prefix, label)
        sign = Mux(lane.backward_begins, popped.prefix[-1] ^ label[-1], parity ^ label[-1])
        reply = delayed(m, Cat(magnitude, sign), "reply")
        new = step("new_step", reply, lane.set_of("reply"), lane.reply_empty)
        rest = delayed(m, popped.rest, "popped_rest")
        self._write_back(m, lane, _less(rest, ~new, Const(1)))
        m.d.comb += lane.new_saved.eq(delayed(m, reply, "to_save"))


class MinSumDatapath(PosteriorDatapath):
    """A layer keeps its two least magnitudes; an edge keeps a sign and whether it was the least.

    An empty word is all zeros here, so the replies that it empties come out as zero unaided.
    """

    def __init__(self, design: Design, tables: MinSumTables) -> None:
        super().__init__(design, tables, strongest=tables.largest_message)
        bits = self._strongest.bit_length()
        self._minima = data.StructLayout({"least": bits, "second": bits})
        self._summary = data.StructLayout({"minima": self._minima, "sign": 1})
        self.saved_bits = 2
        self.layer_bits = self._minima.size
        self.held_bits = self._summary.size
        self.stack_bits = self.source_bits + 1

    def tapped(self, taps: Taps) -> dict[str, Value]:
        labelling = taps.read[self.push_stage - 1]
        own = {
            "begins_layer": labelling.valid & labelling.first,
            "forward_extend": labelling.valid,
            "backward_restart": taps.pop.ends,
        }
        return super().tapped(taps) | own

    def lacking(self, taps: Taps, controls: dict[str, Value]) -> dict[str, Value]:
        """A saved sign and flag cannot say that a reply was 0, so none is taken out."""
        pushed = taps.read[self.push_stage]
        left_out = pushed.to.lacks & ~(pushed.behind_empty & pushed.ahead_empty)
        return {
            "ahead_empty": controls["ahead_empty"] | taps.read[3].to.lacks,
            "forward_extend": controls["forward_extend"] & ~left_out,
            "backward_restart": controls["backward_restart"] | is_left_out(taps.write[0]),
            "lacks": taps.write[1].to.lacks,
        }

    def build_lane(self, m: Module, platform: object, lane: Lane) -> None:
        recalled = delayed(m, Cat(lane.saved, lane.layer_state), "recalled")
        skips = self._skips_old(m, lane)
        old = delayed(m, Mux(skips, 0, recalled), "old")
        # An inverted zero with no borrow is a message of -1.
        inverts = Mux(skips, self._starts_low(lane), recalled[0])
        message = _message(self._minima(old[2:]), old[1], delayed(m, inverts, "inverts"))
        rest = self._rest(m, _less(self._posterior(m, platform, lane), message, old[0]))
        magnitude = self._magnitude(m, platform, rest, Cat())[: self._minima["least"].width]
        magnitude, rest = delayed(m, magnitude, "magnitude"), delayed(m, rest, "labelled_rest")

        summary = register(self._summary, "summary")
        least, second = summary.minima.least, summary.minima.second
        lowers = wire(m, lane.begins_layer | exceeds(least, magnitude), "lowers")
        with m.If(lane.forward_extend & lowers):
            m.d.sync += least.eq(magnitude)
        with m.If(lane.begins_layer):
            m.d.sync += [second.eq(self._strongest), summary.sign.eq(rest[-1])]
        with m.Elif(lane.forward_extend):
            m.d.sync += [
                second.eq(Mux(lowers, least, Mux(exceeds(second, magnitude), magnitude, second))),
                summary.sign.eq(summary.sign ^ rest[-1]),
            ]
        m.d.comb += [lane.push.eq(Cat(rest, lowers)), lane.hold.eq(summary)]

        rest, lowered, held = lane.popped[:-1], lane.popped[-1], self._summary(lane.held)
        about = (
            "The last edge that lowered the minimum holds it, and is the first such to be popped."
        )
        found = register(1, "found", about)
        m.d.sync += found.eq(~lane.backward_restart & (found | lowered))
        is_least, rest = delayed(m, lowered & ~found, "is_least"), delayed(m, rest, "popped_rest")
        sign = wire(m, held.sign ^ rest[-1], "reply_sign")
        minima = self._minima(lane.unless_lacking(held.minima.as_value()))
        self._write_back(m, lane, _less(rest, _message(minima, is_least, ~sign), ~sign))
        new = Cat(sign, is_least, held.minima)
        m.d.comb += Cat(lane.new_saved, lane.new_layer_state).eq(delayed(m, new, "to_save"))


def _saturated(m: Module, total: Value, bits: int) -> Value:
    """Limit a signed number to fewer bits."""
    total = wire(m, total, "total")
    sign, lost = total[-1], total[bits - 1 : -1]
    overflows = reduce(or_, (sign ^ bit for bit in lost))
    return Mux(overflows, Cat(~sign.replicate(bits - 1), sign), total[:bits])


def _complemented(magnitude: Value, negative: Value) -> Value:
    """Return a number in ones' complement, which needs no adder of its own."""
    return Cat(magnitude ^ negative.replicate(len(magnitude)), negative)


def _message(minima: data.View, is_least: Value, negative: Value) -> Value:
    return _complemented(Mux(is_least, minima.second, minima.least), negative)


def _less(value: Value, message: Value, borrow: Value) -> Value:
    """Subtract. Unlike a sum, this leaves `value` the operand that a carry chain takes directly."""
    return (Cat(Const(0), value).as_signed() - Cat(borrow, message).as_signed())[1:]
