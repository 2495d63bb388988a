"""Running outside programs."""

import subprocess
from collections.abc import Sequence
from pathlib import Path


def run_program(command: Sequence[str | Path], folder: Path | None = None) -> tuple[int, str]:
    """Return a program's exit status, and all that it printed."""
    finished = subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        errors="replace",
        check=False,
    )
    return finished.returncode, finished.stdout
