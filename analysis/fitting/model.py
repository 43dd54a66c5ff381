"""Which model a table of runs can support."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from analysis.fitting.terms import read_terms
from analysis.reading.runs import Runs
from designs.factors import Floats, is_categorical
from designs.model import KINDS, Effect, Model, effects_of
from hfs_io.errors import AnalysisError, TooFewRuns
from hfs_io.wording import listed

AUTO = "auto"
_ALIASED = 1e-10  # of a column's length: what must be left of it beside the columns before it
_NEARLY_ALIASED = 3e-3  # a variance inflation of 100,000
_RUNS_A_TERM = 1.5  # within a level: with fewer, a few runs would pull the optimum far beyond them


class Chosen(NamedTuple):
    kind: str
    model: Model
    notes: list[str]


def _model(runs: Runs, effects: Sequence[Effect]) -> Model:
    return Model.of(runs.factors, effects, runs.mixture, runs.conditions)


def _aliases(unit: Floats, names: Sequence[str], lengths: Floats, base: str) -> list[str]:
    """``unit`` has the columns less their blocks' means, over their lengths with those."""
    kept: list[int] = []
    aliases: list[str] = []
    basis = np.zeros((len(unit), 0))
    for column in range(unit.shape[1]):
        rest = unit[:, column]
        for _ in range(2):  # a second pass removes what rounding left of the first
            rest = rest - basis @ (basis.T @ rest)
        if (length := np.linalg.norm(rest)) > _ALIASED:
            kept.append(column)
            basis = np.column_stack([basis, rest / length])
        elif len(aliases) < 30:
            weights = np.linalg.lstsq(unit[:, kept], unit[:, column])[0]
            partners = [names[at] for at, weight in zip(kept, weights, strict=True) if abs(weight) > 1e-7]
            aliases.append(f"{names[column]} with {', '.join(partners[:6]) or (base if lengths[column] else 'zero')}")
    return aliases


def _spare(runs: Runs, model: Model) -> int:
    """The runs that are left over, less the one that an error term needs. Effects and blends can do without."""
    is_exempt = bool(runs.mixture or (runs.two_level and runs.two_level.chains))
    return len(runs.frame) - len(model.terms) - (len(runs.blocks) - 1) - (not is_exempt)


def _unit_columns(runs: Runs, model: Model) -> tuple[Floats, Floats]:
    matrix = model.matrix(runs.coded)[:, 1:]
    lengths = np.linalg.norm(matrix, axis=0)
    return runs.blocks.within(matrix) / np.maximum(lengths, 1e-300), lengths


def _is_estimable(runs: Runs, model: Model, least: float = _ALIASED) -> bool:
    if _spare(runs, model) < 0:
        return False
    return bool(abs(np.linalg.qr(_unit_columns(runs, model)[0])[1].diagonal()).min(initial=1) > least)


def _refusal(runs: Runs, model: Model, advice: str) -> AnalysisError:
    count, terms, faults = len(runs.frame), len(model.terms) + len(runs.blocks) - 1, []
    if (spare := _spare(runs, model)) < 0:
        faults.append(f"too few runs: {count} runs for {terms} terms, which need at least {count - spare}")
    unit, lengths = _unit_columns(runs, model)
    if aliases := _aliases(unit, model.names[1:], lengths, "intercept" if len(runs.blocks) == 1 else "the blocks"):
        faults.append(f"the design cannot tell these aliased terms apart: {'; '.join(aliases)}")
    return TooFewRuns(f"{'; and '.join(faults)}. Add runs at other settings, or {advice}")


