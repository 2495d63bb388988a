"""The top module: the units, the two RAMs between them, and the AXI4-Stream ports."""

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import wiring

from ibldpc.hdl.core.fetcher import Fetcher
from ibldpc.hdl.core.finisher import Finisher
from ibldpc.hdl.core.ledger import Ledger
from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.sequencer import Sequencer
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.skipper import Skipper, skipping_rams
from ibldpc.hdl.core.tracker import tracker_ram
from ibldpc.hdl.engine.pipeline import Engine
from ibldpc.hdl.engine.sizes import EngineSizes
from ibldpc.hdl.interface import CoreSpec
from ibldpc.hdl.outputs.counter import ONES_ROM, Counter, sign_ram
from ibldpc.hdl.outputs.soft import SoftOutput, soft_rams
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.memories import Ram, RamSize
from ibldpc.hdl.parts.registers import delayed, selected, wire
from ibldpc.hdl.parts.stack import stack_rams
from ibldpc.hdl.ports.axi import axi_members, give, packed
from ibldpc.hdl.ports.loader import Loader
from ibldpc.hdl.ports.rows import Rows
from ibldpc.hdl.ports.transposer import Banks
from ibldpc.hdl.ports.unloader import Unloader
from ibldpc.hdl.verilog.library import place


def _buffers(shape: CoreShape) -> list[RamSize]:
    channel, decision = shape.records.channel_word.size, shape.records.decision_word.size
    holders = "one block" if shape.has_one_channel else "each slot"
    return [
        RamSize("channel_ram", shape.counts.channel_words, channel, f"Channel labels of {holders}"),
        RamSize("decision_ram", shape.counts.decision_words, decision, "Decisions of each slot"),
    ]


def _banks(rows: Rows) -> list[Banks]:
    return [Banks(rows, to_words=way) for way in (True, False) if rows.has_parts]


def core_rams(shape: CoreShape) -> list[RamSize]:
    sizes, rows = EngineSizes(shape), Rows(shape)
    return [
        *_buffers(shape),
        *sizes.rams.values(),
        *stack_rams(sizes.stack_depth, shape.widths.stage),
        tracker_ram(shape),
        *skipping_rams(shape),
        *(banks.ram for banks in _banks(rows)),
        *(rows.reordering.rams if rows.reordering else ()),
        *soft_rams(shape, rows),
        *([sign_ram(shape)] if shape.spec.count_corrections else ()),
    ]


def program_roms(shape: CoreShape) -> list[RomContents]:
    """List the ROMs of the control."""
    rows = Rows(shape)
    routes = [side.table for banks in _banks(rows) for side in (banks.writer, banks.reader)]
    tables = [*Program(shape).tables(), rows.forms, rows.loads, rows.lengths, *routes]
    roms = [table.contents for table in tables if table.contents.bits]
    return roms + [ONES_ROM] * shape.spec.count_corrections


