import gzip
import re
from pathlib import Path

import pytest

from ibldpc.base.errors import InputError
from ibldpc.synth import liberty
from ibldpc.synth.liberty import as_one_library, read_liberty, special_cells, weakest_inverter
from ibldpc.synth.mapping import map_core

TINY = Path(__file__).with_name("tiny.lib").read_bytes()
ENABLE_FLOP = b"""library (more) {
  cell (ENABLED) {
    area : 11;
    ff (IQ, IQN) { clocked_on : "C"; next_state : "(D&E) | (IQ&!E)"; }
    pin (C) { direction : input; clock : true; }
    pin (D) { direction : input; }
    pin (E) { direction : input; }
    pin (Q) { direction : output; function : "IQ"; }
  }
}
"""


def inverter(name, area, capacitance, more=""):
    return f"""cell ("{name}") {{ area : {area}; {more}
      pin (A) {{ capacitance : {capacitance}; }} pin (Y) {{ function : "(!A)"; }} }}""".encode()


def test_a_gzipped_file_is_unpacked_within_the_limit(tmp_path, monkeypatch):
    path = tmp_path / "cells.lib.gz"
    path.write_bytes(gzip.compress(TINY))
    assert read_liberty(path) == TINY
    path.write_bytes(gzip.compress(TINY)[:-20])
    with pytest.raises(InputError, match="damaged gzip"):
        read_liberty(path)
    # The damage at its end is never reached.
    path.write_bytes(gzip.compress(TINY + bytes(8 << 20))[:-20])
    monkeypatch.setattr(liberty, "MAX_LIBERTY_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MiB"):
        read_liberty(path)


def test_flip_flops_are_taken_to_drive_like_the_weakest_ordinary_inverter():
    files = [
        inverter("strong", 30, 0.001) + inverter("kept_on", 1, 0.001, 'always_on : "true";'),
        inverter("double", 3.75, 0.004) + inverter("single", 3.75, "2e-3"),
    ]
    assert weakest_inverter(files) == "single" and special_cells(files) == ["kept_on"]
    with pytest.raises(InputError, match="no inverter"):
        weakest_inverter([ENABLE_FLOP])


def test_cells_come_from_all_files_and_enables_become_gates():
    head, *cells = re.split(rb"(?=  cell \()", TINY.rstrip().removesuffix(b"}"))
    files = [head.replace(b"tiny", b"part%d" % at) + cell + b"}\n" for at, cell in enumerate(cells)]
    source = b"""module top(input clk, e, input [3:0] d, output reg [3:0] q);
      always @(posedge clk) if (e) q <= d;
    endmodule"""
    netlist = map_core({"top.v": source}, "top", "asic", liberty=[*files, ENABLE_FLOP])
    assert netlist.cells["FLOP"] == 4 and "NAND" in netlist.cells


def test_two_corners_of_one_library_are_refused():
    with pytest.raises(InputError, match="cell BUF is in several liberty files"):
        as_one_library([TINY, TINY.replace(b"(tiny)", b"(slow)")])
