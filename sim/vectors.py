"""A package's own regression: vectors from the golden model, and a plain Verilog testbench."""

from collections.abc import Iterable
from importlib.metadata import version
from itertools import zip_longest

from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.packets import Packet
from ibldpc.sim.rendering import render


class _Stream:
    """All beats of one stream, each as a word with tdata lowest, then any tuser and tlast."""

    def __init__(self, spec: CoreSpec, port: str, packets: Iterable[Packet]) -> None:
        self.port, self.file, self.signals = (
            port,
            spec.core_kind.vector_files[port],
            spec.streams()[port],
        )
        self.is_input, self.bits = port.startswith("s_"), sum(self.signals.values())
        self.payload = "{" + ", ".join(f"{port}_{name}" for name in reversed(self.signals)) + "}"
        has_last = "tlast" in self.signals and not (self.is_input and spec.framing == "count")
        self.words = [
            beat
            | user << self.signals["tdata"]
            | (has_last and number == len(beats)) << self.bits - 1
            for beats, users in packets
            for number, (beat, user) in enumerate(zip_longest(beats, users, fillvalue=0), 1)
        ]

    def as_hex(self) -> str:
        return "".join(f"{word:0{-(-self.bits // 4)}x}\n" for word in self.words)


def regression_files(spec: CoreSpec) -> dict[str, str]:
    """Return the text of each file of the testbench, by its path in the package."""
    kind = spec.core_kind
    blocks = kind.showcase()
    transactions = [{**block.packets(), **kind.predict(block).packets()} for block in blocks]
    streams = [
        _Stream(spec, port, [each[port] for each in transactions]) for port in spec.streams()
    ]
    values = {
        "spec": spec,
        "name": spec.name,
        "version": version("ibldpc"),
        "streams": streams,
        "blocks": len(blocks),
        "patience": min(spec.core_kind.patience(blocks), 2**31 - 1),
    }
    return {
        "tb/Makefile": render("Makefile", values),
        f"tb/{spec.name}_tb.v": render("testbench.v", values),
        **{f"tb/{spec.name}_{stream.file}.hex": stream.as_hex() for stream in streams},
    }
