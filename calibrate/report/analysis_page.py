"""The report on a table of runs."""

from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from analysis import Analysis, Optimum
from analysis.advice import Advice
from analysis.outline import outline_of, text_of
from analysis.roles.schema import roles_in_words
from calibrate.report.model_section import add_model, range_words
from calibrate.report.page import Page, as_set, settings_shown, shown, with_interval
from calibrate.report.screen import Part, cautions_in, on_one_screen, wrapped
from designs.factors import settings_at
from hfs_io.plain import plain
from hfs_io.shell import command_line
from hfs_io.wording import listed


def _listed(values: Mapping[str, Any], fit: Analysis) -> str:
    texts = {each.name: as_set(values[each.name], each) for each in fit.factors if each.name in values}
    return ", ".join(f"{name} = {shown(texts.get(name, value))}" for name, value in values.items())


class BestSettings(NamedTuple):
    of: Analysis
    aim: str  # "minimum", "maximum" or "most desirable"
    optimum: Optimum
    advice: Advice

    def to_dict(self) -> dict[str, Any]:
        run, follows_model = self.advice.best_run, self.advice.follows_model
        recommended = {
            "settings": self.optimum.settings if follows_model or not run else run.settings,
            "source": "model" if follows_model else "best run",
            "reasons": self.advice.objections,
            "cautions": self.advice.cautions,
        }
        return {"optimum": vars(self.optimum), "best_run": run and run._asdict(), "recommended": recommended}


class Answer(NamedTuple):
    """What a table's runs say: a fit of each response, and the best settings."""

    fits: list[Analysis]
    bests: list[BestSettings]
    region: str
    limits: list[str]
    adding: Sequence[str] = ()  # the start of the command that adds runs to the table

    @property
    def more_runs(self) -> str | None:
        """The command for more runs, if the first response's fit wants any."""
        fit, outline = self.fits[0], outline_of(self.fits[0])
        is_curved = any(check.name == "curvature" and check.passed is False for check in fit.checks)
        wants_runs = is_curved or outline.cannot_predict or outline.is_nearly_aliased
        if not (self.adding and wants_runs) or outline.fit.runs.conditions:
            return None
        # A full quadratic lacks no term, so the number of runs must be given.
        count = ["--runs", str(len(outline.fit.model.terms))] if outline.fit.model.has_squares else []
        return command_line([*self.adding, *count])

    def title(self, best: BestSettings) -> str:
        return f"{best.aim} of {best.of.response}" if self.fits[1:] and best.optimum.desirability is None else best.aim

    def to_dict(self) -> dict[str, Any]:
        def of(fit: Analysis) -> dict[str, Any]:
            by_aim = {best.aim: best.to_dict() for best in self.bests if best.of is fit}
            first = next(iter(by_aim.values()), dict.fromkeys(("optimum", "best_run", "recommended")))
            optima = {aim: each["optimum"] for aim, each in by_aim.items()}
            return fit.to_dict() | plain({"optima": optima, "by_aim": by_aim, **first})  # type: ignore[no-any-return]

        each = {fit.response: of(fit) for fit in self.fits}
        more = {"more_runs": self.more_runs} | ({"responses": each} if len(each) > 1 else {})
        return {**each[self.fits[0].response], "region": self.region, "limits": self.limits, **more}

    def _of_model(self, best: BestSettings) -> str:
        found, title = best.optimum, self.title(best)
        where = "among the blends" if outline_of(best.of).fit.model.mixture else f"in the {self.region}"
        text = f"{title[0].upper()}{title[1:]} {where}{', within the limits' if self.limits else ''}: "
        if found.desirability is not None:
            text += f"desirability {found.desirability:.3f}, with {best.of.response} = "
        value, interval = with_interval(found.predicted, *found.interval)
        text += f"{value} (95% prediction interval {interval})" if interval else shown(found.predicted)
        text += f" at {_listed(found.settings, best.of)}"
        if found.others:
            text += f", where {_listed(found.others, best.of)}"
        return f"{text}. This is extrapolation." if found.extrapolated else f"{text}."

    def sentences(self, best: BestSettings) -> list[str]:
        """What to use comes first."""
        run, objections, cautions = best.advice
        if run is None:
            return [self._of_model(best), "No run met the limits.", *(f"But {each}." for each in objections), *cautions]
        blocks = " with the blocks allowed for" if outline_of(best.of).fit.runs.block else ""
        measured = f"gave {best.of.response} = {shown(run.mean)}{blocks}, at {_listed(run.settings, best.of)}"
        if not objections:
            return [self._of_model(best), f"The best settings that were run {measured}.", *cautions]
        lead = f"For the {self.title(best)}, use the best settings that were run, which {measured}."
        return [lead, f"The model's answer is not advised: {objections[0]}. {self._of_model(best)}", *cautions]

    def _next_steps(self) -> list[str]:
        lines = [f"To plan more runs: {self.more_runs}"] if self.more_runs else []
        if len({best.of for best in self.bests}) > 1:
            lines.append("Each response has its own best settings: --goal or --limit gives one answer for all.")
        return lines

    def __str__(self) -> str:
        fits = (text_of(fit) + "\n" for fit in self.fits)
        lines = [line for best in self.bests for line in self.sentences(best)]
        roles = roles_in_words(outline_of(self.fits[0]).fit.runs.roles)
        return "\n".join([*roles, "", *fits, *lines, *self._next_steps()])

    def _in_brief(self) -> str:
        answers = []
        for best in self.bests:  # a caution says why a model that cannot predict is not followed
            is_said = outline_of(best.of).cannot_predict and best.advice.best_run
            answers.append(self.sentences(best)[:1] if is_said else self.sentences(best))
        models, cautions = [], []
        for fit in self.fits:
            matters = fit.importance.sort_values("swing", ascending=False).query("matters").index
            finding = f"What matters: {listed(matters)}." if len(matters) else "No factor is shown to matter."
            models.append(f"{outline_of(fit).headline} {finding}")
            failed = {check.name: check.sentence for check in fit.checks if check.passed is False}
            # Curvature that the model lacks makes the other checks fail too.
            checks = [failed["curvature"]] if "curvature" in failed else list(failed.values())
            whose = f"For {fit.response}: " if len(self.fits) > 1 else ""
            cautions += [whose + each for each in outline_of(fit).cautions + checks]
        # Each aim's first sentence has its settings, so those are the last to give way.
        leads, others = [each[0] for each in answers], [line for each in answers for line in each[1:]]
        paragraphs = [Part(wrapped(each), noun="finding") for each in answers]
        if len(answers) > 2:
            paragraphs = [Part(wrapped(leads), noun="answer", first=4), Part(wrapped(others), noun="finding", first=0)]
        return on_one_screen(
            *paragraphs,
            Part(wrapped(models), noun="model", first=0, whole=True),
            cautions_in(cautions),
            Part(self._next_steps()),
        )


