"""The part of a file that one function needs, so that adding a rival beside it changes nothing for it."""

import ast
import hashlib
from pathlib import Path

from calibrate.define.code import Code


def _bound(statement: ast.stmt) -> set[str]:
    if isinstance(statement, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
        return {statement.name}
    if isinstance(statement, ast.Import | ast.ImportFrom):
        return {each.asname or each.name.partition(".")[0] for each in statement.names}
    return set()


def _mentioned(statement: ast.stmt) -> set[str]:
    return {node.id for node in ast.walk(statement) if isinstance(node, ast.Name)}


def narrowed(code: Code, folder: Path) -> Code:
    """Only definitions and imports that nothing needed refers to are left out of the digest."""
    place, _, name = code.call.rpartition(":") if isinstance(code.call, str) else ("", "", "")
    try:
        body = ast.parse((folder / place).read_bytes()).body if place.endswith(".py") else None
    except (SyntaxError, ValueError):  # its first run will say so
        body = None
    if body is None:
        return code
    # A decorator may register its function, to be looked up by text.
    needed = [each for each in body if not _bound(each) or getattr(each, "decorator_list", None)]
    names = {name, "*"}
    while True:
        names = names.union(*map(_mentioned, needed))
        if names & {"globals", "eval", "vars"}:
            return code
        if not (more := [each for each in body if each not in needed and _bound(each) & names]):
            break
        needed += more
    texts = [ast.unparse(each) for each in body if each in needed and not isinstance(each, ast.Import | ast.ImportFrom)]
    texts += sorted(
        f"{getattr(each, 'module', '')} {alias.name}"
        for each in needed
        for alias in getattr(each, "names", ())
        if (alias.asname or alias.name.partition(".")[0]) in names
    )
    return code._replace(digest=hashlib.sha256("\n".join(texts).encode()).hexdigest())
