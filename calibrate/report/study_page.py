"""A study's folder: the runs, the summary, the settings and the report."""

import json
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.outline import outline_of
from calibrate.decide.findings import Findings
from calibrate.define.irace.calls import spelled
from calibrate.define.irace.configurations import configurations_text
from calibrate.history.columns import Columns
from calibrate.report import group_words, study_plots, words
from calibrate.report.gain_words import PLAIN_NAMES
from calibrate.report.model_section import add_model, range_words
from calibrate.report.page import Page, settings_shown, write_frame, write_json
from calibrate.report.published import answer_of
from calibrate.report.sentences import say
from calibrate.report.summary import summary
from calibrate.store.coding import encode_definition
from calibrate.store.folder import CONFIGURATIONS, SETTINGS_FORMAT
from hfs_io.wording import listed
from hfs_io.writing import write_text


def failures_in(runs: pd.DataFrame) -> pd.DataFrame:
    """Failed runs, grouped by where and how they failed."""
    failed = runs[runs["cost"].isna()]
    failed = failed.assign(message=[text.rpartition("\n")[2][:200] for text in failed["error"]])
    groups = failed.groupby(["status", "instance"]).agg(
        runs=("point", "size"),
        points=("point", lambda points: listed(points.unique())),
        example=("message", "first"),
    )
    return groups.reset_index("instance")


def write_study(findings: Findings, folder: Path) -> None:
    definition, quality, page = findings.definition, findings.quality, Page(folder)
    write_frame(folder / "runs.csv", findings.runs)
    chosen = findings.decision.settings[findings.decision.recommended]
    warnings = words.limit_warnings(findings.decision)
    algorithm = {"algorithm": definition.algorithm} if definition.algorithm else {}
    write_json(
        folder / "settings.json",
        {
            "format": SETTINGS_FORMAT,
            **algorithm,
            "settings": chosen | definition.space.active_fixed(chosen),
            **({"cautions": warnings} if warnings else {}),
        },
    )
    if definition.switches:
        values = {name: spelled(value) for name, value in definition.full_settings(chosen).items()}
        comments = "".join(f"# {' '.join(each.split())}\n" for each in warnings)
        write_text(folder / CONFIGURATIONS, comments + configurations_text(list(definition.switches), values))
    write_json(folder / "summary.json", summary(findings))

    settings = words.settings_table(findings)
    if findings.is_local:
        settings["importance"] = findings.importance["share"].map("{:.0%}".format)
    elif quality:
        settings["95% range of the model's optimum"] = range_words(quality, definition.maximise).rename(
            Columns(definition.factors).name_of
        )
        settings["why"] = pd.Series(
            {name: say(reason, words.unit(findings)) for name, reason in findings.reasons.items()}
        )
    if first := answer_of(findings):
        page.table("published", first.table)
    if quality and len(set(findings.labels.sizes.values()) or definition.instances) > 1:
        page.figure("residuals_by_size", partial(study_plots.plot_residuals_by_size, findings), (4.5, 3.6))
    page.table("settings", settings, settings_shown(settings, definition.space.factors))
    page.table("candidates", findings.candidates, words.candidates_table(findings))
    by_candidate = findings.decision.settings_table
    page.table(
        "candidate_settings",
        by_candidate,
        settings_shown(by_candidate, definition.space.factors).rename(columns=PLAIN_NAMES),
    )
    page.table("points", findings.points)
    if findings.candidates["difference"].count() > 1:
        page.figure(
            "candidates", partial(study_plots.plot_candidates, findings), (8, 1.3 + 0.3 * len(findings.candidates))
        )
    if not findings.effort_curve.empty:
        page.table("effort_curve", findings.effort_curve)
        page.figure("effort", partial(study_plots.plot_effort, findings), (9, 4.2))
    if findings.runs["cost"].isna().any():
        page.table("failures", failures_in(findings.runs))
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
    page.figure(
        "importance",
        partial(study_plots.plot_importance, findings),
        (8, 1.2 + 0.25 * min(13, len(findings.importance))),
    )
    if len(findings.ablation) > 1:
        page.table("ablation", findings.ablation)
        page.figure(
            "ablation", partial(study_plots.plot_ablation, findings), (8, 1.5 + 0.27 * min(13, len(findings.ablation)))
        )
    if findings.progress is not None:
        page.figure("progress", partial(study_plots.plot_progress, findings), (9, 3.6))
    described = encode_definition(definition) | {"instances": [case.name for case in definition.instances]}
    described |= {"test_instances": [case.name for case in definition.test_instances]}
    page.write(
        "study.html",
        findings=findings,
        definition=definition,
        words=words,
        first=first,
        group_headline=group_words.headline,
        model=quality
        and add_model(page, quality, definition.maximise, rows="runs" if findings.is_local else "design points"),
        effort=findings.effort and outline_of(findings.effort),
        fixed=definition.space.active_fixed(chosen),
        stages=findings.runs.groupby(findings.runs["stage"].str.rstrip("-0123456789"), sort=False).size(),
        described=json.dumps(described, indent=1, ensure_ascii=False),
    )
