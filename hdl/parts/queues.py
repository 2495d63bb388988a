"""What stands between pipelines that never stall, and the streams that do."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.fifo import Fifo
from ibldpc.hdl.parts.memories import Ram, RamSize
from ibldpc.hdl.parts.registers import register, wire
from ibldpc.hdl.verilog.library import place


def piece(bits: int) -> data.StructLayout:
    return data.StructLayout({"bits": bits, "last": 1})


class Queue(wiring.Component):
    """A queue that ends in a stream. `has_room` falls early, so words on their way still fit."""

    def __init__(self, layout: data.StructLayout, ram: RamSize, *, slack: int) -> None:
        self._ram, self._slack = ram, slack
        super().__init__(
            {
                "push": In(1),
                "pushed": In(layout),
                "has_room": Out(1),
                "head": Out(stream.Signature(layout)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        size, head = self._ram, self.head
        ram = place(m, platform, size.name, Ram(size.bits, size.words))
        fifo = Fifo(m, ram, size.name, may_fill=True)
        is_free = wire(m, ~head.valid | head.ready, "is_free")
        reads = wire(m, is_free & fifo.holds, "reads")
        fifo.put(self.push, self.pushed)
        fifo.take(reads)
        m.d.comb += head.payload.eq(fifo.oldest)
        m.d.sync += [
            self.has_room.eq(fifo.level < size.words - self._slack),
            head.valid.eq(reads | ~is_free),
        ]
        return m


class Joiner(wiring.Component):
    """Join words into beats, with zeros after a packet's last word.

    Attributes:
        blank: Zeros are taken in place of the word. That needs only the registers' resets.
    """

    def __init__(self, bits: int, count: int, *, blanks: bool = False) -> None:
        self._bits, self._count, self._blanks = bits, count, blanks
        super().__init__(
            {
                "words": In(stream.Signature(piece(bits))),
                "beats": Out(stream.Signature(piece(bits * count))),
            }
            | ({"blank": In(1)} if blanks else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        word, beats = self.words.payload, self.beats
        parts = [register(self._bits, f"part_{index}") for index in range(self._count)]
        due = Signal(self._count, init=1)
        is_last = Signal(reset_less=True)
        ends = wire(m, word.last | due[-1], "ends")
        m.d.comb += [
            self.words.ready.eq(~beats.valid | beats.ready),
            beats.payload.eq(Cat(*parts, is_last)),
        ]
        with m.If(self.words.ready):
            m.d.sync += beats.valid.eq(self.words.valid & ends)
            with m.If(self.words.valid):
                m.d.sync += [
                    is_last.eq(word.last),
                    due.eq(Cat(ends, due & ~ends.replicate(len(due)))),
                ]
                for part, is_due in zip(parts, due, strict=True):
                    with m.If(is_due):
                        m.d.sync += part.eq(word.bits)
                    if part is not parts[0]:
                        with m.Elif(due[0]):
                            m.d.sync += part.eq(0)
                    if self._blanks:
                        with m.If(is_due & self.blank):
                            m.d.sync += part.eq(0)
        return m
