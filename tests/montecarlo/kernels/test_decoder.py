"""Every kernel equals the golden model."""

import ctypes
import re
import subprocess
from dataclasses import replace
from itertools import starmap
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import reordered, sample_design, small_dvb_code, small_shortened_code

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import get_code
from ibldpc.codes.encoder import encoder_for
from ibldpc.codes.frames import frames_of
from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.file.channel import Received, quantize
from ibldpc.design.file.model import Design
from ibldpc.design.schedule import graph_of, nr_graph
from ibldpc.golden.decoder import decode_softly
from ibldpc.montecarlo.kernels import decoder as decoder_module
from ibldpc.montecarlo.kernels.choice import available_kernels
from ibldpc.montecarlo.kernels.decoder import CompiledDecoder

HERE = Path(__file__).parent


def noisy_blocks(design, selection, sigmas, rng):
    code = design.code(selection)
    encoder = encoder_for(code)
    sent = frames_of(code, encoder.encode(rng.integers(2, size=(len(sigmas), encoder.k))))
    sigma = np.array(sigmas)[:, None]
    samples = 1.0 - 2.0 * sent + sigma * rng.normal(size=sent.shape)
    return quantize(design, selection, 2 * samples / sigma**2)


def assert_equals_golden(design, selection, received, kernels, limit=None, early_stop=True):
    soft = [
        decode_softly(design, selection, received.words(f), iterations=limit, early_stop=early_stop)
        for f in range(len(received.labels))
    ]
    expected = [each.decided() for each in soft]
    for kernel in kernels:
        decoder = CompiledDecoder(design, selection, kernel)
        # The second pass starts from whatever the first left in memory.
        for _ in range(2):
            decoded = decoder.decode(received, limit, early_stop)
            assert list(zip(*(part.tolist() for part in decoded), strict=True)) == expected, kernel
            detailed = decoder.decode_softly(received, limit, early_stop)
            assert detailed.soft.tolist() == [each.soft for each in soft], kernel
    return expected


def random_family(rng, z):
    core_layers, extra = int(rng.integers(1, 5)), int(rng.integers(0, 4))
    width = core_layers + int(rng.integers(1, 5))
    used = rng.random((core_layers + extra, width)) < 0.6
    used[rng.integers(core_layers, size=width), np.arange(width)] = True
    used[np.arange(len(used)), rng.integers(width, size=len(used))] = True
    rows = [
        [*np.flatnonzero(row).tolist(), *[width + layer - core_layers] * (layer >= core_layers)]
        for layer, row in enumerate(used)
    ]
    return Code(
        name="random",
        z=z,
        columns=width + extra,
        rows=tuple(tuple(Circulant(c, int(rng.integers(z))) for c in row) for row in rows),
        punctured=tuple(range(int(rng.integers(0, min(3, width))))),
        family=tuple(range(core_layers, len(rows) + 1)) if extra else (),
        core_layers=core_layers,
    )


def with_sums_and_gaps(code, rng):
    """Add circulants to some blocks, and take the first entry from some that stay alone."""
    share, rows, lacking = rng.choice([0.0, 0.1, 0.4]), [], []
    for layer, row in enumerate(code.rows):
        lacks = layer < code.core_layers and len(row) > 1 and rng.random() < 0.3
        lacking += [(layer, row[-1].column)] * lacks
        added = {
            Circulant(column, int(rng.integers(code.z)))
            for column, _ in row[: len(row) - lacks] * 2
            if column < code.core_columns and rng.random() < share
        }
        rows.append(tuple(sorted(added.union(row))))
    return replace(code, rows=tuple(rows), lacking=tuple(lacking))


def random_schedule(graph, sets, rng):
    """Any order of edges, and any start of each table set, is a valid design."""
    starts = (0, *sorted(rng.integers(7, size=sets - 1).tolist()))

    def shuffled(layer, row):
        free = len(row) - (layer in graph.lacking)
        return (*(row[i] for i in rng.permutation(free)), *row[free:])

    graph = graph.model_copy(update={"layers": tuple(starmap(shuffled, enumerate(graph.layers)))})
    changes = {
        "repeat_turns": not graph.can_skip_turns() or bool(rng.random() < 0.3),
        "members": tuple(m.model_copy(update={"set_starts": starts}) for m in graph.members),
    }
    return graph.model_copy(update=changes)


