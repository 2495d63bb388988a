"""The Jinja2 templates of a package, and what all of them know about a core."""

import textwrap
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ibldpc.hdl.interface import BitField, CoreSpec


def render(template: str, spec: CoreSpec, suffix: str = "", /, **values: object) -> str:
    """Fill in a template. `suffix` is added to the core's name."""
    values |= {"name": spec.name + suffix, "NAME": (spec.name + suffix).upper()}
    values |= {"spec": spec, "design": spec.design, "code_name": _plain(spec.design.name)}
    values |= _words(spec) if spec.streams() else {}
    return _environment().get_template(f"{template}.j2").render(values)


def _words(spec: CoreSpec) -> dict[str, object]:
    """Return what the templates know of a core's ports, and of its control and status words."""
    widths = {port.name: port.width for port in spec.ports()}
    fields = {"control": spec.control_fields, "status": spec.status_fields}
    bits = {"control": widths["s_axis_ctrl_tdata"], "status": widths["m_axis_status_tdata"]}
    reserved = {word: _reserved(fields[word], bits[word]) for word in fields}
    return {"widths": widths, "fields": fields, "word_bits": bits, "reserved": reserved}


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(plain=_plain, numbers=_numbers, c_type=_c_type)
    environment.globals.update(version=version("ibldpc"))
    return environment


def _reserved(fields: tuple[BitField, ...], bits: int) -> tuple[BitField, ...]:
    """Return a field for each gap in a word. Only one at the top has no number in its name."""
    ends = (field.offset + field.width for field in fields)
    gaps = zip(ends, (*(field.offset for field in fields[1:]), bits), strict=True)
    return tuple(
        BitField("reserved" + f"_{start}" * (stop < bits), start, stop - start, "")
        for start, stop in gaps
        if start < stop
    )


def _plain(text: str) -> str:
    """Keep a user's text from ending a comment, a string or a table cell in any language.

    Letters and digits of any script stay. Other characters are escaped as in a URL, so that two
    names stay distinct.
    """
    return "".join(
        each
        if unicodedata.category(each)[0] in "LMN"
        else quote(each, safe=" ,+=()[]/:", errors="surrogatepass")
        for each in text
    )


def _c_type(values: Iterable[int]) -> str:
    """Return the narrowest unsigned type that holds these numbers."""
    most = max(values, default=0)
    return f"uint{next(bits for bits in (8, 16, 32) if not most >> bits)}_t"


def _numbers(values: Iterable[int], indent: int = 4) -> str:
    """Return a C initializer, on several lines if it is long."""
    lines = textwrap.wrap(", ".join(map(str, values)) or "0", 96 - indent)
    if len(lines) == 1 and len(lines[0]) <= 48:
        return f"{{{lines[0]}}}"
    margin = "\n" + " " * indent
    return "{" + margin + margin.join(lines) + margin[:-4] + "}"