class Core(wiring.Component):
    """A layered LDPC decoder with AXI4-Stream ports. The datasheet describes them."""

    def __init__(self, spec: CoreSpec) -> None:
        self.shape = CoreShape(spec)
        super().__init__(axi_members(spec))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape = self.shape
        program, rows = Program(shape), Rows(shape)
        loader, ledger, sequencer, fetcher, engine, finisher = (
            place(m, platform, type(unit).__name__.lower(), unit)
            for unit in (
                Loader(shape, rows),
                Ledger(shape),
                Sequencer(shape, program),
                Fetcher(shape, program),
                Engine(shape),
                Finisher(shape, program),
            )
        )
        channel, decisions = (
            place(m, platform, size.name, Ram(size.bits, size.words)) for size in _buffers(shape)
        )
        wiring.connect(m, ledger.start, sequencer.start)
        jobs = sequencer.job
        if shape.skips_empty_layers:
            skipper = place(m, platform, "skipper", Skipper(shape, program))
            wiring.connect(m, jobs, skipper.taken)
            m.d.comb += [
                skipper.upcoming.eq(sequencer.upcoming),
                skipper.stores.eq(loader.write_enable),
                skipper.slot.eq(ledger.load_slot),
                skipper.column.eq(loader.write_column),
                skipper.empty.eq(loader.write_data.empty),
            ]
            jobs = skipper.given
        wiring.connect(m, jobs, fetcher.job)
        m.d.comb += [
            engine.valid.eq(fetcher.valid),
            engine.edge.eq(fetcher.edge),
            fetcher.popped.eq(engine.popped),
            loader.has_room.eq(ledger.has_room & self._is_channel_free(m, ledger, fetcher)),
            loader.slot.eq(ledger.load_slot),
            ledger.loaded.eq(loader.loaded),
            ledger.block.eq(loader.block),
            sequencer.decided.eq(ledger.decided),
            sequencer.bank_free.eq(ledger.bank_free),
            sequencer.unchecked.eq(ledger.unchecked),
            sequencer.usual_iterations.eq(ledger.usual_iterations),
            ledger.closed.eq(sequencer.closed),
            ledger.retired.eq(sequencer.retired),
            ledger.written.eq(engine.written),
            finisher.task_begins.eq(ledger.task_begins),
            finisher.task.eq(ledger.task),
            ledger.finished.eq(finisher.finished),
            ledger.passed.eq(finisher.passed),
            *channel.write(loader.write_enable, loader.write_address, loader.write_data),
            *channel.read(engine.channel_enable, engine.channel_address),
            engine.channel_word.eq(channel.read_data),
            *decisions.write(engine.decision_enable, engine.decision_address, engine.decision_word),
            *decisions.read(finisher.read_enable, finisher.read_address),
            finisher.word.eq(decisions.read_data),
        ]

        beats = finisher.words
        if shape.spec.beat or rows.has_parts:
            unloader = place(m, platform, "unloader", Unloader(shape, rows))
            wiring.connect(m, finisher.words, unloader.words)
            m.d.comb += unloader.task.eq(ledger.task)
            beats = unloader.beats
        m.d.comb += [
            loader.control.payload.eq(self.s_axis_ctrl_tdata),
            loader.beats.payload["items"].eq(self.s_axis_data_tdata),
            loader.beats.payload.empty.eq(0 if shape.spec.beat else self.s_axis_data_tuser),
            loader.beats.payload.last.eq(self.s_axis_data_tlast),
            self.m_axis_data_tdata.eq(beats.payload.bits),
            self.m_axis_data_tlast.eq(beats.payload.last),
            self.m_axis_status_tdata.eq(packed(shape.spec.status_fields, ledger.status.payload)),
        ]
        if shape.spec.in_receiver:
            m.d.comb += loader.beats.payload.fillers.eq(self.s_axis_data_tuser)
        for port, inward in (("s_axis_ctrl", loader.control), ("s_axis_data", loader.beats)):
            m.d.comb += [
                inward.valid.eq(getattr(self, f"{port}_tvalid")),
                getattr(self, f"{port}_tready").eq(inward.ready),
            ]
        for port, outward in (("m_axis_data", beats), ("m_axis_status", ledger.status)):
            m.d.comb += [
                getattr(self, f"{port}_tvalid").eq(outward.valid),
                outward.ready.eq(getattr(self, f"{port}_tready")),
            ]
        busy = []
        if shape.spec.soft_output:
            busy.append(self._add_soft_output(m, platform, program, rows, engine, ledger))
        if shape.spec.count_corrections:
            busy.append(self._add_counter(m, platform, loader, finisher, ledger))
        if busy:
            m.d.comb += ledger.outputs_busy.eq(Cat(busy).any())
        for name in engine.probe.signature.members:
            probe = getattr(engine.probe, name)
            m.d.comb += Signal.like(probe, name=f"probe_{name}").eq(probe)
        return m

    def _add_soft_output(
        self,
        m: Module,
        platform: object,
        program: Program,
        rows: Rows,
        engine: Engine,
        ledger: Ledger,
    ) -> Value:
        """Return whether the new unit is busy, as the next method does."""
        soft = place(m, platform, "soft_output", SoftOutput(self.shape, program, rows))
        m.d.comb += [
            soft.decides.eq(engine.decision_enable),
            soft.address.eq(engine.decision_address),
            soft.decisions.eq(engine.decision_word),
            soft.soft.eq(engine.soft),
            soft.task_begins.eq(ledger.task_begins),
            soft.task.eq(ledger.task),
        ]
        give(m, soft.beats, self, "m_axis_soft")
        return soft.busy

    def _add_counter(
        self, m: Module, platform: object, loader: Loader, finisher: Finisher, ledger: Ledger
    ) -> Value:
        counter = place(m, platform, "counter", Counter(self.shape))
        m.d.comb += [
            counter.written.eq(loader.written),
            counter.signs.eq(loader.signs),
            counter.begins.eq(ledger.task_begins & ledger.task["count"]),
            counter.size.eq(ledger.task.code.size),
            counter.in_use.eq(finisher.in_use),
            counter.counted.eq(finisher.counted),
            counter.decisions.eq(finisher.words.payload.bits),
            ledger.corrected.eq(counter.corrected),
        ]
        return counter.busy

    def _is_channel_free(self, m: Module, ledger: Ledger, fetcher: Fetcher) -> Value:
        """A lone channel RAM is needed until its block is past the first iteration, or decided."""
        if not self.shape.has_one_channel:
            return Const(1)
        slot = delayed(m, ledger.load_slot, "channel_slot", enable=ledger.loaded)
        is_own = wire(m, fetcher.valid & (fetcher.edge.to.slot == slot), "is_channel_edge")
        is_decided = selected(slot, ledger.decided)
        with m.FSM(name="channel") as fsm:
            with m.State("FREE"), m.If(ledger.loaded):
                m.next = "LOADED"
            # The slot's earlier block may still have needless edges on their way.
            with m.State("LOADED"):
                with m.If(is_decided):
                    m.next = "FREE"
                with m.Elif(is_own & fetcher.edge.ahead_empty):
                    m.next = "READ"
            with m.State("READ"), m.If(is_decided | is_own & ~fetcher.edge.ahead_empty):
                m.next = "FREE"
        return fsm.ongoing("FREE")
