"""Says how kernels are compiled, and defines the types that they are written in."""

import contextlib
from collections.abc import Callable
from typing import Any, SupportsInt, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from beam_triangles.kernels.cache import KernelCache

Array: TypeAlias = NDArray[Any]
Word: TypeAlias = int  # Inside a kernel, this is an unsigned number of 64 bits.
Function = TypeVar("Function", bound=Callable[..., Any])

# Hot loops index with unsigned numbers, which spares Numba's test for a negative index.
# Both sides of an operation must then be unsigned: Numba turns a mixture into a float.
u64 = cast(Callable[[SupportsInt], Word], np.uint64)
i64 = cast(Callable[[SupportsInt], int], np.int64)
ZERO: Word = u64(0)
ONE: Word = u64(1)
HALF: Word = u64(32)
LOW_HALF: Word = u64(0xFFFFFFFF)


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache the code."""
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError, AttributeError):  # No folder, or an unknown Numba.
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a part of a kernel, which is inlined into its callers."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


def bare(function: Function) -> Function:
    """Compile a part that allocates nothing, and so passes arrays without counting references."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", _nrt=False)(function))
