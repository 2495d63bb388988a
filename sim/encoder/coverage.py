"""What a run of an encoder or a transmitter reached."""

from collections import Counter

from ibldpc.design.file.model import Selection
from ibldpc.hdl.interface import CoreSpec, unpack
from ibldpc.sim.checks.coverage import ERRORS, Reached
from ibldpc.sim.encoder.blocks import encoded_selection, transmitted_settings
from ibldpc.sim.packets import AnyBlock, AnyReply
from ibldpc.sim.receiver.coverage import cases_of


class EncoderReached(Reached):
    """`cases` counts the faulty blocks by their flag, and what else a kind tells apart."""

    def __init__(self, spec: CoreSpec) -> None:
        super().__init__(spec.inner.design)
        self._spec = spec
        self.cases: Counter[str] = Counter()

    def count(self, block: AnyBlock, reply: AnyReply) -> None:
        status = unpack(self._spec.status_fields, reply.status)
        if errors := [name.replace("_", " ") for name in ERRORS if status[name]]:
            self.cases.update(errors)
        else:
            self._count_encoded(block, status)

    def _count_encoded(self, block: AnyBlock, status: dict[str, int]) -> None:
        self.selections.update(filter(None, [encoded_selection(self._spec, block.control)]))

    def as_dict(self) -> dict[str, object]:
        cases = dict(sorted(self.cases.items()))
        return {"codes": self._codes(), "cases": cases, "resets": self.resets}

    def describe(self) -> list[str]:
        cases = ", ".join(f"{case} ({count})" for case, count in sorted(self.cases.items()))
        reached = ", ".join([*self._describe_codes(), f"{self.resets} resets"])
        return [f"reached: {reached}", f"cases: {cases or 'none'}"]


class TransmitterReached(EncoderReached):
    def _count_encoded(self, block: AnyBlock, status: dict[str, int]) -> None:
        if settings := transmitted_settings(self._spec, block.control):
            graph = self._spec.nr_graphs[settings.bg, settings.z]
            self.selections[Selection(graph, settings.z, status["layers"])] += 1
            self.cases.update([*cases_of(settings), f"crc {settings.crc}"])
