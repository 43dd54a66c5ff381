"""What a reader should know of a fit, in sentences."""

import pandas as pd

from analysis.fitting.model import Chosen
from analysis.fitting.regression import HIGH_VIF, Regression
from analysis.reading.ambiguity import doubts_in, in_words
from analysis.reading.frames import describe_rows
from hfs_io.wording import listed

_HIGH_VIF_OF_BLENDS = 1e4
POOR_PREDICTION = 0.2


def _of_two_levels(fit: Regression) -> list[str]:
    design, notes = fit.runs.two_level, []
    if not design or not (chains := design.chains):
        return []
    if design.corners.all() and fit.model.numeric.any():
        notes.append(
            "With two levels and no centre points, the runs cannot show curvature: the optimum is at a corner."
        )
    tangled = [
        " = ".join([design.name(lead), *(design.name(each) for each, _ in chain if len(each) < 3)])
        for lead, chain in chains.aliases.items()
        if any(len(each) < 3 for each, _ in chain)
    ]
    if tangled:
        notes.append(f"These effects are aliased, so each estimate is their sum: {listed(tangled, 8)}.")
    if chains.is_partial:
        notes.append(
            "Each main effect is partly aliased with many interactions, so a large one of those would mislead."
        )
    if chains.with_blocks:
        notes.append(f"The blocks hide {listed(map(design.name, chains.with_blocks))}.")
    if fit.lenth and (table := design.table(fit.values)) is not None:
        active = listed(table.index[table["active"]]) or "none"
        notes.append(f"By Lenth's method, effects beyond {fit.lenth.margin:.3g} are active: {active}.")
    return notes


def notes_on(fit: Regression, chosen: Chosen) -> list[str]:
    """What was left out or changed on the way to the fit."""
    runs, notes = fit.runs, []
    if runs.missing:
        rows = describe_rows(runs.frame, runs.missing)
        notes.append(f"Runs left out because they have no response: {len(runs.missing)} ({rows}).")
    if runs.mixture:
        parts = listed(runs.factors[at].name for at in runs.mixture.parts)
        notes.append(f"{parts} add up to {runs.mixture.total:g}: this is Scheffé's mixture model, in their shares.")
    if runs.conditions:
        notes.append("Where a factor does not apply, the equations take it at the centre of its range.")
    notes += chosen.notes + _of_two_levels(fit)
    if not fit.df:
        source = "the errors are Lenth's" if fit.is_testable else "nothing can be tested: repeat some runs"
        notes.append(f"The model has as many terms as there are runs, so {source}.")
    if dropped := [name for name in chosen.model.names if name not in fit.model.names]:
        notes.append(f"Reduction dropped {', '.join(dropped)}. The remaining p-values are optimistic.")
    if fit.transform:
        notes.append(f"The fit is to {fit.transform}. Predictions are turned back, so they are medians.")
    if fit.robust:
        notes.append("Standard errors are robust (HC3). The ANOVA is the ordinary one.")
    return notes


def why_no_prediction(fit: Regression) -> str | None:
    r2, within = fit.predicted_r2_within_blocks, " within blocks" if len(fit.blocks) > 1 else ""
    if (fit.exact and fit.df) or r2 >= POOR_PREDICTION:
        return None
    if pd.isna(r2):
        return "the model's predictions cannot be checked, since some of its terms rest on a single run"
    return f"the model cannot predict a new run (predicted R²{within} {r2:.2f})"


def nearly_aliased(fit: Regression, vif: pd.Series) -> pd.Series:
    return vif[vif > (_HIGH_VIF_OF_BLENDS if fit.model.mixture else HIGH_VIF)]


def cautions_on(fit: Regression, vif: pd.Series) -> list[str]:
    """Reasons to doubt the optimum, beside the checks."""
    cautions = []
    if reason := why_no_prediction(fit):
        cautions.append(
            f"T{reason[1:]}, so its optimum is little more than a guess. "
            "More runs, wider ranges or fewer terms (--reduce) would help."
        )
    if (high := nearly_aliased(fit, vif)).size:
        cautions.append(
            f"These terms are nearly aliased (VIF up to {high.max():.3g}), so the runs can hardly tell them apart: "
            f"{listed(high.nlargest(len(high)).index, 6)}. Add runs at other settings, or fit fewer terms."
        )
    if (design := fit.runs.two_level) and design.chains and fit.lenth:
        sizes = abs(design.sizes(fit.values))
        chains = [[lead, *(each for each, _ in chain)] for lead, chain in design.chains.aliases.items()]
        # Of aliases, the likeliest is the one whose own factors have the most effect.
        likeliest = [
            min(chain, key=lambda each: (len(each), -sizes[list(each)].prod()))
            for chain, size in zip(chains, sizes, strict=True)
            if size > fit.lenth.margin and not set(chain) & set(fit.model.effects)
        ]
        if lacking := list(map(design.name, likeliest)):
            cautions.append(
                f"The model lacks {listed(lacking)}, which Lenth's method finds active, so its optimum may be the "
                "wrong corner. Add that, or an alias of it, with --terms."
            )
    if doubts := doubts_in(fit.runs.roles):
        cautions.append(f"These were fitted as factors, but {in_words(doubts)}. Name the factors to settle it.")
    return cautions
