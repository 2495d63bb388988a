"""One simulation of a core, seen from outside the simulator."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.checks.assertions import with_assertions
from ibldpc.sim.packets import AnyReply, PortError, Round, UnitError
from ibldpc.sim.script import BROKEN_ASSERTION, EVENTS_FILE, PROBES, read_packets, write_rounds
from ibldpc.sim.simulators.runner import (
    Model,
    Simulator,
    build_model,
    simulation_error,
    start_cocotb,
)

_POLL_SECONDS = 0.02


def build_core(
    spec: CoreSpec,
    sources: Mapping[str, str],
    simulator: Simulator,
    *,
    assertions: bool = True,
    waves: bool = False,
    coverage: bool = False,
    progress: Callable[[str], None] | None = None,
) -> Model:
    """Build a core with only its ports, probes and assertions in reach."""
    return build_model(
        with_assertions(spec, sources) if assertions else sources,
        spec.name,
        simulator=simulator,
        public={spec.name: [*(port.name for port in spec.ports()), *PROBES, BROKEN_ASSERTION]},
        waves=waves,
        coverage=coverage,
        progress=progress,
    )


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="ibldpc-") as folder:
        yield Path(folder)


@contextmanager
def play(
    spec: CoreSpec, model: Model, rounds: Sequence[Round], folder: Path, seed: int = 0
) -> Iterator[Iterator[AnyReply]]:
    """Simulate rounds in `folder`, and give the replies while the simulator runs on.

    A reply's cycle counts from the start of its round. Where the core hangs, breaks a rule of
    its ports or fails an assertion, the replies end in a PortError. The simulator's own files are
    whole once the replies have ended.
    """
    write_rounds(folder, rounds, spec.core_kind.answering)
    (folder / EVENTS_FILE).write_text("")
    # The driver names an X itself, before the sinks would stumble over it.
    environment = {"COCOTB_RESOLVE_X": "zeros"}
    with start_cocotb(model, "ibldpc.sim.bench", folder, seed=seed, environment=environment) as run:
        yield _replies(spec, model, run, folder)


def _replies(
    spec: CoreSpec, model: Model, process: subprocess.Popen[bytes], folder: Path
) -> Iterator[AnyReply]:
    kind, fault = "", None
    for line in _follow(folder / EVENTS_FILE, process):
        kind, _, text = line.partition(" ")
        if kind == "reply":
            cycle, _, packets = text.partition(" ")
            yield spec.core_kind.reply_of(read_packets(packets), int(cycle))
        elif kind == "fault":
            fault = PortError(text)
        elif kind == "assertion":
            fault = UnitError(text)
    if kind != "end":
        raise simulation_error(model, folder)
    if fault:
        raise fault


def _follow(path: Path, writer: subprocess.Popen[bytes]) -> Iterator[str]:
    """Yield the lines of a file until its writer has ended."""
    unfinished = ""
    with path.open() as stream:
        while True:
            ended = writer.poll() is not None
            *lines, unfinished = (unfinished + stream.read()).split("\n")
            yield from lines
            if ended:
                return
            time.sleep(_POLL_SECONDS)
