"""Take a study from its definition to its result."""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Iterator
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from calibrate.comparison.measures import higher_is_better
from calibrate.define.code import find_code
from calibrate.define.definition import Definition, changes, growth
from calibrate.define.given import check_equalities
from calibrate.define.holdout import with_holdout
from calibrate.define.instances import content_digests, plain_instances
from calibrate.define.irace.instance_lists import as_shell_text
from calibrate.define.irace.parameters import without_truncation
from calibrate.define.irace.scenario import Scenario
from calibrate.define.labels import Labels
from calibrate.define.prepare import define
from calibrate.define.study import MAX_STUDY_RUNS, Study
from calibrate.errors import StudyError
from calibrate.execute.elsewhere import Waiting
from calibrate.execute.opening import as_begun, open_session
from calibrate.execute.session import RunOptions, Session
from calibrate.execute.setup import Setup, elsewhere, users_target
from calibrate.history.earlier import DIGEST_MARK, read_earlier
from calibrate.report.study_page import write_study
from calibrate.result import Result
from calibrate.search.budget_split import LEAST_BUDGET
from calibrate.search.confirmation import extend
from calibrate.search.strategy import strategy_of
from calibrate.stages import Stages
from calibrate.store.database import Record, Store, as_stored, record_in
from calibrate.store.records import Run


class Prepared(NamedTuple):
    definition: Definition
    setup: Setup
    labels: Labels
    study: Study  # as asked for: what it leaves open may follow a stored study


def prepare_own(study: Study) -> Prepared:
    """A study of a user's function or command."""
    folder = Path(study.folder).resolve()
    code = find_code(study, folder)
    train = plain_instances(study.instances, folder)
    test = plain_instances(study.test_instances, folder, "test instance")
    code = code._replace(uses=code.uses | content_digests(train + test))
    if isinstance(study, Scenario):  # instances from the command line are plain paths, where its own are shell text
        train, test = ([as_shell_text(each) for each in group] for group in (train, test))
        study = dataclasses.replace(study, call=study.call._replace(training=len(train)))
    definition, sources = define(study, code, train, test)
    if isinstance(study, Scenario):
        if not definition.budgets:
            raise StudyError("the scenario has no budget: set maxExperiments or maxTime, or pass --budget")
        definition = dataclasses.replace(
            definition, bound_digits=study.bound_digits, capped_as_cutoff=study.capped_as_cutoff
        )
        folder.mkdir(parents=True, exist_ok=True)  # version control does not keep an empty execDir
    if definition.is_external:
        return Prepared(definition, elsewhere(definition.cases), Labels(), study)
    target = users_target(study, code, sources, folder)
    setup = Setup(target, sources, folder, study.timeout, study.reproducible, definition.memory)
    return Prepared(definition, setup, Labels(), study)


def planned(prepared: Prepared, stored: Record) -> Definition:
    """With its holdout. What a study leaves open stays as it began, whatever the default has since become."""
    begun = stored.calibration if stored.is_begun else None
    definition = prepared.definition
    if begun and not begun.groups and prepared.study.groups is None:
        definition = dataclasses.replace(definition, groups={})
    definition = with_holdout(definition, prepared.study.holdout, begun)
    if not begun:
        return definition
    if isinstance(prepared.study, Scenario) and not begun.cutoff:  # its capping was passed over
        definition = dataclasses.replace(
            definition, cutoff=None, capping=False, bound_digits=None, capped_as_cutoff=False
        )
    if [without_truncation(each) for each in definition.factors] == list(begun.factors):
        definition = dataclasses.replace(definition, factors=begun.factors)
    keeps_scale = not prepared.study.response and "reference" not in (begun.response, definition.response)
    response = begun.response if keeps_scale else definition.response
    return dataclasses.replace(definition, response=response, confirmations=begun.confirmations)


