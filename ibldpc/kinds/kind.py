"""What the generator, the benches and the package must know of a kind of core."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import ClassVar, NamedTuple

import numpy as np
from amaranth.lib import wiring
from numpy.typing import NDArray

from ibldpc.design.file.model import Selection
from ibldpc.golden.words import Tracer
from ibldpc.hdl.export import check_size
from ibldpc.hdl.interface import BitField, CoreSpec
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.package.contents import core_package
from ibldpc.sim.checks.coverage import Reached
from ibldpc.sim.checks.report import CosimResult, CosimRun
from ibldpc.sim.checks.stimulus import Stimulus
from ibldpc.sim.checks.whole import check_core
from ibldpc.sim.packets import DATA_OUT, STATUS, AnyBlock, AnyReply, BlockOptions, Packets, Reply
from ibldpc.sim.vectors import regression_files


class Costs(NamedTuple):
    ram_bits: int = 0
    cycles_per_iteration: float = 0


class Kind(ABC):
    """Anything that `generate` can write to a folder, for one specification."""

    name: ClassVar[str]
    # Whether a block is a 5G code block as it was sent, and not a codeword.
    takes_code_blocks: ClassVar[bool] = False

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
    """

    title: ClassVar[str]
    control_fields: ClassVar[tuple[BitField, ...]]
    status_fields: ClassVar[tuple[BitField, ...]]
    vector_files: ClassVar[Mapping[str, str]]
    asserted_path: ClassVar[str | None] = None
    has_probes: ClassVar[bool] = False

    def as_core(self) -> "CoreKind":
        return self

    def package(self, progress: Callable[[str], None]) -> dict[str, str]:
        check_size(self.spec)
        progress("Decoding the testbench's blocks with the golden model")
        regression = regression_files(self.spec)
        progress("Writing the Verilog")
        return core_package(self.spec, regression)

    def check(self, run: CosimRun, result: CosimResult) -> range | None:
        return check_core(self.spec, run, result)

    def costs(self) -> Costs:
        return Costs(sum(ram.words * ram.bits * ram.count for ram in self.memories()))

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

    @abstractmethod
    def differences(self, block: AnyBlock, expected: AnyReply, got: AnyReply) -> list[str]:
        """Return a phrase for each way in which a reply is wrong."""

    @abstractmethod
    def reached(self) -> Reached:
        """Return a fresh count of the cases that a run meets."""

    @abstractmethod
    def patience(self, blocks: Iterable[AnyBlock]) -> int:
        """Return more cycles than a working core needs between two replies to these blocks."""

    @abstractmethod
    def check_timing(self, selection: Selection, qm: int | None) -> None:
        """Refuse a `throughput` that this kind cannot measure."""

    @abstractmethod
    def timed_block(
        self, selection: Selection, llrs: NDArray[np.float64], options: BlockOptions
    ) -> AnyBlock:
        """Return a block for `throughput`, given the LLRs of a noisy codeword."""

    # The package.

    @abstractmethod
    def model_files(self) -> dict[str, str]:
        """Return the C model and its DPI wrapper, by their paths."""

    @abstractmethod
    def datasheet(self) -> str: ...
