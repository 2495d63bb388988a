"""From rows of bits to beats."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.memories import choice_bits
from ibldpc.hdl.parts.registers import control, delayed, register, staged, struct, wire
from ibldpc.hdl.parts.shifter import lanes_below
from ibldpc.hdl.verilog.library import place


def _row(items: int, item_bits: int, **others: int) -> data.StructLayout:
    fields = {"bits": items * item_bits, "count": items.bit_length(), "last": 1}
    return data.StructLayout(fields | others)


def _in_bits(items: Value, item_bits: int) -> Value:
    """An item's width is a power of two."""
    return items.shift_left(choice_bits(item_bits))


class Packer(wiring.Component):
    """Pack rows into beats with no gaps. A row holds `count` items, and zeros above them.

    If rows have tags, a beat has that of the last row that has a part in it.
    """

    def __init__(self, items: int, tag_bits: int = 0, *, item_bits: int = 1) -> None:
        self._items, self._item_bits = items, item_bits
        row = _row(items, item_bits, tag=tag_bits)
        beat = data.StructLayout({"bits": items * item_bits, "last": 1, "tag": tag_bits})
        super().__init__({"rows": In(stream.Signature(row)), "beats": Out(stream.Signature(beat))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        items, row = self._items, self.rows.payload
        bits = len(row.bits)
        beat = register(self.beats.payload.shape(), "beat")
        m.d.comb += self.beats.payload.eq(beat)
        rest = control(bits, "rest", "The bits that wait for the next beat.")
        filled = Signal(range(items))
        flushing = control(1, "flushing", "The last row has spilled into one more beat.")
        free = wire(m, ~self.beats.valid | self.beats.ready, "free")
        joined = wire(
            m, ((row.bits << _in_bits(filled, self._item_bits)) | rest)[: 2 * bits], "joined"
        )
        total = wire(m, filled + row.count, "total")
        spills = wire(m, total > items, "spills")
        m.d.comb += self.rows.ready.eq(free & ~flushing)
        with m.If(free):
            m.d.sync += self.beats.valid.eq(0)
            with m.If(flushing):
                m.d.sync += [self.beats.valid.eq(1), beat.bits.eq(rest), beat.last.eq(1)]
                m.d.sync += [rest.eq(0), filled.eq(0), flushing.eq(0)]
            with m.Elif(self.rows.valid & ((total >= items) | row.last)):
                m.d.sync += [
                    self.beats.valid.eq(1),
                    beat.eq(Cat(joined[:bits], row.last & ~spills, row.tag)),
                ]
                m.d.sync += [rest.eq(joined[bits:]), filled.eq(Mux(spills, total - items, 0))]
                m.d.sync += flushing.eq(row.last & spills)
            with m.Elif(self.rows.valid):
                m.d.sync += [rest.eq(joined), filled.eq(total)]
        return m


class Trimmer(wiring.Component):
    """Drop the first items of each packet. Its first row says how many are `shortened`."""

    def __init__(self, items: int, item_bits: int, shortened_bits: int) -> None:
        self._item_bits = item_bits
        rows = stream.Signature(_row(items, item_bits, shortened=shortened_bits))
        trimmed = stream.Signature(_row(items, item_bits, tag=0))
        super().__init__({"rows": In(rows), "trimmed": Out(trimmed)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        row, trimmed = self.rows.payload, self.trimmed
        begins = control(1, "begins", "The next row is a packet's first.", init=1)
        left = register(len(row.shortened), "left", "The items that are still to be dropped.")
        due = wire(m, Mux(begins, row.shortened, left), "due")
        dropped = wire(m, Mux(due < row.count, due, row.count)[: len(row.count)], "dropped")
        m.d.comb += self.rows.ready.eq(~trimmed.valid | trimmed.ready)
        with m.If(self.rows.ready):
            m.d.sync += trimmed.valid.eq(self.rows.valid)
        with m.If(self.rows.ready & self.rows.valid):
            m.d.sync += [begins.eq(row.last), left.eq(due - dropped)]
        bits = row.bits >> _in_bits(dropped, self._item_bits)
        rest = {"bits": bits, "count": row.count - dropped, "tag": 0}
        rest = struct(trimmed.payload.shape(), row, cut=("count",), **rest)
        m.d.comb += trimmed.payload.eq(delayed(m, rest, "rest", enable=self.rows.ready))
        return m


def pack_beats(
    m: Module, platform: object, beats: stream.Interface, most_shortened: int, item_bits: int = 1
) -> stream.Interface:
    """Drive a unit's output `beats`, and return the stream that takes the rows for them."""
    items, prefix = len(beats.payload.bits) // item_bits, "soft_" * (item_bits > 1)
    packer = place(m, platform, f"{prefix}packer", Packer(items, item_bits=item_bits))
    m.d.comb += [
        beats.payload.eq(packer.beats.payload),
        beats.valid.eq(packer.beats.valid),
        packer.beats.ready.eq(beats.ready),
    ]
    if not most_shortened:
        return packer.rows
    trimmer = Trimmer(items, item_bits, most_shortened.bit_length())
    place(m, platform, f"{prefix}trimmer", trimmer)
    wiring.connect(m, trimmer.trimmed, packer.rows)
    return trimmer.rows


def give_row(
    m: Module,
    rows: stream.Interface,
    name: str,
    valid: Value,
    bits: Value,
    last_item: Value,
    *sources: data.View,
    item_bits: int = 1,
    **fields: Value | int,
) -> Value:
    """Give the items up to `last_item` through a register, and return whether that takes a row.

    `sources` and `fields` have the rest of the row, as for `struct`.
    """
    advance = wire(m, ~rows.valid | rows.ready, f"{name}_advance")
    fields = {"count": last_item + 1, "tag": 0} | fields
    fields = {key: value for key, value in fields.items() if key in rows.payload.shape().members}
    kept = Cat(1, lanes_below(m, last_item, len(bits) // item_bits))
    masked = bits & (Cat(bit.replicate(item_bits) for bit in kept) if item_bits > 1 else kept)
    cut = {"bits", "count"}.intersection(rows.payload.shape().members)
    row = struct(rows.payload.shape(), *sources, bits=masked, cut=cut, **fields)
    m.d.comb += [
        rows.valid.eq(staged(m, valid, f"is_{name}", advance)),
        rows.payload.eq(delayed(m, row, name, enable=advance)),
    ]
    return advance