def _check(definition: Definition, stored: Record) -> None:
    begun, spent = as_begun(stored, definition), stored.spent
    if not begun:
        check_equalities(definition.space)
        if (name := definition.objective) and not definition.maximise and higher_is_better(name, pd.Series()):
            warnings.warn(f"the study seeks the lowest {name}: for the highest, set maximise = true", stacklevel=2)
    if not begun or changes(begun, definition):  # a study that has begun may have a lower budget than a new one
        strategy_of(definition).check(definition)
    grows = begun and growth(begun, definition)
    if grows and definition.strategy == "sequential" and (definition.budget or math.inf) < spent + LEAST_BUDGET:
        raise StudyError(
            f"the study has made {spent:,} runs, and needs more to confirm a new winner: "
            f"raise the budget to at least {spent + LEAST_BUDGET:,}"
        )


def proceed(
    session: Session, definition: Definition, labels: Labels, folder: Path | None, pairs: int | None = None
) -> Stages:
    """To the study's end, or until it must wait for runs that are made elsewhere."""
    strategy = strategy_of(definition)
    try:
        strategy.conduct(session, definition, labels)
        if pairs and extend(session, definition, int(pairs)):
            strategy.conduct(session, definition, labels)
    except Waiting:
        return Stages(session.record, labels)
    session.finish()
    stages = Stages(session.record, labels)
    before, now = session.record.recommended, stages.decision.recommended
    if before and before != now:  # an earlier release chose settings that only ever failed
        session.store.note_anew(corrected=before)
    session.store.note(recommended=now)
    if folder:
        write_study(stages.findings, folder)
    return stages


@contextlib.contextmanager
def opened(prepared: Prepared, folder: Path | None, options: RunOptions) -> Iterator[tuple[Session, Definition]]:
    """With its holdout and its earlier runs."""
    stored = record_in(folder)
    if options.finish and not stored.has_results:
        raise StudyError("there is nothing to finish: no run of this study has given a result yet")
    definition, earlier = planned(prepared, stored), list[Run]()
    begun = stored.calibration if stored.is_begun else None
    if begun and options.finish and not stored.is_searching:  # a larger budget must not open the search again
        budgets = {name: getattr(begun, name) for name in ("budget", "budget_seconds", "budget_effort")}
        definition = dataclasses.replace(definition, **budgets)
    if begun and begun.earlier and not begun.earlier.startswith(DIGEST_MARK):  # its earlier runs are in its store
        definition = dataclasses.replace(definition, earlier=begun.earlier, earlier_left_out=begun.earlier_left_out)
    elif prepared.study.earlier is not None:
        earlier, digest, left_out = read_earlier(prepared.study.earlier, Path(prepared.study.folder), definition)
        definition = dataclasses.replace(definition, earlier=digest, earlier_left_out=left_out)
        if left_out:
            warnings.warn(f"some earlier runs are left out: {'; '.join(left_out)}", stacklevel=2)
    _check(as_stored(definition), stored)  # type: ignore[arg-type]
    with open_session(definition, prepared.setup, folder, options) as session:
        if earlier and not session.record.is_begun:
            session.store.add_all(earlier)
        yield session, definition


def check_count(name: str, count: int | None) -> None:
    if count is not None and not (isinstance(count, Integral) and 0 < count <= MAX_STUDY_RUNS // 2):
        raise StudyError(f"{name} is {count!r}: it must be a whole number from 1 to {MAX_STUDY_RUNS // 2:,}")


def conduct(prepared: Prepared, out: str | Path | None, options: RunOptions, pairs: int | None = None) -> Result:
    check_count("pairs", pairs)
    folder = None if out is None else Path(out)
    with opened(prepared, folder, options) as (session, definition):
        return Result(proceed(session, definition, prepared.labels, folder, pairs))


def correct(folder: Path, record: Record, labels: Labels) -> bool:
    """Store today's recommendation for a study in which an earlier rule chose other settings; say if so."""
    if not (record.rule and record.calibration):
        return False
    now = Stages(dataclasses.replace(record, failure_gaps=None, pooled=False), labels).decision
    if record.recommended and now.settings[record.recommended] != now.settings[now.by_rule]:
        with contextlib.closing(Store(folder, record)) as store:
            store.note_anew(recommended=now.by_rule, corrected=record.recommended)
    return bool(record.corrected)
