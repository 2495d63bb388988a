"""What the engine needs to know of a datapath.

An edge passes through *read stages* 0 to `push_stage`, waits on the stack, and then passes through
*write stages* 0 to `WRITE_STAGE`. A lane's ports belong to these stages:

    read 2    channel, running, saved, layer_state in; source out
    read 3    rotated in                push      push out, and hold a cycle later
    write 0   popped in                 write 1   held in
    write 2   updated, new_saved, new_layer_state, decision, soft out
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.design.file.model import Design
from ibldpc.hdl.datapaths.roms import datapath_roms
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.pipeline import Pipeline

WRITE_STAGE = 2


class Taps(NamedTuple):
    """What is known of the edge in each stage. `pop` is the stage before write stage 0."""

    read: list[data.View]
    pop: data.View
    write: list[data.View]


def is_left_out(written: data.View) -> Value:
    """Return whether the check in lane 0 leaves out the edge of a write stage."""
    return written.valid & written.to.lacks & ~written.sent_empty


class Datapath(ABC):
    """The arithmetic of one lane. The widths are in bits a lane.

    Attributes:
        source_bits: What the shifter turns.
        held_bits: What a layer's last push hands to all of its pops.
        layer_bits: What a layer keeps from one iteration to the next, beside each edge's `saved`.
        soft_bits: What is kept of a decided bit for the soft output.
        llr_bits: The signed LLR that is made of that.
        saves_reply: Whether `saved` is the check's message, rather than the running word.
    """

    running_bits: int
    source_bits: int
    saved_bits: int
    stack_bits: int
    soft_bits: int
    llr_bits: int
    held_bits = 0
    layer_bits = 0
    push_stage: int
    saves_reply: bool

    def __init__(self, design: Design) -> None:
        self.design = design
        self.roms = datapath_roms(design)

    @property
    def read_stages(self) -> int:
        return self.push_stage + 1

    def controls(self, taps: Taps) -> dict[str, Value]:
        """Return the signals that all lanes share, each one cycle before the lanes use it."""
        has_sets = self.design.tables.set_count > 1
        wanted = self.tapped(taps).items()
        return {name: value for name, value in wanted if has_sets or not name.endswith("_set")}

    @abstractmethod
    def tapped(self, taps: Taps) -> dict[str, Value]:
        """Return the controls, with a NAME_set for each `Lane.set_of` even if there is one set."""

    @abstractmethod
    def lacking(self, taps: Taps, controls: dict[str, Value]) -> dict[str, Value]:
        """Return the controls in which lane 0 differs if a circulant may lack its first entry.

        These are for the very cycle in which the lane uses them, as `controls` are. The edge that
        lacks is its layer's last. It is left out of the check unless its word is empty, since an
        empty word must silence all lanes alike. The control `lacks` clears its own reply.
        """

    @abstractmethod
    def build_lane(self, m: Module, platform: object, lane: "Lane") -> None:
        """Add one lane's logic to `m`, between the ports of `lane`."""

    @abstractmethod
    def soft_llrs(
        self, m: Module, platform: object, pipe: Pipeline, kept: list[Value], stage: Value
    ) -> Value:
        """Return the signed LLRs for what lanes gave as `soft` in a stage. It may step `pipe`."""


class Lane(wiring.Component):
    """One of Z lanes: everything between the RAMs, the shifter and the stack."""

    def __init__(self, datapath: Datapath, spec: CoreSpec, controls: dict[str, Value]) -> None:
        self._datapath, self.gives_soft = datapath, spec.soft_output
        running, saved = datapath.running_bits, datapath.saved_bits
        inputs = {
            "channel": spec.channel_lane_bits,
            "running": running,
            "saved": saved,
            "layer_state": datapath.layer_bits,
            "rotated": datapath.source_bits,
            "popped": datapath.stack_bits,
            "held": datapath.held_bits,
            **{name: len(value) for name, value in controls.items()},
        }
        outputs = {
            "source": datapath.source_bits,
            "push": datapath.stack_bits,
            "hold": datapath.held_bits,
            "updated": running,
            "new_saved": saved,
            "new_layer_state": datapath.layer_bits,
            "decision": 1,
            "soft": datapath.soft_bits * spec.soft_output,
        }
        super().__init__(
            {name: In(bits) for name, bits in inputs.items() if bits}
            | {name: Out(bits) for name, bits in outputs.items() if bits}
        )

    @property
    def channel_label(self) -> Value:
        """A hard decision comes as a sign alone, since its magnitude never varies."""
        design = self._datapath.design
        if len(self.channel) == design.channel_bits:
            return self.channel
        return Cat(Const(design.hard_magnitude, design.channel_bits - 1), self.channel)

    def set_of(self, name: str) -> Value:
        """Return the table set that one part of the lane works in."""
        return (
            getattr(self, f"{name}_set") if self._datapath.design.tables.set_count > 1 else Const(0)
        )

    def unless_lacking(self, reply: Value) -> Value:
        return Mux(self.lacks, 0, reply) if "lacks" in self.signature.members else reply

    def elaborate(self, platform: object) -> Module:
        m = Module()
        self._datapath.build_lane(m, platform, self)
        return m
