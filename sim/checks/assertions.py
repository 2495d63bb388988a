"""Adding the bench's assertions to a copy of a core's Verilog.

A broken rule between two units often needs a rare stall before it spoils a reply. An assertion
sees it at once. They are Verilog because Python in every cycle would slow a run many times over.
"""

import re
import warnings
from collections.abc import Mapping

from ibldpc.hdl.core.sharing import BANKS
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.verilog.circuit import SEPARATOR
from ibldpc.sim.rendering import render
from ibldpc.sim.script import BROKEN_ASSERTION

_MODULE = re.compile(r"^\s*module\s+(\w+).*?^(?=\s*endmodule\b)", re.MULTILINE | re.DOTALL)
# Simulators take the top module's name for the top, so a unit of that name gets this suffix.
_RENAMED = "_unit"


class _MissingSignalError(Exception):
    pass


class _Hierarchy:
    """The signals below a core, by paths such as `engine.stack_control.pop`.

    `core` is what leads to it from the top module.
    """

    def __init__(self, sources: Mapping[str, str], top: str, core: str) -> None:
        self._top, self._core = top, core
        self._modules = {m[1]: m[0] for text in sources.values() for m in _MODULE.finditer(text)}

    def reference(self, path: str, field: str = "") -> str:
        """Return the Verilog for a signal, or for one field of it."""
        scope = (self._core + path).rpartition(".")[0]
        scope = re.sub(rf"^{self._top}\b", f"{self._top}{_RENAMED}", scope)
        names = [f"{scope}.{each['name']}".lstrip(".") for each in self._declarations(path, field)]
        return names[0] if len(names) == 1 else "{" + ", ".join(reversed(names)) + "}"

    def width(self, path: str, field: str = "") -> int:
        return sum(int(each["top_bit"] or 0) + 1 for each in self._declarations(path, field))

    def _declarations(self, path: str, field: str) -> list[re.Match[str]]:
        """Find a signal, or else the fields that it is declared as."""
        *instances, signal = (self._core + path).split(".")
        text = self._modules.get(self._top, "")
        for instance in instances:
            placed = _placement(instance).search(text)
            text = self._modules.get(placed[1], "") if placed else ""
        parts = [signal, *field.split(".")] if field else [signal]
        # Release 0.1 wrote fields and keywords as escaped names.
        escaped, plain = re.escape(f"\\{'.'.join(parts)} "), SEPARATOR.join(parts)
        kind = r"\b(?:input|output|wire|reg)(?:\s+signed)?\s*(?:\[(?P<top_bit>\d+):0\])?\s*"
        if whole := re.search(rf"{kind}(?P<name>{escaped}|\b{plain}_?(?![\w$]))", text):
            return [whole]
        if fields := list(re.finditer(rf"{kind}(?P<name>\b{plain}{SEPARATOR}\w+)", text)):
            return fields
        raise _MissingSignalError(f"{path}.{field}" if field else path)


def _assertions(spec: CoreSpec, sources: Mapping[str, str]) -> str:
    path = spec.core_kind.asserted_path
    if path is None:
        return ""
    hierarchy = _Hierarchy(sources, spec.name, path)
    values = {
        "at": hierarchy.reference,
        "bits": hierarchy.width,
        "flag": BROKEN_ASSERTION,
        "banks": BANKS,
    }
    return render("assertions.v", values)


def missing_signal(spec: CoreSpec, sources: Mapping[str, str]) -> str | None:
    """Return a sentence about the first signal that the assertions need and do not find."""
    try:
        _assertions(spec, sources)
    except _MissingSignalError as signal:
        return (
            f"the Verilog has no signal {spec.name}.{signal}, so the assertions on the core's "
            "units are skipped, and only its ports are checked"
        )
    return None


def with_assertions(spec: CoreSpec, sources: Mapping[str, str]) -> Mapping[str, str]:
    """Return the sources with assertions at the end of the top module, or warn and leave them."""
    if problem := missing_signal(spec, sources):
        warnings.warn(problem, stacklevel=2)
        return sources
    top, assertions = spec.name, _assertions(spec, sources)

    def extended(module: re.Match[str]) -> str:
        if module[1] != top:
            return module[0]
        return _placement(top).sub(rf"\g<0>{_RENAMED}", module[0]) + assertions

    return {file: _MODULE.sub(extended, text) for file, text in sources.items()}


def _placement(instance: str) -> re.Pattern[str]:
    """Match an instance up to the end of its name. The first group is its module."""
    return re.compile(rf"^\s*(?!module\b)(\w+)\s+{instance}(?=\s*\()", re.MULTILINE)
