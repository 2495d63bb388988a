"""Counting the information bits that the decoder has corrected."""

from collections import defaultdict

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.core.shifts import ROW_CYCLES
from ibldpc.hdl.datapaths.nodes import look_up
from ibldpc.hdl.parts.legends import RomContents, RomField
from ibldpc.hdl.parts.memories import Ram, RamSize, choice_bits
from ibldpc.hdl.parts.pipeline import Pipeline
from ibldpc.hdl.parts.registers import delayed, register
from ibldpc.hdl.verilog.library import place

# A six-input LUT gives one bit of the count of so many ones.
_GROUP = 6
ONES_ROM = RomContents(
    "ones_rom",
    tuple(bits.bit_count() for bits in range(1 << _GROUP)),
    (RomField(_GROUP, "some bits"),),
    (RomField(_GROUP.bit_length(), "how many of them are 1"),),
)


def _kept_columns(shape: CoreShape) -> int:
    """Return how many of the sent columns it takes to reach the last with information bits."""
    return 1 + max(
        place
        for graph in shape.checked
        for column, place in graph.sent_places().items()
        if column <= graph.information_columns[-1] or place == 0
    )


def sign_ram(shape: CoreShape) -> RamSize:
    words = _kept_columns(shape) * shape.sharing.slot_parts * SLOTS
    purpose = "The received signs of each slot's information bits"
    return RamSize("sign_ram", words, shape.records.sign_word.size, purpose)


def counting_cycles(shape: CoreShape) -> int:
    """Return how long the counter is busy after a word's decisions: its adders form a tree."""
    return 2 + choice_bits(-(-shape.lanes // _GROUP))


def _skipped_lanes(shape: CoreShape) -> dict[tuple[int, int, int], int]:
    """Mark the bits of information columns that carry none, by (size, sent column, part)."""
    masks: dict[tuple[int, int, int], int] = defaultdict(int)
    for index, size in enumerate(shape.sizes):
        graph, sent = shape.design.graphs[size.graph], shape.checked[size.graph].sent_places()
        for bit in graph.skipped_bits:
            column, place = divmod(graph.folded_position(bit), size.z // size.fold)
            lane, part = divmod(place, size.passes)
            if column in sent:
                masks[index, sent[column], part] |= 1 << lane
    return masks


class Counter(wiring.Component):
    """Keep the signs that were received, and count those that a block's decisions contradict.

    The channel RAM has them too, but its read port is the engine's, and it lacks the erasures.

    Attributes:
        written: The word that the loader writes, with its `signs`.
        counted: The word whose `decisions` come two cycles later.
        begins: A pulse before a block's words.
        busy: Some word has not yet reached `corrected`.
    """

    def __init__(self, shape: CoreShape) -> None:
        self._shape, records = shape, shape.records
        most = max(len(shape.design.graphs[s.graph].information_columns) * s.z for s in shape.sizes)
        super().__init__(
            {
                "written": In(records.sent_word),
                "signs": In(records.sign_word),
                "begins": In(1),
                "size": In(shape.widths.size),
                "in_use": In(shape.lanes),
                "counted": In(records.sent_word),
                "decisions": In(shape.lanes),
                "busy": Out(1),
                "corrected": Out(most.bit_length()),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, size, written = self._shape, sign_ram(self._shape), self.written
        ram = place(m, platform, size.name, Ram(size.bits, size.words))
        keeps = written.valid & (written.column < _kept_columns(shape))
        m.d.comb += [
            *ram.write(keeps, self._address(written), self.signs),
            *ram.read(self.counted.valid, self._address(self.counted)),
        ]
        pipe = Pipeline(m, None)
        wanted = self._wanted(m)
        signs = pipe.register(shape.records.sign_word(ram.read_data), "received")
        pipe.step(ROW_CYCLES)

        informed = signs.informed.replicate(shape.lanes // len(signs.informed))
        wrong = pipe.register((signs.negative ^ self.decisions) & informed & wanted, "wrong")
        pipe.step()
        counts = [
            look_up(m, platform, ONES_ROM, wrong[start : start + _GROUP], f"ones_from_{start}")
            for start in range(0, len(wrong), _GROUP)
        ]
        while True:
            counts = [
                pipe.register(each, f"ones_{pipe.stage}_{i}") for i, each in enumerate(counts)
            ]
            pipe.step()
            if len(counts) == 1:
                break
            counts = [sum(counts[i + 1 : i + 2], counts[i]) for i in range(0, len(counts), 2)]

        adding = Signal(pipe.stage, name="adding")
        total = register(len(self.corrected), "total")
        m.d.sync += adding.eq(Cat(self.counted.valid, adding))
        with m.If(self.begins):
            m.d.sync += total.eq(0)
        with m.Elif(adding[-1]):
            m.d.sync += total.eq(total + counts[0])
        m.d.comb += [self.corrected.eq(total), self.busy.eq(adding.any())]
        return m

    def _address(self, word: data.View) -> Value:
        address, next_slot = self._shape.sharing.slot_word(word.column, word.part, word.wide)
        return Cat((word.slot + next_slot)[: len(word.slot)], address)

    def _wanted(self, m: Module) -> Value:
        """Return the lanes of the counted word that hold information bits, with its decisions."""
        masks, word = _skipped_lanes(self._shape), self.counted
        if not masks:
            return self.in_use
        skipped = Signal(self._shape.lanes, name="skipped")
        with m.Switch(Cat(word.part, word.column, self.size)):
            for (size, column, part), mask in masks.items():
                with m.Case((size << len(word.column) | column) << len(word.part) | part):
                    m.d.comb += skipped.eq(mask)
        return self.in_use & ~delayed(m, skipped, "not_information", cycles=ROW_CYCLES)
