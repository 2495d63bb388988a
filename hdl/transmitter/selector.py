"""Bit selection and the bit interleaver (3GPP TS 38.212, 5.4.2)."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.codes.nr.block import MODULATION_ORDERS
from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.parts.memories import index_bits
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import control, delayed, register, selected, staged, struct, wire
from ibldpc.hdl.receiver.sizes import LANE_BITS, WORD, add_around
from ibldpc.hdl.transmitter.sizes import BANKS, TransmitterSizes

_MOST_ROWS = max(MODULATION_ORDERS)
# The output queue keeps room for a tile that fills, a tile that drains, and the stages between.
SENT_SLACK = 3 * _MOST_ROWS + 2


class Selector(wiring.Component):
    """Take a block in the buffer, give its status, and then its E bits, a word in each cycle.

    The interleaver has Qm rows, each of which is a run of the circle that begins `stride` after the
    one before. A *tile* is the next word of each row. Read across, it is eight symbols, or Qm words
    of the output. Tiles are fetched until E bits have left, and what was fetched beyond is dropped.

    Attributes:
        read_address: One for each bank, whose `read_data` follows a cycle later.
        has_room: The output queue can take all that is on its way, and more.
    """

    def __init__(self, sizes: TransmitterSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "filled": In(stream.Signature(sizes.filled)),
                "status": Out(stream.Signature(sizes.status)),
                "read_enable": Out(1),
                "read_address": Out(index_bits(sizes.rams["circle_ram"].words)).array(BANKS),
                "read_data": In(WORD).array(BANKS),
                "has_room": In(1),
                "pushes": Out(1),
                "word": Out(piece(WORD)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        takes = wire(m, self.filled.valid & self.filled.ready, "takes")
        block = delayed(m, self.filled.payload, "block", enable=takes)
        is_faulty = block.status.bad_control | block.status.too_short | block.status.too_long
        last_bit = delayed(m, (block.e - 1)[: len(block.e)], "last_bit")
        left = register(len(last_bit) - LANE_BITS, "left", "The words that follow the next one.")
        is_final, gives = register(1, "is_final"), control(1, "gives", "A word leaves the tile.")
        m.d.sync += self.status.valid.eq(takes | self.status.valid & ~self.status.ready)

        with m.FSM(name="block") as fsm:
            with m.State("IDLE"), m.If(takes):
                m.next = "SETTLE"
            with m.State("SETTLE"), m.If(self.has_room):
                with m.If(is_faulty):
                    m.next = "BLANK"
                with m.Else():
                    m.next = "BEGIN"
            with m.State("BEGIN"):
                m.d.sync += [left.eq(last_bit[LANE_BITS:]), is_final.eq(last_bit[LANE_BITS:] == 0)]
                m.next = "SELECT"
            with m.State("SELECT"), m.If(gives):
                m.d.sync += [left.eq(left - 1), is_final.eq(left == 1)]
                with m.If(is_final):
                    m.next = "IDLE"
            with m.State("BLANK"):
                m.next = "IDLE"

        selects, blanks = fsm.ongoing("SELECT"), fsm.ongoing("BLANK")
        pipe = Pipeline(m, None, clear=~selects)
        fetches = wire(m, selects & self.has_room, "fetches")
        position, row = self._walk(m, block, fsm.ongoing("SETTLE"), fetches | fsm.ongoing("BEGIN"))
        fetching, row = pipe.mark(fetches), pipe.mark(row)
        bits = self._fetch(m, pipe, block, position)
        valid, row = pipe.catch_up_flag(fetching, "fetching"), pipe.catch_up(row, "fetched_row")
        has_word, bits = self._interleave(m, block.qm, selects, valid, row, bits)
        is_sent = Cat(~is_final | (last_bit[:LANE_BITS] >= lane) for lane in range(WORD))
        word = struct(piece(WORD), bits=Mux(blanks, 0, bits & is_sent), last=blanks | is_final)
        m.d.comb += [
            gives.eq(selects & has_word),
            self.filled.ready.eq(fsm.ongoing("IDLE") & ~self.status.valid),
            self.status.payload.eq(block.status),
            self.read_enable.eq(selects),
            self.pushes.eq(staged(m, gives | blanks, "pushing")),
            self.word.eq(delayed(m, word, "sent")),
        ]
        return m

    def _walk(
        self, m: Module, block: data.View, starts: Value, moves: Value
    ) -> tuple[Value, Value]:
        """Return where the next word begins, and its row. The first move leads to the first."""
        bits = len(block.circle)
        position = register(bits, "position")
        next_tile = register(bits, "next_tile", "Where the next tile's first row begins.")
        row, is_last_row = register(range(_MOST_ROWS), "row"), register(1, "is_last_row")

        def onward(value: Value, step: Value | int, name: str) -> Value:
            step_back = delayed(m, (block.circle - step)[:bits], f"{name}_back")
            return add_around(m, value, step, step_back, name)[0]

        later_tile = onward(next_tile, WORD, "tile")
        next_row = onward(position, block.stride, "stride")
        with m.If(starts):
            m.d.sync += [next_tile.eq(block.start), is_last_row.eq(1)]
        with m.Elif(moves & is_last_row):
            m.d.sync += [position.eq(next_tile), next_tile.eq(later_tile)]
            m.d.sync += [row.eq(0), is_last_row.eq(block.qm == 1)]
        with m.Elif(moves):
            m.d.sync += position.eq(next_row)
            m.d.sync += [row.eq(row + 1), is_last_row.eq(row + 2 == block.qm)]
        return position, Cat(is_last_row, row)

    def _fetch(self, m: Module, pipe: Pipeline, block: data.View, position: Value) -> Value:
        """Return eight bits of the circle. Those past its end come from its first word."""
        first, offset = position[LANE_BITS:], pipe.mark(position[: LANE_BITS + 1])
        for bank, word in enumerate([first + 1, first]):
            address = Cat(block.half, word[1:])[: len(self.read_address[bank])]
            m.d.comb += self.read_address[bank].eq(pipe.register(address, f"address_{bank}"))
        remaining = pipe.register((block.circle - position)[: len(position)], "remaining")
        pipe.step()
        inside = pipe.register(Mux(remaining < WORD, remaining[:LANE_BITS], WORD), "inside")
        wrapped = pipe.register((block.head << inside)[:WORD], "wrapped")
        is_inside = pipe.register(Cat(inside > lane for lane in range(WORD)), "is_inside")
        words = pipe.register(Cat(*self.read_data), "words")
        pipe.step(ROW_CYCLES)
        window = Cat(words, words[:WORD]).bit_select(pipe.catch_up(offset, "offset"), WORD)
        bits = pipe.register(window & is_inside | wrapped, "bits")
        pipe.step()
        return bits

    def _interleave(
        self, m: Module, qm: Value, selects: Value, valid: Value, row: Value, bits: Value
    ) -> tuple[Value, Value]:
        """Return whether the tile that drains has a word, and that word.

        A tile takes as many cycles to drain as the next one takes at least to fill.
        """
        is_last_row, index = row[0], row[1:]
        rows = [
            delayed(m, bits, f"row_{n}", enable=valid & (index == n)) for n in range(_MOST_ROWS)
        ]
        is_whole = delayed(m, valid & is_last_row & selects, "is_whole")
        symbols = [
            Cat(each[symbol] for symbol in range(WORD) for each in rows[:order])
            for order in MODULATION_ORDERS
        ]
        tile = register(WORD * _MOST_ROWS, "tile", "The words that are still to leave.")
        words = register(range(_MOST_ROWS + 1), "words_left")
        # Half of Qm, rounded down, is its place among the modulation orders.
        m.d.sync += tile.eq(Mux(is_whole, selected(qm[1:], symbols), tile[WORD:]))
        with m.If(~selects):
            m.d.sync += words.eq(0)
        with m.Elif(is_whole):
            m.d.sync += words.eq(qm)
        with m.Elif(words != 0):
            m.d.sync += words.eq(words - 1)
        return words != 0, tile[:WORD]
