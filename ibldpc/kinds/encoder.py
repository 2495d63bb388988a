"""The encoder: information bits in, a codeword's transmitted bits out."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np
from amaranth.lib import wiring

from ibldpc.base.errors import InputError
from ibldpc.design.file.model import Selection
from ibldpc.golden.words import Tracer
from ibldpc.hdl.encoder import top
from ibldpc.hdl.encoder.interface import ENCODER_CONTROL_FIELDS, ENCODER_STATUS_FIELDS
from ibldpc.hdl.encoder.shape import EncoderShape
from ibldpc.hdl.interface import CONTROL_BITS, STATUS_BITS, BitField
from ibldpc.hdl.options import DEFAULT_BEAT, CoreOptions
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.passes import Size, sizes_of
from ibldpc.kinds.kind import CoreKind
from ibldpc.package.encoding import encoder_datasheet, encoder_model
from ibldpc.sim.checks.coverage import Reached
from ibldpc.sim.checks.stimulus import Stimulus
from ibldpc.sim.encoder.blocks import make_information_block
from ibldpc.sim.encoder.coverage import EncoderReached
from ibldpc.sim.encoder.prediction import predict_encoder
from ibldpc.sim.encoder.stimulus import EncoderStimulus
from ibldpc.sim.packets import CONTROL, DATA_IN, DATA_OUT, STATUS, AnyBlock, AnyReply, BlockOptions
from ibldpc.sim.timing.encoder import EncoderTiming
from ibldpc.sim.timing.work import Work

# The benches' sinks and sources hold up a beat for far fewer cycles than this, on average.
_SLOWEST_BEAT = 50
# A step may wait this long for the sum before it.
_LONGEST_STALL = 16


class Encoder(CoreKind):
    name = "encoder"
    title = "LDPC encoder"
    control_fields: ClassVar[tuple[BitField, ...]] = ENCODER_CONTROL_FIELDS
    status_fields: ClassVar[tuple[BitField, ...]] = ENCODER_STATUS_FIELDS

    def settled_options(self) -> dict[str, object]:
        spec = self.spec
        for option in ("interleave", "llr_scale"):
            if getattr(spec, option) != getattr(CoreOptions, option):
                flag = option.replace("_", "-")
                raise InputError(f"--{flag} is for a decoder; leave it out with --core {self.name}")
        return {"beat": spec.beat or DEFAULT_BEAT}

    def sizes(self) -> list[Size]:
        return sizes_of(self.spec.design, self.spec.lanes, folded=False)

    def streams(self) -> dict[str, dict[str, int]]:
        bits = {"tdata": self.spec.beat_items, "tlast": 1}
        words = {"tdata": CONTROL_BITS}, {"tdata": STATUS_BITS}
        return {CONTROL: words[0], DATA_IN: bits, DATA_OUT: bits, STATUS: words[1]}

    def top(self) -> wiring.Component:
        return top.Encoder(self._shape)

    def memories(self) -> list[RamSize]:
        return list(self._shape.rams.values())

    def control_roms(self) -> list[RomContents]:
        return [table.contents for table in self._shape.program.tables() if table.contents.bits]

    def stimulus(self, seed: int) -> Stimulus:
        return EncoderStimulus(self.spec, seed)

    def showcase(self) -> list[AnyBlock]:
        return self.stimulus(seed=1).showcase()

    def predict(self, block: AnyBlock, trace: Tracer | None = None) -> AnyReply:
        return predict_encoder(self.spec, block)

    def reached(self) -> Reached:
        return EncoderReached(self.spec)

    def patience(self, blocks: Iterable[AnyBlock]) -> int:
        spec, program = self.inner, self._shape.program
        steps = max(len(program.routine(s).steps) * (s.passes + _LONGEST_STALL) for s in spec.sizes)
        bits = max(spec.design.graphs[size.graph].columns * size.z for size in spec.sizes)
        beats = max(len(block.beats) + self._output_bits(block, bits) // 8 for block in blocks)
        return 1000 + steps + bits + _SLOWEST_BEAT * beats

    def timed_block(
        self, selection: Selection, options: BlockOptions, rng: np.random.Generator
    ) -> AnyBlock:
        bits = rng.integers(2, size=len(self.spec.design.code(selection).information or ()))
        return make_information_block(self.spec, bits, selection, block_id=options.block_id)

    def work(self, selection: Selection, options: BlockOptions) -> Work:
        return Work(selection)

    def reply_cycles(self, works: Sequence[Work]) -> list[int]:
        return EncoderTiming(self._shape).reply_cycles(works)

    def model_files(self) -> dict[str, str]:
        return encoder_model(self.spec)

    def datasheet(self) -> str:
        return encoder_datasheet(self.spec, self.memories())

    @cached_property
    def _shape(self) -> EncoderShape:
        return EncoderShape(self.inner)

    def _output_bits(self, block: AnyBlock, longest_codeword: int) -> int:
        return longest_codeword
