"""The design: everything that decides a bit of a decoder's output."""

from functools import lru_cache
from typing import Annotated, ClassVar, Final, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from ibldpc.base.errors import InputError
from ibldpc.codes.nr.graphs import graph_in_name
from ibldpc.codes.qc import Code, describe_numbers
from ibldpc.design.file.flooding_tables import FloodingTables
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.record import Record, Table, ascends, require
from ibldpc.design.file.schedule import Schedule, Turns
from ibldpc.design.file.tables import LookupTables, MinSumTables, SumTables

FORMAT: Final = "ibldpc-design"
VERSION: Final = 3
# A design that needs no later key is written in this version, which more releases can read.
PLAIN_VERSION: Final = 2
MAX_GRAPHS = 128
MAX_ITERATIONS = 255

# An 8-bit LLR counts eighths, and saturates at +-127.
LLR8_PER_LLR = 8
LLR8_LARGEST = 127
# A channel threshold that no LLR reaches.
NEVER = LLR8_LARGEST + 1

Channel = Literal["awgn", "bsc"]
Tables = LookupTables | SumTables | MinSumTables | FloodingTables


class Selection(NamedTuple):
    """Which of a design's codes a block uses. `graph` counts from 0."""

    graph: int
    z: int
    layers: int


class Provenance(Record):
    """How the tables were made. No decoder reads this.

    Attributes:
        design_ebn0: The design Eb/N0 in dB of each member that shaped the tables, by a label
            such as "1/2".
        mutual_information: For the same members, the mean information in a decision after each
            iteration of density evolution, in bits.
    """

    design_ebn0: dict[str, float] = Field(default_factory=dict)
    mutual_information: dict[str, tuple[float, ...]] = Field(default_factory=dict)


