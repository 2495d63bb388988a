"""The way into the circular buffer."""

from amaranth import Cat, Module, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.memories import index_bits
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import control, delayed, register, struct, wire
from ibldpc.hdl.ports.packer import Packer
from ibldpc.hdl.receiver.sizes import WORD, lanes_before
from ibldpc.hdl.transmitter.sizes import BANKS, TransmitterSizes
from ibldpc.hdl.verilog.library import place


class Writer(wiring.Component):
    """Write a codeword to one half of the buffer without its fillers, and offer that half.

    The next block is written once this one is taken, since the other half is then free.

    Attributes:
        write_enable: A bit for each bank.
    """

    def __init__(self, sizes: TransmitterSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "note": In(stream.Signature(sizes.note)),
                "encoded": In(stream.Signature(piece(WORD))),
                "filled": Out(stream.Signature(sizes.filled)),
                "write_enable": Out(BANKS),
                "write_address": Out(index_bits(sizes.rams["circle_ram"].words)),
                "write_data": Out(WORD),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, note = self._sizes, self.note.payload
        packer = place(m, platform, "circle_packer", Packer(WORD))
        half = control(1, "half", "The half of the buffer that is written next.")
        taken = register(range(sizes.words), "taken", "The codeword's words so far.")
        written = register(range(sizes.words + 1), "written", "The circle's words so far.")
        takes = wire(m, self.encoded.valid & self.encoded.ready, "takes")
        writes, word = packer.beats.valid, packer.beats.payload
        with m.If(takes):
            m.d.sync += taken.eq(taken + 1)
        with m.If(writes):
            m.d.sync += written.eq(written + 1)

        with m.FSM(name="block") as fsm:
            with m.State("IDLE"), m.If(self.note.valid):
                m.d.sync += [taken.eq(0), written.eq(0)]
                with m.If(note.status.bad_control):
                    m.next = "OFFER"
                with m.Else():
                    m.next = "TAKE"
            with m.State("TAKE"), m.If(takes & self.encoded.payload.last):
                m.next = "FLUSH"
            with m.State("FLUSH"), m.If(writes & word.last):
                m.next = "OFFER"
            with m.State("OFFER"), m.If(self.filled.ready):
                m.d.sync += half.eq(~half)
                m.next = "IDLE"

        valid, row = self._without_fillers(m, takes, taken, packer.rows.payload.shape())
        head = delayed(m, word.bits, "head", enable=written == 0)
        m.d.comb += [
            self.encoded.ready.eq(fsm.ongoing("TAKE")),
            packer.rows.valid.eq(valid),
            packer.rows.payload.eq(row),
            packer.beats.ready.eq(1),
            self.write_enable.eq(Cat(writes & (written[0] == bank) for bank in range(BANKS))),
            self.write_address.eq(Cat(half, written[1:])),
            self.write_data.eq(word.bits),
            self.filled.valid.eq(fsm.ongoing("OFFER")),
            self.filled.payload.eq(struct(sizes.filled, note, half=half, head=head)),
            self.note.ready.eq(self.filled.valid & self.filled.ready),
        ]
        return m

    def _without_fillers(
        self, m: Module, takes: Value, address: Value, layout: data.StructLayout
    ) -> tuple[Value, data.View]:
        """Return each word with the bits behind the fillers moved down over them."""
        note, pipe = self.note.payload, Pipeline(m, None)
        gap_end = delayed(m, (note.gap_start + note.gap)[: len(note.gap)], "gap_end")
        valid, word = pipe.mark(takes), pipe.mark(self.encoded.payload)
        before = pipe.register(lanes_before(m, address, note.gap_start, "early"), "before_gap")
        behind = pipe.register(~lanes_before(m, address, gap_end, "not_late"), "behind_gap")
        pipe.step()
        word = pipe.catch_up(word, "word")
        dropped = pipe.register(Value.cast(sum(~before & ~behind))[: WORD.bit_length()], "dropped")
        low, high = (
            pipe.register(word.bits & before, "low"),
            pipe.register(word.bits & behind, "high"),
        )
        last = pipe.register(word.last, "last")
        pipe.step()
        row = {"bits": low | high >> dropped, "count": WORD - dropped, "last": last, "tag": 0}
        row = pipe.register(struct(layout, cut=("count",), **row), "row")
        pipe.step()
        return pipe.catch_up_flag(valid, "moving"), row
