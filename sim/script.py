"""The files through which a simulation gets its rounds and hands back its replies."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ibldpc.sim.packets import Packet, Packets, Round, Trace, Traffic

EVENTS_FILE = "events.txt"
WRITES_FILE = "writes.txt"
_ROUNDS_FILE = "rounds.jsonl"


class Write(NamedTuple):
    """A column update on the core's probe signals of these names, in binary digits or X."""

    column: str
    empty: str
    word: str


PROBES = tuple(f"probe_{name}" for name in ("valid", "slot", *Write._fields))
# A register of the top module that takes the text of the first assertion to fail.
BROKEN_ASSERTION = "broken_assertion"


class Transaction(NamedTuple):
    """A block as the simulator gets it: its packets, and the streams on which the core answers."""

    packets: Packets
    answering: tuple[str, ...]


class ScriptedRound(NamedTuple):
    """`settings` is the round without its blocks."""

    settings: Round
    blocks: list[Transaction]
    doomed: list[Transaction]


def packets_text(packets: Packets) -> str:
    """Return one line. Beats are in hex, since Python limits the digits of a decimal number."""
    return json.dumps({name: [list(map(hex, p.beats)), p.user] for name, p in packets.items()})


def read_packets(text: str) -> Packets:
    return {
        name: Packet(tuple(int(beat, 16) for beat in beats), tuple(user))
        for name, (beats, user) in json.loads(text).items()
    }


def write_rounds(
    folder: Path, rounds: Iterable[Round], answering: Callable[[int], Sequence[str]]
) -> None:
    """`answering` gives the streams of the reply to a control word."""
    with (folder / _ROUNDS_FILE).open("w") as script:
        for each in rounds:
            blocks, doomed = (
                [(packets_text(block.packets()), answering(block.control)) for block in group]
                for group in (each.blocks, each.doomed)
            )
            print(json.dumps({**each._asdict(), "blocks": blocks, "doomed": doomed}), file=script)


def read_rounds(folder: Path) -> Iterator[ScriptedRound]:
    with (folder / _ROUNDS_FILE).open() as script:
        for fields in map(json.loads, script):
            blocks, doomed = (
                [Transaction(read_packets(text), tuple(names)) for text, names in fields.pop(group)]
                for group in ("blocks", "doomed")
            )
            fields["traffic"] = Traffic(*fields["traffic"])
            fields["trace"] = fields["trace"] and Trace(*fields["trace"])
            yield ScriptedRound(Round(blocks=(), **fields), blocks, doomed)


def read_writes(folder: Path) -> list[Write] | None:
    """Return the traced writes; None if the trace never began, or the core has no probes."""
    path = folder / WRITES_FILE
    if not path.exists():
        return None
    return [Write(*line.split()) for line in path.read_text().splitlines()]
