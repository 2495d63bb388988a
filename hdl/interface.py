"""The core's ports and bit fields: one description for the RTL, the benches and the datasheet."""

import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from ibldpc.base.errors import InputError
from ibldpc.base.folder import is_edited
from ibldpc.codes.nr.graphs import PUNCTURED_COLUMNS, SYSTEMATIC_COLUMNS, graph_in_name
from ibldpc.design.file.channel import to_llr8
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.storage import load_design
from ibldpc.hdl.options import CoreOptions
from ibldpc.hdl.passes import Size

if TYPE_CHECKING:
    from ibldpc.kinds.kind import CoreKind, Kind

# The key of `core.json` that has the version of ibldpc.
RELEASE_KEY = "release"


class BitField(NamedTuple):
    name: str
    offset: int
    width: int
    meaning: str


CONTROL_BITS = 64
CONTROL_FIELDS = (
    BitField("id", 0, 8, "Any value; it returns in the status"),
    BitField("iterations", 8, 8, "Iteration limit, from 1 to the design's"),
    BitField("layers", 16, 16, "Block rows in use, which sets the rate"),
    BitField("z", 32, 16, "Lifting size; a core with one size ignores it"),
    BitField("early_stop", 48, 1, "Stop at the first iteration that satisfies the stop rule"),
    BitField("graph", 49, 7, "Which of the core's codes, from 0; ignored like z"),
)
STATUS_BITS = 32
STATUS_FIELDS = (
    BitField("id", 0, 8, "The id from the block's control word"),
    BitField("iterations", 8, 8, "Iterations used; 0 after an error"),
    BitField("converged", 16, 1, "The decisions behind the output satisfy the stop rule"),
    BitField("bad_control", 17, 1, "The control word names no code or limit of this core"),
    BitField("too_short", 18, 1, "tlast came before the block's last beat"),
    BitField("too_long", 19, 1, "tlast did not come with the block's last beat"),
)
# With `--count-corrections`, a status word has a second half.
CORRECTED = BitField(
    "corrected", STATUS_BITS, 24, "Information bits whose received value had the other sign"
)
SOFT_BITS = 8


def pack(fields: tuple[BitField, ...], **values: int) -> int:
    """Build a word from named fields. A field that is left out is 0."""
    by_name = {field.name: field for field in fields}
    for name, value in values.items():
        if not 0 <= value < 1 << by_name[name].width:
            raise InputError(f"{name} = {value} does not fit in {by_name[name].width} bits")
    return sum(int(value) << by_name[name].offset for name, value in values.items())


def unpack(fields: tuple[BitField, ...], word: int) -> dict[str, int]:
    return {field.name: word >> field.offset & (1 << field.width) - 1 for field in fields}


class Rate(NamedTuple):
    """One member of one graph. `layers` is as the control word gives it."""

    graph: int
    layers: int


class Port(NamedTuple):
    name: str
    direction: Literal["input", "output"]
    width: int


