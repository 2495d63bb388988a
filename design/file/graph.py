"""The code and its schedule, as the design file holds them."""

from collections import Counter
from typing import Self

from pydantic import Field, model_validator

from ibldpc.codes.qc import MAX_BITS, MAX_DEGREE, MAX_EDGES, MAX_LIFTING_SIZE, Circulant, Code
from ibldpc.design.file import parting
from ibldpc.design.file.record import Record, ascends, require

# A block column, and its shift in each lifting set (to be taken modulo Z).
Edge = tuple[int, tuple[int, ...]]
Layer = tuple[Edge, ...]


class Member(Record):
    """One rate: its layer count, and the iteration (from 0) at which each table set takes over."""

    layers: int
    set_starts: tuple[int, ...] = (0,)


class Graph(Record):
    """A base graph, with each layer's edges in the order that they are processed.

    Attributes:
        core_layers: The layers whose checks make the stop rule. Each later one has one leaf.
        information_columns: Block columns that hold information bits: the core's output.
        skipped_bits: Positions within those columns that are parity bits all the same.
        repeat_turns: Whether a `lookup` sweep begins with the layer that ended the one before.
        name: The code's name, in a design of several.
        fold, split: How the decoder parts sums of circulants; see `parting.py`.
        order: The layers of `as_run()` as an iteration runs them; by default as they stand.
        decides_in_core: Whether only core layers take decisions, so that the stop rule need not
            wait for the others.
        lacking: The layers whose last circulant lacks the one in its first row.
        interleaved, shortened, padding, even_columns: As in `Code`. The shortened bits are among
            the `skipped_bits`.
    """

    later_keys = dict.fromkeys(("name", "fold", "order", "decides_in_core"), 2) | dict.fromkeys(
        ("split", "lacking", "interleaved", "shortened", "padding", "even_columns"), 3
    )

    name: str = Field(default="", max_length=255)
    columns: int = Field(ge=1, le=MAX_BITS)
    punctured: tuple[int, ...]
    core_layers: int = Field(ge=1)
    information_columns: tuple[int, ...] = Field(min_length=1)
    skipped_bits: tuple[int, ...]
    lifting_sets: tuple[tuple[int, ...], ...]
    layers: tuple[Layer, ...]
    members: tuple[Member, ...] = Field(min_length=1)
    repeat_turns: bool
    fold: int = Field(default=1, ge=1, le=MAX_LIFTING_SIZE)
    order: tuple[int, ...] = ()
    decides_in_core: bool = False
    split: bool = False
    lacking: tuple[int, ...] = ()
    interleaved: bool = False
    shortened: int = Field(default=0, ge=0)
    padding: int = Field(default=0, ge=0)
    even_columns: tuple[tuple[int, ...], ...] = ()

    @property
    def core_columns(self) -> int:
        return self.columns - (len(self.layers) - self.core_layers)

    @property
    def lifting_sizes(self) -> tuple[int, ...]:
        return tuple(sorted(z for sizes in self.lifting_sets for z in sizes))

    @property
    def layer_choices(self) -> tuple[int, ...]:
        return tuple(member.layers for member in self.members)

    def member(self, layers: int) -> Member:
        return self.members[self.layer_choices.index(layers)]

    def lifting_set(self, z: int) -> int:
        return next(index for index, sizes in enumerate(self.lifting_sets) if z in sizes)

    def sent_places(self) -> dict[int, int]:
        """Return each column's place among those that are not punctured."""
        sent = sorted(set(range(self.columns)).difference(self.punctured))
        return {column: place for place, column in enumerate(sent)}

    def lift(self, name: str, z: int) -> Code:
        """Return the whole family at one lifting size, with layers and edges as they stand."""
        index = self.lifting_set(z)
        skipped = set(self.skipped_bits)
        output = (column * z + lane for column in self.information_columns for lane in range(z))
        return Code(
            name=name,
            z=z,
            columns=self.columns,
            rows=tuple(
                tuple(Circulant(column, shifts[index] % z) for column, shifts in layer)
                for layer in self.layers
            ),
            punctured=self.punctured,
            family=self.layer_choices if len(self.members) > 1 else (),
            core_layers=self.core_layers,
            information=tuple(bit for bit in output if bit not in skipped),
            lacking=tuple((layer, self.layers[layer][-1][0]) for layer in self.lacking),
            interleaved=self.interleaved,
            shortened=self.shortened,
            padding=self.padding,
            even_columns=self.even_columns,
        )

    def as_run(self) -> "Graph":
        """Return the graph that the decoders run, in which no layer meets a column twice."""
        return parting.folded(parting.split(self)) if self.split else self.as_checked()

    def as_checked(self) -> "Graph":
        """Return the graph of the stop rule. Its core columns are the first of `as_run()`."""
        return self if self.fold == 1 else parting.folded(self)

    def layers_as_run(self, layers: int) -> int:
        """Return how many layers of `as_run()` a member has."""
        return len(self.as_run().layers) - (len(self.layers) - layers) * self.fold

    def folded_position(self, bit: int) -> int:
        """Return where a bit of the codeword stands once the graph is folded."""
        z = self.lifting_sizes[-1]
        lane, part = divmod(bit % z, self.fold)
        return bit - bit % z + part * (z // self.fold) + lane

    def processed_layers(self, layers: int) -> list[int]:
        """Return the layers of `as_run()` that one member's iteration runs, in order."""
        count = self.layers_as_run(layers)
        return [layer for layer in self.order or range(count) if layer < count]

    def can_skip_turns(self) -> bool:
        """Whether a sweep without its first layer still reaches and decides every core column."""
        graph = self.as_run()
        for count in graph.layer_choices:
            deciding = graph.core_layers if self.decides_in_core else count
            active = graph.processed_layers(count)
            for rest in (active[1:], active[:-1]):
                reached = {c for layer in rest if layer < deciding for c, _ in graph.layers[layer]}
                if not reached.issuperset(range(graph.core_columns)):
                    return False
        return True

    @model_validator(mode="after")
    def _validate(self) -> Self:
        self._validate_sizes()
        for name in ("punctured", "information_columns"):
            columns = getattr(self, name)
            require(
                ascends((-1, *columns, self.core_columns)), f"{name} must ascend within the core"
            )
        require(len(self.punctured) < self.core_columns, "every core column is punctured")
        z, output = self.lifting_sizes[-1], set(self.information_columns)
        require(
            ascends(self.skipped_bits)
            and all(bit // z in output for bit in self.skipped_bits)
            and len(self.skipped_bits) < len(output) * z
            and (len(self.lifting_sizes) == 1 or not self.skipped_bits),
            "skipped_bits must ascend within the information columns of a single lifting size",
        )
        require(
            self.fold == 1 or (len(self.lifting_sizes) == 1 and z % self.fold == 0),
            "fold must divide a single lifting size",
        )
        require(not self.split or len(self.lifting_sizes) == 1, "split needs a single lifting size")
        self._validate_shifts()
        self._validate_frame()
        self.as_run()._validate_layers()
        self.as_run()._validate_order()
        require(self.repeat_turns or self.can_skip_turns(), "this graph needs repeat_turns")
        return self

    def _validate_sizes(self) -> None:
        sizes = self.lifting_sizes
        require(
            sizes and ascends((0, *sizes, MAX_LIFTING_SIZE + 1)),
            f"lifting sizes must be distinct and within 1..{MAX_LIFTING_SIZE}",
        )
        require(self.columns * sizes[-1] <= MAX_BITS, f"the code has over {MAX_BITS} bits")
        edges = sum(map(len, self.layers)) * sizes[-1]
        require(edges <= MAX_EDGES, f"the code has over {MAX_EDGES} edges")
        choices = self.layer_choices
        require(
            ascends((self.core_layers - 1, *choices)) and choices[-1] == len(self.layers),
            "members must ascend from the core layers to all layers",
        )

    def _validate_shifts(self) -> None:
        for index, layer in enumerate(self.layers):
            for column, shifts in layer:
                require(0 <= column < self.columns, f"layer {index} has no column {column}")
                require(
                    len(shifts) == len(self.lifting_sets)
                    and all(0 <= shift < MAX_LIFTING_SIZE for shift in shifts),
                    f"layer {index}, column {column} needs one valid shift for each lifting set",
                )

    def _validate_frame(self) -> None:
        z, layers, given = self.lifting_sizes[-1], len(self.layers), self.information_columns
        require(
            ascends((-1, *self.lacking, self.core_layers)), "lacking must ascend within the core"
        )
        for layer in self.lacking:
            columns = [column for column, _ in self.layers[layer]]
            require(
                len(columns) > 1 and columns.count(columns[-1]) == 1,
                f"layer {layer} lacks an entry, so it needs other columns and its last only once",
            )
        is_plain = len(self.lifting_sizes) == 1 and layers == self.core_layers
        require(
            is_plain
            or not (self.interleaved or self.shortened or self.padding or self.even_columns),
            "interleaved, shortened, padding and even_columns need one lifting size and one rate",
        )
        require(
            not self.interleaved
            or (given[-1] < self.columns - layers and not self.punctured and not self.shortened),
            "interleaved needs a parity column for each layer at the end, and every bit sent",
        )
        require(
            self.skipped_bits[: self.shortened] == tuple(range(self.shortened))
            and all(column * z >= self.shortened for column in self.punctured),
            "the shortened bits must be the first of the skipped_bits, and not punctured",
        )
        sent = (self.columns - len(self.punctured)) * z - self.shortened
        require(self.padding in (0, -sent % 8), "padding must fill the frame's last byte")
        require(
            all(each and ascends((-1, *each, self.columns)) for each in self.even_columns),
            "each set of even_columns must ascend within the graph",
        )

    def _validate_order(self) -> None:
        layers = list(range(len(self.layers)))
        require(not self.order or sorted(self.order) == layers, "order must list each layer once")
        last = self.processed_layers(len(layers))[-self.core_layers :]
        require(
            not self.decides_in_core or max(last) < self.core_layers,
            "decides_in_core needs an order that ends with the core layers",
        )

    def _validate_layers(self) -> None:
        core_columns = self.core_columns
        leaves = []
        for index, layer in enumerate(self.layers):
            columns = [column for column, _ in layer]
            require(1 <= len(layer) <= MAX_DEGREE, f"layer {index} needs 1..{MAX_DEGREE} edges")
            require(len(set(columns)) == len(layer), f"layer {index} lists a column twice")
            own = [column for column in columns if column >= core_columns]
            require(
                len(own) == (index >= self.core_layers) and len(own) < len(layer),
                f"layer {index} has the wrong number of leaves",
            )
            leaves += own
        for count in self.layer_choices:
            brought = sorted(leaves[: count - self.core_layers])
            require(
                brought == list(range(core_columns, core_columns + len(brought))),
                f"the first {count} layers do not use the first columns",
            )
        degrees = Counter(c for layer in self.layers[: self.core_layers] for c, _ in layer)
        require(len(degrees) == core_columns, "a core column is in no core layer")
