"""Settings and fixtures of the whole suite."""

import os
import shutil
import subprocess
import sys
from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def need_tool():
    """Skip a test that lacks a system tool, except in CI, where that is a failure."""

    def need(name):
        if shutil.which(name) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")

    return need


@pytest.fixture(scope="session")
def cli():
    """Run the command as a user does, and return the finished process."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "ibldpc", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)

    return run


def pytest_terminal_summary(terminalreporter):
    """Print how many blocks the long regression ran through the RTL."""
    totals = Counter()
    for report in terminalreporter.getreports("passed") + terminalreporter.getreports("failed"):
        for name, count in report.user_properties:
            totals[name] += count
    if totals:
        blocks, mismatches = totals["rtl_blocks"], totals["rtl_mismatches"]
        terminalreporter.write_line(f"{blocks} blocks through the RTL, {mismatches} mismatches")
