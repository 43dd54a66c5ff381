"""Find a target's code, and take a digest that shows when it changes."""

import functools
import hashlib
import inspect
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from calibrate.define.definition import EXTERNAL
from calibrate.define.dependencies import Dependencies
from calibrate.define.irace.scenario import Scenario
from calibrate.define.study import BUILT_IN, Study
from calibrate.errors import StudyError


class Code(NamedTuple):
    call: Callable[..., Any] | str | tuple[str, ...] | None  # a function, where to find one, or a command's words
    description: str
    digest: str
    uses: dict[str, str]  # the digests of the user's other code that it needs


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


def _of_function(function: Any, folder: Path) -> Code:
    name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
    used = Dependencies([folder])
    used.add_value(name, function)
    return Code(function, f"function {name}", _digest(_code_of(function)), used.digests)


def _of_reference(given: str, folder: Path) -> Code:
    place, _, name = given.rpartition(":")
    if not place or not name.isidentifier():
        raise StudyError(f"the target {given!r} must be like 'solver.py:run', or one of {', '.join(BUILT_IN)}")
    is_file = place.endswith(".py")
    if is_file and not (folder / place).is_file():
        raise StudyError(f"the target's file {folder / place} does not exist: check the path")
    code, used = (folder / place).read_bytes() if is_file else b"", Dependencies([(folder / place).parent])
    if is_file:
        used.add_imports(code)
    else:
        used.add_module(place)
    return Code(given, f"function {Path(place).name}:{name}", _digest(code), used.digests)


def _program(name: str, folder: Path) -> str:
    path = folder / name
    if path.suffix.lower() == ".py" and path.is_file():  # our interpreter can run it
        return str(path)
    if found := shutil.which(str(path)) or (Path(name).name == name and shutil.which(name)):
        return found
    mend = "name the program that runs it" if sys.platform == "win32" else "make it executable"
    raise StudyError(
        f"the command {name!r} cannot be run from {folder}: {mend if path.is_file() else 'check the path'}"
    )


def _of_command(study: Study, folder: Path) -> Code:
    words = [str(word) for word in study.target] or [""]  # type: ignore[union-attr]
    program = _program(words[0], folder)
    # Scripts in the study's folder are the target's code; an interpreter elsewhere is not.
    files = [path for word in words if len(word) < 200 and (path := folder / word).is_file()]
    files, description = [path for path in files if path.is_relative_to(folder)], " ".join(words)
    if isinstance(study, Scenario):  # its paths are absolute, and the folder must be free to move
        call, files = study.call, [Path(study.call.runner)]
        description = files[0].name if call.runner == words[0] else f"{Path(words[0]).name} {files[0].name}"
        details = [repr((call.line, call.bound, call.penalty)).encode()]
    else:
        details = []
    if Path(program).with_suffix("") == folder / words[0] != Path(program):  # Windows finds runner.bat for "runner"
        files.insert(0, Path(program))
    own = [path.read_bytes() for path in files if path.stat().st_size < 2**26]
    used = Dependencies([path.parent for path in files])
    for content in own:
        used.add_imports(content if len(content) < 2**20 else b"")
    return Code((program, *words[1:]), f"command {description}", _digest(*own, *details), used.digests)


def find_code(study: Study, folder: Path) -> Code:
    if study.target is None:
        return Code(None, EXTERNAL, "", {})
    if callable(study.target):
        return _of_function(study.target, folder)
    return _of_reference(study.target, folder) if isinstance(study.target, str) else _of_command(study, folder)
