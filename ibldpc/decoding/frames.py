"""Frames that wait for a decoder: whole codewords, or the transmissions of 5G code blocks."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ibldpc.base.errors import InputError
from ibldpc.codes.formats.arrays import Array
from ibldpc.codes.llrs import Floats, scaled
from ibldpc.codes.matrix import Indices
from ibldpc.codes.nr.block import CodeBlock, Transmission
from ibldpc.codes.nr.graphs import graph_of_block
from ibldpc.codes.nr.transport import CRCS, Crc
from ibldpc.decoding.engines import Engine
from ibldpc.decoding.receiving import Sent, receive
from ibldpc.design.file.model import Design, Selection
from ibldpc.golden.receiver import Settings
from ibldpc.montecarlo.kernels.decoded import Detailed

_BATCH_LLRS = 1 << 20

Verdicts = NDArray[np.bool_]


class Frames(ABC):
    """They stay in the user's own number type, and become floats a batch at a time."""

    design: Design
    selection: Selection

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def llrs(self, numbers: Indices) -> Floats:
        """Return the decoder's input for some of the frames."""

    @abstractmethod
    def times(self, factor: float) -> Self:
        """Return the same frames at another scale."""

    def decode(self, engine: Engine, numbers: Indices) -> tuple[Detailed, Verdicts]:
        """Return the results, and whether each passes its CRC; one without a CRC does not."""
        decoded = engine.run(self.design, self.selection, self._batches(numbers))
        return decoded, np.zeros(len(numbers), dtype=np.bool_)

    def _batches(self, numbers: Indices) -> Iterator[Floats]:
        step = max(1, _BATCH_LLRS // self._longest())
        return (self.llrs(numbers[start : start + step]) for start in range(0, len(numbers), step))

    def _longest(self) -> int:
        return self.design.code(self.selection).n


@dataclass
class Codewords(Frames):
    design: Design
    selection: Selection
    values: Array
    scale: float

    def __len__(self) -> int:
        return len(self.values)

    def llrs(self, numbers: Indices) -> Floats:
        return scaled(self.values[numbers], self.scale)

    def times(self, factor: float) -> Self:
        return replace(self, scale=self.scale * factor)


class Arrival(NamedTuple):
    """One transmission of the code blocks from number `first` on: a row of E values for each."""

    transmission: Transmission
    values: Array
    scale: float
    first: int = 0


@dataclass
class CodeBlocks(Frames):
    """All that has arrived of some code blocks. `layers` overrides the layers that it reaches."""

    design: Design
    block: CodeBlock
    arrivals: list[Arrival]
    layers: int | None = None
    crc: Crc | None = None

    def __len__(self) -> int:
        return max(arrival.first + len(arrival.values) for arrival in self.arrivals)

    @cached_property
    def selection(self) -> Selection:  # type: ignore[override]
        reached = self.block.layers(*{arrival.transmission for arrival in self.arrivals})
        selection = select_block(self.design, self.block, reached)
        if self.layers is None:
            return selection
        name = self.design.graphs[selection.graph].name or None
        return self.design.select(code=name, bg=self.block.bg, z=self.block.z, layers=self.layers)

    def soft(self, numbers: Indices) -> Floats:
        """Return the combined soft buffers."""
        soft = np.zeros((len(numbers), self.block.buffer_bits))
        for transmission, values, scale, first in self.arrivals:
            own = (first <= numbers) & (numbers < first + len(values))
            llrs = scaled(values[numbers[own] - first], scale)
            soft[own] += self.block.recover(llrs, transmission)
        return soft

    def llrs(self, numbers: Indices) -> Floats:
        return self.block.decoder_input(self.soft(numbers), self.selection.layers)

    def times(self, factor: float) -> Self:
        arrivals = [arrival._replace(scale=arrival.scale * factor) for arrival in self.arrivals]
        return replace(self, arrivals=arrivals)

    def decode(self, engine: Engine, numbers: Indices) -> tuple[Detailed, Verdicts]:
        """A block passes its CRC only on bits that were really received."""
        if spec := engine.receiver:
            if self.layers is not None:
                raise InputError("a receiver chooses the layers itself; leave out --layers")
            return receive(engine, spec, self.selection, list(map(self._transmissions, numbers)))
        decoded, passed = super().decode(engine, numbers)
        if self.crc:
            passed[:] = [
                self.crc.holds(row) and (row.any() or self._says_zeros(number))
                for number, row in zip(numbers, decoded.bits[:, : self.block.k], strict=True)
            ]
        return decoded, passed

    def _transmissions(self, number: int) -> list[Sent]:
        block, crc = self.block, (None, *CRCS.values()).index(self.crc)
        own = partial(Settings, block.bg, block.z, block.k, ncb=block.ncb, crc=crc)
        return [
            Sent(own(**vars(transmission)), values[number - first], scale)
            for transmission, values, scale, first in self.arrivals
            if first <= number < first + len(values)
        ]

    def _says_zeros(self, number: int) -> bool:
        """Whether the LLRs themselves speak for the all-zero block.

        A decoder that knows nothing gives zeros, and zeros pass every CRC. The LLRs' sum, over its
        spread if their signs were random, is above sqrt(K') for zeros that can be decoded at all.
        """
        agreement, k = np.tanh(self.soft(np.array([number])) / 2), self.block.k
        is_enough = np.count_nonzero(agreement) >= k
        return bool(is_enough and agreement.sum() > 0.75 * np.sqrt(k * (agreement**2).sum()))

    def _longest(self) -> int:
        return max(self.block.buffer_bits, *(arrival.transmission.e for arrival in self.arrivals))


def code_block(
    design: Design, k: int, *, code: str | None, bg: int | None, z: int | None, ncb: int | None
) -> CodeBlock:
    """Return the 5G code block that a command's options describe."""
    if code is None:
        bg = graph_of_block(design.name, bg, has_both=len(design.graphs) > 1)
        return CodeBlock(bg, k, z=z, ncb=ncb)
    named = design.select(code=code, bg=bg, z=z)
    bg = graph_of_block(code.lower(), bg, has_both=False)
    block = CodeBlock(bg, k, z=z, ncb=ncb)
    if block.z not in design.graphs[named.graph].lifting_sizes:
        raise InputError(f"K' = {k} is coded with {block.code.name}, not {code}; check --code")
    return block


def select_block(design: Design, block: CodeBlock, layers: int) -> Selection:
    """Return the design's smallest code that has the `layers` layers which a code block reached."""
    graph_of_block(design.name, block.bg, has_both=len(design.graphs) > 1)
    own = next((graph.name for graph in design.graphs if graph.name == block.code.name), None)
    try:
        largest = design.select(code=own, bg=block.bg, z=block.z)
    except InputError:
        raise InputError(
            f"K' = {block.k} on base graph {block.bg} is coded with {block.code.name}, which "
            f"design {design.name} (Z up to {design.lanes}) lacks; design that code, or nr"
        ) from None
    if layers > largest.layers:
        warnings.warn(
            f"the block reaches {layers} layers and design {design.name} has {largest.layers}, "
            "so its last parity bits go unused",
            stacklevel=2,
        )
        return largest
    choices = design.graphs[largest.graph].layer_choices
    return largest._replace(layers=min(count for count in choices if count >= layers))
