"""A study's answer for a terminal, in brief or in full, and for a notebook."""

from analysis.outline import outline_of
from calibrate.decide.by_group import BETTER
from calibrate.decide.findings import Findings
from calibrate.decide.limits import MET
from calibrate.decide.remarks import Remark
from calibrate.report import group_words, words
from calibrate.report.gain_words import PLAIN_NAMES
from calibrate.report.page import render
from calibrate.report.published import answer_of
from calibrate.report.screen import Part, cautions_in, on_one_screen, rows_of, wrapped
from calibrate.report.words import MOST_LISTED

# These remarks explain the answer, and would not change what a user does with it.
_FOR_THE_PAGE = {"ahead on", "ties", "at equal effort", "few instances", "most important"}
_FOR_THE_PAGE |= {"failed check", "extrapolated", "capped", "earlier", "optional"}
_AS_THE_HEADLINE = ("better than", "level with")
_LONGEST_COMMAND = 300  # characters. One with very many settings would fill the screen


def _commands(findings: Findings) -> list[str]:
    found = {"To add those runs": words.settling_command(findings), "As a command line": words.command_line(findings)}
    return [f"{purpose}: {command}" for purpose, command in found.items() if command]


def _front(findings: Findings) -> list[str]:
    table = [] if findings.front.table.empty else rows_of(words.front_table(findings))
    return wrapped([words.trade_off(findings)]) + table


def _news(findings: Findings, remarks: list[Remark]) -> list[str]:
    """The sentences that the headline has not said, and that bear on what to do."""
    kept = []
    for each in remarks:
        is_settled = each.kind == "limit" and (each.facts["check"].state == MET or findings.decision.met_by_none)
        if each.kind not in _FOR_THE_PAGE and not is_settled:
            kept.append(each._replace(kind="gain") if each.kind in _AS_THE_HEADLINE else each)
    said = zip(kept, words.sentences(findings, kept), strict=True)
    return [f"{text} runs.csv has the errors." if each.kind == "failed runs" else text for each, text in said]


def in_brief(findings: Findings) -> str:
    headline = f"{words.headline(findings)} {words.aim(findings.definition)}".strip()
    verdict = Part(wrapped([headline, *_news(findings, findings.comparisons)]), noun="finding", first=2)
    settings = words.shown_settings(findings).iloc[:, :2]
    if paper := answer_of(findings):
        table = paper.table.iloc[:, :2].assign(**{"with no limit on effort": settings["recommended"]}).astype(object)
        measured = findings.candidates.loc[findings.decision.recommended]
        table.iloc[-2:, -1] = measured["measured"], measured["effort"]
        table.iloc[-2] = [f"{each:.2f}" for each in table.iloc[-2]]
        opening = [paper.question, *wrapped([" ".join(paper.sentences[:2])]), "", *rows_of(table)]
        doubts = cautions_in([*paper.doubts, *findings.labels.cautions])
        return on_one_screen(Part(opening, first=len(opening)), verdict, doubts)
    groups = words.by_group(findings)
    if findings.by_group and findings.by_group.verdict.instances:
        del groups[1]  # on its scope, which the first sentence names
    by_group = Part(wrapped(groups), "--verbose prints the groups' settings", whole=True)
    if findings.by_group and findings.by_group.verdict.outcome == BETTER:
        by_group.items += rows_of(group_words.shown_settings(findings))
    front = Part(_front(findings), noun="point")
    if findings.front.is_shown and not findings.front.table.empty:
        front = Part(["The trade-off, with 95% intervals:", *front.items[1:]], noun="point", first=3, last=1)
    cautions = _news(findings, [*findings.cautions, *findings.explained])
    return on_one_screen(
        verdict,
        Part(rows_of(settings), "settings.json has them all", "factor", first=4),
        by_group,
        front,
        Part([each for each in _commands(findings) if len(each) < _LONGEST_COMMAND], noun="command", first=0),
        cautions_in(cautions),
    )


def in_full(findings: Findings, most_factors: int) -> str:
    settings, paper = words.shown_settings(findings), answer_of(findings)
    unlisted = max(0, len(settings) - most_factors)
    candidates = findings.candidates[["predicted", "measured", "effort", "failures"]].dropna(axis=1, how="all")
    if findings.surfaces.is_local:
        candidates = candidates.drop(columns="predicted", errors="ignore")
    if not candidates["failures"].any():
        candidates = candidates.drop(columns="failures")
    fit = [outline_of(findings.surfaces.whole, "design points").headline] if findings.surfaces.whole else []
    paragraphs = [
        [words.headline(findings), *wrapped(words.verdicts(findings))],
        [f"Recommended: {PLAIN_NAMES.get(findings.decision.recommended, findings.decision.recommended)}"],
        Part(rows_of(settings.head(most_factors)), "see settings.json", "factor", dropped=unlisted).lines(),
        _commands(findings),
        wrapped(words.explained(findings)),
        rows_of(candidates.rename(PLAIN_NAMES)),
        wrapped(words.by_group(findings)),
        rows_of(group_words.shown_settings(findings).head(MOST_LISTED)),
        _front(findings),
        wrapped([words.response(findings), *fit]),
        wrapped(words.cautions(findings), "! "),
    ]
    if paper:
        paragraphs[:0] = (
            [paper.question, *wrapped(paper.sentences)],
            rows_of(paper.table),
            ["What does more effort buy?"],
        )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def as_html(findings: Findings) -> str:
    paper, groups = answer_of(findings), group_words.shown_settings(findings).head(MOST_LISTED)
    frames = [words.shown_settings(findings).head(MOST_LISTED), words.candidates_table(findings)]
    if not findings.front.table.empty:
        frames.append(words.front_table(findings))
    if not groups.empty:
        frames.append(groups)
    lines = [*words.verdicts(findings), *words.explained(findings), *words.by_group(findings)]
    lines += [words.trade_off(findings), words.response(findings), *words.cautions(findings)]
    opening = (
        render("notebook.html", title=paper.question, frames=[paper.table], lines=paper.sentences) if paper else ""
    )
    return opening + render("notebook.html", title=words.headline(findings), frames=frames, lines=filter(None, lines))
