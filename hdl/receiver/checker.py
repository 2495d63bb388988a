"""The output side: a block's K' bits, its CRC and its status."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.codes.nr.transport import CRCS, Crc
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.parts.queues import Queue, piece
from ibldpc.hdl.parts.registers import delayed, register, selected, staged, struct, wire
from ibldpc.hdl.receiver.crc import next_remainder
from ibldpc.hdl.receiver.sizes import LANE_BITS, WORD, ReceiverSizes, lanes_before, layout_of
from ibldpc.hdl.verilog.library import place

# Words that may still be pushed after a queue's `has_room` has fallen.
_SLACK = 4


def checker_rams(sizes: ReceiverSizes) -> tuple[RamSize, RamSize]:
    words = 1 << (sizes.most_bits // WORD + _SLACK).bit_length()
    return (
        RamSize("note_ram", 2 * SLOTS, sizes.note.size, "Notes on the blocks in the core"),
        RamSize("bit_ram", words, piece(WORD).size, "Decoded bits that wait for the user"),
    )


class Checker(wiring.Component):
    """Cut the fillers off the core's bits, check the CRC, and complete the core's status.

    The bits wait in a queue that holds a whole block, so its status may be taken before them.
    """

    def __init__(self, sizes: ReceiverSizes) -> None:
        self._sizes, inner = sizes, sizes.spec.inner
        status = data.StructLayout({field.name: field.width for field in sizes.spec.status_fields})
        super().__init__(
            {
                "may_note": Out(1),
                "notes": In(1),
                "note": In(sizes.note),
                "decided": In(stream.Signature(piece(WORD))),
                "verdict": In(stream.Signature(layout_of(inner.status_fields, inner.status_bits))),
                "words": Out(stream.Signature(piece(WORD))),
                "status": Out(stream.Signature(status)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, decided = self._sizes, self.decided
        note_ram, bit_ram = checker_rams(sizes)
        notes = place(m, platform, "note_queue", Queue(sizes.note, note_ram, slack=_SLACK))
        bits = place(m, platform, "bit_queue", Queue(piece(WORD), bit_ram, slack=_SLACK))
        wiring.connect(m, bits.head, wiring.flipped(self.words))

        keeping = register(1, "keeping", "The core's bits have not yet reached the fillers.")
        has_ones = register(1, "has_ones", "Some bit of the block is 1.")
        begins = Signal(name="begins")
        note = delayed(m, notes.head.payload, "current", enable=begins)
        takes = wire(m, decided.valid & decided.ready, "takes")
        address = Signal(len(note.k) - LANE_BITS + 1, reset_less=True)
        wanted = lanes_before(m, address, note.k, "wanted")
        is_last = Cat(Const(-1, LANE_BITS), address) + 1 >= note.k
        pushes = staged(m, takes & keeping, "pushes")
        word = delayed(m, Cat(decided.payload.bits & wanted, is_last), "word", enable=takes)
        reports = self.verdict.valid & self.verdict.ready
        m.d.sync += [
            has_ones.eq(~begins & (has_ones | pushes & word[:WORD].any())),
            self.status.valid.eq(reports | self.status.valid & ~self.status.ready),
        ]
        with m.FSM(name="block") as fsm:
            with m.State("IDLE"), m.If(notes.head.valid):
                m.d.sync += [keeping.eq(1), address.eq(0)]
                m.next = "PASS_BITS"
            with m.State("PASS_BITS"), m.If(takes):
                m.d.sync += [address.eq(address + 1), keeping.eq(keeping & ~is_last)]
                with m.If(decided.payload.last):
                    m.next = "DIVIDE_LAST_WORD"
            with m.State("DIVIDE_LAST_WORD"):
                m.next = "TEST_REMAINDER"
            with m.State("TEST_REMAINDER"):
                m.next = "REPORT"
            with m.State("REPORT"), m.If(self.verdict.valid & ~self.status.valid):
                m.next = "IDLE"
        m.d.comb += [
            begins.eq(fsm.ongoing("IDLE") & notes.head.valid),
            notes.push.eq(self.notes),
            notes.pushed.eq(self.note),
            notes.head.ready.eq(fsm.ongoing("IDLE")),
            self.may_note.eq(notes.has_room),
            decided.ready.eq(fsm.ongoing("PASS_BITS") & bits.has_room),
            self.verdict.ready.eq(fsm.ongoing("REPORT") & ~self.status.valid),
            bits.push.eq(pushes),
            bits.pushed.eq(word),
        ]

        # The zeros that fill the last word leave a remainder of 0 as it is, and make no other 0.
        holding = [
            _holds(m, name, kind, begins, pushes, word[:WORD]) for name, kind in CRCS.items()
        ]
        holds = delayed(m, selected(note.crc, [Const(0), *holding]), "holds")
        facts = {"crc_ok": holds & (has_ones | note.says_zeros), "layers": note.layers}
        status = struct(self.status.payload.shape(), note.errors, self.verdict.payload, **facts)
        m.d.comb += self.status.payload.eq(delayed(m, status, "report", enable=~self.status.valid))
        return m


def _holds(m: Module, name: str, crc: Crc, begins: Value, moves: Value, word: Value) -> Value:
    """Return whether the words so far divide by a CRC's polynomial."""
    rest = register(crc.width, f"crc{name}")
    with m.If(begins):
        m.d.sync += rest.eq(0)
    with m.Elif(moves):
        m.d.sync += rest.eq(next_remainder(crc, rest, word))
    return rest == 0
