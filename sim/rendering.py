"""The Jinja2 templates of the benches."""

from collections.abc import Mapping
from pathlib import Path

from jinja2 import Template


def render(name: str, values: Mapping[str, object]) -> str:
    text = (Path(__file__).with_name("templates") / f"{name}.j2").read_text()
    template = Template(text, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True)
    return str(template.render(values))
