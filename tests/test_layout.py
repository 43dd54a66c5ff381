"""The packages' import directions and public names."""

import ast
import importlib
from pathlib import Path

import pytest

ALLOWED = {"ga": set(), "designs": set(), "analysis": {"designs"}, "calibrate": {"ga", "designs", "analysis"}}


@pytest.mark.parametrize("name", ALLOWED)
def test_imports_go_one_way(name):
    package, imported = importlib.import_module(name), set()
    for path in Path(package.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                modules = [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
                imported |= {module.partition(".")[0] for module in modules}
    assert imported & ALLOWED.keys() - {name} == ALLOWED[name]
    assert all(hasattr(package, public) for public in package.__all__)
