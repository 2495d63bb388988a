"""The decoder with `--soft-output`, whose reply has one more packet."""

from collections.abc import Mapping
from typing import ClassVar

from ibldpc.hdl.interface import SOFT_BITS
from ibldpc.kinds.decoder import Decoder
from ibldpc.sim.packets import SOFT_OUT, AnyBlock, AnyReply, Packets, SoftReply
from ibldpc.sim.prediction import wrong_llrs


class SoftDecoder(Decoder):
    vector_files: ClassVar[Mapping[str, str]] = {**Decoder.vector_files, SOFT_OUT: "expected_soft"}

    def streams(self) -> dict[str, dict[str, int]]:
        soft = {"tdata": self.spec.beat_items * SOFT_BITS, "tlast": 1}
        return super().streams() | {SOFT_OUT: soft}

    @classmethod
    def answering(cls, control: int) -> tuple[str, ...]:
        return *super().answering(control), SOFT_OUT

    @classmethod
    def reply_of(cls, packets: Packets, cycle: int) -> AnyReply:
        own = super().reply_of(packets, cycle)
        return SoftReply(own.status, own.beats, cycle, packets[SOFT_OUT].beats)

    def differences(self, block: AnyBlock, expected: AnyReply, got: AnyReply) -> list[str]:
        return super().differences(block, expected, got) + wrong_llrs(self.spec, expected, got)
