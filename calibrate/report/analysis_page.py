"""The report on a table of runs."""

from collections.abc import Callable, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from analysis import Analysis, Optimum
from analysis.outline import best_run, outline_of, text_of
from analysis.roles.schema import roles_in_words
from calibrate.report.model_section import add_model, range_words
from calibrate.report.page import Page, shown, span, write_json
from designs.factors import settings_at
from hfs_io.plain import plain


def _listed(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {shown(value)}" for name, value in values.items())


class BestSettings(NamedTuple):
    of: Analysis
    aim: str  # "minimum", "maximum" or "most desirable"
    optimum: Optimum


class Answer(NamedTuple):
    """What a table's runs say: a fit of each response, and the best settings."""

    fits: list[Analysis]
    bests: list[BestSettings]
    region: str
    limits: list[str]

    def title(self, best: BestSettings) -> str:
        return best.aim + f" of {best.of.response}" * (len(self.fits) > 1 and best.optimum.desirability is None)

    def to_dict(self) -> dict[str, Any]:
        def of(fit: Analysis) -> dict[str, Any]:
            optima = {best.aim: vars(best.optimum) for best in self.bests if best.of is fit}
            return fit.to_dict() | plain({"optima": optima, "optimum": next(iter(optima.values()), None)})  # type: ignore[no-any-return]

        each = {fit.response: of(fit) for fit in self.fits}
        more = {"responses": each} if len(each) > 1 else {}
        return {**each[self.fits[0].response], "region": self.region, "limits": self.limits, **more}

    def sentence(self, best: BestSettings) -> str:
        found = best.optimum
        interval = f" (95% prediction interval {span(*found.interval)})" * pd.notna(found.interval[0])
        settings, others = _listed(found.settings), _listed(found.others)
        title = self.title(best)
        where = "among the blends" if outline_of(best.of).model.mixture else f"in the {self.region}"
        start = f"{title[0].upper()}{title[1:]} {where}{', within the limits' * bool(self.limits)}: "
        if found.desirability is not None:
            start += f"desirability {found.desirability:.3f}, with {best.of.response} = "
        end = f", where {others}" * bool(others) + ". This is extrapolation" * found.extrapolated
        if found.extrapolated and found.desirability is None and not self.limits:
            measured, tried = best_run(best.of, best.aim == "maximum")
            end += f"; the best settings that were run gave {shown(measured)}, at {_listed(tried)}"
        return f"{start}{shown(found.predicted)}{interval} at {settings}{end}."

    def text(self) -> str:
        fits = (text_of(fit) + "\n" for fit in self.fits)
        is_apart = len({best.of for best in self.bests}) > 1
        hint = ["Each response has its own best settings: --goal or --limit gives one answer for all."] * is_apart
        return "\n".join(
            [*roles_in_words(outline_of(self.fits[0]).runs.roles), "", *fits, *map(self.sentence, self.bests), *hint]
        )


def write_analysis(answer: Answer, folder: Path, source: str, asked: str, check: Callable[[Path], None]) -> None:
    page, columns, first = Page(folder, check), {}, answer.fits[0]
    has_ranges = not answer.limits and answer.bests[0].optimum.desirability is None
    for best in answer.bests:
        columns[answer.title(best)] = pd.Series(best.optimum.settings, dtype=object)
        if has_ranges:
            columns[f"95% range of the {answer.title(best)}"] = range_words(
                best.of, best.aim == "maximum", answer.region
            )
    page.table("optimum", pd.DataFrame(columns).rename_axis("factor"))
    page.table("roles", first.roles)
    sections = []
    for number, fit in enumerate(answer.fits, 1):
        part = page.section(f"response{number}_" * (number > 1))
        best = next((each for each in answer.bests if each.of is fit), answer.bests[0])
        model = add_model(part, fit, best.aim == "maximum", best.optimum)
        sections.append({"response": fit.response, "model": model, "figures": part.figures, "tables": part.tables})
    check(folder / "summary.json")
    page.write(
        "analysis.html",
        answer=answer,
        sections=sections,
        source=source,
        read=outline_of(first).runs.log.lines(),
        roles=roles_in_words(outline_of(first).runs.roles),
        has_ranges=has_ranges,
        response=first.response,
        measured=first.runs[first.response],
        centre=first.predict(settings_at(first.factors, outline_of(first).centre))["predicted"][0],
        asked=asked,
        versions={name: metadata.version(name) for name in ("hfs-calibrate", "statsmodels", "pyomo", "casadi")},
    )
    write_json(folder / "summary.json", answer.to_dict())
