"""What a run reached of the receiver's own cases."""

from collections import Counter

from ibldpc.golden.receiver import Settings
from ibldpc.hdl.interface import CoreSpec, unpack
from ibldpc.sim.checks.coverage import Reached
from ibldpc.sim.packets import AnyBlock, AnyReply, Block, Reply
from ibldpc.sim.receiver.blocks import core_control, settings_of


def cases_of(settings: Settings) -> list[str]:
    """Name the cases of rate matching that a transmission meets."""
    return [
        *(f"rv {settings.rv}", f"qm {settings.qm}"),
        *["repeated"] * (settings.e > len(settings.circle())),
        *["limited"] * (settings.buffer < settings.whole_buffer),
    ]


class ReceiverReached(Reached):
    def __init__(self, spec: CoreSpec) -> None:
        super().__init__(spec.design)
        self._spec = spec
        self.cases: Counter[str] = Counter()

    def count(self, block: AnyBlock, reply: AnyReply) -> None:
        spec = self._spec
        control = unpack(spec.control_fields, block.control)
        status = unpack(spec.status_fields, reply.status)
        word = core_control(spec, block.control, status["layers"])
        super().count(Block(word, (), ()), Reply(reply.status, ()))
        cases = {"bad harq": status["bad_harq"]}
        if status["layers"] and (settings := settings_of(spec, block.control)):
            cases = dict.fromkeys(cases_of(settings), 1) | {
                "harq in": control["harq_in"],
                "harq out": control["harq_out"],
                "crc passed": status["crc_ok"],
                "crc failed": settings.crc and not status["crc_ok"],
            }
        self.cases.update(case for case, holds in cases.items() if holds)

    def as_dict(self) -> dict[str, object]:
        return super().as_dict() | {"receiver": dict(sorted(self.cases.items()))}

    def describe(self) -> list[str]:
        cases = ", ".join(f"{case} ({count})" for case, count in sorted(self.cases.items()))
        return [*super().describe(), f"receiver: {cases}"]
