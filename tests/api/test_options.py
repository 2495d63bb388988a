"""The options that choose a core's size and ports."""

import json
import warnings
from unittest.mock import create_autospec

import pytest
from cores import any_size_design
from packages import small_design

from ibldpc import building
from ibldpc.base.errors import InputError
from ibldpc.cli.main import main
from ibldpc.design.file.storage import save_design
from ibldpc.generating import generate
from ibldpc.hdl.export import memories
from ibldpc.hdl.interface import CoreSpec, read_core
from ibldpc.kinds.kind import CoreKind

BEATS, SCALES = "a multiple of 8 from 8 to 512", "from 0.015625 to 2"
BAD_VALUES = [
    ("lanes", 0, ["a whole number from 1"]),
    ("lanes", -4, ["a whole number from 1"]),
    ("beat", 0, [BEATS]),
    ("beat", 12, [BEATS]),
    ("beat", 520, [BEATS]),
    ("framing", "length", ["tlast", "count"]),
    ("reset", "async", ["high", "low"]),
    ("llr_scale", 0, [SCALES]),
    ("llr_scale", 8, [SCALES]),
    ("llr_scale", float("nan"), [SCALES]),
]


@pytest.fixture(autouse=True)
def no_slow_steps(monkeypatch):
    monkeypatch.setattr(CoreKind, "package", lambda kind, progress: {"rtl/core.v": ""})
    too_early = create_autospec(building.make_design, side_effect=AssertionError("it designed"))
    monkeypatch.setattr(building, "make_design", too_early)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command in a folder with `design.json`; return its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    # The command sets this for the whole process.
    monkeypatch.setattr(warnings, "formatwarning", warnings.formatwarning)
    save_design(small_design(), tmp_path / "design.json")

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.mark.parametrize(("option", "value", "advice"), BAD_VALUES)
@pytest.mark.parametrize("step", [("generate", "design.json"), ("build", "wifi-648-r12")])
def test_a_bad_flag_names_the_values_that_work(step, option, value, advice, command, tmp_path):
    flag = f"--{option.replace('_', '-')}"
    status, _, message = command(*step, "-o", "core", f"{flag}={value}")
    assert status == 2 and all(words in message for words in (option[:3], *advice))
    assert not (tmp_path / "core").exists()


@pytest.mark.parametrize(
    ("option", "value", "advice"),
    [
        *BAD_VALUES,
        ("lanes", 2.5, ["a whole number from 1"]),
        ("lanes", True, ["a whole number from 1"]),
        ("beat", "16", [BEATS]),
        ("llr_scale", "auto", [SCALES]),
    ],
)
def test_a_bad_argument_names_the_values_that_work(option, value, advice, tmp_path):
    for step, source in ((generate, small_design()), (building.build, "wifi-648-r12")):
        with pytest.raises(InputError, match=f"--{option.replace('_', '-')}") as refusal:
            step(source, tmp_path, **{option: value})
        assert all(words in str(refusal.value) for words in advice)


@pytest.mark.parametrize("options", [{"lanes": 1}, {"beat": 8}, {"llr_scale": 0.25}])
def test_an_option_that_needs_llrs_implies_them_and_refuses_labels(options, tmp_path):
    assert read_core(generate(small_design(), tmp_path, **options).folder).input_format == "llr8"
    with pytest.raises(InputError, match="needs --input llr8; leave out --input labels"):
        generate(small_design(), tmp_path, input_format="labels", **options)


def test_a_z_with_no_useful_divisor_gets_a_note(tmp_path):
    package = generate(small_design(), tmp_path, lanes=4)
    (note,) = package.notes
    assert package.lanes == 1 and "--lanes 4 gives 1" in note and note.endswith(" 1, 5.")
    assert generate(small_design(), tmp_path, lanes=5).notes == ()
    assert generate(any_size_design(), tmp_path, lanes=5).notes[0].endswith(" 1, 2, 3, 4, 6.")


def test_generate_ends_with_what_was_built(command):
    arguments = ("generate", "design.json", "-o", "core", "--lanes", 1)
    found = json.loads(command(*arguments, "--json")[1])
    keys = {"folder", "name", "lanes", "files", "notes", "ram_bits", "cycles_per_iteration"}
    assert set(found) == keys and found["lanes"] == 1
    assert found["ram_bits"] == sum(r.count * r.words * r.bits for r in memories(read_core("core")))
    unfolded = generate("design.json", "whole").cycles_per_iteration
    assert found["cycles_per_iteration"] == 5 * unfolded > 0
    last = command(*arguments)[1].splitlines()[-1]
    figures = ("1 lane ", f"{found['ram_bits']:,} RAM bits", f"{5 * unfolded:.0f} cycles")
    assert all(figure in last for figure in figures)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"lanes": 2},
        {"lanes": 64, "llr_scale": 2},
        {"name": "dec", "beat": 40, "framing": "count", "llr_scale": 0.3, "reset": "low"},
    ],
)
def test_the_manifest_gives_back_the_core(options, tmp_path):
    design = any_size_design()
    generate(design, tmp_path, **options)
    assert read_core(tmp_path) == CoreSpec(design=design, **options)


@pytest.mark.parametrize("input_format", ["labels", "llr8"])
def test_a_version_1_manifest_gives_the_ports_of_its_time(input_format, tmp_path):
    generate(small_design(), tmp_path)
    old = {"format": "ibldpc-core", "version": 1, "name": "dec", "input": input_format}
    files = json.loads((tmp_path / "core.json").read_text())["files"]
    (tmp_path / "core.json").write_text(json.dumps(old | {"interleave": 2, "files": files}))
    spec = read_core(tmp_path)
    assert (spec.name, spec.input_format, spec.interleave) == ("dec", input_format, 2)
    assert (spec.lane_count, spec.beat, spec.framing, spec.llr_scale) == (5, None, "tlast", 0.125)
    assert {"rst", "s_axis_data_tuser"} < {port.name for port in spec.ports()}


@pytest.mark.parametrize(
    "damage", [{"lanes": "8"}, {"beat": 7}, {"framing": None}, {"llr_scale": 0}]
)
def test_a_damaged_option_in_the_manifest_is_refused(damage, tmp_path):
    generate(small_design(), tmp_path)
    manifest = json.loads((tmp_path / "core.json").read_text())
    (tmp_path / "core.json").write_text(json.dumps(manifest | damage))
    with pytest.raises(InputError, match="is damaged"):
        read_core(tmp_path)
