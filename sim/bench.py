"""The cocotb test that runs inside the simulator: it plays rounds and writes down the replies."""

from pathlib import Path
from typing import Any, TextIO

import cocotb

from ibldpc.sim.driver import CoreDriver
from ibldpc.sim.packets import PortError, Round, UnitError
from ibldpc.sim.script import EVENTS_FILE, PROBES, WRITES_FILE, read_rounds


@cocotb.test()
async def play_rounds(dut: Any) -> None:
    driver = CoreDriver(dut)
    await driver.start()
    with Path(EVENTS_FILE).open("a", buffering=1) as events:
        try:
            for each in read_rounds(Path()):
                await _play(dut, driver, each, events)
        except PortError as fault:
            print("assertion" if isinstance(fault, UnitError) else "fault", fault, file=events)
        print("end", file=events)


async def _play(dut: Any, driver: CoreDriver, each: Round, events: TextIO) -> None:
    if each.doomed:
        driver.set_traffic(each.traffic)
        for block in each.doomed:
            driver.send(block)
        await driver.wait(each.reset_after)
        await driver.reset()
    driver.set_traffic(each.traffic)
    together = max(1, len(each.blocks) - each.lone)
    for block in each.blocks[:together]:
        driver.send(block)
    # The sources drive their first beats after the next edge.
    start = driver.cycle + 1
    trace = each.trace if all(hasattr(dut, name) for name in PROBES) else None
    for place in range(len(each.blocks)):
        if trace and place == trace.first:
            recorder = cocotb.start_soon(_record_writes(dut, trace.slot))
        if place >= together:
            driver.send(each.blocks[place])
        reply = await driver.receive(each.patience)
        if trace and place == trace.last:
            recorder.cancel()
        if place == len(each.blocks) - 1:
            await driver.expect_silence()
        print("reply", reply._replace(cycle=reply.cycle - start).as_text(), file=events)


async def _record_writes(dut: Any, slot: int) -> None:
    valid, owner, *fields = (getattr(dut, name) for name in PROBES)
    with Path(WRITES_FILE).open("w", buffering=1) as writes:
        while True:
            await dut.clk.rising_edge
            if valid.value != 1:
                await valid.rising_edge
            elif owner.value == slot:
                print(*(field.value for field in fields), file=writes)
