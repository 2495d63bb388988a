"""A core as a component of a user's own Amaranth design."""

from pathlib import Path

from amaranth import Cat, Module, Value
from amaranth.lib import data, stream, wiring

from ibldpc.design.file.model import Design
from ibldpc.design.file.storage import load_design
from ibldpc.hdl.export import check_size
from ibldpc.hdl.interface import BitField, CoreSpec
from ibldpc.hdl.options import CoreOptions, Framing, InputFormat, KindName
from ibldpc.sim.packets import CONTROL, STATUS


class _StreamCore(wiring.Component):
    """A core's top module, with a stream in place of the signals of each AXI4-Stream port."""

    def __init__(self, spec: CoreSpec) -> None:
        self._spec = spec
        words = {CONTROL: spec.control_fields, STATUS: spec.status_fields}
        members = {}
        for name, signals in spec.streams().items():
            if name in words:
                payload = _word(words[name], signals["tdata"])
            else:
                payload = data.StructLayout({s.removeprefix("t"): n for s, n in signals.items()})
            flow = wiring.In if name.startswith("s_") else wiring.Out
            members[name] = flow(stream.Signature(payload))
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.core = core = self._spec.core_kind.top()
        for name, signals in self._spec.streams().items():
            port = getattr(self, name)
            own = Cat(Value.cast(port.payload), port.valid)
            inner = Cat(getattr(core, f"{name}_{signal}") for signal in (*signals, "tvalid"))
            ready = getattr(core, f"{name}_tready")
            if name.startswith("s_"):
                m.d.comb += [inner.eq(own), port.ready.eq(ready)]
            else:
                m.d.comb += [own.eq(inner), ready.eq(port.ready)]
        return m


def _word(fields: tuple[BitField, ...], bits: int) -> data.Layout:
    return data.FlexibleLayout(bits, {f.name: data.Field(f.width, f.offset) for f in fields})


def amaranth_core(
    design: Design | str | Path,
    *,
    core: KindName | None = None,
    input_format: InputFormat | None = None,
    interleave: int = CoreOptions.interleave,
    lanes: int | None = None,
    beat: int | None = None,
    framing: Framing = CoreOptions.framing,
    llr_scale: float = CoreOptions.llr_scale,
    soft_output: bool = False,
    count_corrections: bool = False,
) -> wiring.Component:
    """Return the core that `generate` would write with these options, as an Amaranth component.

    It has an `amaranth.lib.stream` member for each AXI4-Stream port, under the port's name. The
    payloads of `s_axis_ctrl` and `m_axis_status` have the fields of those words. Any other has
    `data` and `last`, and `user` if the port has tuser. The core runs in the domain `sync`, which
    a `DomainRenamer` can change, and that domain's reset must be synchronous.
    """
    spec = CoreSpec(
        design=design if isinstance(design, Design) else load_design(design),
        core=core,
        input_format=input_format,
        interleave=interleave,
        lanes=lanes,
        beat=beat,
        framing=framing,
        llr_scale=llr_scale,
        soft_output=soft_output,
        count_corrections=count_corrections,
    )
    spec.kind.as_core()
    check_size(spec)
    return _StreamCore(spec)
