"""The one way in which this project compiles a loop."""

from collections.abc import Callable
from typing import TypeVar

import numba

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Compile with Numba, keeping the machine code between runs wherever a folder is writable.

    There is no fast-math, so that a result does not depend on the processor's vector width. NumPy's
    error model leaves out the check for division by zero, which would stop loops from vectorising.
    """
    try:
        return numba.njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")
