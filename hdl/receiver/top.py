"""The receiver's top module: its units, the core, and the AXI4-Stream ports."""

from amaranth import Module
from amaranth.lib import wiring

from ibldpc.hdl.core.top import Core
from ibldpc.hdl.interface import CONTROL_FIELDS, CoreSpec
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import RamSize
from ibldpc.hdl.parts.queues import Joiner
from ibldpc.hdl.ports.axi import axi_members, give, packed, take
from ibldpc.hdl.receiver.buffer import SoftBuffer, soft_ram
from ibldpc.hdl.receiver.checker import Checker, checker_rams
from ibldpc.hdl.receiver.deinterleaver import GATHERINGS, SKEWS, TILE_RAM, Deinterleaver
from ibldpc.hdl.receiver.feeder import FEED_RAM, Feeder
from ibldpc.hdl.receiver.intake import Intake
from ibldpc.hdl.receiver.planner import Planner
from ibldpc.hdl.receiver.scheduler import Scheduler
from ibldpc.hdl.receiver.sizes import LLR_BITS, WORD, ReceiverSizes
from ibldpc.hdl.verilog.library import place


def receiver_rams(spec: CoreSpec) -> list[RamSize]:
    sizes = ReceiverSizes(spec)
    return [TILE_RAM, soft_ram(sizes), FEED_RAM, *checker_rams(sizes)]


def receiver_roms() -> list[RomContents]:
    return [SKEWS.contents, GATHERINGS.contents]


class Receiver(wiring.Component):
    """A 5G NR receiver of code blocks: rate recovery, HARQ combining, LDPC decoder and CRC.

    The datasheet describes its six AXI4-Stream ports.
    """

    def __init__(self, spec: CoreSpec) -> None:
        self._spec = spec
        super().__init__(axi_members(spec))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = ReceiverSizes(self._spec)
        planner, scheduler, intake, deinterleaver, buffer, feeder, core, checker = (
            place(m, platform, kind, unit)
            for kind, unit in {
                "planner": Planner(sizes),
                "scheduler": Scheduler(sizes),
                "intake": Intake(sizes),
                "deinterleaver": Deinterleaver(sizes),
                "soft_buffer": SoftBuffer(sizes),
                "feeder": Feeder(sizes),
                "core": Core(self._spec.inner),
                "crc_checker": Checker(sizes),
            }.items()
        )
        bits = place(m, platform, "bit_joiner", Joiner(WORD, sizes.beat_words))
        harq = Joiner(WORD * LLR_BITS, sizes.beat_words, blanks=True)
        place(m, platform, "harq_joiner", harq)
        wiring.connect(m, planner.plan, scheduler.plan)
        wiring.connect(m, checker.words, bits.words)
        wiring.connect(m, feeder.harq, harq.words)
        for source, target, names in (
            (scheduler, intake, "packet begins"),
            (scheduler, deinterleaver, "route begins"),
            (scheduler, feeder, "errors drains"),
            (intake, deinterleaver, "moves word ends"),
            (intake, scheduler, "too_short too_long"),
            (deinterleaver, intake, "has_room"),
            (deinterleaver, buffer, "runs run"),
            (deinterleaver, scheduler, "added"),
            (buffer, feeder, "taken reach"),
            (feeder, buffer, "takes address emptied"),
            (feeder, checker, "notes note"),
            (feeder, scheduler, "is_clear"),
            (feeder, harq, "blank"),
            (checker, feeder, "may_note"),
        ):
            m.d.comb += [getattr(target, name).eq(getattr(source, name)) for name in names.split()]
        m.d.comb += [
            feeder.plan.eq(planner.plan.payload),
            core.s_axis_data_tuser.eq(feeder.fillers),
        ]

        give(m, feeder.order, core, "s_axis_ctrl", packed(CONTROL_FIELDS, feeder.order.payload))
        give(m, feeder.llrs, core, "s_axis_data")
        take(m, core, "m_axis_data", checker.decided)
        take(m, core, "m_axis_status", checker.verdict)
        take(m, self, "s_axis_ctrl", planner.control)
        take(m, self, "s_axis_data", intake.llrs)
        take(m, self, "s_axis_harq", intake.harq)
        give(m, bits.beats, self, "m_axis_data")
        give(m, harq.beats, self, "m_axis_harq")
        status = packed(self._spec.status_fields, checker.status.payload)
        give(m, checker.status, self, "m_axis_status", status)
        return m
