"""A study's findings in sentences, for the terminal, the notebook and the page alike."""

import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.diagnostics import ALPHA
from calibrate.confirmation import MIN_INSTANCES, baseline_name, mean_interval
from calibrate.report.model_section import joined
from calibrate.report.page import render, shown, span
from calibrate.responses import RESPONSES
from designs import Factor

if TYPE_CHECKING:
    from calibrate.result import Result

REGENERATED = "The instances are regenerated from a recipe. They are not Ruiz and Maroto's original files."
RECONSTRUCTED = "the makespan of GA_H, a reconstruction of Ruiz and Maroto's algorithm, after 20,000 evaluations"


def response(result: "Result") -> str:
    definition = result._definition
    text = f"The response is {RESPONSES[definition.response]} ({definition.response!r})"
    text += f"; {'higher' if definition.maximise else 'lower'} is better."
    if definition.response == "reference":
        known = definition.instances[0].reference is not None
        text += f" The reference is {'the best known value from the table' if known else RECONSTRUCTED}."
    return text


def rule(result: "Result") -> str:
    if result._definition.strategy == "sequential":
        return (
            "Candidates raced on common instances and seeds, where fewer failures come first and then the mean. "
            "The winner's result here is from later runs, which played no part in choosing it. It is recommended "
            "unless those runs show that it is clearly worse than the other candidate."
        )
    within = f" whose measured effort is within the cap of {shown(result._cap)}, to 2%" if result._cap else ""
    return (
        f"Of the candidates with the fewest failures{' and' * bool(within)}{within}, the one with the best measured "
        "mean is recommended; of equals, the cheaper. The model only proposes candidates."
    )


def confirmation(result: "Result") -> str:
    definition, runs = result._definition, result.runs[result.runs["stage"] == "confirm"]
    count = runs["instance"].nunique()
    where = "that the search never saw" if definition.test_instances else "of the search, with fresh seeds"
    place = f"on {count} instance{'s' * (count > 1)} {where}" if definition.instances[0].name else "with fresh seeds"
    unit = "instances" if count >= MIN_INSTANCES else "runs"
    text = (
        f"Each candidate made {result.candidates['runs'].iloc[0]} runs {place}. All used the same seeds, so the "
        f"differences are paired. Intervals are 95% t intervals over {unit}."
    )
    if definition.test_instances:
        text += " Other instances shift every measured value alike, so compare differences rather than levels."
    return text


def _against(result: "Result", name: str) -> str:
    """How the recommended candidate measured beside another."""
    row, own = result.candidates.loc[name], result.candidates.loc[result.recommended]
    gain, *ends = result._definition.sign * row[["difference", "difference_low", "difference_high"]].astype(float)
    low, high = sorted(ends)
    other = name if name == "Table 3" else f"the {name}"
    verdict = "is better than" if low > 0 else "is worse than" if high < 0 else "cannot be told apart from"
    text = f"It {verdict} {other}: its gain is {shown(gain, 3)} (95% interval {span(low, high) or 'unknown'})"
    ratio = own["effort"] / row["effort"] if row["effort"] > 0 else 1
    return text + (f", for {ratio:.2g} times the effort." if abs(ratio - 1) > 0.05 else ".")


def verdicts(result: "Result") -> list[str]:
    table, baseline = result.candidates, baseline_name(result._definition)
    others = table[table["point"] != table["point"][result.recommended]]
    rival = baseline if baseline in others.index else "centre"
    lines = [_against(result, rival)] if rival in others.index else []
    level = others[(others["difference_low"] <= 0) & (others["difference_high"] >= 0)].drop(rival, errors="ignore")
    if len(level):
        lines.append(f"The confirmation cannot tell it apart from: {joined(level.index)}.")
    capped = [name for name in table.index if name.endswith("'s effort")]
    if capped and baseline in table.index:
        paired = result._paired
        gains = result._definition.sign * (paired[table["point"][baseline]] - paired[table["point"][capped[0]]])
        gain, low, high = mean_interval(gains)
        lines.append(f"At no more effort, the {capped[0]} gains {shown(gain, 3)} (95% interval {span(low, high)}).")
    return lines


def cautions(result: "Result") -> list[str]:
    """What must be read with the recommendation."""
    surfaces, chosen = result._surfaces, result.candidates.loc[result.recommended]
    if surfaces.quality:
        lines = [f"Failed check: {check.sentence}" for check in surfaces.quality.checks if check.passed is False]
        lines += [note for note in surfaces.quality.notes if "cannot be estimated" in note]
        if surfaces.quality.fit.f_pvalue > ALPHA:
            lines.append("The model explains no more than noise would, so trust only the measured values.")
    else:
        lines = [surfaces.problem]
    if chosen["extrapolated"]:
        lines.append("These settings lie beyond the fitted runs, so their predicted value is extrapolation.")
    if failed := int((result.runs["status"] != "ok").sum()):
        lines.append(
            f"{failed:,} of {len(result.runs):,} runs failed, {chosen['failures']} of them with these settings."
        )
    if result._cap and not chosen["effort"] <= 1.02 * result._cap:
        lines.append(f"The recommended candidate is not known to stay within the effort cap of {shown(result._cap)}.")
    if result._cap and result._cap != result._definition.effort_cap and (found := surfaces.optimum(cap=result._cap)):
        listed = ", ".join(f"{name} {shown(value)}" for name, value in found.settings.items())
        lines.append(f"Under this cap the model's own optimum, which has not been run, is: {listed}.")
    if result._record.meta.get("amended"):
        lines.append("The target's code or timeout was changed part of the way through, when failed runs were retried.")
    if any(case.generated for case in result._definition.instances):
        lines.append(REGENERATED)
    return lines


