"""How kernels are compiled."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numpy.typing import NDArray

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

# Hot loops index with unsigned numbers, which spares Numba's test for a negative index.
# Both sides of an operation must then be unsigned: Numba turns a mixture into a float.
u64: Any = np.uint64
i64: Any = np.int64
ZERO = u64(0)
ONE = u64(1)
HALF = u64(32)
LOW_HALF = u64(0xFFFFFFFF)


class _LoadOnlyCache(FunctionCache):
    """Before it loads a kernel Numba sets up its whole compiler, which cached code never needs."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache the code where a folder is writable."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable
        known_internals = hasattr(FunctionCache, "_load_overload")
        compiled._cache = (_LoadOnlyCache if known_internals else FunctionCache)(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """A part of a kernel. Keep it in its caller's file: the cache watches that file alone."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
