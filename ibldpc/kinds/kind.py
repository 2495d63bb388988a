"""What the generator, the benches and the package must know of a kind of core."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from amaranth.lib import wiring

from ibldpc.base.errors import InputError
from ibldpc.codes.qc import describe_numbers
from ibldpc.design.file.model import Selection
from ibldpc.design.lanes import lane_choices
from ibldpc.golden.words import Tracer
from ibldpc.hdl.export import check_size
from ibldpc.hdl.interface import BitField, CoreSpec
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.passes import Size, sizes_of
from ibldpc.package.contents import core_package
from ibldpc.sim.checks.coverage import Reached
from ibldpc.sim.checks.report import CosimResult, CosimRun
from ibldpc.sim.checks.stimulus import Stimulus
from ibldpc.sim.checks.whole import check_core
from ibldpc.sim.packets import (
    CONTROL,
    DATA_IN,
    DATA_OUT,
    STATUS,
    AnyBlock,
    AnyReply,
    BlockOptions,
    Packets,
    Reply,
)
from ibldpc.sim.prediction import wrong_bits, wrong_status
from ibldpc.sim.timing.work import Work
from ibldpc.sim.vectors import regression_files


class Costs(NamedTuple):
    ram_bits: int = 0
    cycles_per_iteration: float = 0


class Kind(ABC):
    """Anything that `generate` can write to a folder, for one specification."""

    name: ClassVar[str]
    # Whether a block is a 5G code block as it was sent, and not a codeword.
    takes_code_blocks: ClassVar[bool] = False
    # Whether it holds a decoder, and so needs layered tables.
    decodes: ClassVar[bool] = False

    def __init__(self, spec: CoreSpec) -> None:
        self.spec = spec

    @property
    def inner(self) -> CoreSpec:
        """The core that this one is built around, or else this one."""
        return self.spec

    @abstractmethod
    def settled_options(self) -> dict[str, object]:
        """Refuse options that do not fit, and return the defaults that depend on the others."""

    @abstractmethod
    def as_core(self) -> "CoreKind":
        """Return this kind if it is a core with ports, or else raise InputError."""

    @abstractmethod
    def streams(self) -> dict[str, dict[str, int]]:
        """Return the width of each payload signal, for each AXI4-Stream port."""

    @abstractmethod
    def package(self, progress: Callable[[str], None]) -> dict[str, str]:
        """Return the text of each file by its path."""

    @abstractmethod
    def check(self, run: CosimRun, result: CosimResult) -> range | None:
        """Do `cosim`'s work. Fill in `result`, and return the blocks that repeat a failure."""

    def require(self, name: str, source: object) -> None:
        """Refuse work that needs another kind. `source` is what the user named."""
        if self.name != name:
            raise InputError(
                f"{source} was generated with --core {self.name}, and this needs --core {name}"
            )

    def sizes(self) -> list[Size]:
        return sizes_of(self.spec.design, self.spec.lanes)

    def costs(self) -> Costs:
        return Costs()

    def notes(self) -> tuple[str, ...]:
        """Return what a user might not expect of this package."""
        return ()


