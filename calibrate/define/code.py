"""Find a target's code, and take a digest that shows when it changes."""

import functools
import hashlib
import inspect
import shutil
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from calibrate.define.study import BUILT_IN, Study
from calibrate.errors import StudyError


class Code(NamedTuple):
    call: Callable[..., Any] | str | tuple[str, ...]  # a function, where to find one, or a command's words
    description: str
    digest: str


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _code_of(function: Any) -> bytes:
    """A function's own text, and the plain values bound into it."""
    bound: list[Any] = []
    while isinstance(function, functools.partial):
        bound += [*function.args, *function.keywords.values()]
        function = function.func
    if inspect.isfunction(function):
        bound += inspect.getclosurevars(function).nonlocals.values()
    try:
        text = inspect.getsource(function if inspect.isroutine(function) else type(function))
    except (OSError, TypeError):
        text = ""
    return (text + repr([value for value in bound if isinstance(value, int | float | str)])).encode()


def find_code(study: Study, folder: Path) -> Code:
    given = study.target
    if callable(given):
        name = getattr(getattr(given, "func", given), "__name__", type(given).__name__)
        return Code(given, f"function {name}", _digest(_code_of(given)))
    if isinstance(given, str):
        place, _, name = given.rpartition(":")
        if not place or not name.isidentifier():
            raise StudyError(f"the target {given!r} must be like 'solver.py:run', or one of {', '.join(BUILT_IN)}")
        if place.endswith(".py") and not (folder / place).is_file():
            raise StudyError(f"the target's file {folder / place} does not exist: check the path")
        code = (folder / place).read_bytes() if place.endswith(".py") else b""
        return Code(given, f"function {Path(place).name}:{name}", _digest(code))
    words = [str(word) for word in given] or [""]
    program = shutil.which(folder / words[0]) or (None if Path(words[0]).name != words[0] else shutil.which(words[0]))
    if not program:
        mend = "make it executable" if (folder / words[0]).is_file() else "check the path"
        raise StudyError(f"the command {words[0]!r} cannot be run from {folder}: {mend}")
    # Scripts in the study's folder are the target's code; an interpreter elsewhere is not.
    files = [path for word in words if len(word) < 200 and (path := folder / word).is_file()]
    own = [path.read_bytes() for path in files if path.is_relative_to(folder) and path.stat().st_size < 2**26]
    return Code((str(program), *words[1:]), f"command {' '.join(words)}", _digest(*own))
