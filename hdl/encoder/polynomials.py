"""Linear equations whose coefficients are circulants.

A column of Z bits is a polynomial over GF(2) with bit t at x^t, held in an integer. A circulant
multiplies it by a polynomial, modulo x^Z + 1.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from operator import xor
from typing import NamedTuple


def powers(polynomial: int) -> Iterator[int]:
    """Yield the exponents of a polynomial's terms, ascending."""
    while polynomial:
        lowest = polynomial & -polynomial
        yield lowest.bit_length() - 1
        polynomial ^= lowest


class Vectors:
    """Vectors of `length` polynomials. Each vector is one integer, so that a sum is one XOR.

    An entry has room for 2 Z bits, which holds its product with a power of x up to Z.
    """

    def __init__(self, z: int, length: int) -> None:
        self.z = z
        self._reduced = sum(((1 << z) - 1) << 2 * z * place for place in range(length))

    def unit(self, place: int) -> int:
        return 1 << 2 * self.z * place

    def entry(self, vector: int, place: int) -> int:
        return vector >> 2 * self.z * place & (1 << self.z) - 1

    def times(self, vector: int, power: int) -> int:
        """Multiply by x^power."""
        product = vector << power % self.z
        return (product ^ product >> self.z) & self._reduced

    def weight_parity(self, vector: int) -> int:
        """Multiply by the circulant of all ones, which gives each bit the XOR of them all."""
        return reduce(xor, (self.times(vector, power) for power in range(self.z)))

    def terms(self, vector: int) -> Iterator[tuple[int, int]]:
        """Yield the place and the exponent of each term."""
        return (divmod(bit, 2 * self.z) for bit in powers(vector))


class Pivot(NamedTuple):
    """The equation `divisor` * unknown = `rest`, whose divisor divides x^Z + 1."""

    divisor: int
    rest: int


def triangulate(vectors: Vectors, equations: Sequence[int], unknowns: int) -> list[Pivot]:
    """Return an equation for each of the first places, that holds none of the later unknowns.

    Circulants cannot be divided by each other, so Euclid's algorithm clears each unknown from all
    equations but one. The identity (x^Z + 1) * unknown = 0 takes part, so the coefficient that is
    left divides x^Z + 1. Its degree is the number of that unknown's bits that are free.
    """
    pivots, remaining = [], list(equations)
    for place in reversed(range(unknowns)):
        divisor, pivot, cleared = 1 << vectors.z | 1, 0, []
        # A sparse pivot keeps the other equations sparse, and so the program short.
        remaining.sort(key=lambda each: (vectors.entry(each, place).bit_count(), each.bit_count()))
        for equation in remaining:
            coefficient = vectors.entry(equation, place)
            while coefficient:
                if coefficient.bit_length() < divisor.bit_length():
                    divisor, pivot, coefficient, equation = coefficient, equation, divisor, pivot
                power = coefficient.bit_length() - divisor.bit_length()
                coefficient ^= divisor << power
                equation ^= vectors.times(pivot, power)
            cleared.append(equation)
        remaining = [equation for equation in cleared if equation]
        pivots.append(Pivot(divisor, pivot ^ vectors.entry(pivot, place) * vectors.unit(place)))
    return pivots[::-1]
