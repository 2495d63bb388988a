"""Designs for the binary symmetric channel."""

from functools import cache
from pathlib import Path

import pytest

from ibldpc import InputError, load_design, make_design, measure_fer, save_design
from ibldpc.design.evolution.threshold import shannon_limit
from ibldpc.design.file.hard import crossover_at, hard_thresholds
from ibldpc.design_check import warn_of_weak_tables
from ibldpc.table_trial import winner_of_race

DATAPATHS = ["lookup", "sum", "min-sum"]
HIGH_RATE = "wifi-648-r56"
RATE_090 = Path(__file__).parents[2] / "docs" / "data" / "rate_090.txt"


@cache
def designed(code, decoder):
    lines = []
    return make_design(code, decoder=decoder, channel="bsc", progress=lines.append), lines


def errors(source, crossover, frames, **options):
    run = {"min_errors": 0, "max_frames": frames, "jobs": 1, "seed": 5}
    return measure_fer(source, crossover=crossover, **run, **options)[0].frame_errors


def test_the_shannon_limit_of_rate_one_half():
    assert crossover_at(shannon_limit(0.5, "bsc"), 0.5) == pytest.approx(0.110, abs=0.001)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("decoder", "share"), [("lookup", 0.8), ("sum", 0.9), ("min-sum", 0.65)])
def test_every_datapath_is_near_belief_propagation(tmp_path, decoder, share):
    design, lines = designed(HIGH_RATE, decoder)
    reference = errors(HIGH_RATE, 0.01, 2048, decoder="layered-bp")
    assert 50 < reference < 500
    assert errors(design, 0.01 * share, 2048) <= reference
    assert "crossover" in " ".join(lines)
    save_design(design, tmp_path / "hard.json")
    assert load_design(tmp_path / "hard.json") == design
    assert (design.channel, design.version) == ("bsc", 3)


def test_min_sum_of_a_high_rate_caps_its_replies():
    design, _ = designed(HIGH_RATE, "min-sum")
    assert design.tables.largest_message < design.hard_magnitude - design.tables.offset
    assert errors(design, 0.01, 2048) < errors(
        make_design(HIGH_RATE, decoder="min-sum"), 0.01, 2048
    )


def test_a_spoilt_weight_loses_the_race_and_is_warned_of():
    design, _ = designed(HIGH_RATE, "sum")
    spoilt = design.model_copy(update={"channel_thresholds": hard_thresholds(2, 16)})
    assert winner_of_race([spoilt, design], print) == 1
    assert winner_of_race([design, spoilt], print) == 0
    with pytest.warns(UserWarning, match=r"the sum tables .* crossover \d"):
        warn_of_weak_tables(spoilt, print)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": "rayleigh"}, "choose awgn for LLRs, or bsc"),
        ({"channel": "bsc", "decoder": "flooding"}, "choose from lookup, sum, min-sum"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(InputError, match=message):
        make_design(HIGH_RATE, **options)


@pytest.mark.regress
@pytest.mark.filterwarnings("ignore:the .* tables for")
@pytest.mark.parametrize("decoder", DATAPATHS)
def test_a_design_point_with_no_errors_still_gives_tables_that_correct(decoder):
    design = make_design("ccsds-tc-128", decoder=decoder, channel="bsc", design_ebn0=15.0)
    assert errors(design, 0.02, 1024) < 20


@pytest.mark.regress
@pytest.mark.parametrize("decoder", DATAPATHS)
def test_the_same_command_gives_the_same_design(decoder):
    assert make_design(HIGH_RATE, decoder=decoder, channel="bsc") == designed(HIGH_RATE, decoder)[0]


@pytest.mark.regress
@pytest.mark.filterwarnings("ignore:the lookup tables")
@pytest.mark.parametrize("decoder", DATAPATHS)
def test_one_weight_serves_both_ends_of_a_punctured_family(decoder):
    design, _ = designed("nr-bg2-z32", decoder)
    for layers, crossover, share in ((42, 0.21, 0.87), (5, 0.02, 0.75)):
        reference = errors("nr-bg2-z32", crossover, 1024, layers=layers, decoder="layered-bp")
        assert 20 < reference < 500
        assert errors(design, crossover * share, 1024, layers=layers) <= reference


@pytest.mark.regress
@pytest.mark.parametrize(("code", "crossover"), [(RATE_090, 0.0046), ("wifi-1944-r56", 0.0075)])
def test_sum_is_within_a_tenth_of_belief_propagation_near_fer_1e_3(code, crossover):
    reference = errors(code, crossover, 100_000, decoder="layered-bp")
    assert 50 < reference < 200
    assert errors(designed(code, "sum")[0], 0.9 * crossover, 100_000) <= reference


@pytest.mark.regress
@pytest.mark.filterwarnings("ignore:the .* tables for")
@pytest.mark.parametrize(
    ("decoder", "options"),
    [
        *((decoder, {"bits": bits}) for decoder in DATAPATHS for bits in (3, 5)),
        *((decoder, {"table_sets": 2}) for decoder in ("lookup", "sum")),
        *(("sum", {"posterior_bits": bits}) for bits in (6, 10)),
        ("min-sum", {"bits": 7}),
    ],
    ids=str,
)
def test_every_width_corrects_hard_decisions(decoder, options):
    design = make_design("wifi-648-r12", decoder=decoder, channel="bsc", **options)
    assert errors(design, 0.04, 1024) < 20
