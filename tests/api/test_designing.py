import json
import re
from functools import cache

import pytest

from ibldpc.base.errors import InputError
from ibldpc.codes.catalogue import get_code
from ibldpc.codes.qc import Circulant, Code
from ibldpc.design.file.storage import design_hash, design_text, load_design
from ibldpc.designing import make_design
from ibldpc.montecarlo.trials import count_errors

pytestmark = pytest.mark.filterwarnings("error")

LAYERED = ("lookup", "sum", "min-sum")
SMALL = "wifi-648-r12"


def plain_code(*rows, punctured=()):
    return Code(
        name="odd",
        z=1,
        columns=max(map(max, rows)) + 1,
        rows=tuple(tuple(Circulant(column, 0) for column in row) for row in rows),
        punctured=punctured,
        core_layers=len(rows),
    )


ODD_CODES = {
    "one check": plain_code(range(60)),
    "repetition": plain_code(*((0, column) for column in range(1, 12))),
    "degree-1 check": plain_code((0,), (0, 1, 2), (2, 3, 4)),
}


@cache
def small_design(decoder, bits):
    return make_design(SMALL, decoder=decoder, bits=bits)


def error_rate(design, ebn0, *, frames=1024, **selection):
    return count_errors(design, design.select(**selection), ebn0, max_frames=frames).fer


@pytest.mark.parametrize(
    ("decoder", "bits", "ebn0"),
    [
        ("lookup", 3, 2.8),
        ("lookup", 4, 2.2),
        pytest.param("lookup", 5, 2.2, marks=pytest.mark.regress),
        ("sum", 3, 2.5),
        ("sum", None, 2.1),
        ("min-sum", 4, 2.6),
        ("min-sum", 6, 2.2),
    ],
)
def test_designs_decode(decoder, bits, ebn0):
    assert error_rate(small_design(decoder, bits), ebn0) < 0.015


def test_the_default_design_serves_every_rate_of_the_family():
    design = make_design("pbrl-1032")
    assert (design.bits, design.iterations, design.tables.set_count) == (4, 50, 1)
    assert design.tables.is_lean
    assert len(design.selections()) == 16
    for rate, ebn0, limit in [("1/3", 0.83, 0.028), ("1/2", 1.5, 0.025), ("2/3", 2.4, 0.025)]:
        assert error_rate(design, ebn0, frames=4096, rate=rate) < limit


@pytest.mark.regress
def test_a_code_without_circulants_decodes_as_well_as_with_them():
    assert error_rate(make_design(get_code(SMALL).expanded()), 2.2, frames=512) < 0.02


@pytest.mark.parametrize("decoder", LAYERED)
@pytest.mark.parametrize("code", ODD_CODES)
def test_codes_that_gain_nothing_from_iterating_get_a_design_and_a_warning(code, decoder):
    with pytest.warns(UserWarning, match="density evolution stalls .* check the matrix"):
        design = make_design(ODD_CODES[code], decoder=decoder, iterations=6)
    assert error_rate(design, 11.0, frames=256) < 0.02


@pytest.mark.parametrize("decoder", LAYERED)
@pytest.mark.parametrize(
    "options",
    [
        {"iterations": 1},
        {"iterations": 255, "design_ebn0": 1.5},
        {"iterations": 4, "design_ebn0": 15.0},
    ],
    ids=str,
)
def test_extreme_options_give_a_design(decoder, options):
    design = make_design(SMALL, decoder=decoder, **options)
    assert design.iterations == options["iterations"]
    assert error_rate(design, 12.0, frames=64) == 0


@pytest.mark.parametrize("decoder", LAYERED)
def test_the_lowest_design_point_gives_a_design_and_a_warning(decoder):
    with pytest.warns(UserWarning) as warned:
        design = make_design(SMALL, decoder=decoder, iterations=4, design_ebn0=-2.0)
    assert re.search("stalls at -2.00 dB .* give a higher --design-ebn0", str(warned[0].message))
    assert error_rate(design, 12.0, frames=64) == 0


