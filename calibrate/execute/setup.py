"""The seam between a study and what it tunes. A user's target and a built-in one both come as a `Setup`."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from calibrate.define.code import Code
from calibrate.define.instances import Case, Source
from calibrate.define.irace.scenario import Scenario
from calibrate.define.settings import Settings
from calibrate.define.study import Study
from calibrate.errors import StudyError
from calibrate.execute.commands import CommandTarget
from calibrate.execute.sandbox import pack
from calibrate.execute.targets import FunctionTarget, Target, Trial
from calibrate.execute.windows import batch_line
from calibrate.store.records import RunKey
from designs import Choice


@dataclass(frozen=True)
class Setup:
    target: Target | None  # None if the runs are made elsewhere
    sources: Sequence[Source]
    folder: Path
    timeout: float | None = None
    reproducible: bool = True
    memory: int | None = None  # bytes
    reference_run: Settings | None = None  # whose cost is the reference of an instance that has none
    work: Callable[[Settings, Case], float] = lambda settings, case: 1.0  # a run's time beside others
    size: Callable[[Case], float] | None = None  # larger instances are run first
    notice: Callable[[], str] = str  # what to say before the first run, if anything
    may_fail: bool = False  # failures are a finding, however many, and no reason to stop


def elsewhere(cases: Sequence[Case]) -> Setup:
    return Setup(None, [Source(case, case.name) for case in cases], Path(), may_fail=True)


def check_batch_words(target: CommandTarget, study: Study, sources: Sequence[Source]) -> None:
    """Refuse now what a batch file cannot be given. Later, its runs would fail and count against the settings."""
    levels = [{each.name: level} for each in study.factors if isinstance(each, Choice) for level in each.levels]
    calls = [("", settings) for settings in (*levels, study.fixed, study.baseline or {})]
    for place, settings in (*calls, *((str(each.place), {}) for each in sources)):
        batch_line(target.arguments(Trial(RunKey("", 0, "", 0), 0, dict(settings), place, 0)))


def users_target(study: Study, code: Code, sources: Sequence[Source], folder: Path) -> Target:
    objects = {each.case.name: each.place for each in sources if not isinstance(each.place, str | Path)}
    assert code.call is not None
    if not isinstance(code.call, tuple):
        packed = {name: pack(each, type(each), name) for name, each in objects.items()}
        return FunctionTarget(code.call, folder, packed, frozenset(each.name for each in study.factors))
    if name := next((name for name, each in objects.items() if name != str(each)), None):
        raise StudyError(f"a command's instances are files or labels, and {name} is a {type(objects[name]).__name__}")
    target = CommandTarget(code.call, dict(study.switches), study.call if isinstance(study, Scenario) else None)
    if sys.platform == "win32":
        check_batch_words(target, study, sources)
    return target
