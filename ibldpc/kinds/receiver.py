"""The 5G receiver: rate recovery, HARQ combining and the CRC, around a decoder."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from amaranth.lib import wiring

from ibldpc.base.errors import InputError
from ibldpc.design.file.model import Selection
from ibldpc.golden.words import Tracer
from ibldpc.hdl.interface import CoreSpec, unpack
from ibldpc.hdl.options import DEFAULT_BEAT
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.receiver import top
from ibldpc.hdl.receiver.interface import (
    RECEIVER_CONTROL_BITS,
    RECEIVER_CONTROL_FIELDS,
    RECEIVER_STATUS_FIELDS,
    RECEIVER_WORD,
)
from ibldpc.hdl.receiver.sizes import ReceiverSizes
from ibldpc.kinds.decoder import Decoder
from ibldpc.package.c_model import receiver_model
from ibldpc.package.datasheet import core_datasheet
from ibldpc.sim.checks.coverage import Reached
from ibldpc.sim.checks.stimulus import Stimulus
from ibldpc.sim.packets import CONTROL, DATA_IN, AnyBlock, AnyReply, BlockOptions, Packets
from ibldpc.sim.receiver.blocks import (
    CODE_BLOCK_FLAGS,
    core_control,
    timed_code_block,
    timed_settings,
)
from ibldpc.sim.receiver.coverage import ReceiverReached
from ibldpc.sim.receiver.packets import HARQ_IN, HARQ_OUT, HarqReply, soft_bits
from ibldpc.sim.receiver.prediction import predict_receiver, recovered, wrong_soft_bits
from ibldpc.sim.receiver.stimulus import ReceiverStimulus
from ibldpc.sim.timing.receiver import CHECKING, Front, reached_layers
from ibldpc.sim.timing.work import Work

# More than the stages between the buffer and the end of a drain.
_DRAIN_STAGES = 16


class Receiver(Decoder):
    name = "receiver"
    title = "5G NR receiver"
    takes_code_blocks = True
    timing_flags = Decoder.timing_flags | CODE_BLOCK_FLAGS | {"harq"}
    control_fields = RECEIVER_CONTROL_FIELDS
    status_fields = RECEIVER_STATUS_FIELDS
    vector_files: ClassVar[Mapping[str, str]] = {
        **Decoder.vector_files,
        HARQ_IN: "harq",
        HARQ_OUT: "expected_harq",
    }
    asserted_path = "core."
    has_probes = False

    @cached_property
    def inner(self) -> CoreSpec:
        return replace(
            self.spec,
            core="decoder",
            input_format="llr8",
            beat=RECEIVER_WORD,
            framing="count",
            reset="high",
            in_receiver=True,
        )

    def settled_options(self) -> dict[str, object]:
        self._require_nr()
        if self.spec.design.channel == "bsc":
            raise InputError(
                f"a receiver adds LLRs up, and design {self.spec.design.name} reads only their "
                "signs; design it with --channel awgn, or choose --core decoder"
            )
        return {"beat": self.spec.beat or DEFAULT_BEAT}

    def streams(self) -> dict[str, dict[str, int]]:
        streams = super().streams() | {CONTROL: {"tdata": RECEIVER_CONTROL_BITS}}
        return streams | dict.fromkeys((HARQ_IN, HARQ_OUT), streams[DATA_IN])

    def top(self) -> wiring.Component:
        return top.Receiver(self.spec)

    def memories(self) -> list[RamSize]:
        return super().memories() + top.receiver_rams(self.spec)

    def control_roms(self) -> list[RomContents]:
        return super().control_roms() + top.receiver_roms()

    @classmethod
    def answering(cls, control: int) -> tuple[str, ...]:
        asks_for_harq = unpack(cls.control_fields, control)["harq_out"]
        return super().answering(control) + (HARQ_OUT,) * asks_for_harq

    @classmethod
    def reply_of(cls, packets: Packets, cycle: int) -> AnyReply:
        own = super().reply_of(packets, cycle)
        return HarqReply(own.status, own.beats, cycle, soft_bits(packets))

    def stimulus(self, seed: int) -> Stimulus:
        return ReceiverStimulus(self.spec, seed)

    def predict(self, block: AnyBlock, trace: Tracer | None = None) -> AnyReply:
        return predict_receiver(self.spec, block, partial(super().predict, trace=trace))

    def differences(self, block: AnyBlock, expected: AnyReply, got: AnyReply) -> list[str]:
        soft = wrong_soft_bits(self.spec, soft_bits(expected.packets()), soft_bits(got.packets()))
        return soft + super().differences(block, expected, got)

    def reached(self) -> Reached:
        return ReceiverReached(self.spec)

    def patience(self, blocks: Iterable[AnyBlock]) -> int:
        """It clears its whole buffer after a reset, and may give all of that to a slow sink."""
        return super().patience(blocks) + 200 * self.spec.design.lanes

    def timed_block(
        self, selection: Selection, options: BlockOptions, rng: np.random.Generator
    ) -> AnyBlock:
        return timed_code_block(self.spec, selection, options, rng)

    def waking_cycles(self) -> int:
        """A reset starts a drain of the whole buffer, which clears it."""
        return ReceiverSizes(self.spec).words + _DRAIN_STAGES

    def work(self, selection: Selection, options: BlockOptions) -> Work:
        settings = timed_settings(self.spec, selection, options)
        graph = self.spec.design.graphs[selection.graph]
        layers, empty = reached_layers(graph, settings, options.harq_in)
        own = super().work(selection._replace(layers=layers), options)
        return own._replace(
            empty_columns=empty,
            settings=settings,
            harq_in=options.harq_in,
            harq_out=options.harq_out,
        )

    def with_outcome(self, work: Work, block: Callable[[], AnyBlock]) -> Work:
        assert work.settings
        _, layers, inner = recovered(self.spec, work.settings, block())
        own = work._replace(selection=work.selection._replace(layers=layers))
        return super().with_outcome(own, lambda: inner)

    def reply_cycles(self, works: Sequence[Work]) -> list[int]:
        return [cycle + CHECKING for cycle in self._timing.reply_cycles(works, Front())]

    def model_files(self) -> dict[str, str]:
        return receiver_model(self.spec)

    def datasheet(self) -> str:
        spec, stores = self.spec, (self.memories(), self.table_roms())
        sizes = ReceiverSizes(spec)
        return core_datasheet(spec, *stores, "receiver_datasheet.md", "_core", receiver=sizes)

    def _decoder_control(self, control: int) -> int:
        return core_control(self.spec, control)