@pytest.mark.parametrize("decoder", ["lookup", "sum"])
@pytest.mark.parametrize(("sets", "starts"), [(2, (0, 19)), (4, (0, 19, 21, 23))])
def test_later_sets_share_the_last_iterations(decoder, sets, starts):
    design = make_design(SMALL, decoder=decoder, iterations=25, table_sets=sets, design_ebn0=1.2)
    assert design.stage_starts(design.select(), 25) == starts
    assert design.stage_starts(design.select(), 12)[1] == 9
    assert error_rate(design, 2.4) < 0.015


def test_the_default_sum_is_lean_and_keeps_its_ports():
    design = small_design("sum", None)
    tables = design.tables
    assert (design.version, design.channel_bits, tables.posterior_bits) == (3, 5, 7)
    assert tables.has_uniform_channel
    assert tables.sets[0].steps[-1] / tables.steps_per_llr == pytest.approx(10, abs=0.5)


def test_the_same_arguments_give_the_same_sum():
    first, second = (make_design(SMALL, decoder="sum", iterations=3) for _ in range(2))
    assert first == second


@pytest.mark.parametrize("bits", range(6, 11))
def test_every_width_of_the_posterior_decodes(bits):
    design = make_design(SMALL, decoder="sum", posterior_bits=bits, iterations=8)
    assert (design.channel_bits, design.tables.posterior_bits) == (5, bits)
    assert error_rate(design, 2.6) < 0.015


def test_a_weak_channel_gets_a_finer_step_and_a_wider_posterior():
    repetition = plain_code((0, 1), (1, 2), (2, 3), (3, 4))
    with pytest.warns(UserWarning, match="density evolution stalls"):
        weak = make_design(repetition, decoder="sum", iterations=4, design_ebn0=-1.0).tables
    strong = make_design(SMALL, decoder="sum", iterations=4, design_ebn0=5.0).tables
    assert (weak.posterior_bits, strong.posterior_bits) == (8, 7)
    assert weak.steps_per_llr > 2 * strong.steps_per_llr


def test_lookup_drops_the_channel_maps_that_cost_errors_at_a_low_limit():
    design = make_design("wifi-648-r56", iterations=8)
    assert design.version == 2
    timed = design.model_copy(update={"stages": (*design.stages[:7], (0, 6, 8))})
    measured, untried = (
        count_errors(each, each.select(), 3.7, min_errors=0, max_frames=8192, seed=1).frame_errors
        for each in (design, timed)
    )
    assert measured < 0.95 * untried


@pytest.mark.parametrize(
    ("flags", "advises"),
    [
        (("--iterations", 20), True),
        (("--iterations", 21), False),
        (("--decoder", "sum", "--iterations", 4), False),
    ],
)
def test_a_low_limit_ends_with_advice_to_take_sum(cli, tmp_path, flags, advises):
    done = cli("design", "ccsds-tc-128", *flags, "-o", tmp_path / "d.json")
    assert done.returncode == 0
    assert ("`--decoder sum` would decode better" in done.stdout.splitlines()[-1]) == advises


def test_rates_keeps_only_those_members():
    design = make_design("pbrl-1032", rates="2/3, 0.5", iterations=2, design_ebn0=3.0)
    assert design.graphs[0].layer_choices == (15, 27)
    assert design.provenance.design_ebn0 == {"1/2": 3.0, "2/3": 3.0}


def test_nr_holds_both_graphs_up_to_the_largest_size():
    design = make_design("nr", max_z=8, iterations=2, design_ebn0=3.0)
    assert (design.name, len(design.graphs), design.lanes) == ("nr", 2, 8)


def test_a_low_limit_has_no_early_floor():
    design = make_design("wifi-1296-r12")
    unmapped = design.model_copy(update={"stages": (design.stages[-1],) * design.iterations})
    with_maps, without = (
        count_errors(each, each.select(), 2.5, max_frames=40_000, iterations=12).frame_errors
        for each in (design, unmapped)
    )
    assert 2 * with_maps < without


