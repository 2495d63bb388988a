"""A pipeline that counts its own stages, so that no depth is written down by hand."""

from typing import Any, NamedTuple

from amaranth import Module, Value

from ibldpc.hdl.parts.registers import delayed, staged


class Marked(NamedTuple):
    """A value, and the stage in which it is valid."""

    value: Any
    stage: int


class Pipeline:
    """Describes a pipeline from its first stage to its last. All stages move with `enable`.

    `mark` a value in the stage where it arises, `step` past each register, and `catch_up` where
    the value is needed again.
    """

    def __init__(self, m: Module, enable: Value | None, clear: Value | None = None) -> None:
        self._m, self._enable, self._clear = m, enable, clear
        self.stage = 0

    def step(self, stages: int = 1) -> None:
        self.stage += stages

    def mark(self, value: Any) -> Marked:
        return Marked(value, self.stage)

    def register(self, value: Any, name: str, about: str = "") -> Any:
        """Return this stage's data as the next stage sees it."""
        return delayed(self._m, value, name, enable=self._enable, about=about)

    def catch_up(self, marked: Marked, name: str) -> Any:
        """Return marked data in this stage."""
        cycles = self.stage - marked.stage
        return delayed(self._m, marked.value, name, enable=self._enable, cycles=cycles)

    def catch_up_flag(self, marked: Marked, name: str) -> Value:
        """Return a marked flag in this stage. A reset and `clear` make it 0 all the way."""
        cycles = self.stage - marked.stage
        return staged(self._m, marked.value, name, self._enable, cycles, self._clear)
