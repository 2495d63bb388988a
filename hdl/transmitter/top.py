"""The transmitter's top module: its units, the encoder, and the AXI4-Stream ports."""

from amaranth import Cat, Module
from amaranth.lib import wiring

from ibldpc.hdl.encoder.shape import EncoderShape
from ibldpc.hdl.encoder.top import Encoder
from ibldpc.hdl.parts.memories import Ram
from ibldpc.hdl.parts.queues import Joiner, Queue, piece
from ibldpc.hdl.ports.axi import axi_members, give, packed, take
from ibldpc.hdl.receiver.intake import Intake
from ibldpc.hdl.receiver.planner import Planner
from ibldpc.hdl.receiver.sizes import WORD
from ibldpc.hdl.transmitter.appender import Appender
from ibldpc.hdl.transmitter.scheduler import Scheduler
from ibldpc.hdl.transmitter.selector import SENT_SLACK, Selector
from ibldpc.hdl.transmitter.sizes import TransmitterSizes
from ibldpc.hdl.transmitter.writer import Writer
from ibldpc.hdl.verilog.library import place

# Words that the intake may still give after its queue's room has gone, and a packet's closing word.
_INTAKE_SLACK = 6


class Transmitter(wiring.Component):
    """A 5G NR transmitter of code blocks: CRC, LDPC encoder and rate matching.

    The datasheet describes its four AXI4-Stream ports.
    """

    def __init__(self, sizes: TransmitterSizes, inner: EncoderShape) -> None:
        self._sizes, self._inner = sizes, inner
        super().__init__(axi_members(sizes.spec))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, rams = self._sizes, self._sizes.rams
        planner, scheduler, intake, words, appender, core, notes, writer, selector, sent, joiner = (
            place(m, platform, kind, unit)
            for kind, unit in {
                "planner": Planner(sizes),
                "scheduler": Scheduler(sizes),
                "intake": Intake(sizes),
                "intake_queue": Queue(piece(WORD), rams["intake_ram"], slack=_INTAKE_SLACK),
                "appender": Appender(sizes),
                "core": Encoder(self._inner),
                "note_queue": Queue(sizes.note, rams["note_ram"], slack=1),
                "writer": Writer(sizes),
                "bit_selector": Selector(sizes),
                "sent_queue": Queue(piece(WORD), rams["sent_ram"], slack=SENT_SLACK),
                "bit_joiner": Joiner(WORD, sizes.beat_words),
            }.items()
        )
        for source, target in (
            (planner.plan, scheduler.plan),
            (words.head, appender.words),
            (notes.head, writer.note),
            (writer.filled, selector.filled),
            (sent.head, joiner.words),
        ):
            wiring.connect(m, source, target)
        # A packet that ends early gets a last word all the same, so that the encoder gets a block.
        closes = intake.ends & intake.too_short
        m.d.comb += [
            intake.packet.eq(scheduler.packet),
            intake.begins.eq(scheduler.begins),
            intake.has_room.eq(words.has_room),
            *(
                getattr(scheduler, n).eq(getattr(intake, n))
                for n in ("ends", "too_short", "too_long")
            ),
            words.push.eq(intake.moves | closes),
            words.pushed.eq(Cat(intake.word.bits, intake.word.last | closes)),
            appender.block.eq(scheduler.block),
            appender.begins.eq(scheduler.encodes),
            scheduler.is_appending.eq(appender.is_busy),
            scheduler.may_note.eq(notes.has_room),
            notes.push.eq(scheduler.notes),
            notes.pushed.eq(scheduler.note),
            selector.has_room.eq(sent.has_room),
            sent.push.eq(selector.pushes),
            sent.pushed.eq(selector.word),
            core.m_axis_status_tready.eq(1),
        ]
        size = rams["circle_ram"]
        for bank in range(size.count):
            ram = place(m, platform, size.name, Ram(size.bits, size.words), f"bank_{bank}")
            m.d.comb += [
                *ram.write(writer.write_enable[bank], writer.write_address, writer.write_data),
                *ram.read(selector.read_enable, selector.read_address[bank]),
                selector.read_data[bank].eq(ram.read_data),
            ]

        give(m, scheduler.order, core, "s_axis_ctrl")
        give(m, appender.filled, core, "s_axis_data")
        take(m, core, "m_axis_data", writer.encoded)
        take(m, self, "s_axis_ctrl", planner.control)
        take(m, self, "s_axis_data", intake.bits)
        give(m, joiner.beats, self, "m_axis_data")
        status = packed(sizes.spec.status_fields, selector.status.payload)
        give(m, selector.status, self, "m_axis_status", status)
        return m