def random_arithmetic(design, rng):
    """A posterior decoder may have any width of channel labels and of posteriors."""
    if design.decoder == "lookup":
        return {}
    channel_bits = int(rng.integers(3, 8))
    size = 1 << (channel_bits - 1)
    if design.decoder == "sum":
        changes = {"posterior_bits": int(rng.choice([design.tables.posterior_bits] * 3 + [14]))}
        most = min(design.tables.posterior_limit, 128)
        changes["channel_steps"] = tuple(sorted(rng.integers(most, size=size).tolist()))
        largest = max(max(each.steps) for each in design.tables.sets)
    else:
        changes = {"posterior_bits": int(rng.choice([8, 9, 14]))}
        if rng.random() < 0.5:
            changes["posterior_bits"] = max(design.bits, channel_bits, 4) + 1
        changes["offset"] = int(rng.integers(3))
        changes["largest_message"] = int(rng.integers(1, 1 << (design.bits - 1)))
        largest = changes["largest_message"]
    room = min((1 << (changes["posterior_bits"] - 1)) - largest, 400)
    changes["saturated_from"] = [None, room, int(rng.integers(1, room + 1))][rng.integers(3)]
    thresholds = tuple(sorted(rng.integers(1, 128, size=size - 1).tolist()))
    tables = design.tables.model_copy(update=changes)
    return {"version": 3, "tables": tables, "channel_thresholds": thresholds}


def check_random_case(seed, decoder, bits, z, kernels):
    rng = np.random.default_rng(seed)
    fold = int(rng.choice([1, *(divisor for divisor in (2, 3, 5) if z % divisor == 0)]))
    code = random_family(rng, z)
    graph = graph_of(with_sums_and_gaps(code, rng) if rng.random() < 0.6 else code, fold=fold)
    graph = reordered(graph, seed, fold=fold, decides_in_core=bool(rng.random() < 0.6))
    options = {
        "sets": int(rng.integers(1, 5)),
        "disturbed": rng.choice([0.05, 1.0]),
        "maps": int(rng.choice([0, 0, 1, 3])),
        "staged": rng.random() < 0.5,
    }
    if decoder == "sum":
        width = int(rng.integers(6, 11))
        options |= {"posterior_bits": width, "lean": width < 8 or rng.random() < 0.5}
    design = sample_design([graph], decoder, bits=bits, iterations=9, seed=seed, **options)
    graphs = (random_schedule(graph, design.tables.set_count, rng),)
    design = Design(**{**dict(design), **random_arithmetic(design, rng), "graphs": graphs})
    selection = design.select(layers=int(rng.choice(graph.layer_choices)))
    frames = 70 if z == 1 else 2 + 40 // z
    received = noisy_blocks(design, selection, rng.choice([0.2, 0.5, 0.8, 2.0], frames), rng)
    received.empty[::3] = rng.random(received.empty.shape[1]) < rng.choice([0.0, 0.3, 1.0])
    received.empty[1::3] = rng.random(received.empty[1::3].shape) < rng.choice([0.0, 0.1, 0.4])
    if rng.random() < 0.25:
        received.empty[:] = received.empty[0]
    limit = int(rng.choice([1, 2, 8, 9, 9]))
    assert_equals_golden(design, selection, received, kernels, limit, bool(rng.random() < 0.7))


SHAPES = [
    *(("lookup", bits) for bits in (3, 4, 5)),
    *(("sum", bits) for bits in (3, 4, 5)),
    *(("min-sum", bits) for bits in (3, 6, 7)),
]
SIZES = st.sampled_from([1, 2, 5, 16, 21, 31, 32, 33, 43, 63, 64, 65, 104, 128, 130])


@pytest.mark.parametrize(("decoder", "bits"), SHAPES)
@settings(max_examples=16)
@given(seed=st.integers(0, 2**32), z=SIZES)
def test_random_codes_and_tables(decoder, bits, seed, z):
    check_random_case(seed, decoder, bits, z, available_kernels())


@pytest.mark.regress
@pytest.mark.parametrize(("decoder", "bits"), SHAPES)
@settings(max_examples=150)
@given(seed=st.integers(0, 2**32), z=st.integers(1, 200))
def test_many_random_codes_and_tables(decoder, bits, seed, z):
    check_random_case(seed, decoder, bits, z, available_kernels())


