"""What the datasheets say of resets, and of which output waits for which, holds in the hardware."""

import numpy as np
import pytest
from amaranth import ClockDomain, Module
from amaranth.sim import Simulator
from packages import small_design
from receivers import receiver_design

from ibldpc.codes.nr.block import CodeBlock, Transmission
from ibldpc.golden.receiver import Settings
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.receiver.blocks import make_code_block

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
RESET_RULE = "In the first cycle of a reset, tvalid and tready keep their values"
MOST_CYCLES = 2000


def run(spec, block, scenario):
    """Send one block to a core whose outputs are not ready, while `scenario` watches."""
    m, top = Module(), spec.core_kind.top()
    m.domains.sync = domain = ClockDomain()
    m.submodules.top = top
    simulator = Simulator(m)
    simulator.add_clock(1e-8)

    def source(name, packet):
        async def send(context):
            for number, beat in enumerate(packet.beats, 1):
                context.set(getattr(top, f"{name}_tdata"), beat)
                if "tlast" in spec.streams()[name]:
                    context.set(getattr(top, f"{name}_tlast"), number == len(packet.beats))
                context.set(getattr(top, f"{name}_tvalid"), 1)
                await context.tick().until(getattr(top, f"{name}_tready"))
            context.set(getattr(top, f"{name}_tvalid"), 0)

        return send

    async def watch(context):
        await scenario(context, top)
        ports = [port.name for port in spec.ports() if port.direction == "output"]
        signals = [getattr(top, name) for name in ports if name.endswith(("tvalid", "tready"))]
        before = list(map(context.get, signals))
        context.set(domain.rst, 1)
        assert list(map(context.get, signals)) == before
        for _ in range(3):
            await context.tick()
            assert not any(map(context.get, signals))

    for name, packet in block.packets().items():
        simulator.add_testbench(source(name, packet), background=True)
    simulator.add_testbench(watch)
    simulator.run()


async def cycles_to_answer(context, top):
    for cycle in range(MOST_CYCLES):
        if context.get(top.m_axis_data_tvalid & top.m_axis_status_tvalid):
            return cycle
        await context.tick()
    raise AssertionError("the core gave no answer")


def datasheet(spec):
    return " ".join(spec.core_kind.datasheet().split())


def test_a_decoders_tvalid_falls_only_at_the_first_edge_of_a_reset():
    spec = CoreSpec(design=small_design(iterations=1))
    run(spec, spec.core_kind.showcase()[0], cycles_to_answer)
    assert RESET_RULE in datasheet(spec)


def test_a_receivers_bits_and_status_both_wait_for_its_soft_bits():
    design = receiver_design("min-sum", most_z=2, iterations=1)
    spec, code = CoreSpec(design=design, core="receiver", interleave=1), CodeBlock(2, 12)
    bits = np.random.default_rng(1).integers(2, size=(1, 12), dtype=np.uint8)
    llrs = 4.0 - 8.0 * code.rate_match(code.encode(bits), Transmission(24, 0, 1))[0]
    held = 600

    async def scenario(context, top):
        for _ in range(held):
            await context.tick()
            assert not context.get(top.m_axis_data_tvalid | top.m_axis_status_tvalid)
        assert context.get(top.m_axis_harq_tvalid)
        context.set(top.m_axis_harq_tready, 1)
        # The answer would have had time to come while the soft bits were held.
        assert await cycles_to_answer(context, top) < held / 2

    run(spec, make_code_block(spec, Settings(bg=2, z=2, k=12, e=24), llrs), scenario)
    text = datasheet(spec)
    assert "its decoded bits or its status. Both of those wait for the soft bits" in text
    assert RESET_RULE in text
