"""The core's ports and bit fields: one description for the RTL, the benches and the datasheet."""

import json
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple

from ibldpc.base.errors import InputError
from ibldpc.base.folder import is_edited
from ibldpc.codes.nr.graphs import PUNCTURED_COLUMNS, SYSTEMATIC_COLUMNS, graph_in_name
from ibldpc.design.file.channel import to_llr8
from ibldpc.design.file.model import Design, Selection
from ibldpc.design.file.storage import load_design
from ibldpc.hdl.options import DEFAULT_BEAT, CoreOptions
from ibldpc.hdl.passes import Size, sizes_of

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
RECEIVER_CONTROL_BITS = 128
RECEIVER_CONTROL_FIELDS = (
    *CONTROL_FIELDS[:2],
    BitField("k", 16, 16, "K', with the CRC and without fillers"),
    BitField("z", 32, 16, "Lifting size"),
    CONTROL_FIELDS[4],
    BitField("harq_in", 49, 1, "Earlier soft bits come on s_axis_harq"),
    BitField("harq_out", 50, 1, "The combined soft bits leave on m_axis_harq"),
    BitField("bg", 52, 2, "Base graph, 1 or 2"),
    BitField("rv", 56, 2, "Redundancy version"),
    BitField("crc", 60, 2, "The CRC that ends the K' bits: 0 none, 1 CRC16, 2 CRC24A, 3 CRC24B"),
    BitField("e", 64, 24, "E, a multiple of Qm"),
    BitField("qm", 88, 4, "Qm: 1, 2, 4, 6, 8 or 10"),
    BitField("ncb", 96, 16, "Ncb, or 0 for the whole buffer"),
)
RECEIVER_STATUS_FIELDS = (
    *STATUS_FIELDS,
    BitField("bad_harq", 20, 1, "The packet on s_axis_harq had the wrong length"),
    BitField("crc_ok", 21, 1, "The CRC holds, on bits that were really received"),
    BitField("layers", 24, 8, "Block rows that were used; 0 after an error"),
)
# LLRs or bits that the receiver moves in a cycle, whatever its ports' beat.
RECEIVER_WORD = 8


def pack(fields: tuple[BitField, ...], **values: int) -> int:
    """Build a word from named fields. A field that is left out is 0."""
    by_name = {field.name: field for field in fields}
    for name, value in values.items():
        if not 0 <= value < 1 << by_name[name].width:
            raise InputError(f"{name} = {value} does not fit in {by_name[name].width} bits")
    return sum(int(value) << by_name[name].offset for name, value in values.items())


def unpack(fields: tuple[BitField, ...], word: int) -> dict[str, int]:
    return {field.name: word >> field.offset & (1 << field.width) - 1 for field in fields}


class Port(NamedTuple):
    name: str
    direction: Literal["input", "output"]
    width: int


@dataclass(frozen=True, kw_only=True)
class CoreSpec(CoreOptions):
    """All that decides the emitted Verilog. `input_format` and `beat` are as they are built."""

    design: Design

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.input_format == "labels" and self.lane_count < self.design.lanes:
            raise InputError(
                f"--lanes {self.lanes} folds the columns, which needs --input llr8; leave out "
                f"--input labels, or allow {self.design.lanes} lanes"
            )
        if self.is_receiver and not self.nr_graphs:
            raise InputError(
                f"--input rate-matched needs a 5G code, and design {self.design.name} has none; "
                "design nr, or one size such as nr-bg1-z384"
            )
        has_parts = any(size.parts > 1 for size in self.sizes)
        if self.is_receiver or (self.input_format != "labels" and has_parts):
            object.__setattr__(self, "beat", self.beat or DEFAULT_BEAT)
        needs_llrs = self.beat or self.llr_scale != CoreOptions.llr_scale
        object.__setattr__(
            self, "input_format", self.input_format or ("llr8" if needs_llrs else "labels")
        )

    @cached_property
    def core(self) -> "CoreSpec":
        """The decoder itself: the one inside a receiver, or else this one."""
        if not self.is_receiver:
            return self
        return replace(self, input_format="llr8", beat=RECEIVER_WORD, framing="count", reset="high")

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
        return RECEIVER_CONTROL_FIELDS if self.is_receiver else CONTROL_FIELDS

    @property
    def status_fields(self) -> tuple[BitField, ...]:
        return RECEIVER_STATUS_FIELDS if self.is_receiver else STATUS_FIELDS

    @cached_property
    def sizes(self) -> list[Size]:
        return sizes_of(self.design, self.lanes)

    def size_of(self, selection: Selection) -> Size:
        return next(size for size in self.sizes if size[:2] == selection[:2])

    def iteration_cycles(self, selection: Selection) -> float:
        """Return the mean cycles of an iteration after the first, without stalls."""
        graph = self.design.graphs[selection.graph]
        layers = graph.folded().layers
        degrees = [len(layers[index]) for index in graph.processed_layers(selection.layers)]
        turns = self.design.turns(graph)
        edges = sum(degrees) - (turns.skips_bottom * degrees[-1] + turns.skips_top * degrees[0]) / 2
        return edges * self.size_of(selection).passes

    @property
    def lane_count(self) -> int:
        """The lanes that are built."""
        return max(size.lanes for size in self.sizes)

    @property
    def beat_items(self) -> int:
        """LLRs or labels in an input beat, and bits in an output beat."""
        return self.beat or max(size.z for size in self.sizes)

    @property
    def input_lane_bits(self) -> int:
        return self.design.channel_bits if self.input_format == "labels" else 8

    @property
    def input_thresholds(self) -> tuple[int, ...]:
        """The sizes of an 8-bit input at which its label's magnitude steps up; 129 for never."""
        eighths = to_llr8([size * self.llr_scale for size in range(129)])
        return tuple(int((eighths < each).sum()) for each in self.design.channel_thresholds)

    def streams(self) -> dict[str, dict[str, int]]:
        """Give the widths of each stream's payload. Item t of a beat is at t * (an item's bits)."""
        lanes = self.beat_items
        data_in = {"tdata": _whole_bytes(lanes * self.input_lane_bits), "tuser": 1, "tlast": 1}
        if self.beat:
            del data_in["tuser"]
        return {
            "s_axis_ctrl": {"tdata": RECEIVER_CONTROL_BITS if self.is_receiver else CONTROL_BITS},
            "s_axis_data": data_in,
            "m_axis_data": {"tdata": _whole_bytes(lanes), "tlast": 1},
            "m_axis_status": {"tdata": STATUS_BITS},
            **dict.fromkeys(("s_axis_harq", "m_axis_harq") if self.is_receiver else (), data_in),
        }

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
        options = CoreOptions.from_manifest(json.loads(manifest.read_bytes()))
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
    return CoreSpec(design=design, **vars(options))


def release_of(folder: str | Path) -> str | None:
    """Return the version of ibldpc that wrote a core's folder; None if that was before 0.3."""
    release = json.loads((Path(folder) / "core.json").read_bytes()).get(RELEASE_KEY)
    return None if release is None else str(release)


def _whole_bytes(bits: int) -> int:
    return -(-bits // 8) * 8
