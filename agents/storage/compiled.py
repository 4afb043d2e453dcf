"""The one way in which this project compiles a loop."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Compile with Numba, keeping the machine code between runs wherever a folder is writable.

    There is no fast-math, so that a result does not depend on the processor's vector width. NumPy's
    error model leaves out the check for division by zero, which would stop loops from vectorising.
    """
    loop = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    # The cache leans on Numba's private names. If they change, or no folder is writable, each run compiles anew.
    with suppress(Exception):
        from agents.storage.code_cache import CodeCache

        loop._cache = CodeCache(function)
    return loop


def inlined(function: Function) -> Function:
    """A part that is copied into each compiled loop, where a constant argument drops the work that it rules out.

    LLVM does the copying, in a fraction of the time that Numba's own takes.
    """
    return numba.njit(function, forceinline=True, error_model="numpy", no_cfunc_wrapper=True)