class Design(Record):
    """A decoder for one or several codes, each of which may have many rates and lifting sizes.

    Attributes:
        bits: Width of a message.
        iterations: The largest iteration limit that a block may ask for.
        channel: "bsc" if the input is hard decisions. Every threshold is then 1 or `NEVER`, so
            that only an LLR's sign counts, and whether it is 0.
        channel_thresholds: A channel label's magnitude counts the thresholds that the size of
            the 8-bit LLR reaches.
        stages: For each limit from 1, the iteration (from 0) at which each stage of decoding
            begins. Without it, a member's `set_starts` says so for any limit.
    """

    later_keys: ClassVar = {"stages": 2, "channel": 3}

    format: Literal["ibldpc-design"] = FORMAT
    version: Literal[1, 2, 3] = PLAIN_VERSION
    name: str = Field(min_length=1, max_length=255)
    bits: int = Field(ge=3, le=7)
    iterations: int = Field(ge=1, le=MAX_ITERATIONS)
    stop_rule: Literal["core-syndrome"] = "core-syndrome"
    channel: Channel = "awgn"
    channel_thresholds: Table
    tables: Annotated[Tables, Field(discriminator="kind")]
    stages: tuple[Table, ...] = ()
    provenance: Provenance = Provenance()
    graphs: tuple[Graph, ...] = Field(min_length=1, max_length=MAX_GRAPHS)

    @property
    def decoder(self) -> str:
        return self.tables.kind

    @property
    def channel_bits(self) -> int:
        return len(self.channel_thresholds).bit_length() + 1

    @property
    def hard_magnitude(self) -> int:
        """The magnitude of a hard decision's label, in a design for the channel "bsc"."""
        return self.channel_thresholds.count(1)

    @property
    def lanes(self) -> int:
        return max(graph.lifting_sizes[-1] // graph.fold for graph in self.graphs)

    @property
    def has_runtime_lifting(self) -> bool:
        """Whether each block names its graph and lifting size."""
        return sum(len(graph.lifting_sizes) for graph in self.graphs) > 1

    @property
    def channel_maps(self) -> tuple[Table, ...]:
        return self.tables.channel_maps if isinstance(self.tables, LookupTables) else ()

    @property
    def stage_count(self) -> int:
        """Each stage after the first has a table set or a channel map of its own."""
        return self.tables.set_count + len(self.channel_maps)

    def turns(self, graph: Graph) -> Turns:
        if not isinstance(self.tables, LookupTables):
            return Turns()
        return Turns.of_lookup(
            repeat_turns=graph.repeat_turns, maps_channel=bool(self.channel_maps)
        )

    def schedule(self, selection: Selection, limit: int) -> Schedule:
        """Return the schedule of a block with this iteration limit."""
        graph = self.graphs[selection.graph]
        deciding = graph.core_layers if graph.decides_in_core else selection.layers
        return Schedule(
            order=tuple(graph.processed_layers(selection.layers)),
            turns=self.turns(graph),
            starts=self.stage_starts(selection, limit),
            maps_channel=bool(self.channel_maps),
            deciding_layers=graph.layers_as_run(deciding),
        )

    def code(self, selection: Selection) -> Code:
        """Return the selected code in the user's bit order. Its layers stand as in the file."""
        graph = self.graphs[selection.graph]
        return _member(graph, graph.name or self.name, selection.z, selection.layers)

    def code_as_run(self, selection: Selection) -> Code:
        """Return the matrix that the decoders run; see `Graph.as_run`. Only H counts in it."""
        graph = self.graphs[selection.graph]
        z, layers = selection.z // graph.fold, graph.layers_as_run(selection.layers)
        return _member(graph.as_run(), graph.name or self.name, z, layers)

    def code_as_checked(self, selection: Selection) -> Code:
        """Return the matrix of the stop rule; see `Graph.as_checked`."""
        graph = self.graphs[selection.graph]
        z, layers = selection.z // graph.fold, selection.layers * graph.fold
        return _member(graph.as_checked(), graph.name or self.name, z, layers)

    def stage_starts(self, selection: Selection, limit: int) -> Table:
        """Return the iteration, from 0, at which each stage begins for a block with this limit."""
        if self.stages:
            return self.stages[limit - 1]
        return self.graphs[selection.graph].member(selection.layers).set_starts

    def set_schedule(self, selection: Selection, limit: int | None = None) -> list[int]:
        """Return the stage of each iteration of a block with this limit, or the design's own."""
        limit = self.iteration_limit(limit)
        return list(map(self.schedule(selection, limit).stage, range(limit)))

    def selections(self) -> list[Selection]:
        """Return every code that the design decodes."""
        return [
            Selection(index, z, layers)
            for index, graph in enumerate(self.graphs)
            for z in graph.lifting_sizes
            for layers in graph.layer_choices
        ]

    def select(
        self,
        *,
        rate: str | None = None,
        layers: int | None = None,
        bg: int | None = None,
        z: int | None = None,
        code: str | None = None,
    ) -> Selection:
        """Pick a code; by default the first graph, the largest size and the lowest rate."""
        index = self._graph_index(code, bg)
        graph = self.graphs[index]
        sizes = graph.lifting_sizes
        if z is None:
            z = sizes[-1]
        if z not in sizes:
            raise InputError(
                f"design {self.name} has no lifting size {z}; choose from {describe_numbers(sizes)}"
            )
        family = self.code(Selection(index, z, len(graph.layers)))
        k = len(family.information or ())
        return Selection(index, z, family.choose_layers(k, rate=rate, layers=layers))

    def _graph_index(self, code: str | None, bg: int | None) -> int:
        names = [graph.name or self.name for graph in self.graphs]
        # Version 1 has no names, and two graphs only for 5G NR.
        if len(names) > 1 and not any(graph.name for graph in self.graphs):
            names = [f"nr-bg{index}" for index in range(1, len(names) + 1)]
        fitting = list(range(len(names)))
        if code is not None:
            exact = [index for index in fitting if names[index] == code]
            fitting = exact or [index for index in fitting if names[index].lower() == code.lower()]
            if not fitting:
                raise InputError(
                    f"design {self.name} has no code {code}; choose from {', '.join(names)}"
                )
        if bg is not None:
            if bg not in (1, 2):
                raise InputError(f"there is no base graph {bg}; choose 1 or 2")
            fitting = [index for index in fitting if graph_in_name(f"{names[index]}-") == bg]
            if not fitting:
                raise InputError(f"design {self.name} has no base graph {bg}; leave out --bg")
        return fitting[0]

    def iteration_limit(self, iterations: int | None) -> int:
        """Check a block's iteration limit; None means the design's own."""
        if iterations is not None and not 1 <= iterations <= self.iterations:
            raise InputError(
                f"{iterations} iterations is outside this design's range of 1 to {self.iterations}"
            )
        return iterations or self.iterations

    @model_validator(mode="after")
    def _validate(self) -> Self:
        thresholds = self.channel_thresholds
        largest = NEVER if self.channel == "bsc" else LLR8_LARGEST
        require(
            len(thresholds) in (3, 7, 15, 31, 63)
            and ascends((1, *thresholds, largest), strictly=False),
            f"channel_thresholds must be 2**n - 1 ascending values within 1..{largest}",
        )
        require(
            self.channel != "bsc" or (thresholds[0] == 1 and set(thresholds) <= {1, NEVER}),
            f"for the channel bsc, channel_thresholds begin with 1, and are all 1 or {NEVER}",
        )
        self.tables.validate_for(self.bits, self.channel_bits)
        needed = max(part.oldest_version() for part in (self, self.tables, *self.graphs))
        require(
            self.version >= needed,
            f"a key of version {needed} is in a file of version {self.version}",
        )
        names = [graph.name for graph in self.graphs if graph.name]
        require(len(set(names)) == len(names), "two graphs have the same name")
        require(
            self.decoder != "flooding"
            or not any(
                each.fold > 1 or each.order or each.decides_in_core or each.split or each.lacking
                for each in self.graphs
            ),
            "a flooding design has no fold, order, decides_in_core, split or lacking",
        )
        self._validate_stages()
        return self

    def _validate_stages(self) -> None:
        def are_starts(starts: Table) -> bool:
            in_order = starts[:1] == (0,) and ascends((*starts, MAX_ITERATIONS), strictly=False)
            return in_order and len(starts) == self.stage_count

        if self.stages or self.channel_maps:
            require(
                len(self.stages) == self.iterations and all(map(are_starts, self.stages)),
                "stages needs a list for each limit, which ascends from 0 with each stage's start",
            )
            return
        for member in (member for graph in self.graphs for member in graph.members):
            require(
                are_starts(member.set_starts),
                f"set_starts of {member.layers} layers must ascend from 0, one for each set",
            )


def version_for(*parts: Record) -> Literal[2, 3]:
    """Return the version in which a new design with these parts is written."""
    is_plain = all(part.oldest_version() <= PLAIN_VERSION for part in parts)
    return PLAIN_VERSION if is_plain else VERSION


@lru_cache(maxsize=256)
def _member(graph: Graph, name: str, z: int, layers: int) -> Code:
    return graph.lift(name, z).member(layers)
