"""The design file: what it keeps, and what it refuses."""

import json
import random

import numpy as np
import pytest
from samples import sample_design
from tiny import tiny_code

from ibldpc.base.errors import InputError
from ibldpc.design.file.channel import llr_thresholds, quantize
from ibldpc.design.file.storage import design_hash, design_text, load_design, save_design
from ibldpc.design.schedule import graph_of
from ibldpc.golden.decoder import decode_block

DESIGN = sample_design([graph_of(tiny_code())], bits=3)


@pytest.mark.parametrize("decoder", ["lookup", "sum", "min-sum"])
def test_round_trip(tmp_path, decoder):
    design = sample_design(DESIGN.graphs, decoder)
    save_design(design, tmp_path / "new folder" / "d.json")
    assert load_design(tmp_path / "new folder" / "d.json") == design


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_reads_what_an_editor_saved(tmp_path, encoding):
    (tmp_path / "d").write_bytes(design_text(DESIGN).replace("\n", "\r\n").encode(encoding))
    assert load_design(tmp_path / "d") == DESIGN


def test_replaces_only_a_design_file(tmp_path):
    path = tmp_path / "d.json"
    path.write_text('{"my": "notes"}')
    with pytest.raises(InputError, match="is not a design file"):
        save_design(DESIGN, path)
    assert path.read_text() == '{"my": "notes"}'
    path.write_text(design_text(DESIGN)[:99])
    save_design(DESIGN, path)
    assert [each.name for each in tmp_path.iterdir()] == ["d.json"]
    assert load_design(path) == DESIGN


def test_hash_follows_the_tables_and_not_the_name():
    assert design_hash(DESIGN) == design_hash(DESIGN.model_copy(update={"name": "other"}))
    assert design_hash(DESIGN) != design_hash(sample_design(DESIGN.graphs, bits=3, disturbed=0.1))


def changed(place, value):
    document = parent = json.loads(design_text(DESIGN))
    for key in place[:-1]:
        parent = parent[key]
    parent[place[-1]] = value
    return json.dumps(document)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (design_text(DESIGN)[:500], "cut short"),
        ("[" * 100_000, "not a design file"),
        ("[1, 2]", "not a design file"),
        (changed(["version"], 4), "version 4.*upgrade"),
        (changed(["surprise"], 1), "surprise"),
        (changed(["iterations"], "12"), "iterations"),
        (changed(["channel_thresholds"], [9, 5, 20]), "channel_thresholds"),
        (changed(["tables", "sets", 1, "gather", 0], 8), "set 1 gather has an entry outside"),
        (changed(["tables", "sets", 0, "check"], [0]), "set 0 check has 1 entries"),
        (changed(["graphs", 0, "layers", 0, 0, 0], 99), "no column 99"),
        (changed(["graphs", 0, "members", 0, "set_starts"], [0]), "set_starts"),
        (changed(["tables", "channel_maps"], [[0, 0, 1, 2]]), "channel_maps go with one set"),
        (changed(["stages"], [[0, 1]]), "stages needs a list for each limit"),
        (changed(["version"], 1), "key of version 2"),
        (changed(["graphs", 0, "order"], [0, 1, 2, 2]), "each layer once"),
        (changed(["graphs", 0, "order"], [0, 1, 2, 3]), "ends with the core layers"),
        (changed(["graphs", 0, "fold"], 2), "fold must divide"),
        (changed(["graphs", 0, "lifting_sets"], [[10**9]]), "lifting sizes"),
    ],
    ids=lambda value: value[:24],
)
def test_refuses_with_the_cause(tmp_path, text, message):
    (tmp_path / "d").write_text(text)
    with pytest.raises(InputError, match=message):
        load_design(tmp_path / "d")


@pytest.mark.parametrize("decoder", ["sum", "min-sum"])
def test_saturated_from_needs_version_3_and_room_for_a_reply(tmp_path, decoder):
    design = sample_design(DESIGN.graphs, decoder, lean=True)
    document, path = json.loads(design_text(design)), tmp_path / "d"
    path.write_text(json.dumps(document))
    assert load_design(path) == design
    path.write_text(json.dumps(document | {"version": 2}))
    with pytest.raises(InputError, match="key of version 3 is in a file of version 2"):
        load_design(path)
    document["tables"]["saturated_from"] = design.tables.posterior_limit - 1
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match="no room for the largest reply"):
        load_design(path)


def test_a_file_that_only_holds_a_design_is_not_replaced(tmp_path):
    path, text = tmp_path / "d", design_text(DESIGN)
    for theirs in (f"my notes\n{text}", f'{{"mine": 1, "design": {text}}}'):
        path.write_text(theirs)
        with pytest.raises(InputError, match="exists"):
            save_design(DESIGN, path)
        assert path.read_text() == theirs


def test_a_damaged_design_is_replaced_and_keeps_its_permissions(tmp_path):
    path = tmp_path / "d"
    path.write_text(design_text(DESIGN)[:200])
    path.chmod(0o600)
    save_design(DESIGN, path)
    assert (load_design(path), path.stat().st_mode & 0o777) == (DESIGN, 0o600)


def places(value, place=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 4)):
            yield (*place, key)
            yield from places(value[key], (*place, key))


def test_a_file_that_loads_also_decodes(tmp_path):
    rng, path, loaded = random.Random(0), tmp_path / "d", 0
    for place in places(json.loads(design_text(DESIGN))):
        for value in rng.sample([-1, 0, 1, 2, 5, 300, [], [0], None, True], 4):
            path.write_text(changed(place, value))
            try:
                design = load_design(path)
            except InputError:
                continue
            loaded += 1
            for selection in design.selections():
                code = design.code(selection)
                received = quantize(design, selection, np.ones((1, code.sent_bits)))
                result = decode_block(design, selection, received.words(0))
                assert len(result.bits) == len(code.information)
    assert loaded > 20


def test_channel_labels():
    selection = DESIGN.select(layers=3)
    edge = llr_thresholds(DESIGN)[0]
    llrs = [[edge - 1e-9, edge, -edge, np.inf, -1e300, -1e-9, 0, 0, 0, 0, 0, 1e-9]]
    words = quantize(DESIGN, selection, llrs).words(0)
    assert words == [[0, 1, 5], [3, 7, 4], None, [4, 0, 0]]
    with pytest.raises(InputError, match="NaN"):
        quantize(DESIGN, selection, [[np.nan] * 12])
    with pytest.raises(InputError, match="takes 12 LLRs"):
        quantize(DESIGN, selection, [[1.0] * 11])
