"""The lengths of what crosses the ports of a decoder or an encoder."""

from fractions import Fraction
from typing import NamedTuple

from ibldpc.design.file.graph import Graph


class Packets(NamedTuple):
    """One code's two packets.

    Attributes:
        frame_bits: What an encoder gives and a decoder takes, with the padding.
        message_bits: What an encoder takes and a decoder gives: the information columns, without
            the shortened bits.
        sent_columns: The block columns that are not punctured.
    """

    frame_bits: int
    message_bits: int
    information_bits: int
    sent_columns: int

    @property
    def rate(self) -> Fraction:
        return Fraction(self.information_bits, self.frame_bits)


def packets_of(graph: Graph, z: int | None = None, layers: int | None = None) -> Packets:
    """By default they are the longest: those of the largest size and the lowest rate."""
    z, layers = z or graph.lifting_sizes[-1], layers or len(graph.layers)
    sent = graph.core_columns + layers - graph.core_layers - len(graph.punctured)
    whole = len(graph.information_columns) * z
    return Packets(
        frame_bits=sent * z - graph.shortened + graph.padding,
        message_bits=whole - graph.shortened,
        information_bits=whole - len(graph.skipped_bits),
        sent_columns=sent,
    )


def frame_numbers(graph: Graph) -> dict[str, int]:
    """Return what a C model needs to get between a frame and the block columns."""
    return {
        "interleaved_columns": len(graph.layers) * graph.interleaved,
        "shortened": graph.shortened,
        "padding": graph.padding,
    }
