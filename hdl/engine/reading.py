"""The read stages: from an admitted edge to its push."""

from amaranth import Module, Mux, Value
from amaranth.lib import data, wiring

from ibldpc.hdl.engine.sizes import EngineSizes
from ibldpc.hdl.parts.memories import Ram
from ibldpc.hdl.parts.registers import delayed, next_stage, struct, wire


def read_stages(
    m: Module, sizes: EngineSizes, engine: wiring.Component, rams: dict[str, Ram]
) -> tuple[list[data.View], dict[str, Value]]:
    """Return what is known of the edge in each stage, and the lanes' words in stage 2.

    The RAMs are addressed in stage 0. A block RAM's word comes so late in stage 1 that it goes
    straight into a register.
    """
    channel = delayed(m, engine.channel_word, "channel")
    running = delayed(m, sizes.running(rams["running"].read_data), "running")
    saved = delayed(m, sizes.saved(rams["saved"].read_data), "saved")
    edge = struct(sizes.reading, engine.edge, valid=engine.valid, behind_set=0, ahead_set=0)
    stages = []
    for stage in range(sizes.datapath.read_stages):
        edge = next_stage(m, edge, f"read_{stage}")
        if stage == 2:
            stored_empty = Mux(edge.from_channel, channel.empty, running.empty)
            learnt = {
                "behind_empty": edge.behind_empty | stored_empty,
                "behind_set": Mux(edge.from_channel, 0, running.table_set),
                "ahead_empty": edge.ahead_empty | saved.empty,
                "ahead_set": saved.table_set,
            }
            named = {name: wire(m, value, f"{name}_2") for name, value in learnt.items()}
            edge = struct(sizes.reading, edge, cut=("behind_set",), **named)
        stages.append(edge)

    first = stages[0]
    fetches = wire(m, first.valid & ~first.behind_empty, "fetches")
    m.d.comb += [
        engine.channel_enable.eq(fetches & first.from_channel),
        engine.channel_address.eq(first.channel),
        *rams["running"].read(fetches & ~first.from_channel, first.to.running),
        *rams["saved"].read(first.valid & ~first.ahead_empty, first.to.saved),
    ]
    return stages, {"channel": channel.labels, "running": running.lanes, "saved": saved.lanes}
