"""The one rule by which a study's recommendation is chosen and judged, whatever the strategy."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from calibrate.decide.advice import Advice, advice_for
from calibrate.decide.candidates import candidates_of, measured_table
from calibrate.decide.evidence import Evidence, weighed
from calibrate.decide.intervals import ALPHA
from calibrate.decide.limits import MET, LimitCheck, breach_held, checks_of
from calibrate.decide.paired_runs import PairedRuns, paired_runs
from calibrate.decide.verdict import Verdict
from calibrate.decide.vetoes import Vetoes
from calibrate.define.settings import Settings
from calibrate.history.run_history import RunHistory
from calibrate.surrogate.model import Surrogate

_ALPHA_KEPT = 0.5  # at each further look at a confirmation, so that all the looks together have twice the first's


@dataclass(frozen=True, eq=False)
class Decision:
    recommended: str
    by_rule: str  # differs from the recommended one only in a study that was judged by an earlier rule
    verdict: Verdict
    advice: Advice  # on settling it
    challenger: str | None  # the other candidate that measured best beside the baseline
    ruled_out: dict[str, str]  # candidates that are not allowed or have a veto, with why
    evidence: dict[str, Evidence]  # for each candidate that is set against the baseline
    failures_count: bool
    settings: dict[str, Settings]  # by candidate
    measured: pd.DataFrame  # a row for each candidate
    pairs: PairedRuns
    alpha: float  # of each interval between two candidates
    cap: float | None
    checks: dict[str, list[LimitCheck]]  # by candidate
    unmet: dict[str, list[LimitCheck]]  # those of them that count against it

    @property
    def answer(self) -> Settings:
        return self.settings[self.recommended]

    @property
    def settings_table(self) -> pd.DataFrame:
        return pd.DataFrame(self.settings, dtype=object).rename_axis("factor")

    @property
    def shows_an_effect(self) -> bool:
        """Whether the confirmation, or the surrogate, tells a candidate from the baseline."""
        return self.verdict.outcome == "better" or any(each.favoured is not None for each in self.evidence.values())

    @property
    def met_by_none(self) -> list[LimitCheck]:
        """The limits against the recommendation, unless it is a stored one and another candidate is within them."""
        return [] if self.ruled_out.get(self.recommended) == "limit" else self.unmet[self.recommended]

    def gain(self, name: str, over: str) -> tuple[float, tuple[float, float]]:
        """Every gain that is shown comes from here, so each has one interval."""
        estimate = self.pairs.gain(name, over)
        return estimate.mean, estimate.interval(self.alpha)


class _Allowance(NamedTuple):
    checks: dict[str, list[LimitCheck]]
    unmet: dict[str, list[LimitCheck]]
    ruled_out: dict[str, str]


class _Choice(NamedTuple):
    name: str
    evidence: dict[str, Evidence]  # the best measured first
    vetoed: dict[str, str]


class _Confirmation:
    """The candidates beside the baseline, and the three steps from them to a verdict."""

    def __init__(self, history: RunHistory, surrogate: Surrogate, baseline: str) -> None:
        candidates = candidates_of(history, surrogate)
        self._history, self._surrogate, self._baseline = history, surrogate, baseline
        self.settings = {each.name: each.settings for each in candidates}
        self.pairs = paired_runs(history, candidates)
        self.measured = measured_table(self.pairs, candidates)
        self.vetoes = Vetoes(self.pairs, surrogate, candidates, baseline)
        points = self.measured["point"]
        self._rivals = points[points != points[baseline]]
        # The best of several would look better than it is, so each is held to a share of the error (Bonferroni).
        self.alpha = ALPHA / max(1, self._rivals.nunique()) * _ALPHA_KEPT**history.record.extensions

    def allow(self, cap: float | None) -> _Allowance:
        history, found, breaches = self._history, _Allowance({}, {}, {}), {}
        for name, settings in self.settings.items():
            row = history.definition.space.rows_of([settings])[0]
            checks = found.checks[name] = checks_of(self.pairs, name, history.definition.result_limits(cap))
            held = [breach_held(each, self._surrogate, row, name not in self._rivals) for each in checks]
            found.unmet[name] = [check for check, breach in zip(checks, held, strict=True) if breach]
            if history.ok[history.runs_of(settings)].any():
                breaches[name] = sum(held)
            else:
                found.ruled_out[name] = "no success"
        found.ruled_out.update({name: "limit" for name, each in breaches.items() if each > min(breaches.values())})
        return found

    def _measured_evidence(self) -> dict[str, Evidence]:
        history, pairs, baseline = self._history, self.pairs, self._baseline
        efforts = self.measured["effort"].fillna(0)
        # A failure's penalty only ranks the candidates, and is never shown.
        counted = history.with_penalty() if self.vetoes.failures_count else history.response
        leads = {
            name: pairs.estimate(pairs.gains(name, baseline, counted), not pairs.all_finished(name, baseline))
            for name in self._rivals.index
        }
        ranked = sorted(leads, key=lambda name: (np.nan_to_num(-leads[name].mean, nan=np.inf), efforts[name]))
        return {name: Evidence(leads[name]) for name in ranked}

    def _first_ahead(self, evidence: dict[str, Evidence], allowance: _Allowance) -> _Choice:
        allowed = [name for name in evidence if name not in allowance.ruled_out]
        # Those that are shown to meet the limits come first.
        allowed.sort(
            key=lambda name: any(each.state != MET and not each.limit.is_cap for each in allowance.checks[name])
        )
        needs_another = self._baseline in allowance.ruled_out
        contenders = [name for name in allowed if evidence[name].is_ahead or needs_another]
        reasons = {name: self.vetoes.reason(name, self.alpha, evidence[name].favoured) for name in contenders}
        vetoed = {name: why for name, why in reasons.items() if why}
        fallback = allowed[0] if needs_another and allowed else self._baseline
        return _Choice(next((name for name in contenders if name not in vetoed), fallback), evidence, vetoed)

    def choose(self, allowance: _Allowance, stored: str) -> _Choice:
        measured = self._first_ahead(self._measured_evidence(), allowance)
        if self._baseline in allowance.ruled_out:
            return measured
        evidence = {
            name: weighed(each.lead, self.pairs, self._surrogate, name, self._baseline)
            for name, each in measured.evidence.items()
        }
        by_all = self._first_ahead(evidence, allowance)
        # A stored choice that the confirmation alone made was not wrong.
        return measured if stored == measured.name != by_all.name else by_all

    def judge(self, name: str, choice: _Choice, meets_limits: bool) -> tuple[Verdict, Advice]:
        pairs, baseline, alpha = self.pairs, self._baseline, self.alpha
        if name not in self._rivals:
            return Verdict("baseline kept", 0.0, (0.0, 0.0), 0.0, (0.0, 0.0), baseline, scope=pairs.scope), Advice()
        is_shown = self.vetoes.is_shown_better(name, alpha)
        is_better = is_shown and meets_limits and not self.vetoes.reason(name, alpha, choice.evidence[name].favoured)
        gain, own = pairs.gain(name, baseline), pairs.gain_in_units(name, baseline)
        advice = Advice() if is_shown else advice_for(pairs, name, baseline, alpha * _ALPHA_KEPT)
        verdict = Verdict(
            outcome="better" if is_better else "undecided",
            gain=gain.mean,
            interval=gain.interval(alpha),
            gain_in_units=own.mean,
            interval_in_units=own.interval(alpha),
            baseline=baseline,
            runs_needed=advice.runs if advice.is_forecast else None,
            instances_needed=advice.instances,
            scope=pairs.scope,
        )
        return verdict, advice


def decide(history: RunHistory, surrogate: Surrogate, baseline: str, cap: float | None) -> Decision:
    """In three steps. A stored recommendation that has ever succeeded stands, even where these choose another.

    1. Allow the candidates that have ever succeeded, and are within the limits or nearest to them.
    2. Choose the best of those that are ahead of the baseline and have no veto; or else the baseline.
    3. Judge it *better* if its gain stands when every run counts, or if it fails less often than the baseline.
    """
    confirmation = _Confirmation(history, surrogate, baseline if history.definition.baseline else "centre")
    settings = confirmation.settings
    stored = history.record.recommended if cap == history.definition.effort_cap else ""

    allowed = confirmation.allow(cap)
    choice = confirmation.choose(allowed, stored)
    name = stored if stored in settings and allowed.ruled_out.get(stored) != "no success" else choice.name
    verdict, advice = confirmation.judge(name, choice, meets_limits=not allowed.unmet[name])

    return Decision(
        recommended=name,
        by_rule=name if settings[name] == settings[choice.name] else choice.name,
        verdict=verdict,
        advice=advice,
        challenger=next(iter(choice.evidence), None),
        ruled_out=allowed.ruled_out | choice.vetoed,
        evidence=choice.evidence,
        failures_count=confirmation.vetoes.failures_count,
        settings=settings,
        measured=confirmation.measured,
        pairs=confirmation.pairs,
        alpha=confirmation.alpha,
        cap=cap,
        checks=allowed.checks,
        unmet=allowed.unmet,
    )
