"""The tables of docs/worked-sweep.md, against what the page's own commands give."""

import re
import shlex
from pathlib import Path

import pytest

from ibldpc.cli.main import main
from ibldpc.golden.nodes import check_grid, variable_grid

PAGE = Path(__file__).parents[1] / "docs/worked-sweep.md"
MAGNITUDES = 4


def shown(label):
    return "empty" if label is None else f"{'+-'[label // MAGNITUDES]}{label % MAGNITUDES}"


def only(word):
    return word and word[0]


def run_example(page):
    """Run the page's commands and script in the current folder, and return the script's names."""
    matrix, command = re.search(r"(?s)<<END\n(.*?)END\nibldpc (.*?)\n", page).groups()
    Path("tiny.txt").write_text(matrix)
    with pytest.raises(SystemExit, match="0"):
        main(shlex.split(command))
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], names)
    return names


def table_rows(design):
    tables = design.tables.sets[0]
    extrinsic, gather = (variable_grid(t, MAGNITUDES) for t in (tables.extrinsic, tables.gather))
    check = check_grid(tables.check, MAGNITUDES)
    starts = (0, *(threshold / 8 for threshold in design.channel_thresholds))
    meanings = zip(starts, tables.running_meanings, tables.check_meanings, strict=True)
    rows = [[m, *(f"{llr:.2f}" for llr in llrs)] for m, llrs in enumerate(meanings)]
    for grid in (extrinsic, gather, check):
        rows += [[f"**{shown(first)}**", *map(shown, grid[first])] for first in range(MAGNITUDES)]
    return rows


def sweep_rows(design, received, steps):
    """Add what a trace lacks: `behind`, `ahead` and the decisions. The tables must bear it out."""
    tables = design.tables.sets[0]
    extrinsic, gather = (variable_grid(t, MAGNITUDES) for t in (tables.extrinsic, tables.gather))
    assert tables.running_to_check == tables.check_to_running == tuple(range(MAGNITUDES))

    def combined(grid, first, second):
        return first if second is None else second if first is None else grid[first][second]

    rows, running, saved = [], {}, {}
    for index, step in enumerate(steps):
        is_down, edge = step.iteration % 2 == 1, (step.layer, step.column)
        if is_down and step.iteration != steps[index - 1].iteration:
            running = dict(enumerate([None, *map(only, received)]))
        behind, ahead = running[step.column], saved.get(edge)
        sent, reply, updated = map(only, (step.to_check, step.to_variable, step.updated))
        turns = is_down and step.layer == 2
        assert sent == combined(extrinsic, behind, ahead)
        assert updated == combined(gather, ahead if turns else behind, reply)
        running[step.column] = updated
        if not turns:
            saved[edge] = behind
        later = [each.column for each in steps[index + 1 :] if each.iteration == step.iteration]
        decision = ""
        if step.column not in later:
            labels = (label for label in (sent, reply) if label is not None)
            decision = max(labels, key=lambda label: label % MAGNITUDES) // MAGNITUDES
        rows.append([*edge, *map(shown, (behind, ahead, sent, reply, updated)), decision])
    return rows


def test_the_page_shows_what_its_commands_give(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = PAGE.read_text()
    names = run_example(page)
    design = names["design"]
    rows = table_rows(design) + sweep_rows(design, names["received"], names["steps"])
    lines = re.findall(r"(?m)^\| (?:\d|\*\*).*", page)
    assert [[cell.strip() for cell in line[1:-1].split("|")] for line in lines] == [
        list(map(str, row)) for row in rows
    ]
    assert f"`{names['result']}`" in page
