"""The input side: from the beats of either stream to words."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import delayed, register, selected, staged, wire
from ibldpc.hdl.receiver.sizes import LANE_BITS, WORD, CodeBlockSizes


class Intake(wiring.Component):
    """Cut a packet into words, and check its length. A word is planned a cycle before it moves.

    So `ready` is a register. A packet that is too long, or has no possible length, is dropped up
    to its tlast.

    Attributes:
        moves: `word` is there. Its `last` is set only if the packet had all its words.
        ends: A pulse after the packet. `too_short` and `too_long` then hold until one `begins`.
    """

    def __init__(self, sizes: CodeBlockSizes) -> None:
        self._sizes = sizes
        beats = stream.Signature(piece(sizes.beat_words * WORD * sizes.item_bits))
        super().__init__(
            {
                **dict.fromkeys(sizes.sources, In(beats)),
                "packet": In(sizes.packet),
                "begins": In(1),
                "has_room": In(1),
                "moves": Out(1),
                "word": Out(piece(WORD * sizes.item_bits)),
                "ends": Out(1),
                "too_short": Out(1),
                "too_long": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packet, count, bits = self.packet, self._sizes.beat_words, len(self.word.bits)
        sources = [getattr(self, name) for name in self._sizes.sources]
        offered = selected(packet.is_harq, [source.payload for source in sources])
        takes = wire(m, Cat(source.ready & source.valid for source in sources).any(), "takes")
        advance = wire(m, takes | ~Cat(source.ready for source in sources).any(), "advance")

        counting, closing = Signal(name="counting"), Signal(name="closing")
        has_ended = register(1, "has_ended", "The packet's last beat has been taken.")
        part = Signal(range(count), reset_less=True)
        words_left = Signal(len(packet.e) - LANE_BITS, reset_less=True)
        is_final = Signal(reset_less=True)
        too_short = Signal(reset_less=True)
        too_long = Signal(reset_less=True)
        by_tlast = self._sizes.spec.framing == "tlast"
        ended = wire(m, has_ended | takes & offered.last if by_tlast else closing, "ended")
        is_due = wire(m, counting & self.has_room, "is_due")
        is_cut = wire(m, is_due & (part == 0) & ended, "is_cut")
        wants = wire(m, (is_due & (part == 0) | closing) & ~ended, "wants")
        last_word = delayed(m, (packet.e - 1)[LANE_BITS : len(packet.e)], "last_word")

        m.d.sync += [has_ended.eq(ended & ~self.begins), self.ends.eq(advance & closing & ended)]
        with m.If(advance):
            m.d.sync += [
                source.ready.eq(wants & (packet.is_harq == number))
                for number, source in enumerate(sources)
            ]
        with m.FSM(name="packet") as fsm:
            with m.State("IDLE"), m.If(self.begins):
                m.d.sync += [part.eq(0), words_left.eq(last_word), is_final.eq(last_word == 0)]
                m.d.sync += [too_short.eq(0), too_long.eq(0)]
                with m.If(packet.impossible):
                    m.next = "CLOSE"
                with m.Else():
                    m.next = "COUNT"
            with m.State("COUNT"), m.If(advance & self.has_room):
                m.d.sync += [words_left.eq(words_left - 1), is_final.eq(words_left == 1)]
                m.d.sync += [part.eq(Mux(part == count - 1, 0, part + 1)), too_short.eq(is_cut)]
                with m.If(is_final | is_cut):
                    m.next = "CLOSE"
            with m.State("CLOSE"), m.If(advance):
                with m.If(ended):
                    m.next = "IDLE"
                with m.Elif(~packet.impossible):
                    m.d.sync += too_long.eq(1)
        m.d.comb += [counting.eq(fsm.ongoing("COUNT")), closing.eq(fsm.ongoing("CLOSE"))]

        beat = delayed(m, offered.bits, "beat", enable=takes)
        taken_part = delayed(m, delayed(m, part, "planned_part", enable=advance), "taken_part")
        words = [beat.word_select(index, bits) for index in range(count)]
        planned_final = delayed(m, is_final, "planned_final", enable=advance)
        m.d.sync += self.moves.eq(advance & staged(m, is_due & ~is_cut, "is_planned", advance))
        m.d.comb += [
            self.word.eq(Cat(selected(taken_part, words), delayed(m, planned_final, "final"))),
            self.too_short.eq(too_short),
            self.too_long.eq(too_long),
        ]
        return m
