"""The soft buffer of one code block."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ibldpc.design.file.model import LLR8_LARGEST
from ibldpc.hdl.parts.memories import Ram, RamSize, index_bits
from ibldpc.hdl.parts.registers import delayed, register, staged, wire
from ibldpc.hdl.parts.shifter import Shifter
from ibldpc.hdl.receiver.sizes import LANE_BITS, LLR_BITS, WORD, ReceiverSizes, llrs_of
from ibldpc.hdl.verilog.library import place

# Cycles from `takes` to `taken`.
TAKING_CYCLES = 4


def soft_ram(sizes: ReceiverSizes) -> RamSize:
    return RamSize("soft_ram", sizes.words, LLR_BITS, "A bank of the soft buffer", count=WORD)


class SoftBank(wiring.Component):
    """Add `llr` to a soft bit, saturating at +-127, or clear it. `old` is its value, 3 cycles on.

    The two latest sums are not yet to be had from the RAM, so they are passed on directly.
    """

    def __init__(self, ram: RamSize) -> None:
        self._ram = ram
        ports = {"address": In(index_bits(ram.words)), "llr": In(LLR_BITS)}
        super().__init__(ports | {"adds": In(1), "clears": In(1), "old": Out(LLR_BITS)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ram = place(m, platform, self._ram.name, Ram(self._ram.bits, self._ram.words))
        reads = staged(m, self.adds & (self.llr != 0) | self.clears, "reads")
        fetches = staged(m, reads, "fetches")
        writes = staged(m, fetches, "writes")
        read_address = delayed(m, self.address, "read_address")
        fetch_address = delayed(m, read_address, "fetch_address")
        write_address = delayed(m, fetch_address, "write_address")
        follows_last = delayed(m, fetches & (read_address == fetch_address), "follows_last")
        follows_second = delayed(m, writes & (read_address == write_address), "follows_second")

        old = register(LLR_BITS, "soft_bit")
        llr = delayed(m, self.llr, "addend", cycles=3)
        exact = wire(m, old.as_signed() + llr.as_signed(), "exact")
        is_beyond = (exact[-1] != exact[-2]) | (exact[:LLR_BITS] == LLR8_LARGEST + 1)
        bounded = Mux(is_beyond, Mux(exact[-1], -LLR8_LARGEST, LLR8_LARGEST), exact)[:LLR_BITS]
        total = wire(m, Mux(delayed(m, self.clears, "clearing", cycles=3), 0, bounded), "total")
        earlier = Mux(follows_second, delayed(m, total, "last_total"), ram.read_data)
        m.d.sync += old.eq(Mux(follows_last, total, earlier))
        m.d.comb += [
            *ram.read(reads, read_address),
            *ram.write(writes, write_address, total),
            self.old.eq(old),
        ]
        return m


class SoftBuffer(wiring.Component):
    """A soft bit for each place, in a bank for each lane. A run or a word moves in every cycle.

    Attributes:
        takes: Give word `address` as `taken` four cycles later, and leave zeros in its place.
        reach: The place after the last that may hold anything. After a reset, all may.
        emptied: A pulse when every word below `reach` has been taken.
    """

    def __init__(self, sizes: ReceiverSizes) -> None:
        self._sizes = sizes
        super().__init__(
            {
                "runs": In(1),
                "run": In(sizes.run),
                "takes": In(1),
                "address": In(index_bits(sizes.words)),
                "taken": Out(WORD * LLR_BITS),
                "reach": Out(sizes.place_bits, init=sizes.places),
                "emptied": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        run = self.run
        shifter = Shifter(lanes=WORD, bits=LLR_BITS, any_size=False)
        place(m, platform, "word_shifter", shifter)
        m.d.comb += shifter.drive(1, run.llrs, -run.place[:LANE_BITS], WORD)
        adds, clears = staged(m, self.runs, "adds"), staged(m, self.takes, "clears")
        first = delayed(m, Mux(self.runs, run.place, self.address << LANE_BITS), "first")
        address = first[LANE_BITS:]
        next_address = wire(m, address + 1, "next_address")
        for lane, llr in enumerate(llrs_of(shifter.rotated)):
            bank = place(m, platform, "soft_bank", SoftBank(soft_ram(self._sizes)), f"bank_{lane}")
            m.d.comb += [
                bank.address.eq(Mux(first[:LANE_BITS] > lane, next_address, address)),
                bank.llr.eq(llr),
                bank.adds.eq(adds),
                bank.clears.eq(clears),
                self.taken.word_select(lane, LLR_BITS).eq(bank.old),
            ]

        informed = delayed(m, Cat(llr != 0 for llr in llrs_of(run.llrs)), "informed")
        length = Signal(range(WORD + 1))
        for lane in range(WORD):
            with m.If(informed[lane]):
                m.d.comb += length.eq(lane + 1)
        end = delayed(m, (first + length)[: len(self.reach)], "run_end")
        is_informed = staged(m, adds & informed.any(), "is_informed")
        with m.If(self.emptied):
            m.d.sync += self.reach.eq(0)
        with m.Elif(is_informed & (end > self.reach)):
            m.d.sync += self.reach.eq(end)
        return m
