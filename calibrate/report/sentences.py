"""The sentence for each kind of remark."""

from collections.abc import Callable, Sequence

from calibrate.decide.advice import Advice
from calibrate.decide.remarks import Remark
from calibrate.define.settings import Settings
from calibrate.report.gain_words import GAIN_SENTENCES, agreeing, capital, the
from calibrate.report.limit_words import in_full, limit_name, measured
from calibrate.report.page import joined, shown
from hfs_io.wording import counted

_MOST_NAMED = 8
_SETTINGS_DIGITS = 8  # enough for a narrow range


def _few(texts: Sequence[object]) -> str:
    more = len(texts) - _MOST_NAMED + 2
    return joined(texts if len(texts) <= _MOST_NAMED else [*texts[:-more], f"{more} others"])


def _values(settings: Settings) -> str:
    return _few([f"{name} = {shown(value, _SETTINGS_DIGITS) or value}" for name, value in settings.items()])


def _to_settle(advice: Advice, what: str) -> str:
    """``what`` is the gain, or a limit."""
    again = f"run the study again with --pairs {advice.pairs} (from Python, pairs={advice.pairs})."
    start = "If the results stay as measured, about"
    if not advice.is_forecast:
        return f"It is too early to say how many runs would settle {what}. For {advice.runs:,} more, {again}"
    if advice.instances:
        text = (
            f"{start} {advice.instances:,} more unseen instances would settle {what}, as test instances of a new study."
        )
        if advice.runs:
            return f"{text} So would {advice.runs:,} more runs on the same ones: {again}"
        return f"{text} More runs on the same ones may not."
    if advice.runs:
        return f"{start} {advice.runs:,} more runs would settle {what}. To add them, {again}"
    return f"The margin is too small beside the noise to say what would settle {what}."


def _split(name: str, rival: str, favoured: bool, is_clear: bool) -> str:
    ahead, behind = (name, rival) if favoured else (rival, name)
    start = (
        f"The evidence points two ways: the model of all the runs favours {the(ahead)}, "
        f"but {the(behind)} measured better in the confirmation."
    )
    if is_clear:
        return f"{start} That difference is beyond the noise, so the recommendation follows the confirmation."
    return f"{start} That difference is within the noise, so the recommendation follows the model."


