"""Calibration studies: run a designed experiment on a target, fit it, optimise it and confirm the answer."""

import importlib.util
import os.path
from typing import TYPE_CHECKING

from hfs_io.lazy import on_first_use

if TYPE_CHECKING:
    from calibrate.api import compare, compare_results, load, run
    from calibrate.comparison.ranking import Ranking
    from calibrate.define.study import Study
    from calibrate.errors import StudyError
    from calibrate.flowshop.comparison import Comparison
    from calibrate.flowshop.paper import reproduce
    from calibrate.result import Result
    from calibrate.steering import ask, tell
    from calibrate.table_analysis import analyze

__all__ = [
    "Comparison",
    "Ranking",
    "Result",
    "Study",
    "StudyError",
    "analyze",
    "ask",
    "compare",
    "compare_results",
    "load",
    "reproduce",
    "run",
    "tell",
]

# Names are imported on first use: workers and `calibrate --help` need none of the heavy libraries.
_HOMES = {
    "Comparison": "flowshop.comparison",
    "Ranking": "comparison.ranking",
    "Result": "result",
    "Study": "define.study",
    "StudyError": "errors",
    "analyze": "table_analysis",
    "ask": "steering",
    "compare": "api",
    "compare_results": "api",
    "load": "api",
    "reproduce": "flowshop.paper",
    "run": "api",
    "tell": "steering",
}
__getattr__ = on_first_use(__name__, _HOMES)


def __dir__() -> list[str]:
    return __all__


def _refuse_name_clashes() -> None:
    for name in ("ga", "designs", "analysis"):
        spec, ours = importlib.util.find_spec(name), os.path.join(__path__[0], "..", name, "__init__.py")  # noqa: PTH118
        if spec and spec.origin and os.path.realpath(spec.origin) != os.path.realpath(ours):
            raise ImportError(
                f"{spec.origin} hides hfs-calibrate's own package {name!r}. Rename it, or use the `calibrate` "
                "command, which works beside it."
            )


_refuse_name_clashes()
