"""The engine: RAMs, shifter, lanes and stack, taking one edge a cycle for any datapath."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.design.model import Design
from ibldpc.design.tables import MinSumTables, SumTables
from ibldpc.hdl.datapath import WRITE_STAGE, Datapath, Lane, Taps
from ibldpc.hdl.lookup import LookupDatapath
from ibldpc.hdl.memories import Ram, RamSize, index_bits, interleaved
from ibldpc.hdl.posterior import MinSumDatapath, SumDatapath
from ibldpc.hdl.registers import delayed, delayed_flag, register, selected, struct, wire
from ibldpc.hdl.shape import BANKS, SLOTS, CoreShape
from ibldpc.hdl.shifter import Shifter
from ibldpc.hdl.stack import StackControl
from ibldpc.hdl.verilog import place, place_lanes


def datapath_of(design: Design) -> Datapath:
    if isinstance(design.tables, SumTables):
        return SumDatapath(design, design.tables)
    if isinstance(design.tables, MinSumTables):
        return MinSumDatapath(design, design.tables)
    return LookupDatapath(design)


class EngineSizes:
    """The records and RAMs of an engine."""

    def __init__(self, shape: CoreShape) -> None:
        datapath = self.datapath = datapath_of(shape.design)
        # A word is claimed before read stage 0, and can be claimed again after its pop.
        self.stack_depth = shape.largest_degree + datapath.push_stage + 3
        # `base` is the word that the check's reply is added to.
        flags = {"base_empty": 1, "sent_empty": 1}
        self.pushed = data.StructLayout({"to": shape.destination, **flags, "prefix_empty": 1})
        self.reading = data.StructLayout(
            shape.edge.members
            | {"valid": 1, "behind_set": shape.set_bits, "ahead_set": shape.set_bits}
        )
        self.writing = data.StructLayout(
            {"to": shape.destination, **flags, "reply_empty": 1, "valid": 1, "begins": 1, "ends": 1}
        )

        def tagged(bits: int) -> data.StructLayout:
            return data.StructLayout(
                {"lanes": shape.lanes * bits, "empty": 1, "table_set": shape.set_bits}
            )

        self.running, self.saved = tagged(datapath.running_bits), tagged(datapath.saved_bits)
        lanes, contexts, depth = shape.lanes, shape.contexts, self.stack_depth
        rams = [
            ("running", shape.core_columns * contexts, self.running.size, "Each column's state"),
            ("saved", shape.saved_edges * contexts, self.saved.size, "Each edge's state"),
            ("layer", shape.layers * contexts, lanes * datapath.layer_bits, "Each layer's minima"),
            ("stack", depth, lanes * datapath.stack_bits, "Messages of the layers in hand"),
            (
                "held",
                1 << (depth // shape.smallest_degree).bit_length(),
                lanes * datapath.held_bits,
                "Minima of the layers in hand",
            ),
            ("destination", depth, self.pushed.size, "Where those messages go"),
        ]
        self.rams = {
            name: RamSize(f"{name}_ram", words, bits, purpose)
            for name, words, bits, purpose in rams
            if bits
        }


class Engine(wiring.Component):
    """Read an edge's words, and write them back once its whole layer has been read.

    Nothing stalls inside. An edge is taken only if its column has no write pending and the stack
    has room, so stale data is never read, whatever the order of layers and edges.

    Attributes:
        channel_word: The channel RAM's word, one cycle after `channel_address`.
        written: A pulse for the slot whose closing layer has been written.
        probe: Each write of a running word, for benches. It drives nothing.
    """

    def __init__(self, shape: CoreShape) -> None:
        self._shape, self._sizes = shape, EngineSizes(shape)
        probe = {
            "valid": 1,
            "slot": shape.slot_bits,
            "column": shape.column_bits,
            "empty": 1,
            "word": self._sizes.running["lanes"].width,
        }
        super().__init__(
            {
                "edge": In(stream.Signature(shape.edge)),
                "channel_enable": Out(1),
                "channel_address": Out(index_bits(shape.sent_columns * SLOTS)),
                "channel_word": In(shape.channel_word),
                "decision_enable": Out(1),
                "decision_address": Out(index_bits(shape.core_columns * SLOTS * BANKS)),
                "decision_word": Out(shape.decision_word),
                "written": Out(SLOTS),
                "probe": Out(wiring.Signature({name: Out(bits) for name, bits in probe.items()})),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shape, sizes = self._shape, self._sizes
        datapath = sizes.datapath
        rams = {
            name: place(m, platform, size.name, Ram(size.bits, size.words))
            for name, size in sizes.rams.items()
        }
        stack = StackControl(depth=sizes.stack_depth, tag_bits=shape.set_bits)
        place(m, platform, "stack_control", stack)

        read = self._read_stages(m, rams)
        write = self._write_stages(m, rams, stack, read)
        # A lock opens a stage early, as the waiting edge takes a cycle to reach the RAM.
        self._admit(m, stack, write[WRITE_STAGE - 1])

        pop = data.StructLayout({"table_set": shape.set_bits, "ends": 1})
        taps = Taps(read, struct(pop, table_set=stack.pop_tag, ends=stack.pop_ends), write)
        controls = {
            name: delayed(m, value, name) for name, value in datapath.controls(taps).items()
        }
        lanes = place_lanes(
            m, platform, "lane", lambda: Lane(datapath, controls), shape.lanes, controls
        )

        shifter = Shifter(lanes=shape.lanes, bits=datapath.running_bits, any_size=shape.any_size)
        place(m, platform, "shifter", shifter)
        m.d.comb += [
            *shifter.drive(1, lanes["source"], read[2].amount, read[2].z),
            lanes["rotated"].eq(shifter.rotated),
            lanes["channel"].eq(self.channel_word.labels),
            lanes["running"].eq(rams["running"].read_data),
            lanes["saved"].eq(rams["saved"].read_data),
            lanes["popped"].eq(rams["stack"].read_data),
            *rams["stack"].write(stack.push, stack.push_address, lanes["push"]),
            *rams["stack"].read(stack.pop, stack.pop_address),
        ]
        if "held" in rams:
            _hand_over(
                m, rams["held"], lanes, stack.push & read[-1].last, stack.pop & stack.pop_begins
            )
        done = write[WRITE_STAGE]
        if "layer" in rams:
            address = self._address(done, "layer")
            m.d.comb += [
                lanes["layer_state"].eq(rams["layer"].read_data),
                *rams["layer"].write(done.valid & done.begins, address, lanes["new_layer_state"]),
                *rams["layer"].read(rams["saved"].read_enable, self._address(read[1], "layer")),
            ]
        self._write_back(m, rams, done, lanes["updated"], lanes["new_saved"], lanes["decision"])
        return m

    def _address(self, edge: Any, field: str) -> Value:
        return interleaved(edge.to[field], edge.to.context, self._shape.contexts)

    def _admit(self, m: Module, stack: Any, releasing: Any) -> None:
        shape = self._shape
        locked = [Signal(shape.locks, name=f"locked_{index}") for index in range(shape.contexts)]
        wanted, released = self.edge.payload.to, releasing.to
        blocked = selected(wanted.context, [selected(wanted.lock, locks) for locks in locked])
        m.d.comb += [
            self.edge.ready.eq(stack.has_room & (wanted.leaf | ~blocked)),
            stack.reserve.eq(self.edge.valid & self.edge.ready),
        ]

        def masks(to: Any, valid: Value) -> list[Value]:
            lock = wire(m, Cat(to.lock == index for index in range(shape.locks)), "lock")
            owners = (valid & ~to.leaf & (to.context == index) for index in range(shape.contexts))
            return [Mux(owner, lock, 0) for owner in owners]

        # A lock that is open is taken at once, so closing it need not wait for `ready`.
        closing = masks(wanted, self.edge.valid & stack.has_room)
        for locks, close, release in zip(
            locked, closing, masks(released, releasing.valid), strict=True
        ):
            m.d.sync += locks.eq(locks & ~release | ~locks & close)

    def _read_stages(self, m: Module, rams: dict[str, Any]) -> list[Any]:
        sizes = self._sizes
        running, saved = (
            sizes.running(rams["running"].read_data),
            sizes.saved(rams["saved"].read_data),
        )
        valid = wire(m, self.edge.valid & self.edge.ready, "taken")
        edge = struct(sizes.reading, self.edge.payload, valid=valid, behind_set=0, ahead_set=0)
        stages = []
        for stage in range(sizes.datapath.push_stage + 1):
            edge = _next_stage(m, edge, f"read_{stage}")
            learnt = {}
            if stage == 1:
                stored_empty = Mux(edge.from_channel, self.channel_word.empty, running.empty)
                learnt["behind_empty"] = edge.behind_empty | stored_empty
                learnt["behind_set"] = Mux(edge.from_channel, 0, running.table_set)
            elif stage == 2:
                learnt = {
                    "ahead_empty": edge.ahead_empty | saved.empty,
                    "ahead_set": saved.table_set,
                }
            named = {name: wire(m, value, f"{name}_{stage}") for name, value in learnt.items()}
            edge = struct(sizes.reading, edge, **named)
            stages.append(edge)

        first, second = stages[:2]
        fetches = wire(m, first.valid & ~first.behind_empty, "fetches")
        m.d.comb += [
            self.channel_enable.eq(fetches & first.from_channel),
            self.channel_address.eq(Cat(first.to.slot, first.sent)),
            *rams["running"].read(fetches & ~first.from_channel, self._address(first, "column")),
            *rams["saved"].read(second.valid & ~second.ahead_empty, self._address(second, "saved")),
        ]
        return stages

    def _write_stages(
        self, m: Module, rams: dict[str, Any], stack: Any, read: list[Any]
    ) -> list[Any]:
        """Push each edge's destination and flags, and return the stages that follow its pop."""
        sizes = self._sizes
        announced, pushed = read[-2:]
        sent_empty = wire(m, pushed.behind_empty & pushed.ahead_empty, "sent_empty")
        # A reply is empty if any other input of the check is, before its edge or after it.
        prefix_empty, suffix_empty = register(1, "prefix_empty"), register(1, "suffix_empty")
        with m.If(announced.valid & announced.first):
            m.d.sync += prefix_empty.eq(0)
        with m.Elif(pushed.valid):
            m.d.sync += prefix_empty.eq(prefix_empty | sent_empty)
        entry = struct(
            sizes.pushed,
            to=pushed.to,
            base_empty=Mux(pushed.to.turn, pushed.ahead_empty, pushed.behind_empty),
            sent_empty=sent_empty,
            prefix_empty=prefix_empty,
        )
        ram = rams["destination"]
        m.d.comb += [
            stack.announce.eq(announced.valid),
            stack.first.eq(announced.first),
            stack.last.eq(announced.last),
            stack.tag.eq(announced.to.table_set),
            *ram.write(stack.push, stack.push_address, entry),
            *ram.read(stack.pop, stack.pop_address),
        ]

        popped = sizes.pushed(ram.read_data)
        edge = struct(
            sizes.writing,
            popped,
            reply_empty=wire(m, popped.prefix_empty | suffix_empty, "reply_empty_0"),
            valid=delayed_flag(m, stack.pop, "popped"),
            begins=delayed(m, stack.pop_begins, "pop_began"),
            ends=delayed(m, stack.pop_ends, "pop_ended"),
        )
        m.d.sync += suffix_empty.eq(~edge.ends & (suffix_empty | popped.sent_empty))
        stages = [edge]
        for stage in range(1, WRITE_STAGE + 1):
            stages.append(_next_stage(m, stages[-1], f"write_{stage}"))
        return stages

    def _write_back(
        self, m: Module, rams: dict[str, Any], edge: Any, updated: Value, saved: Value, bits: Value
    ) -> None:
        to = edge.to
        keeps = wire(m, edge.valid & ~to.leaf, "keeps")
        empty = wire(m, edge.base_empty & edge.reply_empty, "empty")
        saved_empty = edge.reply_empty if self._sizes.datapath.saves_reply else edge.base_empty
        undecided = edge.sent_empty & edge.reply_empty
        m.d.comb += [
            *rams["running"].write(
                keeps, self._address(edge, "column"), Cat(updated, empty, to.table_set)
            ),
            *rams["saved"].write(
                keeps & ~to.turn,
                self._address(edge, "saved"),
                Cat(saved, saved_empty, to.table_set),
            ),
            self.decision_enable.eq(edge.valid & to.decides),
            self.decision_address.eq(Cat(to.bank, to.slot, to.column)),
            self.decision_word.eq(Cat(bits, to.shift, undecided)),
            self.written.eq(
                Cat(edge.valid & edge.ends & to.closes & (to.slot == slot) for slot in range(SLOTS))
            ),
            self.probe.valid.eq(keeps),
            self.probe.slot.eq(to.slot),
            self.probe.column.eq(to.column),
            self.probe.empty.eq(empty),
            self.probe.word.eq(updated),
        ]


def _next_stage(m: Module, edge: Any, name: str) -> Any:
    valid = delayed_flag(m, edge.valid, f"{name}_valid")
    return struct(edge.shape(), delayed(m, edge, name), valid=valid)


def _hand_over(m: Module, ram: Any, lanes: dict[str, Signal], put: Value, take: Value) -> None:
    """Queue what the lanes hold at a layer's last push until its first pop."""
    head, tail = (Signal.like(ram.read_address, name=f"held_{end}") for end in ("head", "tail"))
    m.d.comb += [
        *ram.write(put, tail, lanes["hold"]),
        *ram.read(take, head),
        lanes["held"].eq(ram.read_data),
    ]
    m.d.sync += [head.eq(head + ram.read_enable), tail.eq(tail + ram.write_enable)]
