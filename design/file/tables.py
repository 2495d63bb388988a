"""The tables of the three layered datapaths, as the design file holds them.

A label of b bits is a sign (the top bit; 1 favours bit value 1) and one of M = 2**(b-1) magnitudes.
A *variable table* has entry (signs differ) * M * M + first magnitude * M + second magnitude, and
holds the label for a first input of sign 0. A *check table* has entry first * M + second, and
holds a magnitude. An *alignment map* takes a magnitude to a magnitude.
"""

from typing import ClassVar, Literal

from pydantic import Field

from ibldpc.design.file.record import Record, Table, ascends, require, require_table

MAX_STAGES = MAX_TABLE_SETS = 4


class LookupSet(Record):
    """A pair of alphabets and their ROMs. The meanings (LLRs) decide no bit, but size soft values.

    Attributes:
        extrinsic: Variable table, (running, running) to check label.
        gather: Variable table, (running, check) to running label.
        from_earlier: For each earlier set, the map from its running alphabet to this one's.
    """

    running_meanings: tuple[float, ...]
    check_meanings: tuple[float, ...]
    extrinsic: Table
    gather: Table
    check: Table
    running_to_check: Table
    check_to_running: Table
    from_earlier: tuple[Table, ...]

    @property
    def is_lean(self) -> bool:
        """Whether an empty word acts as the smallest magnitude with its partner's sign.

        A lane then needs no alignment map. An empty reply may have either sign.
        """
        size = len(self.running_to_check)
        same, kept = size * size, tuple(range(size))
        return (
            self.running_to_check == self.extrinsic[:size] == self.extrinsic[:same:size]
            and self.check_to_running == self.gather[:size]
            and self.gather[::size] == kept + kept
            and not any(self.check[:size] + self.check[::size])
            and max(self.extrinsic[:same] + self.gather[:same]) < size
        )


class LookupTables(Record):
    """Channel labels are in the first set's running alphabet.

    Attributes:
        channel_maps: With one set, the alignment map that channel labels pass through in each
            stage after the first.
    """

    later_keys: ClassVar = {"channel_maps": 2}

    kind: Literal["lookup"] = "lookup"
    sets: tuple[LookupSet, ...] = Field(min_length=1, max_length=MAX_TABLE_SETS)
    channel_maps: tuple[Table, ...] = Field(default=(), max_length=MAX_STAGES - 1)

    @property
    def set_count(self) -> int:
        return len(self.sets)

    @property
    def is_lean(self) -> bool:
        return len(self.sets) == 1 and self.sets[0].is_lean

    def validate_for(self, bits: int, channel_bits: int) -> None:
        require(3 <= bits <= 5, "lookup labels have 3 to 5 bits")
        require(channel_bits == bits, "channel labels must be as wide as messages")
        size = 1 << (bits - 1)
        require(len(self.sets) == 1 or not self.channel_maps, "channel_maps go with one set")
        for table in self.channel_maps:
            require_table("a channel map", table, size, size)
        for index, tables in enumerate(self.sets):
            for name in ("running_meanings", "check_meanings"):
                require(len(getattr(tables, name)) == size, f"set {index} needs {size} {name}")
            require_table(f"set {index} extrinsic", tables.extrinsic, 2 * size * size, 2 * size)
            require_table(f"set {index} gather", tables.gather, 2 * size * size, 2 * size)
            require_table(f"set {index} check", tables.check, size * size, size)
            require(len(tables.from_earlier) == index, f"set {index} needs {index} from_earlier")
            for table in (tables.running_to_check, tables.check_to_running, *tables.from_earlier):
                require_table(f"set {index} alignment map", table, size, size)


class PosteriorTables(Record):
    """What `sum` and `min-sum` share: each bit has a signed posterior, which saturates.

    Attributes:
        saturated_from: A posterior of this or more, or below its negative, may have been cut off,
            so an edge's old reply is not taken out of it. Without the key it always is.
    """

    later_keys: ClassVar = {"saturated_from": 3}

    kind: str
    posterior_bits: int
    steps_per_llr: float = Field(gt=0)
    saturated_from: int | None = Field(default=None, ge=1)

    @property
    def posterior_limit(self) -> int:
        """A posterior lies in -limit .. limit - 1."""
        return 1 << (self.posterior_bits - 1)

    def _require_room_for(self, largest_reply: int) -> None:
        """Taking a reply out of an unsaturated posterior must not overflow."""
        most = self.posterior_limit - largest_reply
        require(
            self.saturated_from is None or self.saturated_from <= most,
            f"saturated_from leaves no room for the largest reply; it can be {most} at most",
        )


class SumSet(Record):
    """An alphabet around a posterior.

    Attributes:
        thresholds: A value's magnitude label counts the thresholds that its size reaches.
        steps: What each magnitude of a check's output adds to the posterior.
    """

    thresholds: Table
    check: Table
    steps: Table


class SumTables(PosteriorTables):
    """`channel_steps` gives the posterior that each channel magnitude starts with."""

    kind: Literal["sum"] = "sum"
    posterior_bits: int = Field(ge=6, le=14)
    channel_steps: Table
    sets: tuple[SumSet, ...] = Field(min_length=1, max_length=MAX_TABLE_SETS)

    @property
    def set_count(self) -> int:
        return len(self.sets)

    @property
    def has_uniform_channel(self) -> bool:
        """Whether each channel magnitude is its own number of steps, as in `min-sum`."""
        return self.channel_steps == tuple(range(len(self.channel_steps)))

    def validate_for(self, bits: int, channel_bits: int) -> None:
        require(3 <= bits <= 5, "sum labels have 3 to 5 bits")
        size = 1 << (bits - 1)
        limit = min(128, self.posterior_limit)
        require_table("channel_steps", self.channel_steps, 1 << (channel_bits - 1), limit)
        for index, tables in enumerate(self.sets):
            require_table(f"set {index} thresholds", tables.thresholds, size - 1, limit)
            require(ascends((0, *tables.thresholds)), f"set {index} thresholds must ascend from 1")
            require_table(f"set {index} check", tables.check, size * size, size)
            require_table(f"set {index} steps", tables.steps, size, limit)
            self._require_room_for(max(tables.steps))


class MinSumTables(PosteriorTables):
    """Offset min-sum. A magnitude is a number of posterior steps, and 0 is zero."""

    kind: Literal["min-sum"] = "min-sum"
    posterior_bits: int = Field(ge=5, le=14)
    offset: int = Field(ge=0, le=15)
    largest_message: int = Field(ge=1)

    @property
    def set_count(self) -> int:
        return 1

    def validate_for(self, bits: int, channel_bits: int) -> None:
        require(3 <= bits <= 7, "min-sum messages have 3 to 7 bits")
        require(self.posterior_bits > max(bits, channel_bits), "the posterior is too narrow")
        require(self.largest_message < 1 << (bits - 1), f"largest_message exceeds {bits} bits")
        self._require_room_for(self.largest_message)
