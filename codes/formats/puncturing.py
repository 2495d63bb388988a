"""What a matrix file, or its user, says of the columns that are not sent."""

import re
import warnings
from collections.abc import Sequence

from ibldpc.base.errors import InputError
from ibldpc.codes.qc import Code

PUNCTURE_LINE = re.compile(
    r'^[#%/" \t]{0,80}punctured?(?: columns)?[ =:]{1,3}([0-9][0-9 ,;\t-]*)"?(?:[#%].*)?$',
    re.I | re.M,
)
_MENTION = re.compile(r"punct(?!uat)|(?:not |never |un|non-?)(?:be )?(?:transmitted|sent)\b", re.I)
_DENIAL = re.compile(
    r"\b(?:un|non-?|not |no |without )(?:(?:block )?(?:columns?|bits?) (?:is |are )?)?punctur"
    r"|punctur\w{0,4}(?: columns)?\W{1,5}(?:none|no|false|null)\b",
    re.I,
)
_ENDS = re.compile(r"\b(first|last) (?:([0-9]{1,9}) )?block columns?\b", re.I)


def mention_of_puncturing(text: str) -> str | None:
    """Return the first line that speaks of bits that are not sent, unless it only denies them."""
    # Most files are only numbers, which this search passes quickly.
    for line in re.findall(r"[A-Za-z].*", text):
        if found := _MENTION.search(rest := _DENIAL.sub("", line)):
            start = max(found.start() - 80, 0) if rest == line else 0
            return str(line[start : start + 160].strip())
    return None


def warn_of_mention(mention: str, code: Code) -> None:
    """Prose is never obeyed, since it may hold for one rate only, or count from 1."""
    advice = "--puncture gives the block columns, counted from 0"
    if (ends := _ENDS.search(mention)) and 0 < (count := int(ends[2] or 1)) < code.columns:
        start = 0 if ends[1].lower() == "first" else code.columns - count
        columns = f"{start}-{start + count - 1}" if count > 1 else start
        advice = f"--puncture {columns} leaves out the {ends[0].lower()}"
    warnings.warn(
        f"{code.name}: {mention!r} is not obeyed, as only one line like `punctured: 0 1` is; "
        f"{advice}, and --puncture none sends every bit",
        stacklevel=2,
    )


def parse_puncture(puncture: str | Sequence[int], code: Code) -> tuple[int, ...]:
    text = puncture if isinstance(puncture, str) else ",".join(map(str, puncture))
    columns: set[int] = set()
    for item in set(re.sub("[,;]", " ", text).split()) - {"none"}:
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", item)
        if not match or not int(match[1]) <= int(match[2] or match[1]) < code.columns:
            raise InputError(
                f"cannot puncture {item[:40]!r}: give block columns from 0 to {code.columns - 1} "
                f"(Z is {code.z}), like 0,1 or 16-19, or none"
            )
        columns.update(range(int(match[1]), int(match[2] or match[1]) + 1))
    return tuple(sorted(columns))
