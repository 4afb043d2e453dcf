"""The software that made some results, which is recorded with them."""

import platform
from functools import cache
from importlib.metadata import version

_LIBRARIES = ("numpy", "scipy", "numba", "llvmlite", "pandas", "mesa", "pydantic")


@cache
def library_versions() -> dict[str, str]:
    """Those of Python, and of the libraries on which a number may depend."""
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
