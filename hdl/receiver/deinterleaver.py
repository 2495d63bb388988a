"""From words as the demapper gives them to runs (3GPP TS 38.212, 5.4.2.2).

Bit i of every symbol belongs to *row* i, and a row's bits follow each other in the circle. A *tile*
is a word's worth of symbols: it comes as Qm words, and leaves as one word of each row.
"""

from itertools import accumulate

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ibldpc.codes.nr.block import MODULATION_ORDERS
from ibldpc.hdl.parts.memories import Ram, RamSize, index_bits
from ibldpc.hdl.parts.queues import piece
from ibldpc.hdl.parts.registers import control, delayed, selected, staged, struct, wire
from ibldpc.hdl.parts.shifter import Shifter
from ibldpc.hdl.parts.tables import Table
from ibldpc.hdl.ports.transposer import cell_of
from ibldpc.hdl.receiver.sizes import (
    LANE_BITS,
    LLR_BITS,
    WORD,
    ReceiverSizes,
    add_around,
    llrs_of,
)
from ibldpc.hdl.verilog.library import place

TILE_RAM = RamSize("tile_ram", 32, LLR_BITS, "A bank of the de-interleaver's ring", count=WORD)
# Words that may still come after `has_room` has fallen.
_SLACK = 6
# A *step* is one word of a tile, or one row, for one Qm.
_STEPS = [(qm, index) for qm in MODULATION_ORDERS for index in range(qm)]


def _gathering(qm: int, row: int) -> dict[str, int]:
    cells = [cell_of(symbol * qm + row, qm, WORD) for symbol in range(WORD)]
    banks = {f"bank_{symbol}": cell.bank for symbol, cell in enumerate(cells)}
    return banks | {f"word_{cell.bank}": cell.row for cell in sorted(cells)}


SKEWS = Table(
    "skew",
    "a word of a tile, for each Qm in turn",
    ({"amount": -cell_of(word * WORD, qm, WORD).bank % WORD} for qm, word in _STEPS),
    {"amount": "how far it is turned"},
)
GATHERINGS = Table(
    "gathering",
    "a row of a tile, for each Qm in turn",
    (_gathering(*step) for step in _STEPS),
    {"bank": "the bank of its LLR {}", "word": "the word of the tile that bank {} reads"},
)


