"""The C model and its DPI wrapper at the core's ports, against the scoreboard."""

from pathlib import Path

import numpy as np
import pytest
from cores import any_size_design
from packages import run_cleanly, small_design, small_nr_design, write_files
from samples import for_hard_input, reordered, sample_design, standard_frames

from ibldpc.codes.catalogue import get_code
from ibldpc.design.schedule import graph_of
from ibldpc.hdl.interface import STATUS_FIELDS, CoreSpec, pack, unpack
from ibldpc.package.c_model import model_files
from ibldpc.sim.blocks import information_bits, make_block, selection_of
from ibldpc.sim.checks.stimulus import Stimulus
from ibldpc.sim.scoreboard import Scoreboard

DRIVER = Path(__file__).with_name("beats_driver.c")
# All that the wrapper uses of IEEE 1800's header.
SVDPI = """#include <stdint.h>
typedef uint8_t svBit;
typedef uint32_t svBitVecVal;
#define SV_PACKED_DATA_NELEMS(bits) (((bits) + 31) / 32)
typedef struct { svBitVecVal *chunks; int beats, beat_chunks; } svArray, *svOpenArrayHandle;
#define svSize(array, dimension) ((array)->beats)
#define svLow(array, dimension) 0
#define svPutBitArrElem1VecVal(array, from, beat) \\
    memcpy((array)->chunks + (beat) * (array)->beat_chunks, from, 4 * (size_t)(array)->beat_chunks)
"""


def code_as_runs():
    graphs = [graph_of(get_code(name)) for name in ("wifi-648-r56", "nr-bg2-z6")]
    graphs = [reordered(graphs[0], fold=3, decides_in_core=False), graphs[1]]
    return sample_design(graphs, maps=2, iterations=4)


BOTH = {"soft_output": True, "count_corrections": True}
CORES = {
    "labels": lambda: (small_design(bits=3, sets=1), {}),
    "labels by count": lambda: (any_size_design("min-sum"), {"framing": "count"}),
    "columns of quarters": lambda: (any_size_design(), {"llr_scale": 0.25}),
    "beats of 8": lambda: (any_size_design("sum"), {"beat": 8, "llr_scale": 0.3, "lanes": 2}),
    "one beat": lambda: (small_design(), {"beat": 512, "llr_scale": 2}),
    "beats by count": lambda: (
        small_nr_design(iterations=3),
        {"beat": 40, "framing": "count", "llr_scale": 1 / 64},
    ),
    "folded codes": lambda: (code_as_runs(), {"beat": 24}),
    "standard frames": lambda: (standard_frames("sum"), {"beat": 16, "llr_scale": 0.25}),
    "both outputs": lambda: (small_design(disturbed=0.05), BOTH),
    "both outputs of frames": lambda: (standard_frames("sum"), BOTH),
    "hard columns": lambda: (for_hard_input(any_size_design("min-sum"), 9), BOTH),
    "hard frames": lambda: (for_hard_input(standard_frames()), {"count_corrections": True}),
}


@pytest.fixture
def run(tmp_path, compile_c):
    def run(spec, lines, *flags):
        write_files(tmp_path, {**model_files(spec), "model/svdpi.h": SVDPI})
        driver = compile_c(f"-DITEMS={spec.input_format}", *flags, DRIVER)
        return run_cleanly(driver, input="\n".join(lines)).splitlines()

    return run


def spec_of(kind):
    design, options = CORES[kind]()
    return CoreSpec(design=design, name="core", **options)


def as_bytes(spec, port, beats):
    width = next(each.width for each in spec.ports() if each.name == f"{port}_axis_data_tdata")
    return b"".join(beat.to_bytes(width // 8, "little") for beat in beats)


def request(spec, block):
    beats = zip(block.empty, block.beats, strict=True)
    numbers = (each for empty, beat in beats for each in (empty, *as_bytes(spec, "s", [beat])))
    return " ".join(map(str, ["D", block.control, len(block.beats), *numbers]))


def answer(spec, block):
    reply, bits = Scoreboard(spec).predict(block), b""
    if unpack(STATUS_FIELDS, reply.status)["iterations"]:
        bits = information_bits(spec, selection_of(spec.design, block.control), reply).tobytes()
    soft = b"".join(beat.to_bytes(spec.beat_items, "little") for beat in getattr(reply, "soft", ()))
    return f"{reply.status} {as_bytes(spec, 'm', reply.beats).hex()} {bits.hex()}{soft.hex()}"


@pytest.mark.parametrize("kind", CORES)
def test_model_and_wrapper_answer_every_kind_of_block_and_pack_llrs(kind, run):
    spec, rng = spec_of(kind), np.random.default_rng(1)
    blocks = list(map(Stimulus(spec, 1).block, range(25)))
    lines = [request(spec, block) for block in blocks]
    expected = [answer(spec, block) for block in blocks]
    statuses = [unpack(STATUS_FIELDS, int(line.split()[0])) for line in expected]
    assert any(each["converged"] for each in statuses)
    assert any(each["too_long"] for each in statuses) == (spec.framing == "tlast")

    selections = spec.design.selections()
    for selection in (selections[0], selections[-1]):
        # Half steps try the rounding, and the largest sizes the saturation.
        steps = rng.integers(-300, 300, spec.design.code(selection).sent_bits) / rng.choice([2, 20])
        llrs = np.where(steps, steps, spec.input_format == "hard") * spec.llr_scale
        block = make_block(spec, llrs, selection)
        lines.append(" ".join(map(str, ["P", block.control, *llrs.tolist()])))
        expected.append(as_bytes(spec, "s", block.beats).hex())
    assert run(spec, lines) == expected
    assert run(spec, lines, "-DDPI") == expected


@pytest.mark.regress
@pytest.mark.parametrize("name", ["dvbs2-16200-r35", "ccsds-c2-8160"])
def test_model_decodes_a_standards_frames(name, run):
    design = sample_design([graph_of(get_code(name))], "sum", iterations=6)
    spec = CoreSpec(design=design, name="core")
    blocks = list(map(Stimulus(spec, 1).block, range(12)))
    expected = [answer(spec, block) for block in blocks]
    assert any(unpack(STATUS_FIELDS, int(line.split()[0]))["converged"] for line in expected)
    assert run(spec, [request(spec, block) for block in blocks]) == expected


def test_by_count_a_block_waits_for_its_beats_and_takes_no_more(run):
    spec = spec_of("labels by count")
    block = Stimulus(spec, 1).block(0)
    short = block._replace(beats=block.beats[:-1], empty=block.empty[:-1])
    long = block._replace(beats=block.beats * 2, empty=block.empty * 2)
    waiting = f"{pack(STATUS_FIELDS, id=0)}  "
    assert run(spec, [request(spec, short), request(spec, long)]) == [waiting, answer(spec, block)]
