"""The 5G transmitter: the CRC, fillers and rate matching, around an encoder."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from amaranth.lib import wiring

from ibldpc.base.errors import InputError
from ibldpc.design.file.graph import Graph, Member
from ibldpc.design.file.model import Selection
from ibldpc.golden.transmitter import layers_needed
from ibldpc.golden.words import Tracer
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.receiver.interface import RECEIVER_CONTROL_BITS, RECEIVER_WORD
from ibldpc.hdl.transmitter import top
from ibldpc.hdl.transmitter.interface import TRANSMITTER_CONTROL_FIELDS, TRANSMITTER_STATUS_FIELDS
from ibldpc.hdl.transmitter.sizes import TransmitterSizes
from ibldpc.kinds.encoder import Encoder
from ibldpc.package.encoding import transmitter_datasheet, transmitter_model
from ibldpc.sim.checks.coverage import Reached
from ibldpc.sim.checks.stimulus import Stimulus
from ibldpc.sim.encoder.blocks import given_beats, make_transmission, transmitted_settings
from ibldpc.sim.encoder.coverage import TransmitterReached
from ibldpc.sim.encoder.prediction import predict_transmitter
from ibldpc.sim.encoder.stimulus import TransmitterStimulus
from ibldpc.sim.packets import CONTROL, AnyBlock, AnyReply, BlockOptions
from ibldpc.sim.receiver.blocks import CODE_BLOCK_FLAGS, timed_settings
from ibldpc.sim.timing.encoder import transmitter_cycles
from ibldpc.sim.timing.work import Work


class Transmitter(Encoder):
    name = "transmitter"
    title = "5G NR transmitter"
    takes_code_blocks = True
    timing_flags = CODE_BLOCK_FLAGS
    control_fields = TRANSMITTER_CONTROL_FIELDS
    status_fields = TRANSMITTER_STATUS_FIELDS

    @cached_property
    def inner(self) -> CoreSpec:
        design = self.spec.design
        graphs = tuple(map(_with_every_rate, design.graphs))
        return replace(
            self.spec,
            design=design.model_copy(update={"graphs": graphs}),
            core="encoder",
            beat=RECEIVER_WORD,
            framing="count",
            reset="high",
        )

    def settled_options(self) -> dict[str, object]:
        self._require_nr()
        return super().settled_options()

    def streams(self) -> dict[str, dict[str, int]]:
        return super().streams() | {CONTROL: {"tdata": RECEIVER_CONTROL_BITS}}

    def top(self) -> wiring.Component:
        return top.Transmitter(TransmitterSizes(self.spec), self._shape)

    def memories(self) -> list[RamSize]:
        return super().memories() + list(TransmitterSizes(self.spec).rams.values())

    def stimulus(self, seed: int) -> Stimulus:
        return TransmitterStimulus(self.spec, seed)

    def predict(self, block: AnyBlock, trace: Tracer | None = None) -> AnyReply:
        return predict_transmitter(self.spec, block)

    def reached(self) -> Reached:
        return TransmitterReached(self.spec)

    def timed_block(
        self, selection: Selection, options: BlockOptions, rng: np.random.Generator
    ) -> AnyBlock:
        settings = timed_settings(self.spec, selection, options)
        bits = rng.integers(2, size=settings.k - settings.crc_bits)
        return make_transmission(self.spec, settings, bits, block_id=options.block_id)

    def work(self, selection: Selection, options: BlockOptions) -> Work:
        settings = timed_settings(self.spec, selection, options)
        layers, most = layers_needed(settings), len(self.spec.design.graphs[selection.graph].layers)
        if layers > most:
            raise InputError(f"the transmission needs {layers} layers, and the design has {most}")
        return Work(selection._replace(layers=layers), settings=settings)

    def reply_cycles(self, works: Sequence[Work]) -> list[int]:
        return transmitter_cycles(self._shape, works)

    def model_files(self) -> dict[str, str]:
        return transmitter_model(self.spec)

    def datasheet(self) -> str:
        return transmitter_datasheet(self.spec, self.memories())

    def _output_bits(self, block: AnyBlock, longest_codeword: int) -> int:
        settings = transmitted_settings(self.spec, block.control)
        is_whole = settings and len(block.beats) == given_beats(self.spec, settings)
        return settings.e if settings and is_whole else 0


def _with_every_rate(graph: Graph) -> Graph:
    """A decoder is designed for some rates, but a transmission may end in any layer."""
    layers = range(graph.core_layers, len(graph.layers) + 1)
    return graph.model_copy(update={"members": tuple(Member(layers=count) for count in layers)})
