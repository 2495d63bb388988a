"""Codes and designs that take no time to make, for tests of the engines and not the designer."""

import random

import numpy as np

from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.file.graph import Graph
from ibldpc.design.file.hard import hard_thresholds
from ibldpc.design.file.model import Design, version_for
from ibldpc.design.file.tables import LookupSet, LookupTables, MinSumTables, SumSet, SumTables
from ibldpc.design.schedule import graph_of


def small_dvb_code(z=12, q=3, groups=4, seed=0):
    """Return a code built like DVB's: `groups` information columns, then a staircase of q columns.

    The first information column meets every layer, and one of them twice. Some others have sums.
    """
    rng = random.Random(seed)
    rows = [[] for _ in range(q)]
    for column in range(groups):
        layers = rng.sample(range(q), min(q, 3) if column else q)
        has_sum = z > 1 and (column == 0 or rng.random() < 0.3)
        for layer in layers:
            shifts = rng.sample(range(z), 1 + (has_sum and layer == layers[0]))
            rows[layer] += [Circulant(column, shift) for shift in shifts]
    for layer, row in enumerate(rows):
        before = Circulant(groups + (layer - 1) % q, 0 if layer else z - 1)
        row += [Circulant(groups + layer, 0), before]
    return Code(
        name=f"small-dvb-{z}-{q}-{groups}",
        z=z,
        columns=groups + q,
        rows=tuple(tuple(sorted(row)) for row in rows),
        core_layers=q,
        information=tuple(range(groups * z)),
        lacking=((0, groups + q - 1),),
        interleaved=True,
    )


def small_shortened_code(z=7, shortened=3, seed=0, groups=4):
    """Return a code built like CCSDS C2: two layers in which every block is a sum of two.

    As there, Z is odd, and H lets an encoder invert either parity column, and nothing else.
    """
    assert z % 2 == 1
    assert z > 3
    rng, columns = random.Random(seed), groups + 2

    def parity_rank(rows):
        basis = []
        for row in rows:
            for lane in range(z):
                check = sum(1 << (c * z + (lane + shift) % z) for c, shift in row if c >= groups)
                for other in basis:
                    check = min(check, check ^ other)
                basis += [check] * (check > 0)
        return len(basis)

    def draw():
        return tuple(Circulant(c, s) for c in range(columns) for s in rng.sample(range(z), 2))

    while parity_rank(rows := (draw(), draw())) < 2 * z - 2:
        pass
    return Code(
        name=f"small-shortened-{z}-{shortened}",
        z=z,
        columns=columns,
        rows=rows,
        core_layers=2,
        information=tuple(range(shortened, groups * z)),
        shortened=shortened,
        padding=(shortened - columns * z) % 8,
        even_columns=((groups,), (groups + 1,)),
    )


def _nearest(meanings, value):
    return int(np.abs(meanings - abs(value)).argmin())


def _variable_table(first, second, output):
    sums = (a + sign * b for sign in (1, -1) for a in first for b in second)
    return tuple(_nearest(output, v) + len(output) * int(v < 0) for v in sums)


def _check_table(meanings):
    halves = np.tanh(meanings / 2)
    return tuple(_nearest(meanings, 2 * np.arctanh(a * b)) for a in halves for b in halves)


def _spread(size, largest, power):
    return largest * ((np.arange(size) + 0.7) / (size - 0.3)) ** power


def _lookup(size, sets, disturb):
    running = [_spread(size, 7.4 + 3 * index, 1.45) for index in range(sets)]
    checks = [_spread(size, 5.2 + 2 * index, 1.7) for index in range(sets)]
    return LookupTables(
        sets=tuple(
            LookupSet(
                running_meanings=tuple(run.tolist()),
                check_meanings=tuple(check.tolist()),
                extrinsic=disturb(_variable_table(run, run, check), 2 * size),
                gather=disturb(_variable_table(run, check, run), 2 * size),
                check=disturb(_check_table(check), size),
                running_to_check=disturb(tuple(_nearest(check, v) for v in run), size),
                check_to_running=disturb(tuple(_nearest(run, v) for v in check), size),
                from_earlier=tuple(
                    disturb(tuple(_nearest(run, v) for v in earlier), size)
                    for earlier in running[:index]
                ),
            )
            for index, (run, check) in enumerate(zip(running, checks, strict=True))
        )
    )


def _lean(tables):
    """Overwrite the entries that `LookupSet.is_lean` binds."""
    roms = tables.sets[0]
    size = len(roms.running_to_check)
    extrinsic, gather = (np.reshape(t, (2, size, size)) for t in (roms.extrinsic, roms.gather))
    check = np.reshape(roms.check, (size, size))
    extrinsic[0] %= size
    gather[0] %= size
    extrinsic[0, 0] = extrinsic[0, :, 0] = roms.running_to_check
    gather[0, 0] = roms.check_to_running
    gather[:, :, 0] = range(size)
    check[0] = check[:, 0] = 0
    arrays = {"extrinsic": extrinsic, "gather": gather, "check": check}
    arrays["check_to_running"] = gather[0, 0]
    roms = roms.model_copy(update={name: tuple(a.ravel().tolist()) for name, a in arrays.items()})
    assert roms.is_lean
    return tables.model_copy(update={"sets": (roms,)})


def _thresholds(meanings):
    middles = np.round(4 * (meanings[1:] + meanings[:-1])).astype(int)
    return tuple(int(max(middle, place + 2)) for place, middle in enumerate(middles))


def _steps(meanings):
    return tuple(max(1, round(8 * meaning)) for meaning in meanings.tolist())


