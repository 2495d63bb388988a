"""`fer` on the binary symmetric channel, its results and their picture."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from samples import for_hard_input, sample_design, small_shortened_code
from scipy.stats import binomtest, norm

from ibldpc import InputError, decode, measure_fer, read_results
from ibldpc.design.file.channel import quantize
from ibldpc.design.file.storage import save_design
from ibldpc.design.schedule import graph_of, nr_graph
from ibldpc.montecarlo.channels.labels import label_channel
from ibldpc.montecarlo.channels.links import make_link
from ibldpc.montecarlo.channels.modulation import Awgn, Bsc
from ibldpc.montecarlo.kernels.choice import available_kernels, choose_kernel
from ibldpc.montecarlo.plots.curves import draw_curves
from ibldpc.montecarlo.plots.design import draw_design
from ibldpc.montecarlo.problem import Designed, Problem

SOFT = sample_design([nr_graph(2, 8)], sets=1, name="nr-bg2-z8")
HARD = for_hard_input(SOFT)
# Rate 1/2.
RUN = {"layers": 12, "jobs": 1, "min_errors": 0, "max_frames": 1024}


def measure(design=HARD, **options):
    points = measure_fer(design, **RUN | options)
    return [replace(point, seconds=0, cpu_seconds=0) for point in points]


def random_bits(frames=64, length=4001):
    bits = np.random.default_rng(0).integers(2, size=(frames, length), dtype=np.uint8)
    return bits, np.packbits(bits, axis=0, bitorder="little")


def assert_flips(received, sent, crossover):
    for value in (0, 1):
        flipped = received[sent == value] != value
        assert binomtest(int(flipped.sum()), flipped.size, crossover).pvalue > 1e-3


@pytest.mark.parametrize("ebn0", [-30.0, 3.0, 9.0])
def test_llrs_are_the_true_ones_of_bpsks_hard_decisions(ebn0):
    crossover, (bits, _) = norm.sf(math.sqrt(2 * 0.5 * 10 ** (ebn0 / 10))), random_bits()
    llrs = Bsc("bpsk", ebn0, 0.5).transmit(bits, np.random.default_rng(1))
    assert np.unique(np.abs(llrs)) == pytest.approx([math.log((1 - crossover) / crossover)])
    assert_flips(llrs < 0, bits, crossover)


@pytest.mark.parametrize("design", [SOFT, HARD], ids=["awgn", "bsc"])
def test_every_kernel_draws_the_labels_of_the_true_llr(design):
    channel, (bits, planes) = Bsc("bpsk", 8.0, 0.5), random_bits()
    first, *others = (
        label_channel(design, channel, choose_kernel(name)).draw(
            planes, len(bits), np.random.default_rng(1)
        )
        for name in available_kernels()
    )
    assert all((labels == first).all() for labels in others)
    assert_flips(first >> 3, bits, channel.crossover)
    expected = quantize(design, design.select(), np.full((1, 400), channel.llr)).labels
    assert set((first & 7).ravel()) == set(expected.ravel())


@pytest.mark.parametrize("modulation", ["bpsk", "16qam"])
def test_a_design_for_hard_decisions_sees_only_the_signs_on_awgn(modulation):
    (bits, planes), channel = random_bits(), Awgn(modulation, 12.0, 0.5)
    drawing = label_channel(HARD, channel, choose_kernel("auto"))
    labels = drawing.draw(planes, len(bits), np.random.default_rng(1))
    assert set(labels.ravel()) == {HARD.hard_magnitude, 8 + HARD.hard_magnitude}


def test_shortened_bits_get_the_label_that_the_quantizer_gives_them():
    design = for_hard_input(sample_design([graph_of(small_shortened_code())], sets=1))
    problem = Problem(Designed(design, design.select()), channel="bsc")
    zeros = np.zeros((1, problem.code.n), dtype=np.uint8)
    link = make_link(problem, 60.0, choose_kernel("auto"))
    [drawn] = link.attempts(zeros, 1, np.random.default_rng(0))
    expected = quantize(design, design.select(), np.ones((1, problem.code.sent_bits)))
    assert (drawn.labels == expected.labels).all()


def test_a_crossover_and_its_ebn0_are_one_point():
    wanted = [0.48, 0.06, 0.012345, 1e-12]
    points = measure(crossover=wanted, max_frames=64)
    assert [point.crossover for point in points] == wanted
    assert points[1].ebn0 == pytest.approx(20 * math.log10(norm.isf(0.06)), abs=1e-6)
    assert points[0].fer == 1 and points[-1].fer == 0
    assert measure(ebn0=[point.ebn0 for point in points], max_frames=64) == points


@pytest.mark.parametrize("decoder", ["bp", "layered-bp", "oms", "nmsa"])
def test_a_reference_takes_the_designs_channel_and_corrects_hard_decisions(decoder):
    [point] = measure(ebn0=6.5, decoder=decoder, max_frames=128)
    assert point.crossover * 160 > 2.5 and point.fer < 0.2
    assert measure(SOFT, ebn0=6.5, channel="bsc", decoder=decoder, max_frames=128) == [point]


def test_repeated_bits_of_a_code_block_outvote_wrong_ones():
    block = {"layers": None, "k": 48, "crossover": 0.2, "max_frames": 256}
    [once], [thrice] = (measure(e=e, **block) for e in (368, 3 * 368))
    assert once.crossover == thrice.crossover == 0.2
    assert thrice.frame_errors < once.frame_errors / 4


@pytest.mark.parametrize("design", [SOFT, HARD], ids=["awgn", "bsc"])
def test_saved_failures_fail_again(tmp_path, design):
    [point] = measure(design, crossover=0.06, max_frames=128, save_failures=tmp_path)
    llrs, bits = (np.load(next(tmp_path.glob(f"p0.06-*.{n}.npy"))) for n in ("llrs", "bits"))
    wrong = decode(design, llrs, layers=12).bits != bits
    assert wrong.any(axis=1).sum() == point.frame_errors > 0
    assert wrong.sum() == point.bit_errors


@pytest.mark.filterwarnings("error")
def test_channels_share_a_file_and_never_merge(tmp_path):
    path = tmp_path / "fer.csv"
    [soft] = measure(SOFT, ebn0=4.0, output=path)
    assert "crossover" not in path.read_text()
    measure(SOFT, ebn0=4.0, channel="bsc", max_frames=500, output=path)
    [resumed] = measure(SOFT, ebn0=4.0, channel="bsc", output=path)
    assert [resumed] == measure(SOFT, ebn0=4.0, channel="bsc")
    assert resumed.options == "BSC awgn-design" and resumed.frame_errors > soft.frame_errors
    stored = [(point.crossover, point.frames) for point in read_results(path)]
    assert stored == [(None, 1024), (resumed.crossover, 1024)]
    last_cells = [line.rpartition(",")[2] for line in path.read_text().splitlines()]
    assert last_cells == ["crossover", "", str(resumed.crossover)]


@pytest.mark.parametrize(("cell", "is_read"), [("2-Jan", True), ("46024", False), ("half", False)])
def test_a_spoilt_rate_never_gives_a_wrong_crossover(tmp_path, cell, is_read):
    path = tmp_path / "fer.csv"
    measure(crossover=0.05, max_frames=64, output=path)
    path.write_text(path.read_text().replace(",1/2,", f",{cell},"))
    if is_read:
        assert read_results(path)[0].crossover == 0.05
    else:
        with pytest.raises(InputError, match=r"line 2: its rate .* no crossover"):
            read_results(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--ebn0, or --crossover"),
        ({"ebn0": 3, "crossover": 0.1}, "leave out one"),
        *(({"crossover": p}, "above 0 and below 0.5") for p in (0, 0.5, "0.1,-1", "nan")),
        ({"crossover": "1%"}, "--crossover '1%' is not a number"),
        ({"crossover": []}, "--crossover must give 1 to"),
        ({"crossover": 0.1, "channel": "awgn"}, "is for the channel bsc"),
        ({"ebn0": 3, "modulation": "16qam"}, "takes bpsk or qpsk"),
        ({"ebn0": 3, "channel": "bec"}, "awgn, rayleigh or bsc"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        measure(**options)


def test_the_command(cli, tmp_path):
    save_design(HARD, tmp_path / "hard.json")
    options = ["--crossover", "0.02:0.03:0.01", "--max-frames", 64, "--jobs", 1]
    run = ("fer", tmp_path / "hard.json", *options)
    assert [row["crossover"] for row in json.loads(cli(*run, "--json").stdout)] == [0.02, 0.03]
    table = cli(*run).stdout.splitlines()[1:]
    assert [line.split()[0] for line in table] == ["crossover", "0.02", "0.03"]


def test_only_hard_decisions_alone_are_drawn_against_the_crossover():
    hard, soft = measure(crossover="0.08,0.05"), measure(SOFT, ebn0=2.0)
    [axes] = draw_curves(hard, ber=False, paper=False, title=None).axes
    assert (axes.get_xscale(), axes.get_xlabel()) == ("log", "crossover probability")
    assert axes.lines[0].get_xydata().tolist() == [[p.crossover, p.fer] for p in hard]
    [axes] = draw_curves(hard + soft, ber=False, paper=False, title=None).axes
    assert (axes.get_xscale(), axes.get_xlabel()) == ("linear", "Eb/N0 (dB)")
    assert {x for line in axes.lines for x in line.get_xdata()} == {p.ebn0 for p in hard + soft}


def test_a_designs_picture_shows_what_a_hard_decision_counts_for():
    bars = draw_design(HARD, HARD.select(), None).axes[0].patches
    meaning = HARD.tables.sets[0].running_meanings[HARD.hard_magnitude]
    assert [bar.get_height() for bar in bars] == [meaning, -meaning]
