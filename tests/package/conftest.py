"""The C compilers as the models must satisfy them: every warning is an error."""

import pytest
from packages import run_cleanly

WARNINGS = ("-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror")
TRAPS = ("-fsanitize=undefined", "-fsanitize-undefined-trap-on-error")


@pytest.fixture
def compile_c(tmp_path, need_tool):
    """Build a program that stops at undefined behaviour from the model in `tmp_path`."""

    def compile_c(*arguments):
        need_tool("cc")
        sources = ("-Imodel", *tmp_path.glob("model/*model.c"), *arguments)
        run_cleanly("cc", "-std=c99", *WARNINGS, *TRAPS, *sources, cwd=tmp_path)
        return tmp_path / "a.out"

    return compile_c


@pytest.fixture
def other_warnings(tmp_path, need_tool):
    """Return what the optimizer and a C++ compiler say of the model in `tmp_path`."""

    def other_warnings():
        need_tool("c++")
        sources = list(tmp_path.glob("model/*model.c"))
        compilers = (("cc", "-O2"), ("c++", "-std=c++20", "-xc++"))
        return "".join(
            run_cleanly(*cc, *WARNINGS, "-c", *sources, cwd=tmp_path) for cc in compilers
        )

    return other_warnings
