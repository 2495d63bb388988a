"""A core in a user's Amaranth design gives the golden model's replies."""

import pytest
from amaranth import ClockDomain, DomainRenamer, Module, Value
from amaranth.back import rtlil
from amaranth.lib import stream
from amaranth.sim import Simulator
from flooding_samples import random_flooding_design, small_family
from packages import small_design
from receivers import receiver_design

import ibldpc
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.packets import Packet

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
MOST_CYCLES = 20_000


def exchange(component, spec, block):
    """Send one block under another clock than `sync`, and return the packets that come back."""
    m, came = Module(), {}
    m.domains.modem = ClockDomain()
    m.submodules.core = DomainRenamer("modem")(component)
    simulator = Simulator(m)
    simulator.add_clock(1e-8, domain="modem")

    def source(name, packet):
        port, signals = getattr(component, name), spec.streams()[name]

        async def run(context):
            for index, beat in enumerate(packet.beats):
                context.set(Value.cast(port.payload), beat)
                if "tuser" in signals:
                    context.set(port.payload.user, packet.user[index])
                if "tlast" in signals:
                    context.set(port.payload.last, index == len(packet.beats) - 1)
                context.set(port.valid, 1)
                await context.tick("modem").until(port.ready)
            context.set(port.valid, 0)

        return run

    def sink(name):
        port, bits = getattr(component, name), spec.streams()[name]["tdata"]

        async def run(context):
            beats = []
            context.set(port.ready, 1)
            for _ in range(MOST_CYCLES):
                *_, valid, word = await context.tick("modem").sample(
                    port.valid, Value.cast(port.payload)
                )
                beats += [word % (1 << bits)] * valid
                if valid and (word >> bits or "tlast" not in spec.streams()[name]):
                    break
            came[name] = Packet(tuple(beats))

        return run

    for name, packet in block.packets().items():
        simulator.add_testbench(source(name, packet))
    for name in spec.core_kind.answering(block.control):
        simulator.add_testbench(sink(name))
    simulator.run()
    return came


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (lambda: small_design(iterations=3), {}),
        (lambda: receiver_design("min-sum", most_z=2, iterations=1), {"core": "receiver"}),
    ],
    ids=["decoder", "receiver"],
)
def test_a_core_runs_in_amaranths_simulator_under_another_clock(design, options):
    spec = CoreSpec(design=design(), **options)
    component, kind = ibldpc.amaranth_core(spec.design, **options), spec.core_kind
    assert set(component.signature.members) == set(spec.streams())
    assert isinstance(component.m_axis_status, stream.Interface)
    block = kind.stimulus(seed=1).block(0)
    reply = kind.reply_of(exchange(component, spec, block), cycle=0)
    assert reply == kind.predict(block) and reply.status >> 8 & 0xFF


def test_amaranths_own_back_end_takes_it():
    assert "s_axis_ctrl__payload" in rtlil.convert(ibldpc.amaranth_core(small_design()))


def test_a_flooding_design_has_none():
    with pytest.raises(ibldpc.InputError, match="node units and no core"):
        ibldpc.amaranth_core(random_flooding_design(small_family()))
