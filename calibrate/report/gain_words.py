"""The sentences that give a gain. Each has its unit and its interval beside it."""

import math
from collections.abc import Callable
from functools import partial

from calibrate.report.page import shown, with_interval

OWN_UNITS = "in the target's own units"
_EQUAL_EFFORT = 0.05  # a smaller change in the effort is not worth a word
TUNED = "tuned settings"
PLAIN_NAMES = {"winner of the race": TUNED}  # for a stored name that only the search understands
Interval = tuple[float, float]


def the(name: str) -> str:
    """A name with a capital, such as "Table 3", takes no article."""
    return name if name[0].isupper() else f"the {PLAIN_NAMES.get(name, name)}"


def agreeing(name: str, predicate: str) -> str:
    """The baseline "has failed", and the tuned settings "have failed"."""
    verb, space, rest = predicate.partition(" ")
    plural = {"is": "are", "has": "have", "its": "their"}.get(verb, verb.removesuffix("s"))
    return plural + space + rest if the(name).endswith(TUNED) else predicate


def capital(text: str) -> str:
    return text[0].upper() + text[1:]


def amount(gain: float, interval: Interval, unit: str) -> str:
    value, ends = with_interval(gain, *interval)
    return f"{value} {unit} (95% interval {ends or 'unknown'})"


def _effort(ratio: float) -> str:
    return f", for {ratio:.2g} times the effort." if abs(ratio - 1) > _EQUAL_EFFORT else "."


def _against(relation: str) -> Callable[..., str]:
    def sentence(rival: str, gain: float, interval: Interval, ratio: float, pairs: int | None, unit: str) -> str:
        start = f"In the pairs of runs in which both succeeded ({pairs}), the answer" if pairs else "The answer"
        return f"{start} {relation} {the(rival)}: its gain is {amount(gain, interval, unit)}{_effort(ratio)}"

    return sentence


def _price(what: str, gain: float, interval: Interval, ratio: float, unit: str, **_: object) -> str:
    return f"Keeping within the {what} costs {amount(-gain, (-interval[1], -interval[0]), unit)}{_effort(ratio)}"


def _change_alone(gain: float, ratio: float | None, unit: str) -> str:
    text = f"By the model, this change alone {'gains' if gain >= 0 else 'loses'} {shown(abs(gain), 2)} {unit}"
    return text + _effort(1 if ratio is None or math.isnan(ratio) else ratio)


GAIN_SENTENCES: dict[str, Callable[..., str]] = {
    "better than": _against("is better than"),
    "gain": lambda gain, interval, ratio, pairs, unit, **_: (
        f"{f'In the {pairs} pairs of runs in which both succeeded, the' if pairs else 'The'} gain is "
        f"{amount(gain, interval, unit)}{_effort(ratio)}"
    ),
    "worse than": _against("is worse than"),
    "level with": _against("cannot be told apart from"),
    "price of the cap": partial(_price, "cap"),
    "price of the limits": partial(_price, "limits"),
    "challenger": lambda name, gain, interval, has_failures, unit: (
        f"The nearest challenger, {the(name)}, measured a gain of {amount(gain, interval, unit)}"
        + (", in the pairs of runs in which both succeeded." if has_failures else ".")
    ),
    "among survivors": lambda gain, interval, unit: (
        "That gain is not shown for all the runs: with those that did not finish counted as bad results, it is "
        f"{amount(gain, interval, unit)}."
    ),
    "in own units": lambda gain, interval, unit: f"That is {amount(gain, interval, OWN_UNITS)}.",
    "at equal effort": lambda name, gain, interval, unit: (
        f"At about the same effort, the {name} gains {amount(gain, interval, unit)}."
    ),
    "change alone": _change_alone,
    "matters": lambda swing, unit: (
        f"It matters: alone, it moves the predicted response by up to {shown(swing, 2)} {unit}."
    ),
}
