"""The report on a table of runs."""

import json
from importlib import metadata
from pathlib import Path
from typing import Any

import pandas as pd

from analysis import Analysis
from calibrate.report.model_section import add_model, range_words
from calibrate.report.page import Page, write_json
from designs.factors import settings_at


def write_analysis(
    fitted: Analysis, folder: Path, source: str, asked: dict[str, Any], maximise: bool | None, region: str
) -> None:
    page, columns, optima = Page(folder), {}, {}
    for goal in (False, True) if maximise is None else (maximise,):
        name = "maximum" if goal else "minimum"
        optima[name] = fitted.optimum(maximise=goal, region=region)
        columns[name] = pd.Series(optima[name].settings, dtype=object)
        columns[f"95% range of the {name}"] = range_words(fitted, goal, region)
    page.table("optimum", pd.DataFrame(columns).rename_axis("factor"))
    model = add_model(page, fitted, bool(maximise), region)
    page.write(
        "analysis.html",
        model=model,
        source=source,
        response=fitted.response,
        measured=fitted.runs[fitted.response],
        centre=fitted.predict(settings_at(fitted.factors, [0] * len(fitted.factors)))["predicted"][0],
        optima=optima,
        region=region,
        asked=json.dumps(asked, ensure_ascii=False),
        versions={name: metadata.version(name) for name in ("hfs-calibrate", "statsmodels", "pyomo", "casadi")},
    )
    write_json(folder / "summary.json", model["summary"])
