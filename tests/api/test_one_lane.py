"""`--z 1`, which gives any code as its expanded matrix."""

import re

import numpy as np
import pytest
from matrices import dense

import ibldpc
from ibldpc.base.errors import InputError


@pytest.mark.parametrize("name", ["ar4ja-1024-r45", "nr-bg2-z2"])
def test_the_matrix_and_the_punctured_bits_stay(name):
    code = ibldpc.load_code(name)
    for source in (name, code):
        expanded = ibldpc.load_code(source, z=1)
        assert expanded.z == 1
        assert np.array_equal(dense(expanded), dense(code))
        assert expanded.punctured == tuple(
            bit for bit in range(code.n) if bit // code.z in code.punctured
        )


def test_sums_of_circulants_get_the_ports_of_the_first_release(tmp_path):
    design = ibldpc.make_design("ccsds-tc-128", decoder="min-sum", iterations=5, z=1)
    ibldpc.generate(design, tmp_path, name="dec")
    top = (tmp_path / "rtl" / "dec.v").read_text()
    ports = re.findall(r"^\s*(?:in|out)put\s+(?:wire|reg)?\s*\[(\d+):0\]\s*(\w+)", top, re.M)
    # Release 0.1 gives these widths. Every other port is one bit wide.
    assert {name: int(high) + 1 for high, name in ports} == {
        "s_axis_ctrl_tdata": 64,
        "s_axis_data_tdata": 8,
        "m_axis_data_tdata": 8,
        "m_axis_status_tdata": 32,
    }


def test_names_beside_a_file_are_expanded_too_but_never_all_of_nr(tmp_path):
    path = tmp_path / "small.txt"
    path.write_text("3 6 7\n0 0 0 0 0 -1\n0 1 2 3 -1 5\n0 2 4 -1 1 3\n")
    design = ibldpc.make_design([path, "ccsds-tc-128"], decoder="min-sum", iterations=5, z=1)
    assert [graph.columns for graph in design.graphs] == [42, 128]
    with pytest.raises(InputError, match="nr holds every"):
        ibldpc.make_design([path, "nr"], z=1)
