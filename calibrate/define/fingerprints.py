"""A digest of any Python object that is the same in every process. A pickle's bytes are not."""

import hashlib
import inspect
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_MOST_DEPTH = 50


def _parts(thing: Any, seen: dict[int, Any], depth: int) -> Iterator[bytes]:
    yield type(thing).__name__.encode()
    if isinstance(thing, str | bytes | int | float | complex | range | None):
        yield repr(thing).encode(errors="replace")
    elif isinstance(thing, np.ndarray) and thing.dtype != object:
        yield f"{thing.dtype} {thing.shape}".encode() + thing.tobytes()
    elif inspect.isroutine(thing) or inspect.isclass(thing) or inspect.ismodule(thing):
        yield str(getattr(thing, "__qualname__", "")).encode()
    elif isinstance(thing, set | frozenset):
        yield from sorted(fingerprint(each).encode() for each in thing)
    elif id(thing) not in seen and depth < _MOST_DEPTH:
        seen[id(thing)] = thing
        for part in _contents(thing):
            yield from _parts(part, seen, depth + 1)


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
        return ()


def fingerprint(thing: Any) -> str:
    digest = hashlib.sha256()
    for part in _parts(thing, {}, 0):
        digest.update(part + b"\0")
    return digest.hexdigest()