def write_analysis(answer: Answer, folder: Path, source: str, asked: str, check: Callable[[Path], None]) -> None:
    page, columns, first = Page(folder, check), {}, answer.fits[0]
    has_ranges = not answer.limits and answer.bests[0].optimum.desirability is None
    for best in answer.bests:
        columns[answer.title(best)] = pd.Series(best.optimum.settings, dtype=object)
        if best.advice.best_run:
            columns[f"best run for the {answer.title(best)}"] = pd.Series(best.advice.best_run.settings, dtype=object)
        if has_ranges:
            ranges = range_words(best.of, best.aim == "maximum", answer.region)
            columns[f"95% range of the {answer.title(best)}"] = ranges
    optima = pd.DataFrame(columns).rename_axis("factor")
    page.table("optimum", optima, settings_shown(optima, first.factors))
    page.table("roles", first.roles)
    sections = []
    for number, fit in enumerate(answer.fits, 1):
        part = page.section(f"response{number}_" if number > 1 else "")
        best = next((each for each in answer.bests if each.of is fit), answer.bests[0])
        model = add_model(part, fit, best.aim == "maximum", best.optimum)
        sections.append({"response": fit.response, "model": model, "figures": part.figures, "tables": part.tables})
    page.data("summary.json", answer.to_dict())
    page.write(
        "analysis.html",
        answer=answer,
        sections=sections,
        source=source,
        read=outline_of(first).fit.runs.log.lines(),
        roles=roles_in_words(outline_of(first).fit.runs.roles),
        has_ranges=has_ranges,
        response=first.response,
        measured=first.runs[first.response],
        centre=first.predict(settings_at(first.factors, outline_of(first).fit.runs.centre))["predicted"][0],
        asked=asked,
        versions={name: metadata.version(name) for name in ("hfs-calibrate", "statsmodels", "pyomo", "casadi")},
    )
