"""From Amaranth components to plain Verilog-2005, one module for each kind of unit."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import ClockSignal, Instance, Module, ResetSignal, Signal, Value
from amaranth.lib import wiring

from ibldpc.hdl.parts.memories import Ram, Rom
from ibldpc.hdl.verilog.circuit import Circuit, port_values
from ibldpc.hdl.verilog.comments import Comments, comments_of
from ibldpc.hdl.verilog.layout import Declaration, each_comment_once, module_text
from ibldpc.hdl.verilog.memories import ram_form, rom_form
from ibldpc.hdl.verilog.statements import Body


class _Pin(NamedTuple):
    """A port of a module, and where it begins in a port of its component."""

    port: Declaration
    member: str
    offset: int = 0


class Library:
    """The modules of one design. It is the `platform` that components are elaborated with.

    A struct becomes a port or a signal for each field, such as `job__code__z`.

    Args:
        purposes: By kind, what a RAM holds or what a ROM maps, for the comment in its file.
    """

    def __init__(self, prefix: str, purposes: Mapping[str, str] | None = None) -> None:
        self.prefix = prefix
        self._purposes = {f"{prefix}_{kind}": text for kind, text in (purposes or {}).items()}
        self._texts: dict[str, str] = {}
        self._pins: dict[str, list[_Pin]] = {}

    def define(
        self,
        name: str,
        component: wiring.Component,
        *,
        reset: str = "rst",
        attributes: Mapping[str, Sequence[str]] | None = None,
        placed: bool = False,
    ) -> None:
        """Make `component` module `name`. If there is one already, the two must be alike.

        Args:
            reset: "rst_n" for a reset that is active low.
            attributes: Verilog attributes, by port.
            placed: Only this library places the module, so it may lose the inputs it ignores.
        """
        # Amaranth warns of a component that it has not elaborated.
        component._MustUse__used = True
        if isinstance(component, Ram | Rom):
            form = ram_form(component) if isinstance(component, Ram) else rom_form(component)
            pins, paragraphs = [_Pin(port, port.name) for port in form[0]], form[1]
            comments = Comments(component.description(self._purposes.get(name)), {})
        else:
            body, comments = Body(Circuit(component, self, reset)), comments_of(component)
            pins = [
                _Pin(body.declaration(wire), field.signal, field.offset)
                for field, wire in body.wires.ports.items()
                if field.direction
                and (body.is_used(wire) or not (placed or field.name in ("clk", reset)))
            ]
            inner = [wire for wire in body.wires.all if not wire.direction and body.is_used(wire)]
            declared = each_comment_once(map(body.declaration, inner))
            declarations = [line for each in declared for line in each.lines(";")]
            paragraphs = [body.state_names(), declarations, *body.paragraphs]
        ports = [
            port._replace(
                attributes=(attributes or {}).get(port.name, ()),
                comment=comments.of_port(port.name),
            )
            for port, _, _ in pins
        ]
        text = module_text(name, comments.heading, ports, paragraphs)
        if self._texts.setdefault(name, text) != text:
            raise ValueError(f"two different units are both placed as {name}; give each a kind")
        self._pins[name] = pins

    def define_unit(self, kind: str, component: wiring.Component) -> str:
        """Define a module under the design's prefix, and return its name."""
        self.define(f"{self.prefix}_{kind}", component, placed=True)
        return f"{self.prefix}_{kind}"

    def instance(self, module: str, ports: Mapping[str, tuple[Any, Value]]) -> Instance:
        """Place a defined module, given the signature member and the value of each port."""
        values = {"clk": ClockSignal(), "rst": ResetSignal()}
        values |= {name: Value.cast(value) for name, (_, value) in ports.items()}
        return Instance(
            module,
            *(
                (
                    "i" if port.direction == "input" else "o",
                    port.name,
                    values[name][at:][: port.width],
                )
                for port, name, at in self._pins[module]
            ),
        )

    def modules(self) -> dict[str, str]:
        """Return the Verilog of each module by name."""
        return dict(self._texts)


def place(
    m: Module, platform: object, kind: str, component: wiring.Component, name: str | None = None
) -> Any:
    """Add `component` to `m` and return it. Components of one `kind` must be alike.

    Amaranth would emit a module for each instance, 35 MB for 384 lanes. Under a `Library` each
    kind is one module; in Amaranth's simulator the component is an ordinary submodule.
    """
    if not isinstance(platform, Library):
        m.submodules[name or kind] = component
        return component
    module, ports = platform.define_unit(kind, component), port_values(component)
    for port, (_, signal) in ports.items():
        signal.name = f"{name or kind}_{port}"
    m.submodules[name or kind] = platform.instance(module, ports)
    return component


def place_lanes(
    m: Module,
    platform: object,
    kind: str,
    make: Callable[[], wiring.Component],
    lanes: int,
    shared: Mapping[str, Value],
) -> dict[str, Signal]:
    """Add `lanes` like components, whose `shared` inputs are common to all.

    Returns a signal for each other port, with the lanes side by side.
    """
    model = make()
    members = model.signature.members
    widths = {port: len(Value.cast(getattr(model, port))) for port in members if port not in shared}
    words = {port: Signal(lanes * bits, name=f"{kind}_{port}") for port, bits in widths.items()}
    module = platform.define_unit(kind, model) if isinstance(platform, Library) else ""
    for lane in range(lanes):
        own = {port: words[port][lane * bits : (lane + 1) * bits] for port, bits in widths.items()}
        ports = {port: (members[port], value) for port, value in {**shared, **own}.items()}
        if isinstance(platform, Library):
            unit = platform.instance(module, ports)
        else:
            unit = make() if lane else model
            for port, (member, value) in ports.items():
                inner = getattr(unit, port)
                m.d.comb += inner.eq(value) if member.flow == wiring.In else value.eq(inner)
        m.submodules[f"{kind}_{lane}"] = unit
    return words


def convert(component: wiring.Component, name: str) -> str:
    """Return the Verilog of a component as module `name`, and of the units that it places."""
    library = Library(name)
    library.define(name, component)
    return "\n".join(library.modules().values())