def _within_levels(runs: Runs, effects: list[Effect], notes: list[str]) -> list[Effect]:
    """Factors that apply under the same levels get the fullest terms that the runs there can estimate."""
    bare, families = runs.bare_model, defaultdict(set)
    active = bare.active(runs.coded)
    for child, parent, levels in runs.conditions:
        families[parent, levels].add(child)
        above = {each.parent for each in bare.conditions_on(child)}
        effects = [
            each for each in effects if not (child in each and above & set(each)) and active[:, each].all(axis=1).any()
        ]
    for (parent, levels), children in families.items():
        own, rest = ([each for each in effects if bool(children & set(each)) is side] for side in (True, False))
        rows, alone = active[:, min(children)].sum() - len(levels), [each for each in own if len(set(each)) == 1]
        for kept in (own, alone, [each for each in own if len(each) == 1], []):
            model = _model(runs, [(parent,), *kept])
            terms = sum(bool(children & set(term.factors)) for term in model.terms)
            if not kept or (_RUNS_A_TERM * terms <= rows and _is_estimable(runs, model, _NEARLY_ALIASED)):
                break
        if not kept:
            names = listed(runs.factors[at].name for at in sorted(children))
            notes.append(f"Too few runs use {names} for a fit, so the optimum only gives the centre there.")
        effects = rest + kept
    return effects


def _variants(runs: Runs, kind: str, is_auto: bool) -> Iterator[tuple[list[Effect], list[str]]]:
    """The effects of a kind of model, then the same with fewer for the categories. Each comes with its notes."""
    factors, notes = runs.factors, []
    effects = effects_of(factors, kind, runs.mixture)
    for at, factor in enumerate(factors if kind == "quadratic" else ()):
        is_part = runs.mixture and at in runs.mixture.parts
        is_flat = (at, at) not in effects or (is_auto and runs.frame[factor.name].nunique() == 2)
        if is_flat and not is_categorical(factor) and not is_part:
            effects = [each for each in effects if each != (at, at)]
            notes.append(f"{factor.name}^2 cannot be estimated, because {factor.name} has only two values.")
    effects = _within_levels(runs, effects, notes)
    if is_auto and kind == "quadratic" and not runs.mixture and all(len(set(each)) == len(each) for each in effects):
        return
    yield effects, notes
    categories = [sum(is_categorical(factors[at]) for at in each) * (len(each) > 1) for each in effects]
    leaves_linear = all(len(each) == 1 or count == 2 for each, count in zip(effects, categories, strict=True))
    if 2 in categories and not (is_auto and leaves_linear):
        note = "Interactions between two categories cannot be estimated from these runs."
        yield [each for each, count in zip(effects, categories, strict=True) if count < 2], [*notes, note]
    if 1 in categories and is_auto and kind == "quadratic" and not runs.mixture:
        note = "Interactions with a category cannot be estimated from these runs, so each level only adds a constant."
        yield [each for each, count in zip(effects, categories, strict=True) if not count], [*notes, note]


def _why_no_fuller(runs: Runs, kind: str) -> str:
    fullest = f"The {kind} model is the fullest that these runs can estimate"
    if kind == "quadratic":
        return f"{fullest}."
    if kind == "linear":
        return f"{fullest}: it has no squares and no interactions. --terms fits some of those."
    return f"{fullest}: it has no squares.{'' if runs.two_level else ' --terms fits some of those.'}"


def choose_model(runs: Runs, kind: str, terms: str | Sequence[str] | None) -> Chosen:
    if kind not in (*KINDS, AUTO):
        raise AnalysisError(f"there is no model {kind!r}; choose {', '.join(KINDS)} or {AUTO}")
    if terms is not None:
        options = [Chosen("custom", _model(runs, read_terms(terms, runs.factors)), [])]
    else:
        options = [
            Chosen(each, _model(runs, effects), [*notes, _why_no_fuller(runs, each)] if kind == AUTO else notes)
            for each in (KINDS[::-1] if kind == AUTO else [kind])
            for effects, notes in _variants(runs, each, kind == AUTO)
        ]
    for option in options:
        names = option.model.names
        if len(set(names)) < len(names):
            raise AnalysisError(f"two terms would both be named {max(names, key=names.count)!r}: rename that column")
        # A narrow blend's terms are all alike, however well it was planned.
        is_wary = kind == AUTO and option is not options[-1]
        if _is_estimable(runs, option.model, _NEARLY_ALIASED / (100 if runs.mixture else 1) if is_wary else _ALIASED):
            return option
    last = options[-1]
    advice = {"custom": "give fewer terms", "linear": "leave out a factor with --ignore"}
    raise _refusal(runs, last.model, advice.get(last.kind, f"fit a smaller model: {AUTO} takes the fullest"))
