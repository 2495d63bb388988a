"""Information-bottleneck LDPC decoders: from a code to bit-exact Verilog.

The names in `__all__` are the public API; docs/api.md describes them. Each is imported on first
use, so that a command pays only for the libraries that it needs.

This folder is the public API, a module for each command. `kinds/` describes each kind of core,
and `cli/` is the command line.
Start with `building.py`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ibldpc.base.errors import IbldpcError as IbldpcError
    from ibldpc.base.errors import InputError as InputError
    from ibldpc.base.errors import ToolError as ToolError
    from ibldpc.building import build as build
    from ibldpc.codes.encoder import encoder_for as encoder_for
    from ibldpc.codes.nr.block import CodeBlock as CodeBlock
    from ibldpc.codes.nr.block import Transmission as Transmission
    from ibldpc.codes.qc import Code as Code
    from ibldpc.codes.source import load_code as load_code
    from ibldpc.component import amaranth_core as amaranth_core
    from ibldpc.decoding import decode as decode
    from ibldpc.describing import code_info as code_info
    from ibldpc.describing import export_code as export_code
    from ibldpc.describing import list_codes as list_codes
    from ibldpc.design.file.model import Design as Design
    from ibldpc.design.file.storage import load_design as load_design
    from ibldpc.design.file.storage import save_design as save_design
    from ibldpc.designing import make_design as make_design
    from ibldpc.encoding import encode as encode
    from ibldpc.error_rates import measure_fer as measure_fer
    from ibldpc.exploring.entry import explore as explore
    from ibldpc.generating import generate as generate
    from ibldpc.montecarlo.results import read_results as read_results
    from ibldpc.plotting import plot_curves as plot_curves
    from ibldpc.plotting import plot_design as plot_design
    from ibldpc.synthesizing import synthesize as synthesize
    from ibldpc.transport import TransportBlock as TransportBlock
    from ibldpc.transport import TransportReceiver as TransportReceiver
    from ibldpc.transport import TransportTransmitter as TransportTransmitter
    from ibldpc.verifying import cosim as cosim
    from ibldpc.verifying import throughput as throughput

_NAMES_BY_MODULE = {
    "building": ["build"],
    "codes.encoder": ["encoder_for"],
    "base.errors": ["IbldpcError", "InputError", "ToolError"],
    "codes.nr.block": ["CodeBlock", "Transmission"],
    "codes.qc": ["Code"],
    "codes.source": ["load_code"],
    "component": ["amaranth_core"],
    "decoding": ["decode"],
    "describing": ["code_info", "export_code", "list_codes"],
    "design.file.storage": ["load_design", "save_design"],
    "design.file.model": ["Design"],
    "designing": ["make_design"],
    "encoding": ["encode"],
    "error_rates": ["measure_fer"],
    "exploring.entry": ["explore"],
    "generating": ["generate"],
    "montecarlo.results": ["read_results"],
    "plotting": ["plot_curves", "plot_design"],
    "synthesizing": ["synthesize"],
    "transport": ["TransportBlock", "TransportReceiver", "TransportTransmitter"],
    "verifying": ["cosim", "throughput"],
}
_MODULES = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'ibldpc' has no attribute {name!r}")
    return getattr(import_module(f"ibldpc.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