@pytest.fixture(scope="module")
def emulated_vbmi(tmp_path_factory, need_tool):
    if "avx512bw" not in available_kernels():
        pytest.skip("the emulation needs AVX-512BW")
    need_tool("gcc")
    target = tmp_path_factory.mktemp("vbmi") / "emulated.so"
    flags = [
        "-O1",
        "-shared",
        "-fPIC",
        "-mavx512bw",
        f"-I{HERE.parents[2] / 'montecarlo/kernels/csrc'}",
    ]
    subprocess.run(["gcc", *flags, HERE / "emulated_vbmi.c", "-o", target], check=True)
    return ctypes.CDLL(str(target))


@pytest.mark.parametrize(("decoder", "bits"), SHAPES[:7])
@settings(max_examples=6)
@given(seed=st.integers(0, 2**32), z=SIZES)
def test_vbmi_kernel_with_emulated_permutes(emulated_vbmi, decoder, bits, seed, z):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoder_module, "library", lambda: emulated_vbmi)
        check_random_case(seed, decoder, bits, z, ["avx512bw"])


@pytest.mark.parametrize("decoder", ["lookup", "sum", "min-sum"])
@pytest.mark.parametrize("code", ["pbrl", "nr"])
def test_real_codes_converge_at_once_late_and_never(code, decoder):
    graphs = [graph_of(get_code("pbrl-1032"))] if code == "pbrl" else [nr_graph(2, 80)]
    design = sample_design(graphs, decoder, disturbed=0.01)
    selection = design.select(rate="1/2")
    received = noisy_blocks(design, selection, [0.3, 0.68, 1.3], np.random.default_rng(1))
    early, late, never = assert_equals_golden(design, selection, received, available_kernels())
    assert early.iterations < late.iterations
    assert (early.converged, late.converged, never.converged) == (True, True, False)


@pytest.mark.parametrize("decoder", ["lookup", "sum", "min-sum"])
@pytest.mark.parametrize(
    ("code", "fold"),
    [
        (small_dvb_code(), 1),
        (small_dvb_code(groups=6, seed=1), 2),
        (small_dvb_code(z=70, q=2), 1),
        (small_shortened_code(z=31, shortened=35), 1),
    ],
    ids=["packed", "folded", "long", "shortened"],
)
def test_split_codes_with_the_frames_of_dvb_and_c2(code, fold, decoder):
    graph = graph_of(code, fold=fold)
    assert graph.split
    design = sample_design([graph], decoder, disturbed=0.01)
    sigmas = [0.3, 0.5, 0.6, 0.7, 0.7, 1.5]
    received = noisy_blocks(design, design.select(), sigmas, np.random.default_rng(1))
    expected = assert_equals_golden(design, design.select(), received, available_kernels())
    assert {each.converged for each in expected} == {True, False}


@pytest.mark.parametrize("decoder", ["lookup", "sum", "min-sum"])
def test_frames_with_unlike_empty_columns_share_one_plan(decoder, monkeypatch):
    rng, plans, plan_sweeps = np.random.default_rng(0), set(), decoder_module.plan_sweeps
    rows = tuple(
        tuple(Circulant(c, 0) for c in range(36) if (c % 6 + row // 6 * (c // 6)) % 6 == row % 6)
        for row in range(12)
    )
    code = Code(name="plain", z=1, columns=36, rows=rows, core_layers=len(rows))
    design = sample_design([graph_of(code)], decoder)
    received = noisy_blocks(design, design.select(), [0.5] * 40, rng)
    received.empty[:] = rng.random(received.empty.shape) < 0.08
    monkeypatch.setattr(
        decoder_module, "plan_sweeps", lambda *a: plans.add(a[-1]) or plan_sweeps(*a)
    )
    expected = assert_equals_golden(design, design.select(), received, available_kernels())
    assert any(each.converged for each in expected)
    assert plans == {frozenset()}


def test_no_frames_and_bad_labels():
    design = sample_design([nr_graph(2, 2)])
    decoder = CompiledDecoder(design, design.select())
    labels, empty = np.zeros((1, 50, 2), np.uint8), np.zeros((1, 50), bool)
    assert decoder.decode(Received(labels[:0], empty[:0])).bits.shape == (0, 20)
    for received, message in [
        (Received(labels + 16, empty), "wider than 4 bits"),
        (Received(labels[:, 1:], empty[:, 1:]), re.escape("shape (1, 50, 2)")),
    ]:
        with pytest.raises(InputError, match=message):
            decoder.decode(received)
    with pytest.raises(InputError, match="no kernel 'neon'; choose from auto, scalar"):
        CompiledDecoder(design, design.select(), "neon")