def _lean_sum(size, sets, posterior_bits, disturb):
    """Return tables under which even a small code reaches `saturated_from`."""
    limit = 1 << (posterior_bits - 1)
    largest = min(max(limit * 3 // 8, size + sets), 127)
    labels = np.arange(size)
    steps = [
        labels + (largest - index - size + 1) * labels**2 // (size - 1) ** 2
        for index in range(sets)
    ]
    return SumTables(
        posterior_bits=posterior_bits,
        steps_per_llr=largest / 8,
        saturated_from=min(limit - largest, largest // 2 + 1),
        channel_steps=tuple(range(size) if posterior_bits < 8 else steps[0].tolist()),
        sets=tuple(
            SumSet(
                thresholds=tuple(own[1:].tolist()),
                check=disturb(_check_table(own * 8 / largest), size),
                steps=tuple(own.tolist()),
            )
            for own in steps
        ),
    )


def sample_design(
    graphs, decoder="lookup", *, bits=None, sets=2, iterations=12, disturbed=0.0, seed=0, **extra
):
    """Return a design with plausible tables, a share `disturbed` of whose entries is random.

    Disturbed tables are not symmetric, so an engine that swaps two inputs gives itself away.
    `maps=N` gives `lookup` one set and N channel maps. With that or `staged=True`, the stages
    follow a block's limit. `lean=True` gives `lookup` one set that suits the lean lane. It gives
    the others `saturated_from`, and a narrow `sum` a uniform channel.
    """
    rng = random.Random(seed)
    bits = bits or (6 if decoder == "min-sum" else 4)
    size = 1 << (bits - 1)

    def disturb(table, values):
        return tuple(rng.randrange(values) if rng.random() < disturbed else v for v in table)

    channel = _spread(size, 7.4, 1.45)
    thresholds = _thresholds(channel)
    maps = extra.get("maps", 0) if decoder == "lookup" else 0
    if maps:
        shrunk = [tuple(m * 3 // (4 + stage) for m in range(size)) for stage in range(maps)]
        channel_maps = tuple(disturb(table, size) for table in shrunk)
        sets, tables = (
            1,
            _lookup(size, 1, disturb).model_copy(update={"channel_maps": channel_maps}),
        )
    elif decoder == "lookup":
        tables = _lookup(size, sets, disturb)
    elif decoder == "sum" and extra.get("lean"):
        tables = _lean_sum(size, sets, extra.get("posterior_bits", 7), disturb)
        thresholds = tuple(4 * level + 2 for level in range(size - 1))
    elif decoder == "sum":
        checks = [_spread(size, 6.0 + 2 * index, 1.7) for index in range(sets)]
        tables = SumTables(
            posterior_bits=extra.get("posterior_bits", 10),
            steps_per_llr=8.0,
            channel_steps=_steps(channel),
            sets=tuple(
                SumSet(
                    thresholds=_thresholds(check),
                    check=disturb(_check_table(check), size),
                    steps=_steps(check),
                )
                for check in checks
            ),
        )
    else:
        sets = 1
        thresholds = tuple(min(127, 4 * level + 2) for level in range(size - 1))
        tables = MinSumTables(
            posterior_bits=extra.get("posterior_bits", bits + 2),
            steps_per_llr=2.0,
            offset=1,
            largest_message=size - 2,
        )
        if extra.get("lean"):
            tables = tables.model_copy(update={"saturated_from": size // 4 + 1})

    if decoder == "lookup" and extra.get("lean"):
        sets, tables = 1, _lean(tables)

    def scheduled(graph):
        # Members switch at different iterations, so that set_starts is read for each.
        members = tuple(
            member.model_copy(update={"set_starts": (0, *range(2 + i % 3, 99, 3))[:sets]})
            for i, member in enumerate(graph.members)
        )
        return graph.model_copy(update={"members": members})

    def starts(limit):
        return tuple(limit * stage // (sets + maps) for stage in range(sets + maps))

    staged = maps or extra.get("staged", False)
    return Design(
        version=version_for(tables, *graphs),
        name=extra.get("name", "sample"),
        bits=bits,
        iterations=iterations,
        channel_thresholds=thresholds,
        tables=tables,
        stages=tuple(map(starts, range(1, iterations + 1))) if staged else (),
        graphs=tuple(graphs if staged else map(scheduled, graphs)),
    )


def for_hard_input(design, magnitude=3):
    """Return the design with this magnitude for every LLR but 0."""
    thresholds = hard_thresholds(magnitude, 1 << (design.channel_bits - 1))
    changes = {"channel": "bsc", "channel_thresholds": thresholds, "version": 3}
    return Design(**{**dict(design), **changes})


def standard_frames(decoder="lookup"):
    """Return split codes: two like DVB's, of which one is folded too, and one like C2."""
    graphs = {
        "dvb": graph_of(small_dvb_code()),
        "folded-dvb": graph_of(small_dvb_code(q=4, groups=6, seed=1), fold=2),
        "c2": graph_of(small_shortened_code(z=9, shortened=11)),
    }
    assert all(graph.split for graph in graphs.values())
    named = [graph.model_copy(update={"name": name}) for name, graph in graphs.items()]
    return sample_design(named, decoder, disturbed=0.02)


def reordered(graph, seed=0, *, fold=1, decides_in_core=True):
    """Return a graph with its layers in a random order, and the core last if it decides."""
    run = graph.model_copy(update={"fold": fold}).as_run()
    order = random.Random(seed).sample(range(len(run.layers)), len(run.layers))
    if decides_in_core:
        order.sort(key=lambda layer: layer < run.core_layers)
    changes = {"fold": fold, "order": tuple(order), "decides_in_core": decides_in_core}
    graph = graph.model_copy(update=changes)
    return Graph(**{**dict(graph), "repeat_turns": not graph.can_skip_turns()})
