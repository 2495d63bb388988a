"""The forward and backward chain of check nodes that `lookup` and `sum` share.

Only magnitudes need both chains. A reply's sign is the layer's parity less the edge's own sign.
"""

from amaranth import Cat, Module, Value

from ibldpc.hdl.datapaths.lane import Lane, Taps, is_left_out
from ibldpc.hdl.datapaths.nodes import CheckNode
from ibldpc.hdl.parts.legends import RomContents
from ibldpc.hdl.parts.registers import delayed, register
from ibldpc.hdl.verilog.library import place


def chain_controls(taps: Taps, push_stage: int) -> dict[str, Value]:
    arriving = taps.read[push_stage - 2]
    return {
        "forward_restart": arriving.valid & arriving.first,
        "forward_extend": taps.read[push_stage - 1].valid,
        "forward_set": taps.read[push_stage - 1].to.stage,
        "backward_begins": taps.write[0].ends | ~taps.write[0].valid,
        "backward_restart": taps.pop.ends,
        "backward_set": taps.pop.stage,
    }


def lacking_chain_controls(taps: Taps, controls: dict[str, Value]) -> dict[str, Value]:
    """The last edge is popped first, so the backward chain begins again with the next pop."""
    return {
        "backward_restart": controls["backward_restart"] | is_left_out(taps.write[0]),
        "backward_begins": controls["backward_begins"] | is_left_out(taps.write[1]),
        "lacks": taps.write[0].to.lacks,
    }


def forward_chain(m: Module, platform: object, rom: RomContents, lane: Lane, label: Value) -> Value:
    """Return the magnitude of the layer's labels before `label`, and their parity with it."""
    prefix = register(len(label), "prefix", "The check of the layer's edges so far.")
    extended = _combine(m, platform, rom, "forward", lane.set_of("forward"), prefix, label)
    with m.If(lane.forward_restart):
        m.d.sync += prefix.eq((1 << rom.bits) - 1)
    with m.Elif(lane.forward_extend):
        m.d.sync += prefix.eq(extended)
    return Cat(prefix[:-1], extended[-1])


def backward_chain(
    m: Module, platform: object, rom: RomContents, lane: Lane, prefix: Value, label: Value
) -> tuple[Value, Value]:
    """Return the magnitude of the popped edge's reply, and a cycle later its layer's parity."""
    suffix, table_set = (
        register(rom.bits, "suffix", "The check of the edges that were popped before this one."),
        lane.set_of("backward"),
    )
    extended = _combine(m, platform, rom, "backward", table_set, suffix, label)
    with m.If(lane.backward_restart):
        m.d.sync += suffix.eq((1 << rom.bits) - 1)
    with m.Else():
        m.d.sync += suffix.eq(extended)
    about = "A layer's first pop is its last push, which holds the parity of all its signs."
    parity = delayed(m, prefix[-1], "parity", enable=lane.backward_begins, about=about)
    reply = _combine(m, platform, rom, "merge", table_set, prefix, suffix)[:-1]
    return lane.unless_lacking(reply), parity


def _combine(
    m: Module, platform: object, rom: RomContents, name: str, table_set: Value, *labels: Value
) -> Value:
    node = place(m, platform, "check_node", CheckNode(rom), name)
    m.d.comb += [node.table_set.eq(table_set), node.first.eq(labels[0]), node.second.eq(labels[1])]
    return node.label
