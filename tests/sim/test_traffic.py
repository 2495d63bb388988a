"""Lists of unlike blocks, and the model of the cycles against the RTL."""

import json

import pytest
from cores import any_size_design, core_of
from packages import small_design
from receivers import receiver_design, small_receiver

from ibldpc.base.errors import InputError
from ibldpc.sim.timing.traffic import read_traffic
from ibldpc.verifying import throughput

SLOT = """bg,k,e,rv,qm,harq,iterations,count
1,60,90,0,2,out,4,2
2,18,90,0,2,0,3,2
1,60,70,3,2,in,4,1
"""


@pytest.fixture
def written(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "traffic.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


def both_engines(core, **options):
    return [
        throughput(core, engine=engine, simulator="icarus", **options)
        for engine in ("rtl", "model")
    ]


@pytest.mark.parametrize(
    ("core", "traffic"),
    [
        (lambda: core_of(small_design()), "layers,iterations,count\n4,10,2\n3,7,1\n5,9,2\n"),
        (small_receiver, SLOT),
        (
            lambda: core_of(receiver_design(), core="transmitter", lanes=2),
            "bg,k,e,rv,count\n1,60,90,0,2\n2,18,90,2,2\n",
        ),
        (
            lambda: core_of(any_size_design(iterations=2), core="encoder", lanes=2, reset="low"),
            "count\n12\n",
        ),
    ],
    ids=["decoder", "receiver", "transmitter", "encoder"],
)
def test_the_model_is_within_3_percent_of_the_rtl(need_tool, written, core, traffic):
    need_tool("iverilog")
    rtl, model = both_engines(core(), traffic=written(traffic))
    assert model.iterations == rtl.iterations
    assert model.cycles == pytest.approx(rtl.cycles, rel=0.03)


def test_the_model_stops_each_block_when_the_rtl_does(need_tool, written):
    need_tool("iverilog")
    traffic = written("ebn0,count\n1,6\n5,6\n")
    rtl, model = both_engines(core_of(small_design()), traffic=traffic)
    assert model.iterations == rtl.iterations
    assert len(set(rtl.iterations)) > 2


def test_a_receivers_latency_leaves_out_its_clearing(need_tool):
    need_tool("iverilog")
    rtl, model = both_engines(small_receiver(), bg=2, k=18, e=40, iterations=1, blocks=1)
    assert rtl.latency_cycles == pytest.approx(model.latency_cycles, rel=0.05)


def test_flags_fill_the_empty_cells(cli, written):
    traffic = written("layers,iterations\n4,\n4,2\n")
    flags = ("--traffic", traffic, "--iterations", 5, "--engine", "model", "--json")
    timed = json.loads(cli("throughput", core_of(small_design()), *flags).stdout)
    assert timed["iterations"] == [5, 2]
    assert timed["cycles"] == max(timed["block_cycles"])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("# a slot\nrate,ebn0,count,note\n1/2,1.5,3,first\n", "utf-8"),
        ("Rate;EbN0;Count\r\n1/2;1,5;3\r\n;;\r\n", "utf-8-sig"),
        ("rate\tebn0\tcount\n1/2\t1.5\t3\n", "utf-16"),
    ],
)
def test_a_spreadsheets_file_is_read(written, text, encoding):
    [run] = read_traffic(written(text, encoding))
    assert (run.rate, run.ebn0, run.count) == ("1/2", 1.5, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a heading"),
        ("layers,cuont\n4,1\n", "line 2: there is no column 'cuont'"),
        ("layers,count\n4,1\n4,many\n", "line 3: count is 'many'"),
        ("layers,count\n4,10001\n", "line 2: count is 10001"),
        ("layers,count\n4,0\n", "every count is 0"),
        ("layers,rv\n4,2\n", "line 2: --rv does not apply to this decoder"),
    ],
)
def test_bad_traffic_is_refused_with_its_line(written, text, message):
    with pytest.raises(InputError, match=message):
        throughput(core_of(small_design()), traffic=written(text), engine="model")
