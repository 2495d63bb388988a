"""Judging a core's replies, for a core of any kind."""

from collections import deque

from ibldpc.golden.words import Tracer
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.packets import AnyBlock, AnyReply


class Scoreboard:
    """Call `expect` with each block that is sent, and `check` with each reply."""

    def __init__(self, spec: CoreSpec) -> None:
        self._kind = spec.core_kind
        self._waiting: deque[tuple[AnyBlock, AnyReply]] = deque()

    @property
    def pending(self) -> int:
        """Blocks that have had no reply yet."""
        return len(self._waiting)

    def expect(self, block: AnyBlock) -> AnyReply:
        """Note a block as sent, and return the reply that it must get."""
        reply = self.predict(block)
        self._waiting.append((block, reply))
        return reply

    def check(self, reply: AnyReply) -> None:
        """Raise AssertionError unless `reply` is right for the oldest waiting block."""
        if not self._waiting:
            raise AssertionError("a reply came that belongs to no block")
        block, expected = self._waiting.popleft()
        if problems := self._kind.differences(block, expected, reply):
            raise AssertionError("; ".join(problems))

    def predict(self, block: AnyBlock, trace: Tracer | None = None) -> AnyReply:
        """Return the reply that a block must get."""
        return self._kind.predict(block, trace)
