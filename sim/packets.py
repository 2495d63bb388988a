"""What crosses a core's ports, as plain integers.

A transaction is a packet on each of some streams. The driver, the scripts and the testbench know
no more than that. Each kind of core has a block and a reply that name those packets for people.
"""

from collections.abc import Mapping
from typing import NamedTuple, Protocol, Self

CONTROL, DATA_IN = "s_axis_ctrl", "s_axis_data"
DATA_OUT, STATUS = "m_axis_data", "m_axis_status"
SOFT_OUT = "m_axis_soft"


class Packet(NamedTuple):
    """Each beat's tdata, and its tuser where the stream has one. No beats are no packet."""

    beats: tuple[int, ...] = ()
    user: tuple[int, ...] = ()


# By the name of the stream.
Packets = Mapping[str, Packet]


class AnyBlock(Protocol):
    """What goes into a core of any kind."""

    @property
    def control(self) -> int: ...
    @property
    def beats(self) -> tuple[int, ...]: ...
    def packets(self) -> Packets: ...
    def with_control(self, control: int) -> Self: ...


class AnyReply(Protocol):
    """What comes out of it."""

    @property
    def status(self) -> int: ...
    @property
    def beats(self) -> tuple[int, ...]: ...
    @property
    def cycle(self) -> int: ...
    def packets(self) -> Packets: ...


class Block(NamedTuple):
    """A control word and a data packet, which need not be valid. `empty` is each beat's tuser."""

    control: int
    beats: tuple[int, ...]
    empty: tuple[int, ...]

    def packets(self) -> Packets:
        return {CONTROL: Packet((self.control,)), DATA_IN: Packet(self.beats, self.empty)}

    def with_control(self, control: int) -> Self:
        return self._replace(control=control)


class Reply(NamedTuple):
    """The core's answer to a block. `cycle` is when the last of it was accepted."""

    status: int
    beats: tuple[int, ...]
    cycle: int = 0

    def packets(self) -> Packets:
        return {DATA_OUT: Packet(self.beats), STATUS: Packet((self.status,))}


class SoftReply(NamedTuple):
    """The answer of a decoder with a soft output. `soft` is the packet of LLRs."""

    status: int
    beats: tuple[int, ...]
    cycle: int = 0
    soft: tuple[int, ...] = ()

    def packets(self) -> Packets:
        return {**Reply(self.status, self.beats).packets(), SOFT_OUT: Packet(self.soft)}


class BlockOptions(NamedTuple):
    """What is asked of a block that is timed. A kind ignores what it has no field for.

    Attributes:
        ebn0: The level of its noise in dB, which turns early stop on. Without it, most blocks
            converge, and all run to their limit.
        k, e, rv, qm, ncb, crc: Of a 5G code block. By default it has no fillers, and is sent once.
    """

    iterations: int
    block_id: int = 0
    ebn0: float | None = None
    k: int | None = None
    e: int | None = None
    rv: int = 0
    qm: int = 1
    ncb: int | None = None
    crc: int = 0
    harq_in: bool = False
    harq_out: bool = False

    @property
    def early_stop(self) -> bool:
        return self.ebn0 is not None


class Traffic(NamedTuple):
    """How the core's neighbours behave. The default never keeps it waiting.

    Any further source idles like the data. The sink of HARQ stalls like the status.

    Attributes:
        control_idle: The chance that the control source waits a cycle; `data_idle` likewise.
        back_pressure: The chance that a sink refuses a beat.
        data_stall: Cycles on end for which the data sink refuses, once. `status_stall` and
            `soft_stall` are the same for their sinks.
        first: "data", "status" or "soft": the others of these sinks refuse until this one has had
            its part.
        pressed: One of those three. If it is given, only that sink has the `back_pressure`.
    """

    control_idle: float = 0.0
    data_idle: float = 0.0
    back_pressure: float = 0.0
    data_stall: int = 0
    status_stall: int = 0
    first: str = ""
    seed: int = 0
    soft_stall: int = 0
    pressed: str = ""


class Trace(NamedTuple):
    """Record one slot's writes while the replies from `first` to `last` of a round are awaited."""

    slot: int
    first: int
    last: int


class Round(NamedTuple):
    """Blocks that are sent back to back to an idle core.

    Attributes:
        patience: Cycles after which a missing reply counts as a hang.
        doomed: Blocks that are sent first, and cut off by a reset `reset_after` cycles later.
        lone: So many of the last blocks wait until the one before has been answered.
        pause: Cycles to let pass before the first block.
    """

    blocks: tuple[AnyBlock, ...]
    patience: int
    traffic: Traffic = Traffic()
    doomed: tuple[AnyBlock, ...] = ()
    reset_after: int = 0
    trace: Trace | None = None
    lone: int = 0
    pause: int = 0


class PortError(AssertionError):
    """The core hung, or broke a rule of its ports."""


class UnitError(PortError):
    """An assertion on the units inside the core failed."""
