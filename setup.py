"""Builds the C core. All else about the package is in pyproject.toml."""

from pathlib import Path

from setuptools import Extension, setup

SOURCES = Path("montecarlo/csrc")

# A plain C library, loaded with ctypes, so one build serves every Python version. Each SIMD
# kernel names its own instruction set and is picked at run time: no -march flag belongs here.
native = Extension(
    "ibldpc.montecarlo._native",
    sources=sorted(path.as_posix() for path in SOURCES.glob("*.c")),
    depends=sorted(path.as_posix() for path in SOURCES.glob("*.h")),
    extra_compile_args=["-std=c11", "-O3", "-g0", "-ffp-contract=off", "-fno-math-errno"],
    libraries=["m"],
    py_limited_api=True,
)

setup(ext_modules=[native], options={"bdist_wheel": {"py_limited_api": "cp311"}})
