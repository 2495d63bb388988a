"""The results file, and the intervals of its counts."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest

from ibldpc.base.errors import InputError
from ibldpc.montecarlo.counts import Counts, bit_error_interval
from ibldpc.montecarlo.problem import point_key
from ibldpc.montecarlo.results import Point, ResultsFile, read_results

RUN = Point(
    key="k",
    curve="c",
    code="code",
    decoder="lookup",
    bits=4,
    rate="1/2",
    iterations=50,
    modulation="bpsk",
    k=100,
    ebn0=-1.5,
    frames=1000,
    frame_errors=10,
    bit_errors=70,
)


def saved(path, *runs):
    ResultsFile(path).save(*runs)
    return path


def test_seeds_add_up_and_one_seed_counts_once(tmp_path):
    longer = replace(RUN, frames=3000, frame_errors=20)
    first = saved(tmp_path / "a.csv", RUN, replace(RUN, seed=1))
    second = saved(tmp_path / "b.csv", longer, replace(RUN, key="other"))
    joined = tmp_path / "joined.csv"
    joined.write_bytes(b"\xef\xbb\xbf" + first.read_bytes() + b"\r\n" + second.read_bytes())
    for points in (read_results(first, second, first), read_results(joined)):
        assert [(p.frames, p.frame_errors) for p in points] == [(4000, 30), (1000, 10)]


def test_runs_that_share_a_file_lose_nothing(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: saved(tmp_path / "a.csv", replace(RUN, seed=seed)), range(12)))
    assert read_results(tmp_path / "a.csv")[0].frames == 12_000


@pytest.mark.parametrize("name", ['=1+1,"x"', "'quoted", "@größe"])
def test_a_name_stays_text(tmp_path, name):
    path = saved(tmp_path / "a.csv", replace(RUN, code=name))
    assert f"'{name[:2]}" in path.read_text()
    assert read_results(path) == [replace(RUN, code=name)]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n1,", "\n2,", "version 2.*upgrade"),
        (",0.0\n", "\n", "line 2: the row is cut short"),
        (",1000,", ",many,", "frames is 'many'"),
        (",1000,", ",5,", "contradict"),
        (",-1.5,", ",nan,", "Eb/N0 .* is 'nan'"),
        (",-1.5,", ",inf,", "Eb/N0 .* is 'inf'"),
        ("cpu_seconds", "notes", "must include cpu_seconds"),
        (",c,", ",,", "curve is empty"),
        (",-1.5,", ",-1,5,", "more cells"),
        ("ibldpc_results", "snr", "not a results file"),
    ],
)
def test_a_damaged_file_is_named_and_left_alone(tmp_path, old, new, message):
    path = saved(tmp_path / "a.csv", RUN)
    text = path.read_text().replace(old, new)
    path.write_text(text)
    for use in (read_results, saved):
        with pytest.raises(InputError, match=message):
            use(path)
    assert path.read_text() == text


POINTS = [
    replace(RUN, key=point_key("c", x), ebn0=x, code="größe", seconds=0.25) for x in (-1.5, 3)
]


def resaved(path, change=dict, *, title="", encoding="utf-8", **dialect):
    """Save `POINTS` as a spreadsheet would, after `change` has been through each row."""
    rows = [change(row) for row in csv.DictReader(io.StringIO(saved(path, *POINTS).read_text()))]
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([rows[0], *(row.values() for row in rows), []])
    path.write_bytes((title + text.getvalue()).encode(encoding))
    return path


def in_german(row):
    return {name: cell.replace(".", ",") for name, cell in row.items()} | {"frames": "1.000"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("change", "options"),
    [
        (in_german, {"delimiter": ";", "encoding": "cp1252", "title": "sep=;\n"}),
        (in_german, {"quoting": csv.QUOTE_ALL}),
        (dict, {"delimiter": "\t", "encoding": "utf-16"}),
        (lambda row: {"": "0", "FER": "1%", **dict(reversed(row.items()))}, {}),
        (lambda row: {name.upper(): cell for name, cell in row.items()}, {"title": "Run 7\n\n"}),
        (lambda row: row | {"frames": "1,000", "bits": "4.0", "key": ""}, {}),
        (lambda row: row | {"key": "1.23457E+15", "rate": "2-Jan"}, {}),
        (lambda row: row | {"rate": "01.02.2026"}, {}),
    ],
)
def test_a_file_from_a_spreadsheet_reads_the_same(tmp_path, change, options):
    assert read_results(resaved(tmp_path / "a.csv", change, **options)) == POINTS


def test_saving_keeps_a_copy_of_the_users_own_columns(tmp_path):
    path = resaved(tmp_path / "a.csv", lambda row: {"note": "mine", **row}, delimiter=";")
    before = path.read_bytes()
    with pytest.warns(UserWarning, match="a.old1.csv"):
        assert read_results(saved(path, RUN)) == [*POINTS, RUN]
    assert (tmp_path / "a.old1.csv").read_bytes() == before


def test_no_row_is_dropped_silently(tmp_path):
    with pytest.raises(InputError, match="different points"):
        read_results(resaved(tmp_path / "a.csv", lambda row: row | {"key": "same"}))
    files = saved(tmp_path / "b.csv", RUN), saved(tmp_path / "c.csv", replace(RUN, frame_errors=9))
    with pytest.warns(UserWarning, match="9 errors in 1000 frames is left out"):
        read_results(*files)
    files[0].write_text("".join(reversed(files[0].read_text().splitlines(keepends=True))))
    with pytest.raises(InputError, match="above the heading"):
        read_results(files[0])


@pytest.mark.parametrize(("errors", "frames"), [(0, 50), (7, 1000), (20, 20)])
def test_frame_interval_is_clopper_pearson(errors, frames):
    interval = Counts(frames=frames, frame_errors=errors).fer_interval
    assert interval == pytest.approx(tuple(binomtest(errors, frames).proportion_ci()))


def test_bit_interval_covers_bursts_about_95_times_in_100():
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(400):
        wrong = (rng.random(2000) < 0.03) * rng.integers(1, 200, size=2000)
        counts = Counts(
            frames=2000, bit_errors=int(wrong.sum()), squared_bit_errors=int(wrong @ wrong)
        )
        low, high = bit_error_interval(counts, 1000)
        covered.append(low <= 0.03 * 100 / 1000 <= high)
    assert 0.92 < np.mean(covered) < 0.99
