"""From a parity-check matrix to the program of the encoder core.

The machine has the block's information columns, some *work* columns, and an accumulator, each of Z
bits. A *step* moves the bits of one column and adds them to the accumulator. A *sum* is a run of
steps from an accumulator of zeros. Its last step stores the result in a work column, or emits it,
or both. The emitted columns are the transmitted ones, in order.

The method is Richardson and Urbanke's (IEEE Trans. IT 47(2), 2001), by block columns:

1. A layer with one unknown circulant gives that column: it is *peeled*. When there is none, a
   column is put off into the *gap*. The layers that peel nothing are *spare*.
2. A *trial* peels with a gap of zeros, and sums each spare layer. Those syndromes are a linear
   function of the true gap, which is inverted here, once.
3. Each peeled column is corrected by what the true gap adds to it, or else summed again.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from ibldpc.base.errors import InputError
from ibldpc.codes.elimination import peel
from ibldpc.codes.qc import Circulant, Code
from ibldpc.hdl.encoder.polynomials import Vectors, powers, triangulate

MAX_STEPS = 1 << 18


class Step(NamedTuple):
    """Add bit (t + shift) mod Z of a column to bit t of the accumulator, for each t.

    Attributes:
        source: A work column, or with `from_input` a place among the information columns.
        takes_unwrapped: Whether that is done where t + shift < Z. Alone, it is a shift down.
        takes_wrapped: Whether it is done for the other t. Alone, it is a shift up by Z - shift.
        ends: The last step of its sum, for which `stores` (in `target`) and `emits` count.
    """

    source: int
    from_input: bool
    shift: int = 0
    takes_unwrapped: bool = True
    takes_wrapped: bool = True
    ends: bool = False
    stores: bool = False
    target: int = 0
    emits: bool = False


class Routine(NamedTuple):
    """The steps for a family. Those of a member are the first `lengths[layers]`."""

    steps: tuple[Step, ...]
    lengths: dict[int, int]


class _Sum(NamedTuple):
    """Work columns are numbered as the code's own here, with scratch columns after them."""

    target: int
    terms: list[Step]
    emits: bool = False


@lru_cache(maxsize=256)
def compile_routine(code: Code) -> Routine:
    """Return the program of a code whose information bits are fixed."""
    compiler = _Compiler(code)
    steps = _steps([*compiler.core_sums(), *compiler.leaf_sums()])
    ends = [count for count, step in enumerate(steps, 1) if step.emits]
    lengths = {layers: ends[layers - code.layers - 1] for layers in code.layer_choices}
    if len(steps) > MAX_STEPS:
        raise _too_dense(code, f"{len(steps):,} steps")
    return Routine(steps, lengths)


