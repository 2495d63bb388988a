"""The first-in, first-out queue.

Amaranth's own keeps its words in a `Memory` inside. Here they are in a placed `Ram`, which is a
module that a chip's flow can replace by a macro.
"""

from amaranth import Module, Value
from amaranth.hdl import ValueLike

from ibldpc.hdl.parts.memories import Ram
from ibldpc.hdl.parts.registers import control, wire


class Fifo:
    """Adds to `m` the pointers that make a queue of `ram`, whose words are a power of two.

    Nothing checks for room. A queue that `may_fill` has a further bit in each pointer, to tell
    full from empty; any other must always have a word to spare.

    Attributes:
        oldest: The oldest word: at once, or from a clocked RAM in the cycle after its `take`.
    """

    def __init__(self, m: Module, ram: Ram, name: str, *, may_fill: bool = False) -> None:
        self._m, self._ram = m, ram
        bits = len(ram.read_address) + may_fill
        self._head = control(bits, f"{name}_head", "Where a queue's oldest word is.")
        self._tail = control(bits, f"{name}_tail", "Where its next word goes.")
        self.holds = wire(m, self._head != self._tail, f"{name}_holds")
        self.level = (self._tail - self._head)[:bits]
        self.oldest = ram.read_data
        m.d.comb += ram.read_address.eq(self._head)

    def put(self, enable: Value, word: ValueLike) -> None:
        self._m.d.comb += self._ram.write(enable, self._tail, word)
        with self._m.If(self._ram.write_enable):
            self._m.d.sync += self._tail.eq(self._tail + 1)

    def take(self, enable: Value) -> None:
        """`enable` must be low while the queue holds nothing."""
        if self._ram.registered:
            self._m.d.comb += self._ram.read_enable.eq(enable)
            enable = self._ram.read_enable
        with self._m.If(enable):
            self._m.d.sync += self._head.eq(self._head + 1)
