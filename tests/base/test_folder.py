import json
import os
import signal
import subprocess
import sys

import pytest

from ibldpc.base import folder as folder_module
from ibldpc.base.errors import InputError
from ibldpc.base.files import check_replaceable, write_atomically
from ibldpc.base.folder import rtl_files, write_folder
from ibldpc.hdl.interface import read_core

OLD = {"rtl/a.v": "old a", "rtl/b.v": "old b", "model/a.c": "old c"}
NEW = {"rtl/a.v": "new a", "rtl/z.v": "new z"}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


def without_manifest(folder):
    return {name: text for name, text in contents(folder).items() if name != "core.json"}


def refuses(folder, message):
    before = contents(folder)
    with pytest.raises(InputError, match=message):
        write_folder(folder, NEW, {})
    assert contents(folder) == before


def test_rerun_replaces_and_removes_only_its_own_files(tmp_path):
    write_folder(tmp_path, OLD, {})
    (tmp_path / "rtl/mine.v").write_text("mine")
    write_folder(tmp_path, NEW, {})
    assert without_manifest(tmp_path) == {**NEW, "rtl/mine.v": "mine"}
    assert not (tmp_path / "model").exists()
    assert [path.name for path in rtl_files(tmp_path)] == ["a.v", "z.v"]


def test_foreign_file_in_the_way_stops_everything(tmp_path):
    write_folder(tmp_path, OLD, {})
    (tmp_path / "rtl/z.v").write_text("mine")
    refuses(tmp_path, r"z\.v is not from ibldpc.*move or delete it")


def test_edited_file_is_kept_until_the_user_deletes_it(tmp_path):
    write_folder(tmp_path, OLD, {})
    (tmp_path / "rtl/a.v").write_text("edited")
    refuses(tmp_path, r"a\.v was edited")
    (tmp_path / "rtl/a.v").unlink()
    with pytest.raises(InputError, match=r"a\.v is missing"):
        rtl_files(tmp_path)
    write_folder(tmp_path, NEW, {})
    assert without_manifest(tmp_path) == NEW


def test_edited_file_that_leaves_the_package_stays(tmp_path):
    write_folder(tmp_path, OLD, {})
    (tmp_path / "rtl/b.v").write_text("edited")
    with pytest.warns(UserWarning, match=r"b\.v is no longer part"):
        write_folder(tmp_path, NEW, {})
    assert without_manifest(tmp_path) == {**NEW, "rtl/b.v": "edited"}


@pytest.mark.parametrize(
    ("manifest", "message"),
    [
        ("cores: 4", "not from ibldpc"),
        ('{"name": "my core"}', "not from ibldpc"),
        ("[]", "not from ibldpc"),
        ('{"format": "ibldpc-core", "version": 1, "files": {"../x": ""}}', "not from ibldpc"),
        ('{"format": "ibldpc-core", "version": 2}', "newer ibldpc"),
    ],
)
def test_unknown_manifest_is_left_alone(tmp_path, manifest, message):
    (tmp_path / "core.json").write_text(manifest)
    refuses(tmp_path, message)


def test_wrong_kind_of_thing_in_the_way(tmp_path):
    (tmp_path / "rtl").write_text("a file")
    refuses(tmp_path, "rtl is not a folder")
    (tmp_path / "rtl").unlink()
    (tmp_path / "rtl/z.v").mkdir(parents=True)
    refuses(tmp_path, "not a plain file")
    (tmp_path / "rtl/z.v").rmdir()
    (tmp_path / "rtl/z.v").symlink_to(tmp_path / "elsewhere")
    refuses(tmp_path, "not a plain file")


def test_interrupted_run_is_no_core_and_a_rerun_mends_it(tmp_path, monkeypatch):
    write_folder(tmp_path, OLD, {"name": "old"})
    write = folder_module.write_atomically

    def stop_at_last_file(path, content):
        if path.name == "z.v":
            raise KeyboardInterrupt
        write(path, content)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folder_module, "write_atomically", stop_at_last_file)
        write_folder(tmp_path, NEW, {"name": "new"})
    with pytest.raises(InputError, match="holds no core"):
        read_core(tmp_path)
    write_folder(tmp_path, {"rtl/a.v": "third a"}, {"name": "third"})
    assert without_manifest(tmp_path) == {"rtl/a.v": "third a"}
    assert json.loads((tmp_path / "core.json").read_text())["name"] == "third"


def kill_at_write(number, statement):
    """Run a statement in a process that dies with its `number`th scratch file open."""
    script = f"""
import itertools, os, signal
from pathlib import Path
from ibldpc.base.folder import write_atomically, write_folder
writes = itertools.count(1)
os.fsync = lambda _: next(writes) == {number} and os.kill(os.getpid(), signal.SIGKILL)
{statement}"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL


@pytest.mark.parametrize("write", [1, 4])
def test_a_rerun_removes_the_scratch_file_of_a_killed_run(tmp_path, write):
    kill_at_write(write, f"write_folder(Path({str(tmp_path)!r}), {OLD}, {{}})")
    assert len(list(tmp_path.rglob("*.tmp"))) == 1
    (tmp_path / ".mine.tmp").write_text("mine")
    write_folder(tmp_path, NEW, {})
    assert without_manifest(tmp_path) == {**NEW, ".mine.tmp": "mine"}


def test_a_lone_files_scratch_is_removed_once_no_run_can_be_writing_it(tmp_path):
    kill_at_write(1, f"write_atomically(Path({str(tmp_path / 'c.csv')!r}), 'lost')")
    (scratch,) = tmp_path.iterdir()
    write_atomically(tmp_path / "c.csv", "first")
    assert scratch.exists()
    os.utime(scratch, (0, 0))
    write_atomically(tmp_path / "c.csv", "second")
    assert contents(tmp_path) == {"c.csv": "second"}


@pytest.mark.parametrize("name", ["afile/c.csv", "afile/deeper/c.csv"])
def test_a_plain_file_on_the_way_to_an_output_is_named(tmp_path, name):
    (tmp_path / "afile").write_text("mine")
    with pytest.raises(InputError, match="afile is not a folder"):
        check_replaceable(tmp_path / name, lambda _: True, "a results file")
    with pytest.raises(InputError, match="afile is not a folder"):
        write_atomically(tmp_path / name, "")
