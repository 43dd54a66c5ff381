"""A study's answer for a terminal, in brief or in full, and for a notebook."""

from analysis.outline import outline_of
from calibrate.decide.by_group import BETTER
from calibrate.decide.findings import Findings
from calibrate.report import group_words, words
from calibrate.report.gain_words import PLAIN_NAMES
from calibrate.report.page import render
from calibrate.report.published import answer_of
from calibrate.report.screen import Part, on_one_screen, rows_of, wrapped
from calibrate.report.words import MOST_LISTED

# These remarks explain the answer, and would not change what a user does with it.
_FOR_THE_PAGE = {"ahead on", "ties", "at equal effort", "few instances", "failures alike", "failures count"}
_FOR_THE_PAGE |= {"failed check", "extrapolated", "capped", "earlier", "optional"}
_AS_THE_HEADLINE = ("better than", "level with")
_LONGEST_COMMAND = 300  # characters. One with very many settings would fill the screen


def _commands(findings: Findings) -> list[str]:
    found = {"To add those runs": words.settling_command(findings), "As a command line": words.command_line(findings)}
    return [f"{purpose}: {command}" for purpose, command in found.items() if command]


def _front(findings: Findings) -> list[str]:
    table = [] if findings.front.table.empty else rows_of(words.front_table(findings))
    return wrapped([words.trade_off(findings)]) + table


def in_brief(findings: Findings) -> str:
    # The headline has said how the answer stands to the baseline.
    gains = [each._replace(kind="gain") if each.kind in _AS_THE_HEADLINE else each for each in findings.comparisons]
    comparisons, explained, cautions = (
        words.sentences(findings, [each for each in remarks if each.kind not in _FOR_THE_PAGE])
        for remarks in (gains, findings.explained, findings.cautions)
    )
    verdict, warnings = wrapped([words.headline(findings), *comparisons]), Part(wrapped(cautions, "! "))
    settings = words.settings_table(findings).iloc[:, :2]
    if paper := answer_of(findings):
        table = paper.table.iloc[:, :2].assign(**{"with no limit on effort": settings["recommended"]}).astype(object)
        measured = findings.candidates.loc[findings.decision.recommended]
        table.iloc[-2:, -1] = measured["measured"], measured["effort"]
        table.iloc[-2] = [f"{each:.2f}" for each in table.iloc[-2]]
        opening = Part([paper.question, *wrapped([" ".join(paper.sentences[:2])])], least=2)
        warnings = Part(wrapped([*paper.doubts, *findings.labels.cautions], "! "))
        return on_one_screen(opening, Part(rows_of(table), least=len(table) + 1), Part(verdict, least=2), warnings)
    groups = wrapped(words.by_group(findings)[:1])
    if findings.by_group and findings.by_group.verdict.outcome == BETTER:
        groups += rows_of(group_words.shown_settings(findings))
    commands = [each for each in _commands(findings) if len(each) < _LONGEST_COMMAND]
    parts = Part(rows_of(settings), least=2), Part(groups), Part(_front(findings))
    return on_one_screen(Part(verdict, least=2), *parts, Part([*commands, *wrapped(explained)], least=0), warnings)


def in_full(findings: Findings, most_factors: int) -> str:
    settings, paper = words.settings_table(findings), answer_of(findings)
    candidates = findings.candidates[["predicted", "measured", "effort", "failures"]].dropna(axis=1, how="all")
    if findings.is_local:
        candidates = candidates.drop(columns="predicted", errors="ignore")
    if not candidates["failures"].any():
        candidates = candidates.drop(columns="failures")
    fit = [outline_of(findings.quality, "design points").headline] if findings.quality and not findings.is_local else []
    paragraphs = [
        [words.headline(findings), *wrapped(words.verdicts(findings))],
        [f"Recommended: {PLAIN_NAMES.get(findings.decision.recommended, findings.decision.recommended)}"],
        Part(rows_of(settings.head(most_factors)), dropped=max(0, len(settings) - most_factors)).lines(),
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
    frames = [words.settings_table(findings).head(MOST_LISTED), words.candidates_table(findings)]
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