_SENTENCES: dict[str, Callable[..., str]] = {
    "failed in": lambda name, failed, runs: (
        f"{capital(the(name))} failed in {failed} of {runs} runs of the confirmation."
    ),
    "no gain to measure": lambda: "No pair of runs succeeded for both, so there is no gain to measure.",
    "ahead on": lambda ahead, instances: f"It measured better on {ahead} of {instances} instances.",
    "baseline breaks": lambda name, check: f"{capital(the(name))} {in_full(check)}.",
    "limit": lambda check: f"The answer {in_full(check)}.",
    "limits not met": lambda checks: (
        f"No confirmed candidate meets {joined(limit_name(each.limit) for each in checks)}. The nearest is shown, with "
        f"{joined(map(measured, checks))}. Loosen a limit, widen the ranges, or give the study more runs."
    ),
    "earlier on another level": lambda is_higher: (
        f"The earlier runs gave {'higher' if is_higher else 'lower'} results than the study's own do at like settings. "
        "If they are from another machine or version, they may have misled the search. They do not affect the gain."
    ),
    "looks deterministic": lambda: (
        "Every repeated run gave the same result. If the target ignores its seed, set deterministic = true in a new "
        "study, so that no run is spent on a repeat."
    ),
    "ruled out by survivors": lambda name: (
        f"{capital(the(name))} measured better only among the runs that finished. Many did not, and with those counted "
        "no gain is shown, so that candidate is not recommended."
    ),
    "earlier": lambda count: f"{count:,} earlier runs taught the search, and took no part in the confirmation.",
    "ended early": lambda: (
        "The search was ended early, so it may have missed better settings or rare failures. A new budget continues it."
    ),
    "slightly off": lambda count: (
        f"In {counted(count, 'run')} of the confirmation the settings differed from a candidate's, by up to a tenth of "
        "a range. They count for that candidate. If all its runs had the same other value, that value is shown."
    ),
    "earlier left out": lambda notes: f"Some earlier runs were left out: {'; '.join(notes)}.",
    "to settle": _to_settle,
    "split": _split,
    "not confirmed": lambda: (
        "These settings are the search's next best, and had no confirmation runs. A larger budget continues the study."
    ),
    "stand-in": lambda settings: (
        f"The centre of the ranges is not allowed, so the point with {_values(settings)} stands in under its name."
    ),
    "baseline out of range": lambda settings: (
        f"The baseline lies outside the study's ranges, with {_values(settings)}."
    ),
    "starts not run": lambda numbers, total: (
        f"{len(numbers)} of the {total} starts {'were' if len(numbers) > 1 else 'was'} not run, for lack of budget: "
        f"{_few(numbers)}."
    ),
    "at the end": lambda settings: (
        f"The answer lies at the end of {'the ranges' if len(settings) > 1 else 'a range'}, with {_values(settings)}. "
        "If the algorithm allows values beyond, they may do better."
    ),
    "reached the cut-off": lambda name, count, runs: (
        f"{capital(the(name))} reached the cut-off in {count} of {runs} confirmation runs, "
        f"so {agreeing(name, 'its')} true time is longer."
    ),
    "capped": lambda count, runs: (
        f"{count:,} of the {runs:,} runs were cut short in the search, and count as at least that long. "
        "The confirmation ran to the full cut-off."
    ),
    "ruled out by no success": lambda name: f"Every run of {the(name)} failed, so that candidate is not recommended.",
    "ruled out by failures": lambda name: (
        f"Runs fail more often at settings like those of {the(name)}, which counts against it."
    ),
    "ruled out by penalties": lambda name: (
        f"{capital(the(name))} measured better, but rare ruinous runs near there may outweigh the gain."
    ),
    "ruled out by own units": lambda name: (
        f"{capital(the(name))} did better with the instances balanced, but worse in the target's own units, "
        'so that candidate is not recommended. If each instance should count alike, set response = "relative".'
    ),
    "ruled out by limit": lambda name, check: (
        f"{capital(the(name))} measured better, but {agreeing(name, in_full(check))}."
        + ("" if check.breach else " The other runs put it beyond the limit.")
    ),
    "corrected": lambda before, now: (
        f"The recommendation was corrected: an earlier release chose {the(before)}, "
        f"and today's rule chooses {the(now)}."
    ),
    "outdated": lambda name, was_wrong: (
        f"This recommendation was stored by an earlier release. Today's rule chooses {the(name)}; "
        + ("calibrate report corrects it." if was_wrong else "more runs would be needed to tell which is right.")
    ),
    "few instances": lambda count: (
        f"The verdict rests on {counted(count, 'instance')}, so it speaks for "
        f"{'those' if count > 1 else 'that one'} alone and not for new ones."
    ),
    "few unseen instances": lambda count: (
        f"Only {count} unseen instances stand for all others like them, which says little of kinds that they lack."
    ),
    "seen test instances": lambda names: (
        f"The search also ran {_few(names)} of the test instances, so the verdict cannot speak for unseen ones."
    ),
    "never ran": lambda count, total: (
        f"{count:,} of the {total:,} training instances never ran, so nothing is known of them. "
        "A larger budget would reach them."
    ),
    "few runs": lambda count: (
        f"The confirmation has only {counted(count, 'run')} of each candidate, so little is known. "
        "A larger budget continues the study."
    ),
    "scales disagree": lambda: "The gain is on the study's scale. In the target's own units the mean is worse.",
    "failures count": lambda: "The failures depend on the settings, and count against those that bring them on.",
    "failures alike": lambda: "The failures are not shown to depend on the settings, so they decided nothing.",
    "nothing matters": lambda: "No factor is shown to make a difference, so the shares of importance are mostly noise.",
    "most important": lambda shares: (
        f"Over the whole range, most depends on {joined(f'{name} ({share:.0%})' for name, share in shares.items())}."
    ),
    "optional": lambda names, share: (
        f"By the model, {min(share, 1):.0%} of the gain remains if you leave {_few(names)} as before."
    ),
    "passed over": lambda name, check: (
        f"{capital(the(name))} measured better, but {agreeing(name, in_full(check))}. More pairs may settle it."
    ),
    "ties": lambda names: f"The confirmation cannot tell the answer apart from {joined(map(the, names))}.",
    "note": lambda text: text,
    "failed check": lambda text: f"Failed check: {text}",
    "cannot predict": lambda r2: (
        f"The model cannot predict (predicted R² {r2:.2f}), so its optimum is little more than a guess. "
        "More instances or replicates, wider ranges, or a budgeted study would help."
    ),
    "search cannot predict": lambda: (
        "The search's model cannot predict which settings do well. "
        "A larger budget, wider ranges or less noisy runs would help."
    ),
    "no better than noise": lambda: "The model explains no more than noise would, so trust only the measured values.",
    "extrapolated": lambda: "These settings lie beyond the fitted runs, so their predicted value is extrapolation.",
    "failed runs": lambda failed, runs, own: f"{failed:,} of {runs:,} runs failed, {own} of them with these settings.",
    "over the cap": lambda cap: (
        f"The recommended candidate is not known to stay within the effort cap of {shown(cap)}."
    ),
    "optimum under the cap": lambda settings: (
        "Under this cap the model's own optimum, which has not been run, is: "
        f"{', '.join(f'{name} {shown(value)}' for name, value in settings.items())}."
    ),
    "amended": lambda: (
        "The target's code, timeout or memory limit was changed part of the way through, when failed runs were retried."
    ),
    "same": lambda: "The same.",
    "same and undecided": lambda: "The same, though the runs cannot decide this factor.",
    "undecided": lambda p: (
        f"The runs cannot decide this factor{f' (p = {p:.2f})' if p == p else ''}, so another value may do as well."
    ),
    "matters with failures": lambda: "It matters, for the cost or for whether runs fail.",
    "baseline's price": lambda name, ratio: (
        f"{capital(the(name))} costs {ratio:.2f} times the cheapest settings in the ranges."
    ),
    "forced": lambda names: (
        f"A cap at its effort all but forces {joined(names)} to the cheap end, so agreement there proves little."
    ),
    "idle": lambda names: f"There is no significant main effect of {joined(names)}.",
}


def say(remark: Remark, unit: str) -> str:
    """``unit`` is that of the study's scale, as it follows a number."""
    if remark.kind in GAIN_SENTENCES:
        return GAIN_SENTENCES[remark.kind](**remark.facts, unit=unit)
    return _SENTENCES[remark.kind](**remark.facts)
