"""The sentence for each kind of remark."""

from collections.abc import Callable

from calibrate.decide.findings import Remark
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
    "ties": lambda names: f"The confirmation cannot tell it apart from: {joined(names)}.",
    "at equal effort": lambda name, gain, interval: (
        f"At no more effort, the {name} gains {shown(gain, 3)} (95% interval {span(*interval)})."
    ),
    "note": lambda text: text,
    "failed check": lambda text: f"Failed check: {text}",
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
