"""The channel quantizer of a core that takes 8-bit LLRs."""

from amaranth import Cat, Module, Mux
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.datapaths.nodes import look_up
from ibldpc.hdl.parts.legends import RomContents


class ChannelQuantizer(wiring.Component):
    """Label one 8-bit LLR. An LLR of 0 takes the sign `erased_sign`."""

    def __init__(self, rom: RomContents) -> None:
        self._rom = rom
        super().__init__(
            {"llr": In(8), "erased_sign": In(1), "label": Out(rom.bits + 1), "erased": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sign = Mux(self.erased, self.erased_sign, self.llr[-1])
        m.d.comb += [
            self.erased.eq(self.llr == 0),
            self.label.eq(Cat(look_up(m, platform, self._rom, self.llr), sign)),
        ]
        return m
