"""How many lanes a code's cores can have, and why."""

from collections.abc import Iterable

from ibldpc.codes.qc import describe_numbers

_LONGEST_LIST = 16


def lane_choices(word_sizes: Iterable[int]) -> tuple[int, ...]:
    """A core's lanes divide the size of a circulant, as the decoder runs it."""
    sizes = set(word_sizes)
    return tuple(p for p in range(1, max(sizes) + 1) if any(z % p == 0 for z in sizes))


def describe_lanes(sizes: Iterable[tuple[int, int]]) -> str:
    """Return a sentence on the lanes for these pairs of a lifting size and its fold."""
    pairs = set(sizes)
    choices = lane_choices(z // fold for z, fold in pairs)
    z, fold = max(pairs, key=lambda pair: pair[0] // pair[1])
    if z == 1:
        return "A core has 1 lane and is slow, because the matrix is not made of circulants."
    listed = describe_numbers(choices) if len(choices) <= _LONGEST_LIST else f"1 to {choices[-1]}"
    lanes = f"A core can have {listed} lane{'s' * (len(choices) > 1)}"
    if fold > 1:
        return f"{lanes}, the divisors of {z // fold}: Z is {z}, and the design folds it by {fold}."
    return f"{lanes}: any divisor of {'a lifting size' if len(pairs) > 1 else f'Z = {z}'}."
