"""What every part of the design file has in common."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer

Table = tuple[int, ...]


class Record(BaseModel):
    """An immutable part of the design file, which takes no unknown key and converts no type.

    Attributes:
        later_keys: The version that brought each key that version 1 lacks. Each default means
            what earlier versions do and is not written, so an old design keeps its text and hash.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)
    later_keys: ClassVar[Mapping[str, int]] = {}

    def oldest_version(self) -> int:
        """Return the first version of the format that has all the keys that this part uses."""
        unused = self._unused_keys()
        return max(
            (since for key, since in self.later_keys.items() if key not in unused), default=1
        )

    def _unused_keys(self) -> list[str]:
        fields = type(self).model_fields
        return [key for key in self.later_keys if getattr(self, key) == fields[key].default]

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unused = self._unused_keys()
        return {key: value for key, value in serialize(self).items() if key not in unused}


def require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def require_table(name: str, table: Sequence[int], entries: int, values: int) -> None:
    require(len(table) == entries, f"{name} has {len(table)} entries, not {entries}")
    require(all(0 <= v < values for v in table), f"{name} has an entry outside 0..{values - 1}")


def ascends(numbers: Sequence[int], *, strictly: bool = True) -> bool:
    return all(a < b or (a == b and not strictly) for a, b in pairwise(numbers))
