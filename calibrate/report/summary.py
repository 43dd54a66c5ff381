"""The content of a study's summary.json."""

import dataclasses
from typing import Any

from analysis.outline import outline_of
from calibrate.decide.findings import Findings
from calibrate.decide.limits import MET
from calibrate.report import words
from calibrate.report.published import answer_of
from calibrate.store.folder import SUMMARY_FORMAT
from hfs_io.plain import plain


def _by_group(findings: Findings) -> dict[str, object] | None:
    if not (found := findings.by_group):
        return None
    groups = [
        {
            "group": group,
            "instances": each.instances,
            "settings": each.settings and findings.definition.with_fixed(each.settings),
            "why_none": each.why_none,
            "gain": each.gain.mean,
            "interval": each.gain.interval(),
        }
        for group, each in found.answers.items()
    ]
    return {**dataclasses.asdict(found.verdict), "text": " ".join(words.by_group(findings)), "groups": groups}


def summary(findings: Findings) -> dict[str, Any]:
    candidates = {}
    for name, row in findings.candidates.to_dict("index").items():
        for key in ("predicted", "measured", "difference"):
            row[f"{key}_interval"] = [row.pop(f"{key}_low"), row.pop(f"{key}_high")]
        settings = findings.definition.with_fixed(findings.decision.settings[name])
        candidates[name] = {"name": name, "settings": settings, **row}
    quality, effort = findings.surfaces.quality, findings.surfaces.effort
    curve = []
    for cap, row in findings.effort_curve.to_dict("index").items():
        point = {"cap": cap, "predicted": row.pop("response"), "effort": row.pop("effort")}
        curve.append(point | {"settings": findings.surfaces.columns.settings(row)})
    summary = {
        "format": SUMMARY_FORMAT,
        "finished": True,
        "verdict": dataclasses.asdict(words.verdict(findings)),
        "recommended": candidates[findings.decision.recommended],
        "candidates": list(candidates.values()),
        "command_line": words.command_line(findings) or None,
        "held_out": [case.name for case in findings.definition.test_instances if findings.definition.holdout],
        "rule": words.rule(findings),
        "response": findings.definition.response,
        "cautions": words.cautions(findings),
        "runs": findings.runs["status"].value_counts().to_dict(),
        "fit": quality and quality.to_dict(),
        "effort_fit": effort
        and {"r2": outline_of(effort).fit.r2, "coefficients": effort.coefficients["coefficient"].to_dict()},
        "effort_curve": curve,
        "at_published_effort": (first := answer_of(findings))
        and {"gain": first.gain, "interval": first.interval, "undecided": first.undecided, "text": first.sentences},
        "limits": [
            {
                "limit": str(each.limit),
                "mean": each.mean,
                "interval": each.interval,
                "met": each.state == MET,
                "state": each.state,
            }
            for each in findings.decision.checks[findings.decision.recommended]
        ],
        "trade_off": findings.front.table.to_dict("records"),
        "by_group": _by_group(findings),
        "importance": findings.importance,
        "ablation": findings.ablation.to_dict("records"),
    }
    return plain(summary)  # type: ignore[no-any-return]
