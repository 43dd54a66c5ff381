"""The user's own code and values that a target uses, each piece with its digest. Nothing is imported to find it."""

import ast
import contextlib
import dis
import functools
import hashlib
import inspect
import sys
import sysconfig
import textwrap
import types
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from calibrate.define.fingerprints import Fingerprint, is_code, outline_of

_OUR_PACKAGES = ("calibrate", "analysis", "designs", "ga", "hfs_io")


@functools.cache
def _not_the_users() -> list[Path]:
    libraries = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "platstdlib")]
    return [*libraries, *(Path(__file__).resolve().parents[2] / name for name in _OUR_PACKAGES)]


def _is_the_users(path: Path) -> bool:
    path = path.resolve()
    return not ({"site-packages", "dist-packages"} & set(path.parts) or any(map(path.is_relative_to, _not_the_users())))


def _imported(source: str | bytes, package: str) -> Iterator[str]:
    """Every name that may be a module, also from inside functions."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # the worker will report it
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.split(".")[: len(package.split(".")) + 1 - node.level] if node.level else []
            yield from (".".join(filter(None, [*above, node.module, each.name])) for each in node.names)
        elif isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("import_module", "__import__")):
            yield from (str(each.value) for each in node.args[:1] if isinstance(each, ast.Constant))


def _global_names(code: types.CodeType) -> Iterator[str]:
    yield from (each.argval for each in dis.get_instructions(code) if each.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _global_names(inner)


def _chained(digest: str, content: bytes) -> str:
    return hashlib.sha256(digest.encode() + content).hexdigest()


def is_unchanged(was: str, now: str) -> bool:
    """A value's digest is "outline fingerprint". Releases up to 4544cf7 stored the outline alone."""
    outline, _, fingerprint = now.partition(" ")
    if " " in was:
        return was.partition(" ")[2] == fingerprint
    # Those releases vouched for values that now have no digest, such as a set of paths.
    return was == outline or not now


class Dependencies:
    """``digests`` is by a file's place under its folder, or by the name of a function, class or value.

    A value that cannot be fingerprinted has an empty one. Any other value has two, as `is_unchanged` reads them.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = [*folders, *(Path(each) for each in sys.path if _is_the_users(Path(each)))]
        self.digests: dict[str, str] = {}
        self._seen: set[int] = set()

    def _note(self, name: str, content: bytes) -> None:
        self.digests[name] = _chained(self.digests.get(name, ""), content)

    def add_imports(self, source: str | bytes, package: str = "") -> None:
        for name in _imported(source, package):
            self.add_module(name)

    def add_module(self, name: str) -> None:
        """With the packages above it."""
        parts = name.split(".")
        for end in range(1, len(parts) + 1):
            stem = "/".join(parts[:end])
            places = f"{stem}/__init__.py", f"{stem}.py"
            files = ((each, folder / each) for folder in self._folders for each in places)
            place, path = next((pair for pair in files if pair[1].is_file()), ("", None))
            if path and place not in self.digests and _is_the_users(path):
                self._note(place, source := path.read_bytes())
                self.add_imports(source, ".".join(place.split("/")[:-1]))

    def add_value(self, name: str, value: Any) -> None:
        """A value that some code reads, with any code that it holds."""
        self.add_object(value)
        if is_code(value):
            return
        found, key = Fingerprint(value), f"the value of {name}"
        outline, code = outline_of(value)
        if found.is_whole and self.digests.get(key) != "":
            outlines, _, fingerprints = self.digests.get(key, "").partition(" ")  # of other values of that name
            both = _chained(outlines, outline.encode()), _chained(fingerprints, found.digest.encode())
            self.digests[key] = " ".join(both)
        else:
            self.digests[key] = ""
        for each in code:
            self.add_object(each)

    def add_object(self, thing: Any) -> None:
        """A function counts by its own text and what it names, so that the rest of a script may change."""
        if id(thing) in self._seen:
            return
        self._seen.add(id(thing))
        if inspect.ismodule(thing):
            self.add_module(thing.__name__)
        elif isinstance(thing, functools.partial):
            for part in (thing.func, *thing.args, *thing.keywords.values()):
                self.add_object(part)
        elif inspect.ismethod(thing):
            self.add_value(type(thing.__self__).__name__, thing.__self__)
        elif inspect.isfunction(thing):
            self._add_function(thing)
        elif inspect.isclass(thing):
            file = getattr(sys.modules.get(thing.__module__), "__file__", None)
            if thing.__module__ == "__main__" or (file and _is_the_users(Path(file))):
                for name, member in vars(thing).items():
                    is_pythons_own = name.startswith("_") and name.endswith(("_", "_impl"))
                    if not (is_pythons_own or hasattr(member, "__get__")):
                        self.add_value(f"{thing.__name__}.{name}", member)
                    self.add_object(getattr(member, "fget", member))
                for base in thing.__bases__:
                    self.add_object(base)
        else:
            self.add_object(type(thing))
        if not inspect.ismodule(thing) and (wrapped := inspect.getattr_static(thing, "__wrapped__", None)):
            self.add_object(wrapped)

    def _add_function(self, function: types.FunctionType) -> None:
        file = function.__code__.co_filename
        if file.startswith("<frozen") or not _is_the_users(Path(file)):
            return
        with contextlib.suppress(OSError, TypeError):
            source = textwrap.dedent(inspect.getsource(function))
            self._note(function.__qualname__, source.encode())
            self.add_imports(source, function.__globals__.get("__package__") or "")
        for name in dict.fromkeys(_global_names(function.__code__)):
            value = function.__globals__.get(name)
            if isinstance(value, int | float | str) and name not in self.digests and not name.startswith("__"):
                self._note(name, repr(value).encode())
            elif not isinstance(value, int | float | str | None) and not name.startswith("__"):
                self.add_value(name, value)
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with contextlib.suppress(ValueError):  # not filled yet
                self.add_value(name, cell.cell_contents)
        if defaults := [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]:
            self.add_value(f"{function.__name__}'s defaults", defaults)
