"""The stack that hands each layer's edges back in reverse, while later layers are pushed."""

from amaranth import Module, Mux
from amaranth.hdl import ShapeLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.parts.fifo import Fifo
from ibldpc.hdl.parts.memories import Ram, RamSize, index_bits
from ibldpc.hdl.parts.registers import control, delayed, register, staged, struct, wire
from ibldpc.hdl.verilog.library import place


def stack_depth(largest_layer: int) -> int:
    return largest_layer + 2


def stack_rams(depth: int, tag_bits: int) -> list[RamSize]:
    address, queue = index_bits(depth), 1 << depth.bit_length()
    rams = [
        ("link_ram", depth, address + 1, "The stack word below each one"),
        ("free_ram", queue, address, "Queue of free stack words"),
        ("top_ram", queue, address + tag_bits, "Queue of layers that await their pops"),
    ]
    return [RamSize(*ram, registered=False) for ram in rams]


class StackControl(wiring.Component):
    """Give the addresses for RAMs that reverse one layer after another.

    A layer is a linked list of words from a free list, and pops go on whenever a layer is whole.
    So the RAMs never hold more than the largest layer and two words, where a ring would need two
    layers.

    Attributes:
        announce: An edge comes in the next cycle, which is when `push` is high.
        tag: A layer's tag is given with its last edge, and returns with all of its pops.
        pop: Read `pop_address` now. A layer's pops follow each other without a gap, and the
            first can come in the cycle after its last push.
        pop_ends: High with a layer's last pop, and while there is no pop.
    """

    def __init__(self, *, depth: int, tag_bits: int) -> None:
        self._depth, self._tag_bits = depth, tag_bits
        address = index_bits(depth)
        super().__init__(
            {
                "announce": In(1),
                "first": In(1),
                "last": In(1),
                "tag": In(tag_bits),
                "push": Out(1),
                "push_address": Out(address),
                "pop": Out(1),
                "pop_address": Out(address),
                "pop_tag": Out(tag_bits),
                "pop_begins": Out(1),
                "pop_ends": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address = self.push_address.shape()
        link_size, free_size, top_size = stack_rams(self._depth, self._tag_bits)

        fresh = control(
            range(self._depth + 1),
            "fresh",
            "After a reset the words are handed out in order, which saves filling the free list.",
        )
        recycles = wire(m, fresh == self._depth, "recycles")
        free = _queue(m, platform, free_size, address)
        free.put(self.pop, self.pop_address)
        free.take(self.announce & recycles & free.holds)
        with m.If(self.announce & ~recycles):
            m.d.sync += fresh.eq(fresh + 1)
        granted = wire(m, Mux(recycles, free.oldest, fresh)[: address.width], "granted")
        m.d.comb += [
            self.push.eq(staged(m, self.announce, "pushing")),
            self.push_address.eq(delayed(m, granted, "pushed", enable=self.announce)),
        ]

        link = data.StructLayout({"below": address, "bottom": 1})
        links = place(m, platform, link_size.name, Ram(link, self._depth, registered=False))
        below = struct(link, below=self.push_address, bottom=self.first)
        m.d.comb += [
            *links.write(self.announce, granted, below),
            links.read_address.eq(self.pop_address),
        ]

        top = data.StructLayout({"address": address, "tag": self._tag_bits})
        between_layers = wire(m, ~self.pop | links.read_data.bottom, "between_layers")
        tops = _queue(m, platform, top_size, top)
        tops.put(self.announce & self.last, struct(top, address=granted, tag=self.tag))
        tops.take(between_layers & tops.holds)
        popping = register(top, "popping", "The word that is being popped, and its layer's tag.")
        begins = register(1, "begins")
        m.d.sync += begins.eq(between_layers)
        with m.If(between_layers):
            m.d.sync += [self.pop.eq(tops.holds), popping.eq(tops.oldest)]
        with m.Else():
            m.d.sync += popping.address.eq(links.read_data.below)
        m.d.comb += [
            self.pop_address.eq(popping.address),
            self.pop_tag.eq(popping.tag),
            self.pop_begins.eq(begins),
            self.pop_ends.eq(between_layers),
        ]
        return m


def _queue(m: Module, platform: object, size: RamSize, shape: ShapeLike) -> Fifo:
    """Add a queue that is too long to fill."""
    ram = place(m, platform, size.name, Ram(shape, size.words, registered=False))
    return Fifo(m, ram, size.name)
