"""Words, and what all golden decoders do with them.

A *word* is one block column: Z integers, or None when it is *empty* (it holds no information).
After each iteration a decoder gives a word of *beliefs* for each core column: LLRs, of which the
negative ones decide for bit 1.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ibldpc.codes.qc import Code

Word = list[int] | None


class Result(NamedTuple):
    """The information bits of a block, which a failed block has too."""

    bits: list[int]
    iterations: int
    converged: bool


class SoftResult(NamedTuple):
    """The same with an 8-bit LLR for each bit, which is negative exactly where the bit is 1."""

    soft: list[int]
    iterations: int
    converged: bool

    def decided(self) -> Result:
        return Result([int(llr < 0) for llr in self.soft], self.iterations, self.converged)


class Step(NamedTuple):
    """One edge's messages, with lane t belonging to check t of the layer.

    Attributes:
        iteration: Counted from 1.
        layer: Its place in the design file's graph, as that is run, from 0.
        updated: What the column holds afterwards; None for a leaf, which holds nothing.
    """

    iteration: int
    layer: int
    column: int
    to_check: Word
    to_variable: Word
    updated: Word


Tracer = Callable[[Step], None]


def rotate(word: Word, shift: int) -> Word:
    """Bring bit (t + shift) mod Z to lane t. A negative shift undoes it."""
    return None if word is None else word[shift:] + word[:shift]


def folded(words: Sequence[Word], fold: int) -> list[Word]:
    """Deal each word's bits out to `fold` shorter words in turn."""
    return [word and word[part::fold] for word in words for part in range(fold)]


def unfolded(bits: list[int], z: int, fold: int) -> list[int]:
    """Undo `folded` on words of `z` bits that stand one after the other."""
    columns = range(0, len(bits), z * fold)
    return [bits[start + t % fold * z + t // fold] for start in columns for t in range(z * fold)]


def with_punctured(code: Code, received: Sequence[Word]) -> list[Word]:
    """Return a word for every block column, given those that were sent."""
    words: list[Word] = [None] * code.columns
    for column, word in zip(code.sent_columns, received, strict=True):
        words[column] = word
    return words


def satisfies_stop_rule(code: Code, beliefs: Sequence[Word]) -> bool:
    """Whether every core check holds. A check on an undecided column does not."""
    for layer, row in enumerate(code.rows[: code.core_layers]):
        parity = [0] * code.z
        for column, shift in row:
            word = rotate(beliefs[column], shift)
            if word is None:
                return False
            if (layer, column) in code.lacking:
                word = [0, *word[1:]]
            parity = [a ^ (b < 0) for a, b in zip(parity, word, strict=True)]
        if any(parity):
            return False
    return True


def conclude(
    code: Code, beliefs_by_iteration: Iterable[Sequence[Word]], limit: int, early_stop: bool
) -> SoftResult:
    """Draw iterations until the stop rule or the limit ends the block. Keep every core bit."""
    for iteration, beliefs in enumerate(beliefs_by_iteration, start=1):
        converged = satisfies_stop_rule(code, beliefs)
        if iteration == limit or (converged and early_stop):
            soft = [max(-128, min(llr, 127)) for word in beliefs for llr in word or [0] * code.z]
            return SoftResult(soft, iteration, converged)
    raise ValueError(f"the design has fewer than {limit} iterations")
