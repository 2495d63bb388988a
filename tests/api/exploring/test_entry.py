import json
import runpy
import shlex
from pathlib import Path

import pytest

import ibldpc
from ibldpc import InputError
from ibldpc.exploring import variants
from ibldpc.hdl.interface import CoreSpec
from ibldpc.sim.timing.model import stream_cycles

EXAMPLES = Path(__file__).parents[3] / "examples"
TOY = """Z = 12
0  0  0  0  1  0 -1 -1
0  1  3  9 -1  0  0 -1
0  4 11 10  0 -1  0  0
0  6  5  2  1 -1 -1  0
"""
QUICK = {"mhz": 100, "fer": 0.1, "decoder": "min-sum", "bits": "4,6", "iterations": 12, "jobs": 1}


@pytest.fixture(scope="module", autouse=True)
def cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IBLDPC_CACHE", str(folder := tmp_path_factory.mktemp("cache")))
        yield folder


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    path = tmp_path_factory.mktemp("codes") / "my toy; $x.txt"
    path.write_text(TOY)
    return path


@pytest.fixture(scope="module")
def found(toy):
    return ibldpc.explore(toy, mbps=15, **QUICK | {"jobs": 2})


def test_no_candidate_is_beaten_and_every_other_core_is(found):
    def beats(one, other):
        return one is not other and one.luts <= other.luts and one.ebn0 <= other.ebn0

    assert len(found.candidates) > 2 and found.beaten and not found.closest
    assert not any(beats(a, b) for a in found.candidates for b in found.candidates)
    assert all(any(beats(a, b) for a in found.candidates) for b in found.beaten)


def test_each_limit_is_the_largest_that_fits(toy, found):
    designs = {b: ibldpc.make_design(toy, decoder="min-sum", bits=b, iterations=12) for b in (4, 6)}
    cores = (*found.candidates, *found.beaten)
    assert {1, 12} < {core.iterations for core in cores} | {1}
    for core in cores:
        design = designs[core.bits]
        spec = CoreSpec(design=design, lanes=core.lanes, beat=core.beat)

        def mbps(limit, spec=spec):
            return 48 * 100 / stream_cycles(spec, spec.design.select(), limit)

        assert core.mbps == pytest.approx(mbps(core.iterations), abs=1e-3) and core.mbps >= 15
        assert core.iterations == 12 or mbps(core.iterations + 1) < 15


def test_the_command_builds_a_core_with_the_promised_figures(toy, found, tmp_path):
    core = found.candidates[-2]
    program, command, source, *flags = shlex.split(core.command)
    assert (program, command, source) == ("ibldpc", "build", str(toy))
    pairs = zip(flags[::2], flags[1::2], strict=True)
    options = {flag[2:]: int(value) if value.isdigit() else value for flag, value in pairs}
    ports = {name: options.pop(name) for name in ("lanes", "beat")}
    design = ibldpc.make_design(source, **options)
    package = ibldpc.generate(design, tmp_path, **ports)
    assert (package.lanes, package.ram_bits) == (core.lanes, core.ram_bits)
    [point] = ibldpc.measure_fer(
        design, ebn0=core.ebn0, iterations=core.iterations, min_errors=1000, seed=5, jobs=1
    )
    assert point.fer == pytest.approx(0.1, rel=0.2)


def test_a_second_run_designs_nothing_and_a_damaged_cache_heals(toy, found, cache, monkeypatch):
    real, limits = variants.make_design, []

    def spy(*codes, **options):
        limits.append(options["iterations"])
        return real(*codes, **options)

    monkeypatch.setattr(variants, "make_design", spy)
    assert ibldpc.explore(toy, mbps=15, **QUICK) == found and limits == [1]
    for entry in cache.glob("*/*.built"):
        entry.write_text("{")
    assert ibldpc.explore(toy, mbps=15, **QUICK) == found and limits == [1, 1, 12, 12]


@pytest.mark.parametrize(
    ("need", "cause"),
    [
        ({"mbps": 60, "lanes": 2}, "lanes"),
        ({"mbps": 5000}, "clock"),
        ({"source": "wifi-648-r56", "mbps": 900, "beat": 8, "bits": 4, "iterations": 3}, "beat"),
    ],
)
def test_an_unmet_need_names_the_closest_core_and_the_cause(toy, need, cause):
    result = ibldpc.explore(**{"source": toy} | QUICK | need)
    assert not result.candidates and result.held_back_by == cause
    assert 0 < result.closest.mbps < need["mbps"]
    assert "No core meets" in result.summary() and result.closest.command in result.summary()


def test_traffic_of_codewords_keeps_a_rows_own_limit(toy, tmp_path):
    (path := tmp_path / "traffic.csv").write_text("count,iterations\n9,3\n2,\n")
    free = ibldpc.explore(toy, traffic=path, deadline_us=20, **QUICK)
    assert free.block.startswith("row 2") and all(c.cycles <= 2000 for c in free.candidates)
    fixed = ibldpc.explore(toy, traffic=path, deadline_us=20, row=1, **QUICK)
    cores = (*fixed.candidates, *fixed.beaten)
    assert len({(core.bits, core.ebn0) for core in cores}) == 2
    assert fixed.candidates[-1].ebn0 > free.candidates[-1].ebn0


def test_the_command_prints_json_and_draws(cli, toy, found, tmp_path):
    flags = [word for name, value in QUICK.items() for word in (f"--{name}", value)]
    done = cli("explore", toy, "--mbps", 15, *flags, "--json", "-o", tmp_path / "cores.svg")
    printed = json.loads(done.stdout)["candidates"]
    assert printed == [vars(core) for core in found.candidates]
    assert "estimate" in (tmp_path / "cores.svg").read_text()
    assert "estimate" in found.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mbps": None}, "state one need"),
        ({"deadline_us": 5}, "go together"),
        ({"mbps": float("nan")}, "--mbps nan"),
        ({"mhz": 0}, "--mhz 0"),
        ({"fer": 1.0}, "--fer 1.0"),
        ({"decoder": "flooding"}, "--decoder"),
        ({"decoder": "sum", "bits": 7}, "--bits 7"),
        ({"beat": 12}, "--beat 12"),
        ({"iterations": 0}, "--iterations 0"),
        ({"row": 1}, "--row"),
        ({"source": None}, "name a code"),
        ({"output": "cores.txt"}, "no picture format"),
    ],
)
def test_bad_input_is_named(toy, options, message):
    with pytest.raises(InputError, match=message):
        ibldpc.explore(**{"source": toy, "mbps": 15} | QUICK | options)


def test_a_users_file_is_not_drawn_over(toy, tmp_path):
    (path := tmp_path / "mine.png").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        ibldpc.explore(toy, mbps=15, output=path, **QUICK)
    assert path.read_text() == "mine"


def test_the_example_finds_a_receiver_for_its_slot(capsys):
    runpy.run_path(str(EXAMPLES / "slot.py"))["main"]("quick")
    text = capsys.readouterr().out
    assert "10 blocks in 500 us" in text and "row 1 (base graph 1, K' = 6880" in text
    assert "--core receiver" in text
    assert 0 < int(text.split("the slot takes ")[1].split()[0]) <= 500
