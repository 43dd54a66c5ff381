"""The seam between a study and what it tunes. A user's target and a built-in one both come as a `Setup`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from calibrate.define.code import Code
from calibrate.define.definition import Settings
from calibrate.define.instances import Case, Source
from calibrate.define.study import Study
from calibrate.execute.targets import CommandTarget, FunctionTarget, Target


@dataclass(frozen=True)
class Setup:
    target: Target
    sources: Sequence[Source]
    folder: Path
    timeout: float | None = None
    reproducible: bool = True
    reference_run: Settings | None = None  # whose cost is the reference of an instance that has none
    work: Callable[[Settings, Case], float] = lambda settings, case: 1.0  # a run's time beside others
    size: Callable[[Case], float] | None = None  # larger instances are run first


def users_target(study: Study, code: Code, folder: Path) -> Target:
    if isinstance(code.call, tuple):
        return CommandTarget(code.call, dict(study.switches))
    return FunctionTarget(code.call, folder)
