"""The control's units alone, for the rules that no reply shows."""

import random

import pytest
from samples import sample_design
from tiny import tiny_code
from units import simulate

from ibldpc.design.schedule import graph_of, nr_graph
from ibldpc.hdl.core.finisher import Finisher
from ibldpc.hdl.core.ledger import Ledger
from ibldpc.hdl.core.program import Program
from ibldpc.hdl.core.sequencer import Sequencer
from ibldpc.hdl.core.shape import CoreShape
from ibldpc.hdl.core.sharing import BANKS, SLOTS
from ibldpc.hdl.core.shifts import ShiftTable
from ibldpc.hdl.interface import CoreSpec


def tiny_shape():
    return CoreShape(CoreSpec(design=sample_design([graph_of(tiny_code())])))


@pytest.mark.parametrize("lanes", [None, 64, 5])
def test_shift_table_reduces_and_folds_for_every_5g_size(lanes):
    graph = nr_graph(1, 384)
    shape = CoreShape(CoreSpec(design=sample_design([graph]), lanes=lanes))
    program = Program(shape)
    unit = ShiftTable(shape, program, program.step_shifts)
    rng, answers = random.Random(1), []
    cases = [
        (size, row, index, rng.choice([0, size.passes - 1, rng.randrange(size.passes)]))
        for size, row in zip(shape.sizes, program.sizes.rows, strict=True)
        for index in range(0, len(graph.layers[0]), 2)
    ]

    async def bench(context):
        context.set(unit.enable, 1)
        for _, row, index, number in cases + cases[: unit.latency]:
            answers.append((context.get(unit.shift), context.get(unit.part)))
            context.set(unit.index, index)
            context.set(unit.pass_index, number)
            context.set(unit.size, row)
            await context.tick()

    simulate(unit, bench, clocked=True)
    assert answers[unit.latency :] == [
        divmod(
            (graph.layers[0][index][1][graph.lifting_set(size.z)] + number) % size.z, size.passes
        )
        for size, _, index, number in cases
    ]


@pytest.mark.parametrize("unload", [0, 1])
def test_the_finisher_reads_the_words_of_its_task_and_no_more(unload):
    """A read past the end changes no reply, but it costs power."""
    graph = graph_of(tiny_code())
    shape = tiny_shape()
    finisher = Finisher(shape, Program(shape))
    checked = [column for layer in graph.layers[: graph.core_layers] for column, _ in layer]
    columns = []

    async def bench(context):
        context.set(finisher.task.unload, unload)
        context.set(finisher.words.ready, 1)
        for cycle in range(100):
            context.set(finisher.task_begins, cycle == 0)
            await context.tick()
            if context.get(finisher.read_enable):
                columns.append(context.get(finisher.read_address) // (SLOTS * BANKS))

    simulate(finisher, bench, clocked=True)
    assert columns == (list(graph.information_columns) if unload else checked)


def test_a_decided_block_keeps_its_slot_until_the_sequencer_lets_go():
    """Else a stalled sequencer could go on with the old block in a slot that has a new one."""
    ledger = Ledger(tiny_shape())

    async def pulse(context, port, value):
        context.set(port, value)
        await context.tick()
        context.set(port, 0)

    async def leaves(context):
        await context.tick().repeat(20)
        return context.get(ledger.status.valid)

    async def bench(context):
        context.set(ledger.block.errors.too_short, 1)
        for slot in range(SLOTS):
            await pulse(context, ledger.loaded, 1)
            assert not await leaves(context)
            await pulse(context, ledger.retired, 1 << slot)
            assert await leaves(context)
            await pulse(context, ledger.status.ready, 1)
            await pulse(context, ledger.finished, 1)

    simulate(ledger, bench, clocked=True)


def test_a_slot_has_no_free_bank_while_two_iterations_are_unchecked():
    ledger = Ledger(tiny_shape())

    async def bench(context):
        for slot in range(SLOTS):
            context.set(ledger.closed, 1 << slot)
            for _ in range(BANKS):
                assert context.get(ledger.bank_free[slot])
                await context.tick()
            assert not context.get(ledger.bank_free[slot])

    simulate(ledger, bench, clocked=True)


def test_the_sequencer_lets_go_of_a_slot_once_after_its_last_job():
    shape = tiny_shape()
    sequencer = Sequencer(shape, Program(shape))

    async def bench(context):
        context.set(sequencer.job.ready, 1)
        context.set(sequencer.bank_free, (1 << SLOTS) - 1)
        for slot in range(SLOTS):
            context.set(sequencer.start.payload, {"slot": slot, "limit": 1, "code": {"rate": 1}})
            events = []
            for cycle in range(20):
                context.set(sequencer.start.valid, cycle == 0)
                await context.tick()
                if context.get(sequencer.job.valid):
                    events.append("job")
                if retired := context.get(sequencer.retired):
                    events.append(retired)
            assert events == ["job", "job", "job", 1 << slot]

    simulate(sequencer, bench, clocked=True)


@pytest.mark.parametrize(
    ("blocks", "usual", "pauses"), [(3, 1, True), (3, 7, False), (2, 1, False)]
)
def test_a_block_that_may_be_done_leaves_its_turns_to_two_others(blocks, usual, pauses):
    shape = tiny_shape()
    sequencer = Sequencer(shape, Program(shape))
    served = set()

    async def bench(context):
        context.set(sequencer.job.ready, 1)
        context.set(sequencer.bank_free, (1 << SLOTS) - 1)
        context.set(sequencer.usual_iterations, usual)
        for cycle in range(24):
            context.set(sequencer.start.payload, {"slot": cycle % SLOTS, "limit": 7})
            context.set(sequencer.start.valid, cycle < blocks)
            context.set(sequencer.unchecked, cycle > 5)
            await context.tick()
            if cycle > 10 and context.get(sequencer.job.valid):
                served.add(context.get(sequencer.job.payload.slot))

    simulate(sequencer, bench, clocked=True)
    assert served == set(range(pauses, blocks))
