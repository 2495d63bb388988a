"""Quasi-cyclic codes and rate-compatible families of them."""

from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from ibldpc.base.errors import InputError

MAX_BITS = 1 << 20
MAX_EDGES = 1 << 22
MAX_DEGREE = 512
MAX_LIFTING_SIZE = 8192


class Circulant(NamedTuple):
    """A shifted identity: row t has its one in column (t + shift) mod Z of a block column."""

    column: int
    shift: int


@dataclass(frozen=True, kw_only=True)
class Code:
    """A parity-check matrix of Z x Z circulants; Z is 1 for a code with no such structure.

    A *layer* is a block row. In a rate-compatible family the first `core_layers` layers form the
    highest-rate code, and each later layer brings one degree-1 block column, its *leaf*.

    Attributes:
        rows: The circulants of each layer. A column listed twice is a sum of circulants.
        punctured: Block columns that are never sent.
        family: Layer counts of the members, ascending; empty for a code with one rate.
        information: Positions of the information bits where a standard or a design file fixes
            them. With None the encoder chooses.
        lacking: The layer and column of each circulant that lacks the one in its first row.
        interleaved: Whether the parity bits and checks are numbered as in DVB. With q layers, check
            j is row j // q of layer j % q. Likewise, the j-th bit of the last q columns is lane
            j // q of column j % q of those. Everywhere else, a column's bits follow each other.
        shortened: So many first bits are zeros that are known, and neither given nor sent.
        padding: So many zeros are sent after the last bit.
        even_columns: Where H leaves an encoder a choice, sets of block columns that together must
            hold an even number of ones. No decoder uses them.
    """

    name: str
    z: int
    columns: int
    rows: tuple[tuple[Circulant, ...], ...]
    punctured: tuple[int, ...] = ()
    family: tuple[int, ...] = ()
    core_layers: int
    information: tuple[int, ...] | None = None
    lacking: tuple[tuple[int, int], ...] = ()
    interleaved: bool = False
    shortened: int = 0
    padding: int = 0
    even_columns: tuple[tuple[int, ...], ...] = ()

    @property
    def layers(self) -> int:
        return len(self.rows)

    @property
    def core_columns(self) -> int:
        """Block columns that are not leaves. They come first."""
        return self.columns - (self.layers - self.core_layers)

    @property
    def n(self) -> int:
        return self.columns * self.z

    @property
    def m(self) -> int:
        return self.layers * self.z

    @property
    def circulants(self) -> int:
        return sum(map(len, self.rows))

    @property
    def edges(self) -> int:
        return self.circulants * self.z - len(self.lacking)

    @property
    def sent_columns(self) -> tuple[int, ...]:
        punctured = set(self.punctured)
        return tuple(column for column in range(self.columns) if column not in punctured)

    @property
    def sent_bits(self) -> int:
        return (self.columns - len(self.punctured)) * self.z - self.shortened + self.padding

    @property
    def layer_choices(self) -> tuple[int, ...]:
        return self.family or (self.layers,)

    @property
    def has_circulant_sums(self) -> bool:
        return any(len({block.column for block in row}) < len(row) for row in self.rows)

    def position(self, column: int, lane: int) -> int:
        """Return where in a codeword one bit of a block column stands."""
        first = self.columns - self.layers
        if self.interleaved and column >= first:
            return first * self.z + lane * self.layers + column - first
        return column * self.z + lane

    def member(self, layers: int) -> "Code":
        """Return the member of the family that has `layers` layers."""
        if layers not in self.layer_choices:
            raise InputError(
                f"{self.name} has no member with {layers} layers; "
                f"choose from {describe_numbers(self.layer_choices)}"
            )
        return replace(
            self,
            rows=self.rows[:layers],
            columns=self.columns - (self.layers - layers),
            family=tuple(choice for choice in self.family if choice <= layers),
            lacking=tuple(each for each in self.lacking if each[0] < layers),
        )

    def rates(self, k: int) -> dict[int, Fraction]:
        """Map each member's layer count to its rate, given the number of information bits."""
        return {
            layers: Fraction(k, self.sent_bits - (self.layers - layers) * self.z)
            for layers in self.layer_choices
        }

    def choose_layers(self, k: int, *, rate: str | None = None, layers: int | None = None) -> int:
        """Return the layer count that `rate` or `layers` names; the lowest rate by default."""
        if rate is None:
            return self.member(self.layers if layers is None else layers).layers
        if layers is not None:
            raise InputError("give --rate or --layers, not both")
        wanted = parse_rate(rate)
        rates = self.rates(k)
        nearest = min(rates, key=lambda count: abs(rates[count] - wanted))
        # A decimal such as 0.667 names the rate that rounds to it.
        decimals = len(str(rate).strip().partition(".")[2])
        if wanted == (round(rates[nearest], decimals) if decimals > 1 else rates[nearest]):
            return nearest
        raise InputError(
            f"{self.name} has no rate {rate}; the nearest is {rates[nearest]} "
            f"(--layers {nearest}), of {', '.join(map(str, rates.values()))}"
        )

    def expanded(self) -> "Code":
        """Return the same matrix, in the same bit order, with Z = 1."""
        z, lacking = self.z, set(self.lacking)
        checks = list(product(range(self.layers), range(z)))
        if self.interleaved:
            checks.sort(key=lambda check: check[::-1])
        rows = tuple(
            tuple(
                Circulant(self.position(column, (lane + shift) % z), 0)
                for column, shift in self.rows[layer]
                if lane or (layer, column) not in lacking
            )
            for layer, lane in checks
        )

        def bits(columns: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(self.position(column, lane) for column in columns for lane in range(z))

        return replace(
            self,
            z=1,
            columns=self.n,
            rows=rows,
            punctured=bits(self.punctured),
            family=tuple(layers * z for layers in self.family),
            core_layers=self.core_layers * z,
            lacking=(),
            interleaved=False,
            even_columns=tuple(map(bits, self.even_columns)),
        )


def parse_rate(rate: str | float | Fraction) -> Fraction:
    """Read a rate such as 2/3, 0.5 or, as the MCS tables have it, 682.5/1024."""
    text = str(rate)
    try:
        # Fraction would expand an exponent such as 1e999999999 digit by digit.
        if "e" not in text.lower():
            above, slash, below = text.partition("/")
            return Fraction(above) / (int(below) if slash else 1)
    except (ValueError, ZeroDivisionError):
        pass
    raise InputError(f"{text!r} is not a rate; write it like 1/2 or 0.5")


def describe_numbers(numbers: tuple[int, ...]) -> str:
    """List ascending numbers for a message, as a range where they are one."""
    if len(numbers) > 3 and numbers[-1] - numbers[0] == len(numbers) - 1:
        return f"{numbers[0]} to {numbers[-1]}"
    return ", ".join(map(str, numbers))
