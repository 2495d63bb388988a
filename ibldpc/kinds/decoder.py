"""The layered decoder: a codeword's labels or LLRs in, its information bits out."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache, partial
from typing import ClassVar

import numpy as np
from amaranth.lib import wiring

from ibldpc.base.errors import InputError
from ibldpc.design.file.model import LLR8_LARGEST, Design, Selection
from ibldpc.golden.words import Tracer
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.top import Core, core_rams, program_roms
from ibldpc.hdl.datapaths.roms import rom_contents
from ibldpc.hdl.interface import (
    CONTROL_BITS,
    CONTROL_FIELDS,
    STATUS_FIELDS,
    BitField,
    CoreSpec,
    pack,
    unpack,
)
from ibldpc.hdl.options import DEFAULT_BEAT, InputFormat
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.kinds.kind import CoreKind, Costs
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder
from ibldpc.package.c_model import decoder_model
from ibldpc.package.datasheet import core_datasheet
from ibldpc.sim.blocks import decoding_patience, make_block, selection_of
from ibldpc.sim.checks import noise
from ibldpc.sim.checks.coverage import Reached
from ibldpc.sim.checks.stimulus import Stimulus
from ibldpc.sim.packets import CONTROL, DATA_IN, DATA_OUT, STATUS, AnyBlock, AnyReply, BlockOptions
from ibldpc.sim.prediction import predict_decoder, received_labels, with_whole_columns
from ibldpc.sim.timing.decoder import DecoderTiming
from ibldpc.sim.timing.work import Work

# Lanes x cycles for each block of the testbench, which keeps `generate` and a run on Icarus short.
_SHOWCASE_WORK = 40_000


class Decoder(CoreKind):
    name = "decoder"
    title = "LDPC decoder"
    control_fields: ClassVar[tuple[BitField, ...]] = CONTROL_FIELDS
    status_fields: ClassVar[tuple[BitField, ...]] = STATUS_FIELDS
    decodes = True
    timing_flags = frozenset({"iterations", "ebn0"})
    asserted_path = ""
    has_probes = True

    def settled_options(self) -> dict[str, object]:
        spec, graphs = self.spec, self.spec.design.graphs
        has_labels, takes_signs = spec.input_format == "labels", spec.design.channel == "bsc"
        if spec.input_format == "hard" and not takes_signs:
            raise InputError(
                f"the tables of design {spec.design.name} are for soft input; design it with "
                "--channel bsc, or choose --input labels or llr8"
            )
        others = "--input llr8" + " or hard" * takes_signs
        is_split = any(graph.split for graph in graphs)
        if has_labels and spec.lane_count < spec.design.lanes and not is_split:
            raise InputError(
                f"--lanes {spec.lanes} takes several passes, which needs {others}; leave out "
                f"--input labels, or allow {spec.design.lanes} lanes"
            )
        has_frames = any(g.interleaved or g.shortened or g.padding for g in graphs)
        if has_labels and has_frames:
            raise InputError(
                f"the frames of {spec.design.name} are not whole block columns, so its core takes "
                f"beats of {'decisions or of ' * takes_signs}8-bit LLRs; leave out --input labels"
            )
        if spec.most_shortened and spec.input_thresholds[-1] > LLR8_LARGEST and not takes_signs:
            raise InputError(
                f"with --llr-scale {spec.llr_scale:g} no input is as certain as a shortened bit; "
                f"choose {CoreSpec.llr_scale:g} or more"
            )
        beat = spec.beat
        # A code with sums of circulants has the same ports whether it is split or folded.
        if not has_labels and (has_frames or is_split or any(s.parts > 1 for s in spec.sizes)):
            beat = beat or DEFAULT_BEAT
        usual: list[InputFormat] = ["hard", "llr8"] if takes_signs else ["labels", "llr8"]
        fitting = (each for each in usual if not spec.at_odds_with(each, beat=beat))
        return {"beat": beat, "input_format": spec.input_format or next(fitting)}

    def streams(self) -> dict[str, dict[str, int]]:
        items = self.spec.beat_items
        user = {"tuser": items} if self.spec.in_receiver else {} if self.spec.beat else {"tuser": 1}
        return {
            CONTROL: {"tdata": CONTROL_BITS},
            DATA_IN: {"tdata": _whole_bytes(items * self.spec.input_lane_bits), **user, "tlast": 1},
            DATA_OUT: {"tdata": _whole_bytes(items), "tlast": 1},
            STATUS: {"tdata": self.spec.status_bits},
        }

    def costs(self) -> Costs:
        spec, graphs = self.spec, self.spec.design.graphs
        largest = (Selection(s.graph, s.z, len(graphs[s.graph].layers)) for s in spec.sizes)
        cycles = max(map(spec.iteration_cycles, largest))
        return super().costs()._replace(cycles_per_iteration=cycles)

    def notes(self) -> tuple[str, ...]:
        if self.spec.design.lanes == 1:
            return (
                "This core has one lane, so it takes a cycle for each one in H: the code has no "
                "circulant structure, or its design folds or expands that.",
            )
        return super().notes()

    def top(self) -> wiring.Component:
        return Core(self.spec)

    def memories(self) -> list[RamSize]:
        return core_rams(CoreShape(self.inner))

    def table_roms(self) -> list[RomContents]:
        return rom_contents(self.spec)

    def control_roms(self) -> list[RomContents]:
        return program_roms(CoreShape(self.inner))

    def stimulus(self, seed: int) -> Stimulus:
        return Stimulus(self.spec, seed)

    def showcase(self) -> list[AnyBlock]:
        first, *others = self.stimulus(seed=1).showcase()
        # One block keeps its limit, to reach the design's last tables.
        return [first, *map(self._shortened, others)]

    def predict(self, block: AnyBlock, trace: Tracer | None = None) -> AnyReply:
        return predict_decoder(self.inner, self._whole_design, block, trace)

    def reached(self) -> Reached:
        return Reached(self.spec.design)

    def patience(self, blocks: Iterable[AnyBlock]) -> int:
        return decoding_patience(self.spec, blocks, self._decoder_control)

    def timed_block(
        self, selection: Selection, options: BlockOptions, rng: np.random.Generator
    ) -> AnyBlock:
        code = self.spec.design.code(selection)
        usual = noise.waterfall_ebn0(code, self.spec.design.channel) + 1
        ebn0 = usual if options.ebn0 is None else options.ebn0
        return make_block(
            self.spec,
            noise.noisy_llrs(code, noise.random_codeword(code, rng).symbols, ebn0, rng),
            selection,
            iterations=options.iterations,
            early_stop=options.early_stop,
            block_id=options.block_id,
        )

    def work(self, selection: Selection, options: BlockOptions) -> Work:
        return Work(selection, options.iterations, options.early_stop, options.iterations)

    def with_outcome(self, work: Work, block: Callable[[], AnyBlock]) -> Work:
        received = received_labels(self.inner, work.selection, block())
        decoded = self._compiled(work.selection).decode(received, work.limit, work.early_stop)
        return work._replace(iterations=int(decoded.iterations[0]), converged=decoded.converged[0])

    def reply_cycles(self, works: Sequence[Work]) -> list[int]:
        return self._timing.reply_cycles(works)

    def model_files(self) -> dict[str, str]:
        return decoder_model(self.spec)

    def datasheet(self) -> str:
        return core_datasheet(self.spec, self.memories(), self.table_roms())

    @cached_property
    def _timing(self) -> DecoderTiming:
        return DecoderTiming(CoreShape(self.inner))

    @cached_property
    def _compiled(self) -> Callable[[Selection], CompiledDecoder]:
        return lru_cache(maxsize=16)(partial(CompiledDecoder, self.spec.design))

    @cached_property
    def _whole_design(self) -> Design:
        return with_whole_columns(self.spec.design)

    def _decoder_control(self, control: int) -> int:
        """Return the control word that the decoder itself gets, at its slowest."""
        return control

    def _shortened(self, block: AnyBlock) -> AnyBlock:
        spec = self.spec
        selection = selection_of(spec.design, self._decoder_control(block.control))
        if selection is None:
            return block
        work = spec.design.code(selection).circulants * max(spec.lane_count, 16)
        work *= spec.size_of(selection).parts
        fields = unpack(self.control_fields, block.control)
        fields["iterations"] = min(fields["iterations"], max(3, _SHOWCASE_WORK // work))
        return block.with_control(pack(self.control_fields, **fields))


def _whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8
