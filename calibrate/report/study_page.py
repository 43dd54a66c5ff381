"""A study's folder: the runs, the summary, the settings and the report."""

import json
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.outline import outline_of
from calibrate.decide.findings import Findings
from calibrate.decide.interim import Interim
from calibrate.define.irace.calls import spelled
from calibrate.define.irace.configurations import configurations_text
from calibrate.history.run_history import FAILURE_GAPS
from calibrate.report import group_words, study_plots, words
from calibrate.report.gain_words import PLAIN_NAMES
from calibrate.report.model_section import add_model, range_words
from calibrate.report.page import Page, settings_shown, write_frame, write_json
from calibrate.report.published import answer_of
from calibrate.report.summary import summary
from calibrate.store.coding import encode_definition
from calibrate.store.folder import CONFIGURATIONS, SETTINGS_FORMAT
from hfs_io.wording import listed
from hfs_io.writing import write_text


def _failures_in(runs: pd.DataFrame) -> pd.DataFrame:
    """Failed runs, grouped by where and how they failed."""
    failed = runs[runs["cost"].isna()]
    failed = failed.assign(message=[text.rpartition("\n")[2][:200] for text in failed["error"]])
    groups = failed.groupby(["status", "instance"]).agg(
        runs=("point", "size"),
        points=("point", lambda points: listed(points.unique())),
        example=("message", "first"),
    )
    return groups.reset_index("instance")


def add_so_far(page: Page, found: Findings | Interim, runs: pd.DataFrame) -> None:
    """What a study can show whether or not it is finished."""
    if runs["cost"].isna().any():
        page.table("failures", _failures_in(runs))
    if found.importance is not None:
        height = 1.2 + 0.25 * min(study_plots.MOST_BARS + 1, len(found.importance))
        page.figure("importance", partial(study_plots.plot_importance, found), (8, height))
    if found.progress is not None:
        page.figure("progress", partial(study_plots.plot_progress, found), (9, 3.6))


def write_study(findings: Findings, folder: Path) -> None:
    definition, quality, page = findings.definition, findings.surfaces.quality, Page(folder)
    write_frame(folder / "runs.csv", findings.runs)
    chosen = findings.decision.answer
    warnings = words.limit_warnings(findings.decision)
    algorithm = {"algorithm": definition.algorithm} if definition.algorithm else {}
    cautions = {"cautions": warnings} if warnings else {}
    content = {"format": SETTINGS_FORMAT, **algorithm, "settings": definition.with_fixed(chosen), **cautions}
    write_json(folder / "settings.json", content)
    if definition.switches:
        values = {name: spelled(value) for name, value in definition.full_settings(chosen).items()}
        comments = "".join(f"# {' '.join(each.split())}\n" for each in warnings)
        write_text(folder / CONFIGURATIONS, comments + configurations_text(list(definition.switches), values))
    write_json(folder / "summary.json", summary(findings))

    settings = words.settings_table(findings)
    if findings.surfaces.is_local:
        settings["importance"] = findings.importance["share"].map("{:.0%}".format)
    elif quality:
        ranges = range_words(quality, definition.maximise)
        settings["95% range of the model's optimum"] = ranges.rename(findings.surfaces.columns.name_of)
        settings["why"] = pd.Series(words.sentences(findings, findings.reasons.values()), list(findings.reasons))
    if first := answer_of(findings):
        page.table("published", first.table)
    if quality and len(set(findings.labels.sizes.values()) or definition.instances) > 1:
        page.figure("residuals_by_size", partial(study_plots.plot_residuals_by_size, findings), (4.5, 3.6))
    page.table("settings", settings, settings_shown(settings, definition.space.factors))
    page.table("candidates", findings.candidates, words.candidates_table(findings))
    by_candidate = findings.decision.settings_table
    as_shown = settings_shown(by_candidate, definition.space.factors)
    page.table("candidate_settings", by_candidate, as_shown.rename(columns=PLAIN_NAMES))
    page.table("points", findings.surfaces.points)
    if findings.candidates["difference"].count() > 1:
        height = 1.3 + 0.3 * len(findings.candidates)
        page.figure("candidates", partial(study_plots.plot_candidates, findings), (8, height))
    if not findings.effort_curve.empty:
        page.table("effort_curve", findings.effort_curve)
        page.figure("effort", partial(study_plots.plot_effort, findings), (9, 4.2))
    if definition.result_limits(findings.decision.cap):
        page.table("limits", words.limits_table(findings))
    if not findings.front.table.empty:
        page.table("trade_off", findings.front.table, words.front_table(findings))
        page.figure("trade_off", partial(study_plots.plot_trade_off, findings), (8, 4.2))
    if findings.by_group and not (shown := group_words.shown_settings(findings)).empty:
        page.table("by_group", group_words.settings_table(findings), shown)
        if findings.by_group.verdict.instances:
            page.table("group_gains", group_words.gains_table(findings, findings.by_group))
    page.table("importance_overall", findings.importance)
    add_so_far(page, findings, findings.runs)
    if len(findings.ablation) > 1:
        page.table("ablation", findings.ablation)
        height = 1.5 + 0.27 * min(study_plots.MOST_BARS + 1, len(findings.ablation))
        page.figure("ablation", partial(study_plots.plot_ablation, findings), (8, height))
    described = encode_definition(definition) | {"instances": [case.name for case in definition.instances]}
    described |= {"test_instances": [case.name for case in definition.test_instances]}
    fitted_rows = "runs" if findings.surfaces.is_local else "design points"
    page.write(
        "study.html",
        findings=findings,
        definition=definition,
        words=words,
        first=first,
        failure_gaps=FAILURE_GAPS,
        group_headline=group_words.headline,
        model=quality and add_model(page, quality, definition.maximise, rows=fitted_rows),
        effort=findings.surfaces.effort and outline_of(findings.surfaces.effort).fit,
        fixed=definition.space.active_fixed(chosen),
        stages=findings.runs.groupby(findings.runs["stage"].str.rstrip("-0123456789"), sort=False).size(),
        described=json.dumps(described, indent=1, ensure_ascii=False),
    )
