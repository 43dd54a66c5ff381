"""Take a study from its definition to its result."""

from pathlib import Path
from typing import NamedTuple

from calibrate.define.code import find_code
from calibrate.define.definition import Definition
from calibrate.define.instances import plain_instances
from calibrate.define.labels import Labels
from calibrate.define.prepare import define
from calibrate.define.study import Study
from calibrate.execute.session import RunOptions, open_session
from calibrate.execute.setup import Setup, users_target
from calibrate.result import Result
from calibrate.search.strategy import strategy_of


class Prepared(NamedTuple):
    definition: Definition
    setup: Setup
    labels: Labels


def prepare_own(study: Study) -> Prepared:
    """A study of a user's function or command."""
    folder = Path(study.folder).resolve()
    code = find_code(study, folder)
    train, test = (plain_instances(each, folder) for each in (study.instances, study.test_instances))
    definition, sources = define(study, code, train, test)
    return Prepared(definition, Setup(users_target(study, code, folder), sources, folder, study.timeout), Labels())


def conduct(prepared: Prepared, out: str | Path | None, options: RunOptions) -> Result:
    definition, setup, labels = prepared
    strategy, folder = strategy_of(definition), None if out is None else Path(out)
    strategy.check(definition)
    with open_session(definition, setup, folder, options) as session:
        strategy.conduct(session, definition, labels)
        session.finish()
        result = Result(session.record, labels)
        if folder:
            result._write(folder)
    return result
