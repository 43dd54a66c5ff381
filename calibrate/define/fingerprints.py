"""A digest of any Python object that is the same in every process. A pickle's bytes are not."""

import hashlib
import inspect
import io
import os
import random
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_MOST_DEPTH = 50
_PLAIN = (str, bytes, int, float, complex, range, type(None))
# These differ from one start to the next, or stand for something outside the program.
_FLEETING = (random.Random, np.random.Generator, np.random.RandomState, os.PathLike, io.IOBase)


class Fingerprint:
    """Equal values have one ``digest``, whether or not they share parts. ``is_whole`` says whether all was seen."""

    def __init__(self, thing: Any) -> None:
        self.is_whole = True
        self._seen: dict[int, tuple[Any, bytes]] = {}  # by id; holding the object keeps its id from being reused
        self._numbers: dict[int, int] = {}  # by id, of what only identity tells apart: lambdas, and where cycles close
        self.digest = self._digest(thing, 0).hex()

    def _digest(self, thing: Any, depth: int) -> bytes:
        if isinstance(thing, _PLAIN):
            return hashlib.sha256(f"{type(thing).__name__} {thing!r}".encode(errors="replace")).digest()
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, b""
            digest = hashlib.sha256(type(thing).__name__.encode())
            for part in self._parts(thing, depth):
                digest.update(b"\0" + part)
            digest.update(f" {self._numbers.get(id(thing))}".encode())
            self._seen[id(thing)] = thing, digest.digest()
        return self._seen[id(thing)][1] or b"cycle %d" % self._numbers.setdefault(id(thing), len(self._numbers))

    def _parts(self, thing: Any, depth: int) -> Iterator[bytes]:
        if isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            yield f"{thing.dtype} {thing.shape}".encode() + thing.tobytes()
        elif is_code(thing):
            name = getattr(thing, "__qualname__", getattr(thing, "__name__", ""))
            if "<" in name:  # a lambda, or made inside a function
                self._numbers[id(thing)] = len(self._numbers)
            yield name.encode()
        elif isinstance(thing, set | frozenset) and depth < _MOST_DEPTH:
            numbered = len(self._numbers)
            yield from sorted(self._digest(each, depth + 1) for each in thing)
            self.is_whole &= len(self._numbers) == numbered  # new numbers would follow the set's chance order
        else:
            contents = _contents(thing) if depth < _MOST_DEPTH else None
            self.is_whole &= contents is not None and not isinstance(thing, _FLEETING)
            for part in [*(contents or ()), *_traits(thing)]:
                yield self._digest(part, depth + 1)


class _Outline:
    """The ``digest`` that releases up to 4544cf7 stored, and the thing's functions, classes and modules as ``code``.

    Stored studies hold it, so it must not change. It misses where a list ends, and which object is repeated.
    """

    def __init__(self, thing: Any) -> None:
        self.code, self._seen = list[Any](), dict[int, Any]()
        digest = hashlib.sha256()
        for part in self._parts(thing, 0):
            digest.update(part + b"\0")
        self.digest = digest.hexdigest()

    def _parts(self, thing: Any, depth: int) -> Iterator[bytes]:
        yield type(thing).__name__.encode()
        if isinstance(thing, _PLAIN):
            yield repr(thing).encode(errors="replace")
        elif isinstance(thing, np.ndarray) and thing.dtype != object:
            yield f"{thing.dtype} {thing.shape}".encode() + thing.tobytes()
        elif is_code(thing):
            self.code.append(thing)
            yield str(getattr(thing, "__qualname__", "")).encode()
        elif isinstance(thing, set | frozenset):
            yield from sorted(_Outline(each).digest.encode() for each in thing)
        elif id(thing) not in self._seen:
            self._seen[id(thing)] = thing
            contents = _contents(thing) if depth < _MOST_DEPTH else None
            for part in contents or ():
                yield from self._parts(part, depth + 1)


def outline_of(thing: Any) -> tuple[str, list[Any]]:
    """The digest and the code of its `_Outline`."""
    try:
        outline = _Outline(thing)
    except RecursionError:  # a cycle through a set, of which no release could store a digest
        return "", []
    return outline.digest, outline.code


def is_code(thing: Any) -> bool:
    return inspect.isroutine(thing) or inspect.isclass(thing) or inspect.ismodule(thing)


def _traits(thing: Any) -> list[Any]:
    """What tells values apart beside their `_contents`."""
    if isinstance(thing, list | tuple | dict):
        return [getattr(thing, name) for name in ("__dict__", "_fields", "default_factory") if hasattr(thing, name)]
    return list(getattr(thing, "axes", ())) if hasattr(thing, "to_numpy") else []


def _contents(thing: Any) -> Any:
    if isinstance(thing, list | tuple):
        return thing
    if isinstance(thing, Mapping):
        return list(thing.items())
    if hasattr(thing, "to_numpy"):  # a table, whose inner layout may differ while its values do not
        return [thing.to_numpy().tolist(), list(getattr(thing, "columns", ()))]
    try:
        return [list(each) if isinstance(each, Iterator) else each for each in thing.__reduce_ex__(4)[1:]]
    except Exception:  # it cannot be pickled, which is reported when it is to be sent to a worker
        return None
