"""What crosses the receiver's ports: a decoder's packets, and the soft bits of HARQ."""

from typing import NamedTuple, Self

from ibldpc.sim.packets import Block, Packet, Packets, Reply

HARQ_IN, HARQ_OUT = "s_axis_harq", "m_axis_harq"


class HarqBlock(NamedTuple):
    """`harq` is the packet of earlier soft bits, if the block has one."""

    control: int
    beats: tuple[int, ...]
    harq: tuple[int, ...] = ()

    def packets(self) -> Packets:
        return {**Block(self.control, self.beats, ()).packets(), HARQ_IN: Packet(self.harq)}

    def with_control(self, control: int) -> Self:
        return self._replace(control=control)


class HarqReply(NamedTuple):
    """`harq` is the packet of combined soft bits, if it was asked for."""

    status: int
    beats: tuple[int, ...]
    cycle: int = 0
    harq: tuple[int, ...] = ()

    def packets(self) -> Packets:
        return {**Reply(self.status, self.beats).packets(), HARQ_OUT: Packet(self.harq)}


def soft_bits(packets: Packets) -> tuple[int, ...]:
    """Return the beats of soft bits in a block's or a reply's packets."""
    return packets.get(HARQ_IN, packets.get(HARQ_OUT, Packet())).beats
