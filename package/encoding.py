"""The C models and datasheets of the encoder and the 5G transmitter."""

from collections.abc import Sequence

from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.parts.memories import RamSize


def encoder_model(spec: CoreSpec) -> dict[str, str]:
    return {}


def transmitter_model(spec: CoreSpec) -> dict[str, str]:
    return {}


def encoder_datasheet(spec: CoreSpec, memories: Sequence[RamSize]) -> str:
    return ""


def transmitter_datasheet(spec: CoreSpec, memories: Sequence[RamSize]) -> str:
    return ""
