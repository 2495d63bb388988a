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
    "codes": set(),
    "design": {"codes"},
    "golden": {"codes", "design.model", "design.record", "design.tables", "design.flooding_tables"},
    "montecarlo": {"codes", "design"},
    "hdl": {"codes", "design"},
    "sim": {"codes", "design", "golden", "montecarlo", "hdl"},
}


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
    assert [(name, module) for name, module in own if not f"{module}.".startswith(allowed)] == []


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
