"""The look of a Verilog file."""

import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

_COLUMNS = 100


class Declaration(NamedTuple):
    """A port, wire or register. The linter is told of the parts that are `unread`."""

    name: str
    width: int
    direction: str | None = None
    is_register: bool = False
    lowest: int = 0
    unread: Sequence[str] = ()
    attributes: Sequence[str] = ()
    comment: str = ""

    def lines(self, end: str) -> list[str]:
        words = [f"{self.direction:<6}"] if self.direction else []
        words.append("reg " if self.is_register else "wire")
        if self.width > 1:
            words.append(f"[{self.lowest + self.width - 1}:{self.lowest}]")
        lines = [
            *(f"(* {each} *)" for each in self.attributes),
            " ".join([*words, self.name]) + end,
        ]
        if self.unread:
            lines[-1] += f"  // Unread: {', '.join(self.unread)}".removesuffix(f": {self.name}")
            lines = ["// verilator lint_off UNUSED", *lines, "// verilator lint_on UNUSED"]
        return [*commented(self.comment), *lines]


def commented(text: str) -> list[str]:
    return [f"// {text}"] if text else []


def each_comment_once(declarations: Iterable[Declaration]) -> list[Declaration]:
    """Leave a comment that a run of declarations shares, as a struct's fields do, to the first."""
    runs = (list(run) for _, run in groupby(declarations, lambda each: each.comment))
    return [d if d is run[0] else d._replace(comment="") for run in runs for d in run]


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def module_text(
    name: str, comment: str, ports: Sequence[Declaration], paragraphs: Iterable[Sequence[str]]
) -> str:
    """Return a file with one module."""
    ports = each_comment_once(ports)
    listed = [line for port in ports for line in port.lines("" if port is ports[-1] else ",")]
    lines = [f"// {line}".rstrip() for line in comment.splitlines()]
    lines += ["", "`timescale 1ns / 1ps", "`default_nettype none", ""]
    lines += [f"module {name} (", *indented(listed), ");"]
    for paragraph in filter(None, paragraphs):
        lines += [*indented(paragraph), ""]
    lines[len(lines) - (not lines[-1]) :] = ["endmodule"]
    # The directive outlasts the file, so the user's files get back what they expect.
    lines += ["", "`default_nettype wire"]
    return "".join(f"{part}\n" for line in lines for part in _wrapped(line))


def _wrapped(line: str) -> list[str]:
    content = line.lstrip()
    if len(line) <= _COLUMNS or content.startswith("(*"):
        return [line]
    margin = line[: -len(content)] + ("// " if "//" in content else "    ")
    return textwrap.wrap(
        line, _COLUMNS, subsequent_indent=margin, break_long_words=False, break_on_hyphens=False
    )
