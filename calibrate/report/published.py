"""Whether published settings come back: a study that repeats a paper's opens with that."""

from typing import NamedTuple

import pandas as pd

from calibrate.decide.findings import Findings
from calibrate.report.gain_words import amount
from calibrate.report.page import joined
from calibrate.report.sentences import say

_NEAR = 0.2  # in coded units: a tenth of a factor's range


class Comeback(NamedTuple):
    question: str
    sentences: list[str]
    table: pd.DataFrame
    gain: float
    interval: tuple[float, float]
    undecided: list[str]
    doubts: list[str]  # the sentences on what the runs leave open


def answer_of(findings: Findings) -> Comeback | None:
    decision, theirs, quality = findings.decision, findings.labels.baseline, findings.surfaces.quality
    ours = f"optimum at {theirs}'s effort"
    if not (findings.labels.repeats_a_paper and quality and {ours, theirs} <= decision.settings.keys()):
        return None
    gain, (low, high) = decision.gain(ours, theirs)
    matters, settings = quality.importance["matters"], decision.settings
    undecided, efforts = list(matters.index[~matters]), decision.measured["effort"]

    def near(name: str) -> list[str]:
        pairs = (
            (each, each.code([settings[name][each.name], settings[theirs][each.name]])) for each in quality.factors
        )
        return [each.name for each, (one, other) in pairs if abs(one - other) <= _NEAR]

    verdict = "are better than" if low > 0 else "are worse than" if high < 0 else "cannot be told from"
    sizes = list(dict.fromkeys(findings.labels.sizes.values()))
    where = f"size {sizes[0]} alone" if len(sizes) == 1 else f"{len(sizes)} sizes"
    sentences = [
        f"At the same effort, our best settings {verdict} {theirs}: their gain is "
        f"{amount(gain, (low, high), 'percent of the reference')}.",
        f"That was measured on {len(set(decision.pairs.instance))} fresh instances, of {where}.",
        f"Of the {len(matters)} factors, {len(near(ours)) or 'none'} came within a tenth of their range of {theirs} at "
        f"that effort, and {len(near('quality optimum')) or 'none'} with no limit on it.",
        *(say(each, "") for each in findings.price if each.kind == "baseline's price"),
    ]
    doubts = [say(each, "") for each in findings.price if each.kind == "forced"]
    if undecided:
        doubts.append(f"The runs cannot decide {joined(undecided)}.")
    columns = {
        title: {**settings[name], "measured response": decision.measured["measured"][name], "effort": efforts[name]}
        for title, name in ((theirs, theirs), ("our best at that effort", ours))
    }
    table = pd.DataFrame(columns, dtype=object).reindex([*matters.index, "measured response", "effort"])
    table["the runs show that it matters"] = matters.astype(object)
    question = f"Do the paper's settings, its {theirs}, come back?"
    return Comeback(question, sentences + doubts, table, gain, (low, high), undecided, doubts)