class Deinterleaver(wiring.Component):
    """Keep tiles in a ring of banks, skewed so that a word or a row moves in one cycle.

    A row's word that meets the gap or the end of the circle leaves as eight runs of one LLR.
    LLRs that are not part of a run are 0.

    Attributes:
        ends: A pulse after the packet's words.
        added: A pulse some cycles after its last run.
    """

    def __init__(self, sizes: ReceiverSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "route": In(sizes.route),
                "begins": In(1),
                "has_room": Out(1),
                "moves": In(1),
                "word": In(piece(WORD * LLR_BITS)),
                "ends": In(1),
                "runs": Out(1),
                "run": Out(sizes.run),
                "added": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        route, ring_bits = self.route, index_bits(TILE_RAM.words)
        banks = [
            place(m, platform, TILE_RAM.name, Ram(TILE_RAM.bits, TILE_RAM.words), f"bank_{bank}")
            for bank in range(WORD)
        ]
        # Half of Qm tells the orders apart.
        bounds = [Const(n, index_bits(len(_STEPS))) for n in accumulate((0, *MODULATION_ORDERS))]
        first_step = delayed(m, selected(route.qm[1:], bounds[:-1]), "first_step")
        last_step = delayed(m, (first_step + route.qm - 1)[: len(first_step)], "last_step")

        def count_steps(moves: Value, name: str) -> tuple[Value, Value]:
            step = Signal(len(first_step), name=f"{name}_step", reset_less=True)
            is_last = wire(m, step == last_step, f"{name}_ends_tile")
            with m.If(self.begins | moves):
                m.d.sync += step.eq(Mux(self.begins | is_last, first_step, step + 1))
            return step, is_last

        written = Signal(ring_bits, reset_less=True)
        oldest = Signal(ring_bits, reset_less=True)
        tiles = Signal(ring_bits)
        is_whole = Signal(reset_less=True)
        step, ends_tile = count_steps(self.moves, "write")
        shifter = Shifter(lanes=WORD, bits=LLR_BITS, any_size=False)
        place(m, platform, "word_shifter", shifter)
        skew = SKEWS.held(m, platform, step, "skew").amount
        m.d.comb += shifter.drive(1, delayed(m, self.word.bits, "llrs"), skew, WORD)
        writes = staged(m, self.moves, "writing", cycles=2)
        fills = staged(m, self.moves & (ends_tile | self.word.last), "filling", cycles=2)
        completes = staged(m, self.moves & self.word.last, "completing", cycles=2)
        for bank, llr in zip(banks, llrs_of(shifter.rotated), strict=True):
            m.d.comb += bank.write(writes, written, llr)

        is_split = control(
            1, "is_split", "A row is leaving one LLR at a time, so all before it waits."
        )
        advance = ~is_split
        moves = wire(m, advance & (tiles != 0), "gathers")
        step, ends_tile = count_steps(moves, "read")
        position = self._walk(m, moves, ends_tile)
        is_short = is_whole & (tiles == 1) & (route.tail != 0)
        wanted = Cat(~is_short | (route.tail > lane) for lane in range(WORD))
        entry = GATHERINGS.held(m, platform, step, "entry", advance)
        reads = staged(m, moves, "reading", advance)
        for number, bank in enumerate(banks):
            m.d.comb += bank.read(advance & reads, oldest + entry[f"word_{number}"])
        with m.If(advance & staged(m, moves & ends_tile, "freeing", advance)):
            m.d.sync += oldest.eq(oldest + route.qm)
        m.d.sync += [
            written.eq(written + writes),
            tiles.eq(tiles + fills - (moves & ends_tile)),
            is_whole.eq(is_whole | completes),
        ]
        has_room = self.begins | ((written - oldest)[:ring_bits] < TILE_RAM.words - _SLACK)
        m.d.comb += self.has_room.eq(delayed(m, has_room, "had_room"))
        with m.If(self.begins):
            m.d.sync += [written.eq(0), oldest.eq(0), is_whole.eq(0)]

        choices = Cat(entry[f"bank_{lane}"] for lane in range(WORD))
        choices = delayed(m, choices, "choices", enable=advance)
        outputs = [bank.read_data for bank in banks]
        row = Cat(selected(choices.word_select(i, LANE_BITS), outputs) for i in range(WORD))
        is_read = staged(m, reads, "is_read", advance)
        self._emit(
            m,
            is_split,
            is_read,
            delayed(m, position, "read_position", enable=advance),
            delayed(m, row, "row", enable=advance),
            delayed(m, wanted, "wanted", enable=advance, cycles=3),
        )
        closing = Signal()
        is_done = wire(m, closing & (tiles == 0) & ~reads & ~is_read & advance, "is_done")
        m.d.sync += closing.eq(staged(m, self.ends, "ending", cycles=2) | closing & ~is_done)
        m.d.comb += self.added.eq(staged(m, is_done, "finishing", cycles=4))
        return m

    def _walk(self, m: Module, moves: Value, ends_tile: Value) -> Value:
        """Return the position of the row that is due."""
        route = self.route
        tile_position = Signal(len(route.start), reset_less=True)
        position = Signal(len(route.start), reset_less=True)
        word_back = delayed(m, (route.circle - WORD)[: len(position)], "word_back")
        stride_back = delayed(m, (route.circle - route.stride)[: len(position)], "stride_back")
        next_tile, _ = add_around(m, tile_position, Const(WORD), word_back, "tile_position")
        next_row, _ = add_around(m, position, route.stride, stride_back, "position")
        with m.If(self.begins):
            m.d.sync += [tile_position.eq(route.start), position.eq(route.start)]
        with m.Elif(moves & ends_tile):
            m.d.sync += [tile_position.eq(next_tile), position.eq(next_tile)]
        with m.Elif(moves):
            m.d.sync += position.eq(next_row)
        return position

    def _emit(
        self,
        m: Module,
        is_split: Signal,
        is_read: Value,
        position: Value,
        row: Value,
        wanted: Value,
    ) -> None:
        """Give the runs of `row`. `is_read` comes a cycle before it, and `position` two."""
        route, advance = self.route, ~is_split
        last_position = delayed(m, (route.circle - 1)[: len(position)], "last_position")
        to_gap = wire(m, delayed(m, route.gap_start - 1, "before_gap") - position, "to_gap")
        to_end = wire(m, last_position - position, "to_end")
        meets = Cat(each.as_unsigned()[LANE_BITS:] == 0 for each in (to_gap, to_end))
        meets = delayed(m, meets, "meets", enable=advance).any()
        llr_position = Signal(len(position), reset_less=True)
        lane = Signal(LANE_BITS, reset_less=True)
        chosen = Signal(WORD)
        row_position = delayed(m, position, "row_position", enable=advance)
        with m.If(advance):
            m.d.sync += [is_split.eq(is_read & meets), llr_position.eq(row_position), lane.eq(0)]
            m.d.sync += chosen.eq(Mux(is_read, Mux(meets, 1, (1 << WORD) - 1), 0))
        with m.Else():
            m.d.sync += [is_split.eq(~chosen[-2]), chosen.eq(chosen << 1), lane.eq(lane + 1)]
            m.d.sync += llr_position.eq(Mux(llr_position == last_position, 0, llr_position + 1))
        kept = wire(m, chosen & wanted, "kept")
        llrs = Cat(Mux(kept[index], llr, 0) for index, llr in enumerate(llrs_of(row)))
        is_beyond = delayed(m, llr_position >= route.gap_start, "is_beyond")
        # A run's place is that of its first lane, even where that lane is not in use.
        first = delayed(m, (llr_position - lane)[: len(position)], "first_position")
        first += Mux(is_beyond, route.gap, 0)
        run = struct(
            self._sizes.run, cut=("place",), place=first, llrs=delayed(m, llrs, "kept_llrs")
        )
        m.d.comb += [
            self.run.eq(delayed(m, run, "given")),
            self.runs.eq(staged(m, kept.any(), "is_kept", cycles=2)),
        ]
