"""The cocotb test that runs inside the simulator: it plays rounds and writes down the replies."""

from pathlib import Path
from typing import Any, TextIO

import cocotb

from ibldpc.sim.driver import CoreDriver
from ibldpc.sim.packets import PortError, UnitError
from ibldpc.sim.script import (
    EVENTS_FILE,
    PROBES,
    WRITES_FILE,
    ScriptedRound,
    packets_text,
    read_rounds,
)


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


async def _play(dut: Any, driver: CoreDriver, script: ScriptedRound, events: TextIO) -> None:
    each, blocks, doomed = script
    if doomed:
        driver.set_traffic(each.traffic)
        for block in doomed:
            driver.begin(block)
        await driver.wait(each.reset_after)
        await driver.reset()
    driver.set_traffic(each.traffic)
    if each.pause:
        await driver.wait(each.pause)
    together = max(1, len(blocks) - each.lone)
    for block in blocks[:together]:
        driver.begin(block)
    # The sources drive their first beats after the next edge.
    start = driver.cycle + 1
    trace = each.trace if all(hasattr(dut, name) for name in PROBES) else None
    for place in range(len(blocks)):
        if trace and place == trace.first:
            recorder = cocotb.start_soon(_record_writes(dut, trace.slot))
        if place >= together:
            driver.begin(blocks[place])
        packets, cycle = await driver.complete(each.patience)
        if trace and place == trace.last:
            recorder.cancel()
        if place == len(blocks) - 1:
            await driver.expect_silence()
        print("reply", cycle - start, packets_text(packets), file=events)


async def _record_writes(dut: Any, slot: int) -> None:
    valid, owner, *fields = (getattr(dut, name) for name in PROBES)
    with Path(WRITES_FILE).open("w", buffering=1) as writes:
        while True:
            await dut.clk.rising_edge
            if valid.value != 1:
                await valid.rising_edge
            elif owner.value == slot:
                print(*(field.value for field in fields), file=writes)
