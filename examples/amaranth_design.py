"""A decoder inside an Amaranth design, under that design's own clock, in Amaranth's simulator."""

from typing import Any

import numpy as np
from amaranth import ClockDomain, DomainRenamer, Module
from amaranth.sim import Simulator

import ibldpc

CODE, BEAT, SIGMA = "ccsds-tc-128", 16, 0.6


def main() -> None:
    encoder = ibldpc.encoder_for(ibldpc.load_code(CODE))
    rng = np.random.default_rng(1)
    bits = rng.integers(2, size=(1, encoder.k), dtype=np.uint8)
    sent = 1.0 - 2.0 * encoder.encode(bits)[0]
    received = sent + SIGMA * rng.normal(size=len(sent))
    # The core's 8-bit input counts eighths of an LLR.
    llrs = np.round(16 * received / SIGMA**2).clip(-127, 127).astype(np.int8)

    design = ibldpc.make_design(CODE, decoder="sum", iterations=10)
    decoder = ibldpc.amaranth_core(design, beat=BEAT)
    m = Module()
    m.domains.modem = ClockDomain()
    m.submodules.decoder = DomainRenamer("modem")(decoder)

    async def put(context: Any, port: Any, payload: dict[str, int]) -> None:
        context.set(port.payload, payload)
        context.set(port.valid, 1)
        await context.tick("modem").until(port.ready)
        context.set(port.valid, 0)

    async def get(context: Any, port: Any) -> Any:
        context.set(port.ready, 1)
        (payload,) = await context.tick("modem").sample(port.payload).until(port.valid)
        context.set(port.ready, 0)
        return payload

    async def bench(context: Any) -> None:
        control = {"iterations": 10, "layers": design.select().layers, "early_stop": 1}
        await put(context, decoder.s_axis_ctrl, control)
        for start in range(0, len(llrs), BEAT):
            beat = int.from_bytes(llrs[start : start + BEAT].tobytes(), "little")
            await put(
                context, decoder.s_axis_data, {"data": beat, "last": start + BEAT == len(llrs)}
            )
        decoded: list[int] = []
        while len(decoded) < encoder.k:
            word = (await get(context, decoder.m_axis_data)).data
            decoded += [word >> place & 1 for place in range(BEAT)]
        status = await get(context, decoder.m_axis_status)
        print(f"{np.sum(received * sent < 0)} bits arrived wrong")
        print(f"converged {status.converged} after {status.iterations} iterations")
        print(f"{np.sum(decoded != bits[0])} bits are wrong")

    simulator = Simulator(m)
    simulator.add_clock(1e-8, domain="modem")
    simulator.add_testbench(bench)
    simulator.run()


if __name__ == "__main__":
    main()
