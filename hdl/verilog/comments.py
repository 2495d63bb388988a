"""From a component's docstring to the comments of its module."""

import inspect
import re
from typing import NamedTuple

from ibldpc.hdl.verilog.circuit import SEPARATOR


class Comments(NamedTuple):
    """`heading` stands above the module, and `ports` has what "Attributes:" says of each member."""

    heading: str
    ports: dict[str, str]

    def of_port(self, port: str) -> str:
        return self.ports.get(port.partition(SEPARATOR)[0], "")


def comments_of(component: object) -> Comments:
    """A subclass with no docstring has that of its parent, if the parent is ours."""
    ours = (each for each in type(component).__mro__ if each.__module__.startswith("ibldpc."))
    docstring = component.__doc__ or next(filter(None, (each.__doc__ for each in ours)), "")
    heading, _, attributes = inspect.cleandoc(docstring).partition("\n\nAttributes:\n")
    entries = re.findall(r"(?m)^    (\w+): (.*(?:\n {8}.*)*)", attributes)
    return Comments(heading, {name: " ".join(text.split()) for name, text in entries})
