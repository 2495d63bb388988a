"""The write stages: from an edge's push, through its pop, to the RAMs."""

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data, wiring

from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.datapaths.lane import WRITE_STAGE
from ibldpc.hdl.engine.sizes import EngineSizes
from ibldpc.hdl.parts.memories import Ram
from ibldpc.hdl.parts.registers import delayed, next_stage, register, staged, struct, wire
from ibldpc.hdl.parts.stack import StackControl


def write_stages(
    m: Module, sizes: EngineSizes, rams: dict[str, Ram], stack: StackControl, read: list[data.View]
) -> list[data.View]:
    """Push each edge's destination and flags, and return the stages that follow its pop."""
    announced, pushed = read[-2:]
    sent_empty = wire(m, pushed.behind_empty & pushed.ahead_empty, "sent_empty")
    about = "A reply is empty if any other input of the check is, before its edge or after it."
    prefix_empty = register(1, "prefix_empty", about)
    suffix_empty = register(1, "suffix_empty", about)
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
        stack.tag.eq(announced.to.stage),
        *ram.write(stack.push, stack.push_address, entry),
        *ram.read(stack.pop, stack.pop_address),
    ]

    popped = sizes.pushed(ram.read_data)
    edge = struct(
        sizes.writing,
        popped,
        reply_empty=wire(m, popped.prefix_empty | suffix_empty, "reply_empty_0"),
        valid=staged(m, stack.pop, "popped"),
        begins=delayed(m, stack.pop_begins, "pop_began"),
        ends=delayed(m, stack.pop_ends, "pop_ended"),
    )
    m.d.sync += suffix_empty.eq(~edge.ends & (suffix_empty | popped.sent_empty))
    stages = [edge]
    for stage in range(1, WRITE_STAGE + 1):
        stages.append(next_stage(m, stages[-1], f"write_{stage}"))
    return stages


def write_back(
    m: Module,
    sizes: EngineSizes,
    engine: wiring.Component,
    rams: dict[str, Ram],
    edge: data.View,
    updated: Value,
    saved: Value,
    bits: Value,
) -> None:
    to = edge.to
    keeps = wire(m, edge.valid & ~to.leaf, "keeps")
    empty = wire(m, edge.base_empty & edge.reply_empty, "empty")
    saved_empty = edge.reply_empty if sizes.datapath.saves_reply else edge.base_empty
    undecided = edge.sent_empty & edge.reply_empty
    m.d.comb += [
        *rams["running"].write(keeps, to.running, Cat(updated, empty, to.stage)),
        *rams["saved"].write(
            keeps & ~to.turn,
            to.saved,
            Cat(saved, saved_empty, to.stage),
        ),
        engine.decision_enable.eq(edge.valid & to.decides),
        engine.decision_address.eq(
            Cat(to.bank, (to.slot + to.next_slot)[: len(to.slot)], to.decision)
        ),
        engine.decision_word.eq(Cat(bits, to.shift, undecided)),
        engine.written.eq(
            Cat(edge.valid & edge.ends & to.closes & (to.slot == slot) for slot in range(SLOTS))
        ),
        engine.probe.valid.eq(keeps),
        engine.probe.slot.eq(to.slot),
        engine.probe.column.eq(to.decision),
        engine.probe.empty.eq(empty),
        engine.probe.word.eq(updated),
    ]
