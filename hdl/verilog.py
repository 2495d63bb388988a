"""From Amaranth components to plain Verilog-2005, one module for each kind of unit."""

import os
import re
from typing import Any
from unittest import mock

from amaranth import ClockSignal, Instance, Module, ResetSignal, Value
from amaranth.back import rtlil, verilog
from amaranth.lib import wiring

_MODULE = re.compile(r"^module (\S+?)\s*\(.*?^endmodule\n", re.MULTILINE | re.DOTALL)
_REGISTER_START = re.compile(r"^ *attribute \\init .*\n", re.MULTILINE)
_MEMORY_START = re.compile(r"^ *cell \$meminit_v2 .*?^ *end\n", re.MULTILINE | re.DOTALL)
_RESET_PORT = re.compile(r"^ *wire .*input \d+ +\\rst\n", re.MULTILINE)
_EMPTY_WIRE = re.compile(r"^  wire \[-1:0\] .*\n", re.MULTILINE)
_WAKE_UP = re.compile(r"^  reg (\\\$auto\$verilog_backend\S+) +?= 0;$", re.MULTILINE)


class Library:
    """The modules of one design. It is the `platform` that components are elaborated with."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self._netlists: dict[str, str] = {}

    def define(self, name: str, component: wiring.Component) -> str:
        """Return the netlist of module `name`, converting `component` if it is the first."""
        if name in self._netlists:
            _mark_used(component)
            return self._netlists[name]
        # Amaranth trims operands for looks, and Verilator then warns of every unequal width.
        with mock.patch.object(rtlil.ModuleEmitter, "shorten_operand", _keep_width):
            netlist = rtlil.convert(component, name, platform=self, emit_src=False)
        # An ASIC has no power-up values, so the RTL has none either, and simulation shows it.
        netlist = _REGISTER_START.sub("", netlist)
        if "cell $memwr_v2" in netlist:
            netlist = _MEMORY_START.sub("", netlist)
        if len(re.findall(r"\\rst\s", netlist)) == 1:
            netlist = _RESET_PORT.sub("", netlist)
        self._netlists[name] = netlist
        return netlist

    def netlist(self) -> str:
        """Return all modules in Yosys's RTLIL."""
        return "\n".join(self._netlists.values())

    def modules(self) -> dict[str, str]:
        """Return the Verilog of each module by name."""
        # A system Yosys of another version would write other bytes.
        with mock.patch.dict(os.environ, AMARANTH_USE_YOSYS="builtin"):
            text = verilog._convert_rtlil_text(self.netlist(), strip_internal_attrs=True)
        # Fields with no bits leave declarations that nothing uses.
        text = _EMPTY_WIRE.sub("", text)
        # Yosys writes a comparison with 0 as `!`, which Verilator wants on single bits only.
        text = text.replace(" = ! ", " = ~| ")
        # Under -g2012 Icarus wakes no `always @*` for a declaration's value (amaranth#1629).
        text = _WAKE_UP.sub(r"  reg \1 ;\n  initial \1  = 0;", text)
        return {match[1]: match[0] for match in _MODULE.finditer(text)}


def place(
    m: Module, platform: Any, kind: str, component: wiring.Component, name: str | None = None
) -> Any:
    """Add `component` to `m` and return it. Components of one `kind` must be alike.

    Amaranth would emit a module for each instance, 35 MB for 384 lanes. Under a `Library` each
    kind is converted once; in Amaranth's simulator the component is an ordinary submodule.
    """
    if not isinstance(platform, Library):
        m.submodules[name or kind] = component
        return component
    module = f"{platform.prefix}_{kind}"
    netlist = platform.define(module, component)
    ports = [
        ("i" if member.flow == wiring.In else "o", "__".join(map(str, path)), Value.cast(value))
        for path, member, value in component.signature.flatten(component)
    ]
    for port, signal in (("clk", ClockSignal()), ("rst", ResetSignal())):
        if f" \\{port}\n" in netlist:
            ports.append(("i", port, signal))
    m.submodules[name or kind] = Instance(module, *(port for port in ports if len(port[2])))
    return component


def convert(component: wiring.Component, name: str) -> str:
    """Return the Verilog of a component as module `name`, and of the units that it places."""
    library = Library(name)
    library.define(name, component)
    return "\n".join(library.modules().values())


def _keep_width(_emitter: object, operand: Value, *, signed: bool) -> Value:
    return operand


def _mark_used(component: wiring.Component) -> None:
    """Stop Amaranth's warning about a component that only lent its ports to an instance."""
    component._MustUse__used = True
