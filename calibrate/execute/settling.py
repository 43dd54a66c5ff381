"""From what a target gave to what the study stores: the cost among named results, and a run's bound."""

from calibrate.define.definition import Definition
from calibrate.errors import StudyError
from calibrate.store.records import Outcome
from hfs_io.wording import suggest


def _missing(definition: Definition, outcome: Outcome, objective: str | None) -> str:
    """What is wrong, with the mend, if the outcome lacks a result that the study names."""
    results = outcome.results or {}
    if objective is None:
        return f'the target gives the results {", ".join(results)}: say which is the cost, as objective = "..."'
    given = set(results) if results and objective == "cost" else {*results, "cost"}
    if outcome.effort is not None:
        given.add("effort")
    for name in (objective, *definition.named_results):
        if name not in given:
            mend = suggest(name, results) if results else f'have it return a mapping, such as {{"{name}": 1.5}}'
            return f"the target gives no result {name!r}; {mend}"
    return ""


def _with_its_cost(definition: Definition, outcome: Outcome, is_first: bool) -> Outcome:
    results = outcome.results or {}
    numbers = [name for name, value in results.items() if not isinstance(value, str) and name != "effort"]
    usual = "cost" if not results or "cost" in results else numbers[0] if len(numbers) == 1 else None
    objective = definition.objective or usual
    if fault := _missing(definition, outcome, objective):
        if is_first and (numbers or not results):
            raise StudyError(fault)
        return Outcome("unreadable", seconds=outcome.seconds, error=fault)
    for name in (name for name in (objective, *definition.named_results) if name in results):
        if not isinstance(results[name], float):
            status = "non-finite" if results[name] is None else "unreadable"
            return Outcome(status, seconds=outcome.seconds, error=f"the result {name!r} is not a finite number")
    cost = results.get(str(objective), outcome.effort if objective == "effort" else outcome.cost)
    return outcome._replace(cost=float(cost))  # type: ignore[arg-type]


def settled(definition: Definition, outcome: Outcome, bound: float | None, is_first: bool) -> Outcome:
    """A wrong name is refused at the ``is_first`` run that gives results, and is a failure after that.

    The effort of a timed run is its time, unless it gives another. At the cut-off, its cost may hold a penalty.
    """
    outcome = _with_its_cost(definition, outcome, is_first) if outcome.status == "ok" else outcome
    if not bound or outcome.cost is None:
        return outcome
    time = outcome.cost
    if outcome.effort is None:
        outcome = outcome._replace(effort=min(time, bound))
    if time < bound or bound == definition.cutoff:
        return outcome
    return outcome._replace(status="capped", cost=bound, error=f"cut short: its cost is at least {bound:g}")
