"""Where an encoder's code comes from: a name, a matrix file, a design or a package."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import is_code_name
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.nr.block import CodeBlock, choose_lifting_size
from ibldpc.codes.nr.graphs import CORE_LAYERS, MAX_Z, graph_in_name, graph_of_block, nr_code
from ibldpc.codes.qc import Code
from ibldpc.codes.source import load_code
from ibldpc.decoding.engines import open_design
from ibldpc.decoding.frames import code_block, select_block
from ibldpc.design.file.model import Design, Selection, version_for
from ibldpc.design.file.storage import is_design_file
from ibldpc.design.file.tables import MinSumTables

if TYPE_CHECKING:
    from ibldpc.hdl.interface import CoreSpec

AnySource = Design | Code | str | Path


class Source(ABC):
    """The codes that an encoder may be asked for. A `Selection` names one of them."""

    @abstractmethod
    def select(
        self, *, code: str | None, rate: str | None, layers: int | None, bg: int | None
    ) -> Selection:
        """Pick a code by a command's options."""

    @abstractmethod
    def code_block(self, k: int, *, code: str | None, bg: int | None, ncb: int | None) -> CodeBlock:
        """Return the 5G code block that a command's options describe."""

    @abstractmethod
    def select_block(self, block: CodeBlock, layers: int) -> Selection:
        """Pick the smallest code that has `layers` layers of a code block."""

    @abstractmethod
    def code(self, selection: Selection) -> Code:
        """Return the selected code, which says where its information bits stand."""

    @abstractmethod
    def core(self) -> Design | Path:
        """Return the package to simulate, or a design to make a core from."""

    @property
    def matches_rate_in_software(self) -> bool:
        """Whether its Verilog takes only whole codewords."""
        return False


@dataclass(frozen=True)
class _Designed(Source):
    design: Design
    package: Path | None
    spec: "CoreSpec | None"
    z: int | None

    def select(
        self, *, code: str | None, rate: str | None, layers: int | None, bg: int | None
    ) -> Selection:
        return self.design.select(code=code, rate=rate, layers=layers, bg=bg, z=self.z)

    def code_block(self, k: int, *, code: str | None, bg: int | None, ncb: int | None) -> CodeBlock:
        return code_block(self.design, k, code=code, bg=bg, z=self.z, ncb=ncb)

    def select_block(self, block: CodeBlock, layers: int) -> Selection:
        # A decoder can do without the last parity bits, but a transmitter must send them.
        graph = self.design.graphs[select_block(self.design, block, CORE_LAYERS).graph]
        if layers > len(graph.layers):
            raise InputError(
                f"the transmission reaches {layers} layers, and design {self.design.name} has "
                f"{len(graph.layers)}; design it without --rates, or change --e, --rv or --ncb"
            )
        return select_block(self.design, block, layers)

    def code(self, selection: Selection) -> Code:
        return self.design.code(selection)

    def core(self) -> Design | Path:
        return self.package or self.design

    @property
    def matches_rate_in_software(self) -> bool:
        return self.spec is not None and not self.spec.kind.takes_code_blocks


@dataclass(frozen=True)
class _Bare(Source):
    """One code or family with no design. Only the engine "rtl" pays for making a graph of it."""

    family: Code

    def select(
        self, *, code: str | None, rate: str | None, layers: int | None, bg: int | None
    ) -> Selection:
        self._check(code, bg)
        k = len(self.family.information or ())
        return Selection(0, self.family.z, self.family.choose_layers(k, rate=rate, layers=layers))

    def code_block(self, k: int, *, code: str | None, bg: int | None, ncb: int | None) -> CodeBlock:
        self._check(code, bg)
        bg = graph_of_block(self.family.name, bg, has_both=False)
        return CodeBlock(bg, k, z=self.family.z, ncb=ncb)

    def select_block(self, block: CodeBlock, layers: int) -> Selection:
        if self.family != block.code:
            raise InputError(
                f"this code block is coded with {block.code.name} of the catalogue, and "
                f"{self.family.name} is another code; give that name, or nr"
            )
        return Selection(0, block.z, layers)

    def code(self, selection: Selection) -> Code:
        return self.family.member(selection.layers)

    def core(self) -> Design:
        from ibldpc.design.schedule import graph_of

        # An encoder reads no tables, so the smallest valid ones stand in for designed ones.
        tables = MinSumTables(posterior_bits=5, steps_per_llr=1, offset=0, largest_message=3)
        graph = graph_of(self.family)
        return Design(
            version=version_for(tables, graph),
            name=self.family.name,
            bits=3,
            iterations=1,
            channel_thresholds=(4, 12, 20),
            tables=tables,
            graphs=(graph,),
        )

    def _check(self, code: str | None, bg: int | None) -> None:
        name = self.family.name
        if code is not None and code.lower() != name.lower():
            raise InputError(f"--code picks a code of a design, and {name} is a code already")
        if bg is not None and graph_in_name(name) != bg:
            raise InputError(f"{name} has no base graph {bg}; leave out --bg")


def open_source(
    source: AnySource,
    *,
    bg: int | None = None,
    z: int | None = None,
    k: int | None = None,
    puncture: str | Sequence[int] | None = None,
    reading: str | None = None,
) -> Source:
    """Tell a design from a code. `bg`, `z` and a code block's `k` say which code "nr" means."""
    if isinstance(source, str) and source.lower() in ("nr", "nr-bg1", "nr-bg2"):
        bg = graph_in_name(source.lower()) or bg
        if bg is None:
            raise InputError("nr has two base graphs; add --bg 1 or --bg 2")
        if z is None:
            z = MAX_Z if k is None else choose_lifting_size(bg, k)
        source = nr_code(bg, z)
    if not isinstance(source, Code) and (isinstance(source, Design) or _holds_design(source)):
        if puncture is not None or reading is not None:
            raise InputError("--puncture and --reading are for matrix files, not for a design")
        return _Designed(*open_design(source), z)
    family = load_code(source, z=z, puncture=puncture, reading=reading)
    if family.information is None:
        family = replace(family, information=tuple(encoder_for(family).information_bits.tolist()))
    if not family.information:
        raise InputError(f"{family.name} has no information bits: its matrix has full column rank")
    return _Bare(family)


def _holds_design(source: str | Path) -> bool:
    """A name wins over a file or folder of the same name, unless it is given as a Path."""
    if isinstance(source, str) and is_code_name(source):
        return False
    path = Path(source)
    return path.is_dir() or is_design_file(path) or (path.suffix == ".json" and not path.exists())