def reasons(result: "Result") -> dict[str, str]:
    """For each factor, why the recommended value is what it is, beside the baseline's."""
    surfaces, definition = result._surfaces, result._definition
    ours, theirs, quality = result._planned[result.recommended], definition.baseline, surfaces.quality
    lines = {}
    for name, test in quality.importance.iterrows() if quality else ():
        if theirs and ours[name] == theirs[name]:
            lines[name] = "The same" + ("." if test["matters"] else ", though the runs cannot decide this factor.")
        elif not test["matters"]:
            p = f" (p = {test['p']:.2f})" if test["p"] == test["p"] else ""
            lines[name] = f"The runs cannot decide this factor{p}, so another value may do as well."
        elif theirs and definition.strategy == "design":
            moved = theirs | {name: ours[name]}
            gain = definition.sign * (surfaces.predict(theirs)["predicted"] - surfaces.predict(moved)["predicted"])
            ratio = surfaces.effort_at(moved) / surfaces.effort_at(theirs) if surfaces.effort else 1
            price = f"for {ratio:.2g} times the effort" if abs(ratio - 1) > 0.1 else "at about the same effort"
            lines[name] = f"By the model, this change alone {'gains' if gain >= 0 else 'loses'} {shown(abs(gain), 2)}"
            lines[name] += f", {price}." if surfaces.effort else "."
        else:
            lines[name] = f"It matters: alone, it moves the predicted response by up to {shown(test['swing'], 2)}."
    return lines


def under_the_cap(result: "Result") -> str:
    """Agreement with the baseline at its own effort is no finding where the cap leaves no choice."""
    surfaces = result._surfaces
    if not (surfaces.baseline_effort and surfaces.effort and surfaces.quality):
        return ""
    cheapest, forced = surfaces.effort.optimum().settings, []
    for factor in surfaces.factors:
        if (
            isinstance(factor, Factor)
            and surfaces.effort_at(cheapest | {factor.name: factor.value(0)}) > surfaces.baseline_effort
        ):
            forced.append(factor.name)
    p = surfaces.quality.coefficients["p"]
    idle = [factor.name for factor in surfaces.factors if p.get(factor.name, 0) >= ALPHA]
    name = baseline_name(result._definition).replace("baseline", "The baseline")
    ratio = surfaces.baseline_effort / surfaces.least_effort
    text = f"{name} costs {ratio:.2f} times the cheapest settings in the ranges."
    if forced:
        text += (
            f" A cap at its effort all but forces {joined(forced)} to the cheap end, so agreement there proves little."
        )
    return text + (f" There is no significant main effect of {joined(idle)}." if idle else "")


def settings_table(result: "Result") -> pd.DataFrame:
    table, baseline = result.candidate_settings, baseline_name(result._definition)
    beside = [name for name in (baseline, *(name for name in table if name.endswith("'s effort"))) if name in table]
    return pd.concat([table[result.recommended].rename("recommended"), table[beside]], axis=1)


def candidates_table(result: "Result") -> pd.DataFrame:
    table = result.candidates

    def with_span(key: str) -> list[str]:
        parts = zip(table[key], table[f"{key}_low"], table[f"{key}_high"], strict=True)
        return [
            f"{shown(value, 3)} ({span(low, high)})" if low < high else shown(value, 3) for value, low, high in parts
        ]

    marks = [" *" if far else "" for far in table["extrapolated"]]
    columns: dict[str, Any] = {
        "predicted": [text + mark for text, mark in zip(with_span("predicted"), marks, strict=True)],
        "measured": with_span("measured"),
        "less the recommended": with_span("difference"),
    }
    columns |= {name: table[name] for name in ("effort", "failures") if (table[name] > 0).any()}
    return pd.DataFrame(columns, table.index)


def summary(result: "Result") -> str:
    def wrapped(lines: list[str], mark: str = "") -> str:
        return "\n".join(textwrap.fill(mark + line, 100, subsequent_indent=" " * len(mark)) for line in lines)

    def text(frame: pd.DataFrame) -> str:
        return str(frame.map(shown).rename_axis(None).to_string())

    quality = result._surfaces.quality
    parts = [
        f"Recommended: {result.recommended}",
        text(settings_table(result)),
        wrapped(verdicts(result)),
        text(result.candidates[["predicted", "measured", "effort"]].dropna(axis=1, how="all")),
        wrapped([response(result), *([quality._headline()] if quality else [])]),
        wrapped(cautions(result), "! "),
    ]
    return "\n\n".join(filter(None, parts))


def summary_html(result: "Result") -> str:
    return render(
        "notebook.html",
        title=f"Recommended: {result.recommended}",
        frames=[settings_table(result), candidates_table(result)],
        lines=[*verdicts(result), response(result), *cautions(result)],
    )
