"""The CRC and the fillers (3GPP TS 38.212, 5.1 and 5.2.2)."""

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.codes.nr.graphs import PUNCTURED_COLUMNS
from ibldpc.codes.nr.transport import CRCS
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import delayed, register, selected, wire
from ibldpc.hdl.receiver.crc import next_remainder
from ibldpc.hdl.receiver.sizes import LANE_BITS, WORD
from ibldpc.hdl.transmitter.sizes import TransmitterSizes

_CRC_BITS = max(crc.width for crc in CRCS.values())
# The packet's last word and the longest CRC.
SERIAL_WORDS = 1 + _CRC_BITS // WORD


class Appender(wiring.Component):
    """Pass a packet's words on, and follow them with their CRC and with zeros up to K bits.

    The CRC may begin anywhere in a word, so the last word and the CRC go one bit a cycle.

    Attributes:
        block: Must hold from `begins` for as long as the unit `is_busy`.
    """

    def __init__(self, sizes: TransmitterSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "block": In(sizes.plan),
                "begins": In(1),
                "is_busy": Out(1),
                "words": In(stream.Signature(piece(WORD))),
                "filled": Out(stream.Signature(WORD)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        block, word, filled = self.block, self.words.payload, self.filled
        last_bit = block.parity_start + len(PUNCTURED_COLUMNS) * block.z - 1
        last_word = delayed(m, last_bit[LANE_BITS : len(block.k)], "last_word")
        left = register(len(last_word), "left", "The words that follow the next one.")
        rest = register(_CRC_BITS, "rest", "The CRC so far. A shorter one is in the high bits.")
        serial = register(WORD, "serial", "The last word shifts out as the next shifts in.")
        is_data = register(
            WORD, "is_data", "A one for each of its bits that belongs to the packet."
        )
        shifts = register(range(SERIAL_WORDS * WORD), "shifts")
        given = register(WORD, "given")
        is_free = wire(m, ~filled.valid | filled.ready, "is_free")
        with m.If(is_free):
            m.d.sync += filled.valid.eq(0)

        def give(bits: Value | int) -> None:
            m.d.sync += [filled.valid.eq(1), given.eq(bits), left.eq(left - 1)]
            with m.If(left == 0):
                m.next = "IDLE"

        with m.FSM(name="block") as fsm:
            with m.State("IDLE"), m.If(self.begins):
                m.d.sync += [left.eq(last_word), rest.eq(0), shifts.eq(0)]
                m.next = "PASS_ON"
            with m.State("PASS_ON"), m.If(is_free & self.words.valid):
                with m.If(word.last):
                    tail = block.k[:LANE_BITS]
                    m.d.sync += serial.eq(word.bits)
                    m.d.sync += is_data.eq(Cat((tail == 0) | (tail > n) for n in range(WORD)))
                    m.next = "SHIFT"
                with m.Else():
                    m.d.sync += rest.eq(self._after(rest, word.bits))
                    give(word.bits)
            with m.State("SHIFT"):
                # A remainder that takes in its own top bit just shifts.
                bit = wire(m, Mux(is_data[0], serial[0], rest[-1]), "bit")
                m.d.sync += [serial.eq(Cat(serial[1:], bit)), is_data.eq(is_data[1:])]
                m.d.sync += [rest.eq(self._after(rest, bit)), shifts.eq(shifts + 1)]
                with m.If(shifts[:LANE_BITS].all()):
                    m.next = "GIVE"
            with m.State("GIVE"), m.If(is_free):
                with m.If(shifts == 0):
                    m.next = "FILL"
                with m.Else():
                    m.next = "SHIFT"
                give(serial)
            with m.State("FILL"), m.If(is_free):
                give(0)
        m.d.comb += [
            self.words.ready.eq(fsm.ongoing("PASS_ON") & is_free),
            filled.payload.eq(given),
            self.is_busy.eq(~fsm.ongoing("IDLE")),
        ]
        return m

    def _after(self, rest: Value, bits: Value) -> Value:
        remainders = (
            Cat(Const(0, _CRC_BITS - crc.width), next_remainder(crc, rest[-crc.width :], bits))
            for crc in CRCS.values()
        )
        return selected(self.block.crc, [Const(0, _CRC_BITS), *remainders])
