"""A user's own cocotb test, as docs/verification.md shows it."""

import os

import cocotb
import numpy as np

from ibldpc.hdl.interface import read_core
from ibldpc.sim.blocks import make_block
from ibldpc.sim.driver import CoreDriver
from ibldpc.sim.packets import Traffic
from ibldpc.sim.scoreboard import Scoreboard


@cocotb.test()
async def noise_is_decoded_as_the_golden_model_does(dut):
    spec = read_core(os.environ["CORE"])
    driver, scoreboard = CoreDriver(dut), Scoreboard(spec)
    await driver.start()
    driver.set_traffic(Traffic(data_idle=0.2, back_pressure=0.5))
    sent_bits = spec.design.code(spec.design.select()).sent_bits
    for number, llrs in enumerate(np.random.default_rng(1).normal(0, 4, (3, sent_bits))):
        block = make_block(spec, llrs, iterations=4, block_id=number)
        driver.send(block)
        scoreboard.expect(block)
    while scoreboard.pending:
        scoreboard.check(await driver.receive())
    await driver.expect_silence()
