"""The engine: RAMs, shifter, lanes and stack, taking one edge a cycle for any datapath."""

from functools import partial

from amaranth import Cat, Module, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import SLOTS
from ibldpc.hdl.datapaths.lane import WRITE_STAGE, Lane, Taps
from ibldpc.hdl.engine.reading import read_stages
from ibldpc.hdl.engine.sizes import EngineSizes
from ibldpc.hdl.engine.writing import write_back, write_stages
from ibldpc.hdl.parts.fifo import Fifo
from ibldpc.hdl.parts.memories import Ram, index_bits
from ibldpc.hdl.parts.registers import delayed, staged, struct
from ibldpc.hdl.parts.shifter import Shifter
from ibldpc.hdl.parts.stack import StackControl
from ibldpc.hdl.verilog.library import place, place_lanes


class Engine(wiring.Component):
    """Read an edge's words, and write them back once its whole layer has been read.

    Nothing stalls inside. An edge must come only when its column has no write pending.

    Attributes:
        channel_word: The channel RAM's word, one cycle after `channel_address`.
        popped: An edge has been popped, and will be written in two cycles.
        written: A pulse for the slot whose closing layer has been written.
        soft: What the soft output needs to know of each bit of `decision_word`.
        probe: Each write of a running word, for benches. It drives nothing.
    """

    def __init__(self, shape: CoreShape) -> None:
        self._shape, self._sizes = shape, EngineSizes(shape)
        probe = {
            "valid": 1,
            "slot": shape.widths.slot,
            "column": shape.records.destination["decision"].width,
            "empty": 1,
            "word": self._sizes.running["lanes"].width,
        }
        super().__init__(
            {
                "valid": In(1),
                "edge": In(shape.records.edge),
                "popped": Out(1),
                "channel_enable": Out(1),
                "channel_address": Out(index_bits(shape.counts.channel_words)),
                "channel_word": In(shape.records.channel_word),
                "decision_enable": Out(1),
                "decision_address": Out(index_bits(shape.counts.decision_words)),
                "decision_word": Out(shape.records.decision_word),
                "written": Out(SLOTS),
                "probe": Out(wiring.Signature({name: Out(bits) for name, bits in probe.items()})),
            }
            | ({"soft": Out(self._sizes.soft)} if shape.spec.soft_output else {})
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        shape, sizes = self._shape, self._sizes
        datapath = sizes.datapath
        rams = {
            name: place(m, platform, size.name, Ram(size.bits, size.words))
            for name, size in sizes.rams.items()
        }
        stack = StackControl(depth=sizes.stack_depth, tag_bits=shape.widths.stage)
        place(m, platform, "stack_control", stack)

        read, words = read_stages(m, sizes, self, rams)
        write = write_stages(m, sizes, rams, stack, read)
        m.d.comb += self.popped.eq(write[WRITE_STAGE - 2].valid)

        pop = data.StructLayout({"stage": shape.widths.stage, "ends": 1})
        taps = Taps(read, struct(pop, stage=stack.pop_tag, ends=stack.pop_ends), write)
        controls = {
            name: delayed(m, value, name) for name, value in datapath.controls(taps).items()
        }
        lanes = self._place_lanes(m, platform, taps, controls)

        shifter = Shifter(lanes=shape.lanes, bits=datapath.source_bits, any_size=shape.any_size)
        place(m, platform, "shifter", shifter)
        m.d.comb += [
            *shifter.drive(1, lanes["source"], read[2].amount, read[2].z),
            lanes["rotated"].eq(shifter.rotated),
            *(lanes[name].eq(word) for name, word in words.items()),
            lanes["popped"].eq(rams["stack"].read_data),
            *rams["stack"].write(stack.push, stack.push_address, lanes["push"]),
            *rams["stack"].read(stack.pop, stack.pop_address),
        ]
        if "held" in rams:
            complete = staged(m, stack.push & read[-1].last, "layer_complete")
            held = Fifo(m, rams["held"], "held")
            held.put(complete, lanes["hold"])
            held.take(write[0].valid & write[0].begins)
            m.d.comb += lanes["held"].eq(held.oldest)
        done = write[WRITE_STAGE]
        if "layer" in rams:
            address = done.to.layer
            m.d.comb += [
                lanes["layer_state"].eq(rams["layer"].read_data),
                *rams["layer"].write(done.valid & done.begins, address, lanes["new_layer_state"]),
                *rams["layer"].read(read[1].valid & ~read[1].ahead_empty, read[1].to.layer),
            ]
        write_back(
            m, sizes, self, rams, done, lanes["updated"], lanes["new_saved"], lanes["decision"]
        )
        if shape.spec.soft_output:
            m.d.comb += self.soft.eq(Cat(lanes["soft"], done.to.stage))
        return m

    def _place_lanes(
        self, m: Module, platform: object, taps: Taps, controls: dict[str, Value]
    ) -> dict[str, Value]:
        """Return each port of all lanes side by side."""
        datapath, count, lacks = self._sizes.datapath, self._shape.lanes, self._shape.widths.lacks
        spec = self._shape.spec
        groups = {"first_lane": (controls | datapath.lacking(taps, controls), 1)} if lacks else {}
        groups["lane"] = controls, count - lacks
        placed = [
            place_lanes(m, platform, kind, partial(Lane, datapath, spec, shared), lanes, shared)
            for kind, (shared, lanes) in groups.items()
            if lanes
        ]
        return {port: Cat(each[port] for each in placed) for port in placed[0]}