@dataclass(frozen=True, kw_only=True)
class CoreSpec(CoreOptions):
    """All that decides the emitted Verilog. `input_format` and `beat` are as they are built.

    Attributes:
        in_receiver: Whether this is the decoder inside a receiver. It then skips empty layers,
            and its `tuser` has a bit for each LLR, which marks a filler.
        runs_empty_layers: Whether it does not skip them, as in a folder from before version 0.3.
    """

    design: Design
    in_receiver: bool = False
    runs_empty_layers: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for option, value in self.kind.settled_options().items():
            object.__setattr__(self, option, value)

    @cached_property
    def kind(self) -> "Kind":
        """All that depends on the kind of core."""
        # A kind draws on the benches and the package too, so it lies above this module.
        from ibldpc.kinds.choice import kind_of

        return kind_of(self)

    @property
    def core_kind(self) -> "CoreKind":
        """The kind, for work that needs a core with ports. Any other is refused."""
        return self.kind.as_core()

    @property
    def inner(self) -> "CoreSpec":
        """The core that this one is built around, or else this one."""
        return self.kind.inner

    @cached_property
    def nr_graphs(self) -> dict[tuple[int, int], int]:
        """The design's graph for each 5G base graph and lifting size that it has."""
        design, found = self.design, dict[tuple[int, int], int]()
        for index, graph in enumerate(design.graphs):
            # Version 1 has no names, and two graphs only for 5G NR.
            name = graph.name or (f"nr-bg{index + 1}" if design.graphs[1:] else design.name)
            bg = graph_in_name(name)
            shape = (graph.punctured, len(graph.information_columns))
            if bg and shape == (PUNCTURED_COLUMNS, SYSTEMATIC_COLUMNS[bg]):
                found = {(bg, z): index for z in graph.lifting_sizes} | found
        return dict(sorted(found.items()))

    @property
    def control_fields(self) -> tuple[BitField, ...]:
        return self.core_kind.control_fields

    @property
    def status_fields(self) -> tuple[BitField, ...]:
        return self.core_kind.status_fields + (CORRECTED,) * self.count_corrections

    @property
    def status_bits(self) -> int:
        return STATUS_BITS * (1 + self.count_corrections)

    @cached_property
    def sizes(self) -> list[Size]:
        return self.kind.sizes()

    @cached_property
    def rates(self) -> list[Rate]:
        graphs = enumerate(self.design.graphs)
        return [Rate(index, layers) for index, graph in graphs for layers in graph.layer_choices]

    def size_of(self, selection: Selection) -> Size:
        return next(size for size in self.sizes if size[:2] == selection[:2])

    def iteration_cycles(self, selection: Selection) -> float:
        """Return the mean cycles of an iteration after the first, without stalls."""
        graph = self.design.graphs[selection.graph]
        layers = graph.as_run().layers
        degrees = [len(layers[index]) for index in graph.processed_layers(selection.layers)]
        turns = self.design.turns(graph)
        edges = sum(degrees) - (turns.skips_bottom * degrees[-1] + turns.skips_top * degrees[0]) / 2
        return edges * self.size_of(selection).passes

    @property
    def most_shortened(self) -> int:
        return max(graph.shortened for graph in self.design.graphs)

    @property
    def lane_count(self) -> int:
        """The lanes that are built."""
        return max(size.lanes for size in self.sizes)

    @property
    def beat_items(self) -> int:
        """LLRs or labels in an input beat, and bits in an output beat."""
        return self.beat or max(size.z for size in self.sizes)

    @property
    def has_quantizer(self) -> bool:
        """Whether the input is 8-bit LLRs."""
        return self.input_format not in ("labels", "hard")

    @property
    def channel_lane_bits(self) -> int:
        """What the core keeps of an input: a label, or of a hard decision's label only the sign."""
        return 1 if self.input_format == "hard" else self.design.channel_bits

    @property
    def input_lane_bits(self) -> int:
        return 8 if self.has_quantizer else self.channel_lane_bits

    @property
    def input_thresholds(self) -> tuple[int, ...]:
        """The sizes of an 8-bit input at which its label's magnitude steps up; 129 for never."""
        eighths = to_llr8([size * self.llr_scale for size in range(129)])
        return tuple(int((eighths < each).sum()) for each in self.design.channel_thresholds)

    def streams(self) -> dict[str, dict[str, int]]:
        """Give the widths of each stream's payload. Item t of a beat is at t * (an item's bits)."""
        return self.kind.streams()

    def ports(self) -> list[Port]:
        """List the top module's ports."""
        ports = [Port("clk", "input", 1), Port(self.reset_port, "input", 1)]
        for stream, payload in self.streams().items():
            inward = stream.startswith("s_")
            for signal, width in {**payload, "tvalid": 1, "tready": 1}.items():
                is_input = inward != (signal == "tready")
                ports.append(Port(f"{stream}_{signal}", "input" if is_input else "output", width))
        return ports


def read_core(folder: str | Path) -> CoreSpec:
    """Return the specification of the core that `generate` wrote to a folder."""
    manifest = Path(folder) / "core.json"
    try:
        recorded = json.loads(manifest.read_bytes())
        options = CoreOptions.from_manifest(recorded)
    except InputError as error:
        raise InputError(f"{manifest} is damaged ({error}); run `ibldpc generate` again") from None
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{folder} holds no core (no readable core.json); write one with `ibldpc generate`"
        ) from None
    path = Path(folder) / "design.json"
    design = load_design(path)
    if is_edited(Path(folder), path.name):
        warnings.warn(
            f"{path} has changed since the Verilog was written; if it is another design, "
            "run `ibldpc generate` again",
            stacklevel=2,
        )
    is_old = recorded.get(RELEASE_KEY) is None
    return CoreSpec(design=design, runs_empty_layers=is_old, **vars(options))


def release_of(folder: str | Path) -> str | None:
    """Return the version of ibldpc that wrote a core's folder; None if that was before 0.3."""
    release = json.loads((Path(folder) / "core.json").read_bytes()).get(RELEASE_KEY)
    return None if release is None else str(release)
