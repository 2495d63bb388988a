"""The records that a core's units hand to each other. A *job* is one layer of a block."""

from typing import NamedTuple

from amaranth.lib.data import StructLayout

from ibldpc.design.file.tables import MinSumTables
from ibldpc.hdl.core.sharing import Sharing
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import choice_bits, index_bits


class Counts(NamedTuple):
    """The most that any of a core's codes has of each thing, and the words of the slots' RAMs."""

    core_columns: int
    sent_columns: int
    layers: int
    smallest_degree: int
    largest_degree: int
    edges: int
    saved_edges: int
    channel_words: int
    decision_words: int


class Widths(NamedTuple):
    """The bits of each field that several records have. A field that never varies may have none."""

    rate: int
    size: int
    shift: int
    z: int
    part: int
    stage: int
    table_set: int
    slot: int
    iteration: int
    lacks: int
    wide: int
    start: int


class Records:
    """A layout for each record.

    Attributes:
        code: A block's code, as an index among the core's rates and one among its sizes.
        task: A check of one bank of decisions, or its unloading. A faulty block is `blank`. With
            `count`, the unloaded words go to the counter of corrections, and not out.
        job: `step` is the layer's place in its rate's order. `closes` is set on the layer after
            which an iteration's decisions are to be checked.
        fetched_job: A job as the fetcher gets it. In a core that skips layers, it has the `start`
            of its edges, and `opens` is set if it is the first of its walk to be run.
        upcoming: What the skipper must know of jobs before they are given.
        destination: All that is needed to write an edge's results back. With `lacks`, the check
            in lane 0 does not have this edge.
        edge: `amount` is how far the shifter turns the column's word.
        sent_word: One part of a column, by the column's number among those that are sent.
        sign_word: What was received of such a word. Without LLRs, it is `informed` as a whole.
    """

    def __init__(self, spec: CoreSpec, sharing: Sharing, counts: Counts, widths: Widths) -> None:
        design, lanes = spec.design, spec.lane_count
        self.code = StructLayout({"rate": widths.rate, "size": widths.size})
        self.errors = StructLayout({"bad_control": 1, "too_short": 1, "too_long": 1})
        settings = {"limit": widths.iteration, "early_stop": 1, "code": self.code}
        self.block = StructLayout({"id": 8, **settings, "wide": widths.wide, "errors": self.errors})
        self.start = StructLayout({**settings, "slot": widths.slot})
        self.task = StructLayout(
            {"unload": 1, "blank": 1, "slot": widths.slot, "bank": 1, "code": self.code}
            | ({"count": 1} if spec.count_corrections else {})
        )
        owner = {"slot": widths.slot, "bank": 1, "stage": widths.stage, "turn": 1, "closes": 1}
        self.job = StructLayout(
            owner
            | {"region": choice_bits(sharing.regions), "step": index_bits(counts.layers)}
            | {"up": 1, "first_iteration": 1, "code": self.code}
        )
        skipping = {"start": widths.start, "opens": 1} if widths.start else {}
        self.fetched_job = StructLayout(self.job.members | skipping)
        self.upcoming = StructLayout({"rate": widths.rate, "step": index_bits(counts.layers)})
        keeps_layers = isinstance(design.tables, MinSumTables)
        addresses = {
            "running": index_bits(counts.core_columns * sharing.regions),
            "saved": index_bits(counts.saved_edges * sharing.regions),
            "layer": index_bits(counts.layers * sharing.regions) * keeps_layers,
            "decision": index_bits(counts.core_columns * sharing.slot_parts),
            "next_slot": widths.wide,
        }
        self.destination = StructLayout(
            {**addresses, **owner, "leaf": 1, "decides": 1, "shift": widths.shift}
            | {"lacks": widths.lacks}
        )
        self.edge = StructLayout(
            {
                "to": self.destination,
                "channel": index_bits(counts.channel_words),
                "from_channel": 1,
                "behind_empty": 1,
                "ahead_empty": 1,
                "z": widths.z,
                "amount": widths.shift,
                "first": 1,
                "last": 1,
            }
        )
        self.channel_word = StructLayout({"labels": lanes * spec.channel_lane_bits, "empty": 1})
        self.decision_word = StructLayout({"bits": lanes, "rotation": widths.shift, "empty": 1})
        self.output_word = StructLayout({"bits": lanes, "last": 1})
        self.sent_word = StructLayout(
            {"valid": 1, "slot": widths.slot, "column": index_bits(counts.sent_columns)}
            | {"part": widths.part, "wide": widths.wide}
        )
        informed = lanes if spec.has_quantizer else 1
        self.sign_word = StructLayout({"negative": lanes, "informed": informed})
