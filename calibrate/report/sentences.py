"""The sentence for each kind of remark."""

from collections.abc import Callable

from calibrate.decide.remarks import Remark
from calibrate.report.page import joined, shown, span


def the(name: str) -> str:
    """A name with a capital, such as "Table 3", takes no article."""
    return name if name[0].isupper() else f"the {name}"


def _against(words: str) -> Callable[..., str]:
    def sentence(rival: str, gain: float, interval: tuple[float, float], ratio: float) -> str:
        text = f"It {words} {the(rival)}: its gain is {shown(gain, 3)} (95% interval {span(*interval) or 'unknown'})"
        return text + (f", for {ratio:.2g} times the effort." if abs(ratio - 1) > 0.05 else ".")

    return sentence


def _change_alone(gain: float, ratio: float | None) -> str:
    text = f"By the model, this change alone {'gains' if gain >= 0 else 'loses'} {shown(abs(gain), 2)}"
    if ratio is None:
        return text + "."
    return text + (f", for {ratio:.2g} times the effort." if abs(ratio - 1) > 0.1 else ", at about the same effort.")


_SENTENCES: dict[str, Callable[..., str]] = {
    "better than": _against("is better than"),
    "worse than": _against("is worse than"),
    "level with": _against("cannot be told apart from"),
    "challenger": lambda name, gain, interval: (
        f"The nearest challenger, {the(name)}, measured a gain of {shown(gain, 3)} "
        f"(95% interval {span(*interval) or 'unknown'})."
    ),
    "in own units": lambda gain, interval: (
        f"In the target's own units the gain is {shown(gain, 3) or 'unknown'} "
        f"(95% interval {span(*interval) or 'unknown'})."
    ),
    "to settle": lambda runs: (
        f"If the gain is as measured, about {runs:,} more runs of the two would settle it."
        if runs
        else "The gain is too small beside the noise for any reasonable number of runs to settle it."
    ),
    "ruled out by failures": lambda name: (
        f"The {name} measured better, but runs fail more often at settings like its own, so it is not recommended."
    ),
    "ruled out by overruns": lambda name: (
        f"The {name} measured better, but settings like its own have rare ruinous runs that outweigh the gain."
    ),
    "ruled out by own units": lambda name: (
        f"The {name} did better with the instances balanced, but worse in the target's own units, so it is not "
        'recommended. If each instance should count alike, set response = "relative".'
    ),
    "ruled out by effort": lambda name: f"The {name} measured better than the baseline, but is over the effort cap.",
    "corrected": lambda before, now: (
        f"The recommendation was corrected: an earlier release chose {the(before)}, "
        f"and today's rule chooses {the(now)}."
    ),
    "outdated": lambda name: (
        f"This recommendation was stored by an earlier release. Today's rule chooses {the(name)}; "
        "calibrate report corrects it."
    ),
    "few instances": lambda count: (
        f"The verdict rests on {count} instance{'s' * (count > 1)}, so it speaks for "
        f"{'those' if count > 1 else 'that one'} alone and not for new ones."
    ),
    "instances disagree": lambda count: (
        f"The gain differs much from one instance to another, "
        f"so it speaks for these {count} alone and not for new ones."
    ),
    "never ran": lambda count, total: (
        f"{count:,} of the {total:,} training instances never ran, so nothing is known of them. "
        "A larger budget would reach them."
    ),
    "few runs": lambda count: (
        f"The confirmation has only {count} run{'s' * (count > 1)} of each candidate, so little is known. "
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
        f"By the model, {min(share, 1):.0%} of the gain remains if you leave out the change{'s' * (len(names) > 1)} to "
        f"{joined(names if len(names) <= 8 else [*names[:6], f'{len(names) - 6} others'])}."
    ),
    "ties": lambda names: f"The confirmation cannot tell it apart from: {joined(names)}.",
    "at equal effort": lambda name, gain, interval: (
        f"At no more effort, the {name} gains {shown(gain, 3)} (95% interval {span(*interval)})."
    ),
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
        "The target's code or timeout was changed part of the way through, when failed runs were retried."
    ),
    "same": lambda: "The same.",
    "same and undecided": lambda: "The same, though the runs cannot decide this factor.",
    "undecided": lambda p: (
        f"The runs cannot decide this factor{f' (p = {p:.2f})' if p == p else ''}, so another value may do as well."
    ),
    "change alone": _change_alone,
    "matters": lambda swing: f"It matters: alone, it moves the predicted response by up to {shown(swing, 2)}.",
    "baseline's price": lambda name, ratio: (
        f"{the(name).capitalize()} costs {ratio:.2f} times the cheapest settings in the ranges."
    ),
    "forced": lambda names: (
        f"A cap at its effort all but forces {joined(names)} to the cheap end, so agreement there proves little."
    ),
    "idle": lambda names: f"There is no significant main effect of {joined(names)}.",
}


def say(remark: Remark) -> str:
    return _SENTENCES[remark.kind](**remark.facts)
