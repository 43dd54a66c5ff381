"""How kernels are compiled and cached."""

import contextlib
import contextvars
import functools
import hashlib
import operator
import sys
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.dispatcher import Dispatcher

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


COMPILING = "Compiling the scheduler for this machine. That takes up to a minute, once."
_MADE_BY: dict[Any, Callable[[Any], Any]] = {}  # each kernel's decorator


def _made(decorator: Callable[[Function], Function], function: Function, **options: Any) -> Function:
    compiled = numba.njit(**options, **_OPTIONS)(function)
    _MADE_BY[compiled] = decorator
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A small step that is compiled into its callers."""
    return _made(inline, function, forceinline=True, no_cpython_wrapper=True)


def kernel(function: Function) -> Function:
    """A function that only other kernels call."""
    return _made(kernel, function, no_cpython_wrapper=True)


def entry(function: Function) -> Function:
    """A kernel that Python calls, cached on disk for each processor model."""
    # Numba would miss a change in a callee's file, so the cache's name covers the whole engine.
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return _made(entry, function, cache=True, nogil=True)
    except RuntimeError:  # nowhere to write a cache
        return _made(entry, function, nogil=True)


def variants(kernels: Sequence[Any], stand_ins: Mapping[str, Any], compiled: bool) -> list[Any]:
    """Copies of the kernels that call the stand-ins, by name, however deep down; compiled, or as plain Python."""
    stand_ins = dict(stand_ins) if compiled else {**stand_ins, "index": operator.index, "wide": int}

    @functools.cache
    def copied(original: Any) -> Any:
        if not isinstance(original, Dispatcher):
            return original
        function = original.py_func
        own = function.__globals__
        names = {name: copied(stand_ins.get(name, own[name])) for name in function.__code__.co_names if name in own}
        if compiled and all(found is own[name] for name, found in names.items()):
            return original
        copy = types.FunctionType(function.__code__, own | names)
        copy.__qualname__ = f"general_{function.__name__}"
        return _MADE_BY[original](copy) if compiled else copy

    return list(map(copied, kernels))


class NotCompiled(Exception):
    """A kernel was in neither memory nor the cache, while compiling was off."""


class _Compiling(event.Listener):
    def __init__(self) -> None:
        self.is_off, self._has_spoken = contextvars.ContextVar("is_off", default=False), False

    def on_start(self, started: Any) -> None:
        if _MADE_BY.get(started.data["dispatcher"]) is entry:
            if self.is_off.get():
                raise NotCompiled
            if not self._has_spoken:
                print(COMPILING, file=sys.stderr, flush=True)
            self._has_spoken = True

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _COMPILING := _Compiling())


@contextlib.contextmanager
def without_compiling() -> Iterator[None]:
    """Ends early, and quietly, at the first kernel that would have to be compiled."""
    before = _COMPILING.is_off.set(True)
    try:
        with contextlib.suppress(NotCompiled):
            yield
    finally:
        _COMPILING.is_off.reset(before)