def test_wifi_holds_twelve_codes_with_one_table_set():
    design = make_design("wifi")
    assert (design.name, len(design.graphs), design.tables.is_lean) == ("wifi", 12, True)
    for code, ebn0 in [(SMALL, 2.2), ("wifi-1944-r56", 3.7)]:
        assert design.code(design.select(code=code)).name == code
        assert error_rate(design, ebn0, code=code) < 0.015


def test_several_codes_keep_their_order_and_hints_go_to_the_files(cli, tmp_path):
    (tmp_path / "mine.txt").write_text("0 1 2 0 -1\n3 -1 4 0 0\n")
    codes = ("ccsds-tc-128", tmp_path / "mine.txt", SMALL)
    flags = ("--z", 5, "--puncture", 0, "--iterations", 2, "--design-ebn0", 3)
    assert cli("design", *codes, *flags, "-o", tmp_path / "d.json").returncode == 0
    design = load_design(tmp_path / "d.json")
    assert design.name == f"ccsds-tc-128+mine+{SMALL}"
    facts = [(g.name, g.lifting_sizes, g.fold, g.punctured) for g in design.graphs]
    assert facts == [("ccsds-tc-128", (16,), 1, ()), ("mine", (5,), 1, (0,)), (SMALL, (27,), 1, ())]


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        (SMALL, {"decoder": "bp"}, "no decoder 'bp'"),
        (SMALL, {"bits": 6}, "--bits 6 .* 3 to 5"),
        (SMALL, {"decoder": "sum", "posterior_bits": 11}, "--posterior-bits 11 .* 6 to 10"),
        (SMALL, {"posterior_bits": 7}, "--posterior-bits is for the sum decoder"),
        (SMALL, {"iterations": 0}, "--iterations 0"),
        (SMALL, {"table_sets": 5}, "--table-sets 5"),
        (SMALL, {"decoder": "min-sum", "table_sets": 2}, "only 1"),
        (SMALL, {"design_ebn0": float("nan")}, "--design-ebn0 nan"),
        (plain_code((0, 1, 2), (1, 2, 3), punctured=(0, 1, 2)), {}, "fewer bits than it"),
        (plain_code((0, 1, 2, 3), (0, 1, 4, 5), punctured=(0, 1)), {}, "columns 0, 1 never fill"),
        (SMALL, {"max_z": 32}, "--max-z is for"),
        ("pbrl-1032", {"rates": "1/7"}, "no rate 1/7"),
        ("pbrl-1032", {"rates": []}, "names no rate"),
        ("nr", {"rates": "1/2"}, "takes no --rates"),
        ("nr", {"decoder": "flooding"}, "flooding"),
        ("nr", {"max_z": 400}, "--max-z 400"),
        ("wifi", {"decoder": "flooding"}, "flooding design holds one code"),
        ("wifi", {"z": 27}, "wifi-1296-r12 has lifting size 54"),
        (["wifi", SMALL], {}, f"2 of the codes are named {SMALL}"),
        (["wimax", "wifi", "nr", "pbrl-1032"], {}, "1 to 128 codes, and these are 129"),
        ([], {}, "these are 0"),
    ],
)
def test_bad_options_are_named(code, options, message):
    with pytest.raises(InputError, match=message):
        make_design(code, **options)


def test_the_command_writes_the_same_bytes_as_the_api_and_shows_progress(cli, tmp_path):
    path = tmp_path / "a design.json"
    done = cli("design", SMALL, "--iterations", 6, "-o", path, "--json")
    assert done.returncode == 0
    assert "refinement" in done.stderr
    assert json.loads(done.stdout)["hash"] == design_hash(load_design(path))
    assert path.read_text() == design_text(make_design(SMALL, iterations=6))


def test_the_command_refuses_to_overwrite_before_it_works(cli, tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("mine")
    done = cli("design", SMALL, "-o", path)
    assert (done.returncode, path.read_text()) == (2, "mine")
    assert done.stderr.startswith("error:")
