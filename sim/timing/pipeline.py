"""The cycles of a decoder's jobs, edge by edge: the unroller, the tracker and the engine."""

from collections import deque
from collections.abc import Sequence

# An edge may be given this long after the pop of the last edge of its column.
_AFTER_POP = 3

# For each pass of a job, the running words of its edges. A leaf has `NO_WORD`.
Passes = Sequence[Sequence[int]]
NO_WORD = 0


class Pipeline:
    """A stall holds every stage from the unroller to the tracker, so those share a clock.

    A *tick* is a cycle without a stall. An edge reaches the tracker's output `depth` ticks after it
    is counted, and a stall is noted at the tick of the edge that waits.

    Attributes:
        first_edge: When the last job's first edge went to the engine.
        popped: When its last edge was popped.
    """

    def __init__(self, depth: int, push_stage: int) -> None:
        self._depth, self._to_pop = depth, push_stage + 2
        self._counted = self._passed_stalls = self._all_stalls = 0
        self._stalls: deque[tuple[int, int]] = deque()
        self.first_edge = self.popped = 0

    def run(self, offered: int, passes: Passes, free: list[int]) -> int:
        """Return when the unroller takes a job. `free` has when each running word may be read."""
        stalls, tick = self._stalls, self._counted
        while stalls and stalls[0][0] <= max(tick, offered - self._passed_stalls):
            at, cycles = stalls.popleft()
            self._passed_stalls += cycles
            tick = max(tick, at)
        tick = max(tick, offered - self._passed_stalls)
        taken = tick + self._passed_stalls

        stalled = self._all_stalls
        given = tick + self._depth + stalled
        self.first_edge = given + 1
        for words in passes:
            for word in words:
                given += 1
                if free[word] > given:
                    stalls.append((given - stalled, free[word] - given))
                    stalled += free[word] - given
                    given = free[word]
            released = max(given + self._to_pop, self.popped + 1) + _AFTER_POP
            for word in reversed(words):
                free[word] = released
                released += 1
            free[NO_WORD], self.popped = 0, released - 1 - _AFTER_POP
        self._counted, self._all_stalls = given - stalled - self._depth, stalled
        return taken