class CoreKind(Kind):
    """A core that takes a control word and packets for each block, and answers with a status.

    Attributes:
        vector_files: The core's streams, each with the name of its file in the testbench.
        asserted_path: What leads from the top module to a decoder's units; None without those.
        has_probes: Whether the top module shows each column update, for tracing a mismatch.
        timing_flags: Those flags of `throughput` that only some kinds take.
    """

    title: ClassVar[str]
    control_fields: ClassVar[tuple[BitField, ...]]
    status_fields: ClassVar[tuple[BitField, ...]]
    vector_files: ClassVar[Mapping[str, str]] = {
        CONTROL: "control",
        DATA_IN: "input",
        DATA_OUT: "expected_output",
        STATUS: "expected_status",
    }
    asserted_path: ClassVar[str | None] = None
    has_probes: ClassVar[bool] = False
    timing_flags: ClassVar[frozenset[str]] = frozenset()

    def as_core(self) -> "CoreKind":
        return self

    def _require_nr(self) -> None:
        if not self.spec.nr_graphs:
            raise InputError(
                f"a {self.name} needs a 5G code, and design {self.spec.design.name} has none; "
                "design nr, or one size such as nr-bg1-z384"
            )

    def package(self, progress: Callable[[str], None]) -> dict[str, str]:
        check_size(self.spec)
        progress("Working out the testbench's blocks with the golden model")
        regression = regression_files(self.spec)
        progress("Writing the Verilog")
        return core_package(self.spec, regression)

    def check(self, run: CosimRun, result: CosimResult) -> range | None:
        return check_core(self.spec, run, result)

    def costs(self) -> Costs:
        return Costs(sum(ram.words * ram.bits * ram.count for ram in self.memories()))

    def notes(self) -> tuple[str, ...]:
        spec = self.spec
        if spec.lanes and spec.lane_count < spec.lanes:
            possible = describe_numbers(lane_choices(s.z // s.fold for s in spec.sizes))
            return (
                f"The lanes must divide a lifting size, so --lanes {spec.lanes} gives "
                f"{spec.lane_count}. Those that exist: {possible}.",
            )
        return ()

    # The hardware.

    @abstractmethod
    def top(self) -> wiring.Component:
        """Return the top module, which has a member for each signal of `streams`."""

    @abstractmethod
    def memories(self) -> list[RamSize]: ...

    def table_roms(self) -> list[RomContents]:
        """Return the ROMs that hold the design's tables, which the package lists."""
        return []

    @abstractmethod
    def control_roms(self) -> list[RomContents]: ...

    # The benches.

    @classmethod
    def answering(cls, control: int) -> tuple[str, ...]:
        """Return the streams that carry the reply to a block with this control word."""
        return DATA_OUT, STATUS

    @classmethod
    def reply_of(cls, packets: Packets, cycle: int) -> AnyReply:
        return Reply(packets[STATUS].beats[0], packets[DATA_OUT].beats, cycle)

    @abstractmethod
    def stimulus(self, seed: int) -> Stimulus: ...

    @abstractmethod
    def showcase(self) -> list[AnyBlock]:
        """Return the few short blocks of the package's own testbench."""

    @abstractmethod
    def predict(self, block: AnyBlock, trace: Tracer | None = None) -> AnyReply:
        """Return the reply that any block must get, by the golden model."""

    def differences(self, block: AnyBlock, expected: AnyReply, got: AnyReply) -> list[str]:
        """Return a phrase for each way in which a reply is wrong."""
        return wrong_bits(self.spec, block, expected, got) + wrong_status(self.spec, expected, got)

    @abstractmethod
    def reached(self) -> Reached:
        """Return a fresh count of the cases that a run meets."""

    @abstractmethod
    def patience(self, blocks: Iterable[AnyBlock]) -> int:
        """Return more cycles than a working core needs between two replies to these blocks."""

    def check_timing(self, selection: Selection, flags: Collection[str]) -> None:
        """Refuse a `throughput` that this kind cannot measure, given the flags that are in use."""
        if strays := sorted(set(flags) - self.timing_flags):
            raise InputError(f"--{strays[0]} does not apply to this {self.name}")
        if self.takes_code_blocks and selection.graph not in self.spec.nr_graphs.values():
            raise InputError(f"a {self.name} takes only 5G codes; choose one with --code")

    @abstractmethod
    def timed_block(
        self, selection: Selection, options: BlockOptions, rng: np.random.Generator
    ) -> AnyBlock:
        """Return a block for `throughput`, with random bits."""

    def waking_cycles(self) -> int:
        """Return how long the core is busy after a reset."""
        return 0

    # The model of the cycles.

    @abstractmethod
    def work(self, selection: Selection, options: BlockOptions) -> Work:
        """Return what such a block asks of the core at most, or refuse it."""

    def with_outcome(self, work: Work, block: Callable[[], AnyBlock]) -> Work:
        """Return what one block really asks, where that depends on its contents."""
        return work

    @abstractmethod
    def reply_cycles(self, works: Sequence[Work]) -> list[int]:
        """Return when each block's last beat leaves a core that was idle, and is never held up."""

    # The package.

    @abstractmethod
    def model_files(self) -> dict[str, str]:
        """Return the C model and its DPI wrapper, by their paths."""

    @abstractmethod
    def datasheet(self) -> str: ...
