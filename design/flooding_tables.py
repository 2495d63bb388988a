"""The tables of the flooding decoder, as the design file holds them."""

from typing import Literal

from ibldpc.design.record import Record


class FloodingTables(Record):
    kind: Literal["flooding"] = "flooding"

    @property
    def set_count(self) -> int:
        return 1

    def validate_for(self, bits: int, channel_bits: int) -> None:
        raise NotImplementedError
