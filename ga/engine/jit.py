"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels work on arrays that Python allocates, so Numba's reference counting (`_nrt`) can be off.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

_SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]

# An index that is never negative: saves Numba's test for counting from the end.
index: Callable[[Any], Any] = numba.uintp
# A plain 64-bit number: Numba would compile a callee again for a literal, or for a narrower type.
wide: Callable[[Any], int] = numba.int64


def inline(function: Function) -> Function:
    """A small step that is compiled into its callers."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def entry(function: Function) -> Function:
    """A kernel that Python calls, cached on disk for each processor model."""
    # Numba would miss a change in a callee's file, so the cache's name covers the whole engine.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # nowhere to write a cache
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))
