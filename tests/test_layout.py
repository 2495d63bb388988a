"""The rules that keep the three decoders independent, and the public API explicit."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import ibldpc

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "base": set(),
    "codes": {"base"},
    "design": {"base", "codes"},
    "golden": {"base", "codes", "design.file"},
    "montecarlo": {"base", "codes", "design.file"},
    "hdl": {"base", "codes", "design.file"},
    "package": {"base", "codes", "design.file", "hdl"},
    "synth": {"base"},
    "sim": {"base", "codes", "design.file", "golden", "montecarlo", "hdl"},
}
SOURCE_FOLDERS = sorted(
    {path.parent for top in (*MAY_IMPORT, "ibldpc") for path in (ROOT / top).rglob("*.py")}
)
MOST_MODULES = 14
FIND_THEIR_KIND = {("interface.py", "kinds"), ("driver.py", "kinds")}


def nodes(folder):
    paths = sorted((ROOT / folder).rglob("*.py"))
    assert paths
    return [(path.name, node) for path in paths for node in ast.walk(ast.parse(path.read_text()))]


def imports(folder):
    for name, node in nodes(folder):
        if isinstance(node, ast.Import):
            yield from ((name, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{name} has a relative import"
            yield from ((name, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    allowed = tuple(f"ibldpc.{other}." for other in {folder, *MAY_IMPORT[folder]})
    own = [(name, module) for name, module in imports(folder) if module.startswith("ibldpc")]
    assert own
    # A kind lies above all folders. A specification and a user's driver each find their own.
    own = [pair for pair in own if (pair[0], pair[1].split(".")[1]) not in FIND_THEIR_KIND]
    assert [(name, module) for name, module in own if not f"{module}.".startswith(allowed)] == []


def test_no_line_outside_the_kinds_asks_which_kind_it_has():
    asks = re.compile(r"is_receiver|\.core [!=]=|kind\.name [!=]=|isinstance\(\S*kind,")
    paths = [
        p for folder in SOURCE_FOLDERS for p in folder.rglob("*") if p.suffix in (".py", ".j2")
    ]
    assert len(paths) > 100
    assert [p.name for p in paths if p.parent.name != "kinds" and asks.search(p.read_text())] == []


@pytest.mark.parametrize("folder", SOURCE_FOLDERS, ids=lambda path: str(path.relative_to(ROOT)))
def test_folder_is_small_and_says_where_to_start(folder):
    modules = [path.stem for path in folder.glob("[!_]*.py")]
    assert len(modules) <= MOST_MODULES
    assert [name for name in modules if name.startswith(f"{folder.name}_")] == []
    introduction = ast.get_docstring(ast.parse((folder / "__init__.py").read_text()))
    assert "Start with" in introduction
    named = re.findall(r"`([\w/]+(?:\.py|/))`", introduction)
    assert named
    assert [name for name in named if not (folder / name).exists()] == []


def test_hdl_holds_hardware_alone():
    tools = ("jinja2", "subprocess", "yowasp", "cocotb")
    assert [pair for pair in imports("hdl") if pair[1].startswith(tools)] == []
    assert not list((ROOT / "hdl").rglob("*.j2"))


def test_the_design_files_types_need_no_designer():
    own = [module for _, module in imports("design/file") if module.startswith("ibldpc.design")]
    assert own
    assert [module for module in own if not module.startswith("ibldpc.design.file.")] == []


def test_every_import_in_the_docs_works():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    text = "\n".join(page.read_text() for page in pages)
    statements = re.findall(r"^from ibldpc\S* import .*", text, re.MULTILINE)
    assert any("ibldpc.sim.driver" in statement for statement in statements)
    exec("\n".join(statements), {})


def test_golden_model_loads_no_numpy():
    script = "import sys, ibldpc.golden.decoder; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_golden_model_has_no_floats():
    floating = [
        (name, ast.dump(node))
        for name, node in nodes("golden")
        if isinstance(node, ast.Div)
        or (isinstance(node, ast.Constant) and isinstance(node.value, float))
        or (isinstance(node, ast.Name) and node.id == "float")
    ]
    assert floating == []


@pytest.mark.parametrize("name", ibldpc.__all__)
def test_public_name_exists_and_is_documented(name):
    assert getattr(ibldpc, name).__name__ == name
    assert re.search(rf"`{name}\b", (ROOT / "docs" / "api.md").read_text())


def test_unknown_name_is_an_attribute_error():
    assert not hasattr(ibldpc, "no_such_name")