class _Compiler:
    def __init__(self, code: Code) -> None:
        self._code, self._z = code, code.z
        self._given_bits = {*range(code.shortened), *(code.information or ())}
        self._given = Counter(bit // code.z for bit in self._given_bits)
        self._inputs = {column: place for place, column in enumerate(sorted(self._given))}
        self._known = {column for column, bits in self._given.items() if bits == code.z}
        # The checks that choose among several solutions count as further layers.
        even = (tuple(Circulant(column, 0) for column in each) for each in code.even_columns)
        self._layers = (*code.rows[: code.core_layers], *even)
        self._rows = (*self._layers, *code.rows[code.core_layers :])
        self._peeled, self._gap = self._triangle()
        self._spare = sorted(set(range(len(self._layers))) - set(self._peeled.values()))
        if len(self._gap) ** 2 * code.z > 2 * MAX_STEPS:
            raise _too_dense(code, f"a dense inverse of {len(self._gap)} block columns")
        self._vectors = Vectors(code.z, len(self._gap) + len(self._spare))
        # What the gap adds to each column that depends on it.
        self._added = {column: self._vectors.unit(place) for place, column in enumerate(self._gap)}
        for column, layer in self._peeled.items():
            self._added[column] = self._gap_share(layer, column)

    def core_sums(self) -> list[_Sum]:
        """Return the sums up to the last core column. Each is emitted as soon as it is its turn.

        The last one waits for all else, so that a program of the highest rate ends with it.
        """
        code = self._code
        last, *due = [
            column for column in reversed(code.sent_columns) if column < code.core_columns
        ]
        done, sums = set(self._known), list[_Sum]()

        def emit_those_done() -> None:
            while due and due[-1] in done:
                sums.append(_Sum(-1, [self._term(due.pop())], emits=True))

        emit_those_done()
        tried = self._trial_columns()
        sums += [_Sum(c, self._layer_terms(self._peeled[c], c, self._gap)) for c in tried]
        sums += self._gap_sums()
        done.update(self._gap, (column for column in tried if not self._added[column]))
        emit_those_done()
        for column, terms in self._final_terms(set(tried)):
            is_due = due[-1:] == [column]
            sums.append(_Sum(due.pop() if is_due else column, terms, is_due))
            done.add(column)
            emit_those_done()
        return [*sums, _Sum(-1, [self._term(last)], emits=True)]

    def leaf_sums(self) -> Iterator[_Sum]:
        leaves = range(len(self._layers), len(self._rows))
        for leaf, layer in sorted((max(self._rows[layer]).column, layer) for layer in leaves):
            yield _Sum(-1, self._layer_terms(layer, leaf), emits=True)

    def _triangle(self) -> tuple[dict[int, int], list[int]]:
        """Return the layer that peels each column, in order, and the gap.

        A column with some information bits is never peeled, and comes first in the gap. Nor is a
        circulant that lacks an entry, whose layer peels nothing.
        """
        code, lacking = self._code, dict(self._code.lacking)
        put_off = sorted({*self._given, *lacking.values()} - self._known)
        is_open = [c not in self._given and c not in put_off for c in range(code.core_columns)]
        unknowns = [
            [column for column, _ in row if is_open[column] and layer not in lacking]
            for layer, row in enumerate(code.rows[: code.core_layers])
        ]
        layers_of: list[list[int]] = [[] for _ in is_open]
        for layer, columns in enumerate(unknowns):
            for column in columns:
                layers_of[column].append(layer)
        peeled, gap = peel(unknowns, layers_of, is_open, 1)
        return {column: layer for layer, column in peeled}, put_off + gap

    def _others(self, layer: int, solved: int | None) -> list[tuple[int, int]]:
        """Return the columns and shifts whose sum is a layer's `solved` column, or its syndrome."""
        row = self._rows[layer]
        own = next((shift for column, shift in row if column == solved), 0)
        return [(column, shift - own) for column, shift in row if column != solved]

    def _gap_share(self, layer: int, solved: int | None = None) -> int:
        share = 0
        for column, shift in self._others(layer, solved):
            share ^= self._vectors.times(self._added.get(column, 0), -shift)
        return share

    def _term(self, column: int, shift: int = 0) -> Step:
        is_known = column in self._known
        return Step(self._inputs[column] if is_known else column, is_known, shift % self._z)

    def _layer_terms(self, layer: int, solved: int | None, zero: Iterable[int] = ()) -> list[Step]:
        """The information columns come first, which gives the latest results time to be stored."""
        terms = (self._term(*each) for each in self._others(layer, solved) if each[0] not in zero)
        return sorted(terms, key=lambda term: not term.from_input)

    def _product_terms(self, vector: int) -> list[Step]:
        """A vector's places are the gap's columns, and then the syndromes."""
        first = self._code.columns - len(self._gap)
        return [
            self._term(self._gap[place] if place < len(self._gap) else first + place, -power)
            for place, power in self._vectors.terms(vector)
        ][::-1]

    def _trial_columns(self) -> list[int]:
        """Return the peeled columns that the syndromes need, in order."""
        needed = {c for layer in self._spare for c, _ in self._layers[layer] if self._gap}
        for column, layer in reversed(self._peeled.items()):
            if column in needed:
                needed.update(other for other, _ in self._layers[layer])
        return [column for column in self._peeled if column in needed]

    def _gap_sums(self) -> Iterator[_Sum]:
        code, gap, equations = self._code, self._gap, []
        for place, layer in enumerate(self._spare if gap else ()):
            yield _Sum(code.columns + place, self._layer_terms(layer, None, gap))
            equation = self._gap_share(layer) ^ self._vectors.unit(len(gap) + place)
            is_check = layer < code.core_layers
            equations.append(equation if is_check else self._vectors.weight_parity(equation))
        if code.lacking:
            yield from self._staircase(equations)
            return
        pivots = triangulate(self._vectors, equations, len(gap))
        for column, (divisor, rest) in zip(gap, pivots, strict=True):
            free = range(column * code.z, column * code.z + divisor.bit_length() - 1)
            if len(free) != self._given[column] or not self._given_bits.issuperset(free):
                raise InputError(
                    f"no encoder core can serve {code.name}: in block column {column}, H leaves "
                    f"the first {len(free)} bits free, and those are not its information bits; "
                    "design it from its matrix file, which chooses the earliest information bits"
                )
            yield _Sum(column, self._product_terms(rest))
            if free:
                yield from self._with_free_bits(column, divisor)
                yield from self._divided(column, divisor)

    def _staircase(self, equations: list[int]) -> Iterator[_Sum]:
        """A circulant x that lacks its first entry is a shift that does not wrap round.

        DVB's gap equation is then (1 + x) w = s modulo x^Z, and not modulo x^Z + 1.
        """
        code, (layer, column), vectors = self._code, self._code.lacking[0], self._vectors
        is_staircase = (
            len(code.lacking) == 1
            and self._gap == [column]
            and Circulant(column, code.z - 1) in code.rows[layer]
            and equations == [vectors.times(1, 1) ^ 1 ^ vectors.unit(1)]
        )
        if not is_staircase:
            raise InputError(
                f"no encoder core can serve {code.name}: a circulant may lack an entry only where "
                "it closes a staircase of parity bits, as in DVB; design it with --z 1"
            )
        yield _Sum(column, self._product_terms(vectors.unit(1)))
        yield from self._divided(column, 0b11)

    def _up(self, term: Step, distance: int) -> Step:
        return term._replace(shift=-distance % self._z, takes_unwrapped=not distance)

    def _with_free_bits(self, column: int, divisor: int) -> Iterator[_Sum]:
        """Turn r = g w modulo x^Z + 1 into g w modulo x^Z, where g is a divisor of degree d.

        The two differ only in their first d bits, which depend on just the first d bits of w. Those
        are information bits. A shift up and down again cuts the difference off after d bits.
        """
        own, given = Step(column, False), Step(self._inputs[column], True)
        difference = Step(self._code.columns + len(self._spare), False)
        raised = Step(difference.source + 1, False)
        others = self._z - (divisor.bit_length() - 1)
        yield _Sum(difference.source, [*(self._up(given, n) for n in powers(divisor)), own])
        yield _Sum(raised.source, [self._up(difference, others)])
        yield _Sum(column, [raised._replace(shift=others, takes_wrapped=False), own])

    def _divided(self, column: int, divisor: int) -> Iterator[_Sum]:
        """Divide a column by g modulo x^Z. For g = 1 + x, that is a running XOR of its bits.

        Squaring doubles each exponent, so g(x) g(x^2) g(x^4) ... g(x^(n/2)) is g(x^n) / g(x), and
        g(x^n) is 1 modulo x^Z once n is large enough. A sum overwrites its target during its last
        step, so that step is the one with no shift.
        """
        own, distances = Step(column, False), list(powers(divisor))[::-1]
        while len(distances) > 1:
            yield _Sum(column, [self._up(own, distance) for distance in distances])
            distances = [2 * distance for distance in distances if 2 * distance < self._z]

    def _final_terms(self, tried: set[int]) -> Iterator[tuple[int, list[Step]]]:
        """Corrections need only the gap, so they go first, and in the order of emission."""
        corrected = {
            column
            for column in tried
            if self._added[column].bit_count() + 1 < len(self._layers[self._peeled[column]])
            or not self._added[column]
        }
        for column in sorted(filter(self._added.__getitem__, corrected)):
            yield column, [self._term(column), *self._product_terms(self._added[column])]
        for column, layer in self._peeled.items():
            if column not in corrected:
                yield column, self._layer_terms(layer, column)


def _steps(sums: list[_Sum]) -> tuple[Step, ...]:
    """Store only what a later sum reads, and number the work columns from 0."""
    read_later, needed = set[int](), []
    for each in reversed(sums):
        if (is_stored := each.target in read_later) or each.emits:
            needed.append((each, is_stored))
            read_later.discard(each.target)
            read_later.update(term.source for term in each.terms if not term.from_input)
    steps: list[Step] = []
    numbers: dict[int, int] = {}
    nothing = Step(0, True, takes_unwrapped=False, takes_wrapped=False)
    for each, is_stored in reversed(needed):
        *terms, last = (
            term if term.from_input else term._replace(source=numbers[term.source])
            for term in each.terms or [nothing]
        )
        target = numbers.setdefault(each.target, len(numbers)) if is_stored else 0
        steps += terms
        steps.append(last._replace(ends=True, stores=is_stored, target=target, emits=each.emits))
    return tuple(steps)


def _too_dense(code: Code, need: str) -> InputError:
    return InputError(
        f"an encoder core for {code.name} needs {need}, and a program may have {MAX_STEPS:,} "
        "steps; put the columns in an order whose last ones are nearly triangular, or encode in "
        "software with `ibldpc encode`"
    )
