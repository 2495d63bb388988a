"""The datapaths and widths that are tried, their designs, and the commands that build them."""

import shlex
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ibldpc.base.errors import InputError
from ibldpc.design.file.model import Design
from ibldpc.design.file.storage import design_hash, design_text, load_design
from ibldpc.designing import make_design
from ibldpc.exploring.keeping import kept

WIDTHS = {"lookup": (3, 4, 5), "sum": (3, 4, 5), "min-sum": (3, 4, 5, 6, 7)}
USUAL_LIMIT = 50
# A command leaves out these options.
_DEFAULTS = (("iterations", USUAL_LIMIT), ("core", "decoder"))


class Variant(NamedTuple):
    """`posterior_bits` is None for the designer's own choice."""

    decoder: str
    bits: int
    posterior_bits: int | None = None

    def __str__(self) -> str:
        posterior = f" with a posterior of {self.posterior_bits}" * bool(self.posterior_bits)
        return f"{self.bits}-bit {self.decoder}{posterior}"


# The slowest to design come first, so that the processes end together.
USUAL = (
    Variant("sum", 4),
    Variant("sum", 4, 6),
    Variant("lookup", 4),
    Variant("min-sum", 6),
)


def choose_variants(
    decoder: str | Sequence[str] | None, bits: str | int | Sequence[int] | None
) -> list[Variant]:
    """Return the usual widths of these datapaths, or else each of `bits` that they can have."""
    names = list(WIDTHS) if decoder is None else _items(decoder)
    if not names or not set(names) <= set(WIDTHS):
        raise InputError(f"--decoder {decoder!r} is not possible; choose from {', '.join(WIDTHS)}")
    if bits is None:
        return [variant for variant in USUAL if variant.decoder in names]
    possible = sorted({str(width) for name in names for width in WIDTHS[name]})
    widths = _items(bits)
    if not widths or not set(widths) <= set(possible):
        raise InputError(
            f"--bits {bits} is not possible for {' or '.join(names)}; "
            f"choose from {', '.join(possible)}"
        )
    pairs = ((name, int(width)) for width in sorted(widths, reverse=True) for name in names)
    return [Variant(name, width) for name, width in pairs if width in WIDTHS[name]]


def _items(value: str | int | Sequence[str | int]) -> list[str]:
    items = value if isinstance(value, Sequence) and not isinstance(value, str) else [value]
    return list(dict.fromkeys(p.strip() for item in items for p in str(item).split(",") if p))


@dataclass(frozen=True)
class Subject:
    """The codes to decode. `options` are those of `make_design` that the user gave."""

    codes: tuple[str, ...]
    options: Mapping[str, Any]

    @cached_property
    def sketch(self) -> Design:
        """A design that is quick to make. Its graphs and its largest limit are those of all."""
        rough = self._made(Variant("min-sum", 3), iterations=1, design_ebn0=5.0)
        return rough.model_copy(update={"iterations": self.options["iterations"]})

    def design(self, variant: Variant) -> Design:
        """Return the very design that the variant's command builds."""
        # The sketch stands for the contents of any matrix files.
        ingredients = (design_hash(self.sketch), self.sketch.name, tuple(variant))
        return kept("designs", ingredients, lambda: design_text(self._made(variant)), load_design)

    def command(self, variant: Variant, **core_options: object) -> str:
        options = {**variant._asdict(), **self.options, **core_options}
        # A file's name may begin as a flag does.
        words = ["ibldpc", "build", *(f"./{c}" if c.startswith("-") else c for c in self.codes)]
        for name, value in options.items():
            if value is not None and (name, value) not in _DEFAULTS:
                words += [f"--{name.replace('_', '-')}", str(value)]
        return shlex.join(words)

    def _made(self, variant: Variant, **others: Any) -> Design:
        # What the designer warns of is weak tables, which the measured Eb/N0 shows as well.
        with warnings.catch_warnings(action="ignore"):
            return make_design(self.codes, **variant._asdict(), **{**self.options, **others})
