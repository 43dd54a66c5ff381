"""A study's folder: the runs, the summary, the settings and the report."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from calibrate import settings_file
from calibrate.report import study_plots, words
from calibrate.report.model_section import add_model, add_panels, range_words
from calibrate.report.page import Page, write_frame, write_json
from calibrate.responses import FAILURE_RULE

if TYPE_CHECKING:
    from calibrate.result import Result


def _failures(runs: pd.DataFrame) -> pd.DataFrame:
    """Failed runs, grouped by where and how they failed."""
    failed = runs[runs["status"] != "ok"]
    failed = failed.assign(message=[text.rpartition("\n")[2][:200] for text in failed["error"]])
    groups = failed.groupby(["status", "instance"]).agg(
        runs=("point", "size"),
        points=("point", lambda points: " ".join(map(str, points.unique()[:12])) + " …" * (points.nunique() > 12)),
        example=("message", "first"),
    )
    return groups.reset_index("instance")


def write_study(result: "Result", folder: Path) -> None:
    definition, quality, page = result._definition, result._surfaces.quality, Page(folder)
    write_frame(folder / "runs.csv", result.runs)
    algorithm = {"algorithm": definition.algorithm} if definition.algorithm else {}
    write_json(folder / "settings.json", {"format": settings_file.FORMAT, **algorithm, "settings": result.settings})
    write_json(folder / "summary.json", result.to_dict())

    settings = words.settings_table(result)
    if quality:
        settings["95% range of the model's optimum"] = range_words(quality, definition.maximise)
        settings["why"] = pd.Series(words.reasons(result))
        if len(definition.instances) > 1:
            page.figure("residuals_by_size", result.plot_residuals_by_size, (4.5, 3.6))
    page.table("settings", settings)
    page.table("candidates", result.candidates, words.candidates_table(result))
    page.table("candidate_settings", result.candidate_settings)
    page.table("points", result.points)
    page.figure("candidates", result.plot_candidates, (8, 1.3 + 0.3 * len(result.candidates)))
    if not result.effort_curve.empty:
        page.table("effort_curve", result.effort_curve)
        page.figure("effort", result.plot_effort, (9, 4.2))
    if (result.runs["status"] != "ok").any():
        page.table("failures", _failures(result.runs))
    if definition.strategy == "sequential":
        add_panels(
            page,
            "path",
            list(definition.factors),
            lambda ax, each: study_plots.plot_path(result, each, ax),
            3,
            (3.1, 2.5),
        )
    described = definition.to_json() | {"instances": [case.name for case in definition.instances]}
    described |= {"test_instances": [case.name for case in definition.test_instances]}
    page.write(
        "study.html",
        result=result,
        definition=definition,
        words=words,
        model=quality and add_model(page, quality, definition.maximise),
        effort=result._surfaces.effort,
        problem=result._surfaces.problem,
        failure_rule=FAILURE_RULE,
        stages=result.runs.groupby(result.runs["stage"].str.rstrip("-0123456789"), sort=False).size(),
        described=json.dumps(described, indent=1, ensure_ascii=False),
        meta=result._record.meta,
    )
