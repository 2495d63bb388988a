"""Which kind a specification, or a simulated module, has."""

from collections.abc import Set

from ibldpc.design.file.flooding_tables import FloodingTables
from ibldpc.hdl.interface import CoreSpec
from ibldpc.kinds.decoder import Decoder
from ibldpc.kinds.encoder import Encoder
from ibldpc.kinds.kind import CoreKind, Kind
from ibldpc.kinds.receiver import Receiver
from ibldpc.kinds.soft_decoder import SoftDecoder
from ibldpc.kinds.transmitter import Transmitter
from ibldpc.kinds.units import NodeUnits
from ibldpc.sim.packets import SOFT_OUT

CORE_KINDS: tuple[type[CoreKind], ...] = (Decoder, SoftDecoder, Receiver, Encoder, Transmitter)


def kind_of(spec: CoreSpec) -> Kind:
    named = (kind for kind in CORE_KINDS if kind.name == spec.core)
    kind = next(kind for kind in named if (SOFT_OUT in kind.vector_files) == spec.soft_output)
    is_flooding = isinstance(spec.design.tables, FloodingTables)
    return NodeUnits(spec) if is_flooding and kind.decodes else kind(spec)


def kind_with_streams(streams: Set[str]) -> type[CoreKind]:
    """Return the kind that has the most of a module's streams, and none that the module lacks."""
    fitting = [kind for kind in CORE_KINDS if set(kind.vector_files) <= streams]
    return max(fitting, key=lambda kind: len(kind.vector_files))
