"""Check a study, and turn it into its definition."""

import itertools
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from calibrate.define import instances
from calibrate.define.code import Code
from calibrate.define.definition import Definition
from calibrate.define.given import baseline_of, check_room, starts_of
from calibrate.define.groups import read_groups
from calibrate.define.instances import Case, Source
from calibrate.define.settings import Settings
from calibrate.define.study import Study, bytes_in
from calibrate.errors import StudyError
from designs.factors import AnyFactor, DesignError, check_names
from designs.space import MAX_FACTORS, Space


def _check_factors(factors: Sequence[AnyFactor], study: Study) -> None:
    if not 1 <= len(factors) <= MAX_FACTORS:
        raise StudyError(f"a study has 1 to {MAX_FACTORS} factors, not {len(factors)}")
    check_names(factors)
    if stray := study.fixed_when.keys() - study.fixed.keys():
        raise StudyError(f"fixed_when has a condition for {min(stray)!r}, which is not fixed")
    for factor in factors:
        if factor.name in study.fixed:
            raise StudyError(f"{factor.name} is both a factor and fixed: keep one")


def _second_aim(given: str | Mapping[str, Any] | None) -> tuple[str | None, int]:
    """Its name, and the sign that makes it lower for better runs."""
    if given is None or isinstance(given, str):
        return given, 1
    maximise = given.get("maximise", False) if isinstance(given, Mapping) else None
    if not (
        isinstance(maximise, bool) and isinstance(given.get("result"), str) and given.keys() <= {"result", "maximise"}
    ):
        raise StudyError(f'trade_off is {given!r}: it must be like {{ result = "stiffness", maximise = true }}')
    return given["result"], -1 if maximise else 1


def _check_results(definition: Definition) -> None:
    if both := set(definition.named_results) & set(definition.names):
        raise StudyError(
            f"{min(both)} is a factor, where a result of the target is needed: limit it by its range, or by forbidden"
        )
    if definition.trade_off in (definition.objective or "cost",):
        raise StudyError(f"{definition.trade_off} is both the objective and the trade-off: name a second aim")
    limits = definition.result_limits()
    for upper, lower in itertools.product(limits, limits):
        if upper.result == lower.result and upper.sign > lower.sign and upper.bound < lower.bound:
            raise StudyError(f"the limits {upper} and {lower} cannot both hold: change one")


def define(
    study: Study,
    code: Code,
    train: list[Source],
    test: list[Source],
    *,
    algorithm: str | None = None,
    defaults: Settings | None = None,
    twins: Mapping[str, str] | None = None,
) -> tuple[Definition, list[Source]]:
    """The definition, and its instances' sources. A built-in target gives its name, and defaults for a baseline.

    ``twins`` has, for each test instance that the user did not name, the training instance that it is made like.
    """
    _check_factors(study.factors, study)
    train, test = instances.distinct(train or [Source(Case("", ""), "")], test)
    sources = train + test
    if study.reference:
        sources = instances.with_references(sources, Path(study.folder).resolve() / study.reference)
    try:
        rules = study.forbidden, study.fixed, study.fixed_when
        space = Space(study.factors, *rules, sums=study.sums, digits=study.digits, strict=True)
    except DesignError as error:
        if re.match("the forbidden rule.*there is no factor", str(error)):
            raise DesignError(f'{error}. To bound a result of the target, use limits = ["stress <= 2"]') from None
        raise
    baseline, dormant = baseline_of(space, study.baseline or {}, defaults or {})
    starts = starts_of(space, study.starts, dormant | (baseline or {}), study.fixed)
    check_room(space, bool(baseline or starts))
    has_budget = study.budget or study.budget_seconds or study.budget_effort
    has_reference = bool(algorithm or study.reference)
    if study.response == "reference" and not has_reference:
        raise StudyError("the response 'reference' needs a table of best known values: set reference")
    usual_response = "balanced" if len(train) > 1 and not study.cutoff else "raw"
    trade_off, trade_off_sign = _second_aim(study.trade_off)
    definition = Definition(
        target=code.description,
        target_digest=code.digest,
        algorithm=algorithm,
        timeout=study.timeout,
        switches=dict(study.switches),
        factors=tuple(study.factors),
        fixed=dict(study.fixed),
        baseline=baseline,
        instances=tuple(source.case for source in sources[: len(train)]),
        test_instances=tuple(source.case for source in sources[len(train) :]),
        seed=study.seed,
        strategy=study.strategy or ("sequential" if has_budget else "design"),
        budget=study.budget,
        design=study.design,
        replicates=study.replicates,
        maximise=study.maximise,
        response=study.response or ("reference" if has_reference else usual_response),
        effort_cap=study.effort_cap,
        budget_seconds=study.budget_seconds,
        budget_effort=study.budget_effort,
        forbidden=tuple(study.forbidden),
        sums=tuple(study.sums),
        starts=starts,
        dormant=dormant,
        fixed_when=dict(study.fixed_when),
        deterministic=bool(study.deterministic),
        digits=study.digits,
        uses=code.uses,
        cutoff=study.cutoff and float(study.cutoff),
        memory=None if study.memory is None else bytes_in(study.memory),
        objective=study.objective,
        limits=tuple(study.limits),
        trade_off=trade_off,
        trade_off_sign=trade_off_sign,
        capping=bool(study.capping),
        groups=read_groups(study.groups, Path(study.folder), sources, twins or {}) if study.groups else {},
    )
    _check_results(definition)
    return definition, sources
