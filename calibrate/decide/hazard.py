"""Does the chance of a mishap depend on the settings, and how?

A *rule* says that the chance rises, as a step or a ramp, beyond a threshold along one *view* of the
settings: a factor, a level, or a pair of them. All such rules are weighed against the idea that
mishaps strike any setting alike. Their Bayes factor is a valid test however often it is looked at,
and their average leaves a margin at a threshold that the runs have not pinned down.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from designs.factors import Floats

SHOWN = 20.0  # a Bayes factor that chance reaches in fewer than one study in twenty
# Settings less likely than this to be at risk count as safe, or a vast penalty would reach everywhere. A search goes to
# the very edge, so about that share of its answers lie beyond: a finalist needs more certainty than a trial.
DOUBT, FINAL_DOUBT = 0.08, 0.01
_BINS = 40
_MOST_RULES = 4
_MOST_VIEWS = 10  # only the most telling are worked out, which can only lower the Bayes factor
_PAIRED = 4  # of the most telling single views, each pair is a view too

_RISES = np.array([0.01, 0.03, 0.07, 0.15, 0.3, 0.5, 0.8, 0.97, 0.999])
_FLOORS = np.array([1e-5, 0.003, 0.01, 0.03, 0.07, 0.15, 0.3, 0.5])
_FLOOR_PRIOR = np.array([0.5, *[0.5 / 7] * 7])
_ALIKE = 1 / (1 + np.exp(-np.linspace(-6, 3, 60)))  # chances that do not depend on the settings


def _shapes() -> Floats:
    beyond = np.arange(_BINS) - np.arange(1, _BINS)[:, None] + 1
    return np.vstack([beyond > 0, beyond.clip(0) / beyond[:, -1:]])


_EXCESS = ((1 - _FLOORS)[:, None, None, None] * _RISES[:, None, None] * _shapes()).reshape(-1, _BINS)  # [rule, bin]
_EXPOSED = (_EXCESS > 0) * 1.0
_CHANCES = _EXCESS + _FLOORS.repeat(len(_EXCESS) // len(_FLOORS))[:, None]
_LOGS = np.log(np.hstack([_CHANCES, 1 - _CHANCES])).T
_RULE_PRIOR = np.log(_FLOOR_PRIOR.repeat(len(_EXCESS) // len(_FLOORS)) * len(_FLOORS) / len(_EXCESS))

View = Callable[[Floats], Floats]  # from features to values between 0 and 1


def _binned(values: Floats) -> np.ndarray:
    return (values * _BINS).astype(int).clip(0, _BINS - 1)


@dataclass(frozen=True, eq=False)
class Rules:
    """The posterior over views and rules, given that the settings matter."""

    views: list[View]
    posterior: Floats  # [view, rule]
    evidence: float  # the logarithm of the Bayes factor

    def excess(self, features: Floats, doubt: float = DOUBT) -> Floats:
        """The chance of a mishap, above that of the safest settings."""
        bins = [_binned(view(features)) for view in self.views]
        chance, exposed = (
            np.sum([curve[at] for curve, at in zip(each, bins, strict=True)], axis=0) for each in self._curves
        )
        return np.where(exposed > doubt, chance, 0)

    @cached_property
    def _curves(self) -> tuple[Floats, Floats]:
        """By ``[view, bin]``: the mean excess, and the chance that there is any."""
        return self.posterior @ _EXCESS, self.posterior @ _EXPOSED

    def draws(self, features: Floats, count: int, random: np.random.Generator) -> Floats:
        """Plausible values of `excess`, by ``[draw, row]``."""
        views, rules = np.divmod(random.choice(self.posterior.size, count, p=self.posterior.ravel()), len(_EXCESS))
        return _EXCESS[rules[:, None], np.array([_binned(view(features)) for view in self.views])[views]]


def _tallies(values: Floats, hits: Floats, misses: Floats) -> Floats:
    """Hits and then misses, by ``[column, bin]``."""
    cells = (_binned(values) + _BINS * np.arange(values.shape[1])).ravel()
    size = _BINS * values.shape[1]
    return np.hstack(
        [np.bincount(cells, each.repeat(values.shape[1]), size).reshape(-1, _BINS) for each in (hits, misses)]
    )


def _contrast(tallies: Floats) -> Floats:
    """A quick measure of each view: the likelihood of its best single split, with more mishaps above it."""
    above = [np.cumsum(part[:, ::-1], axis=1) for part in np.hsplit(tallies, 2)]
    below = [part[:, -1:] - part for part in above]
    rates = [(hits + 1e-9) / (hits + misses + 2e-9) for hits, misses in (above, below)]
    fit = sum(
        hits * np.log(rate) + misses * np.log1p(-rate)
        for (hits, misses), rate in zip((above, below), rates, strict=True)
    )
    return np.where(rates[0] > rates[1], fit, -np.inf).max(axis=1)


def _single(column: int, flipped: bool) -> View:
    # An inactive factor is on the safe side either way.
    return lambda features: np.nan_to_num(1 - features[:, column] if flipped else features[:, column])


def _paired(one: View, other: View) -> list[View]:
    return [lambda x: (one(x) + other(x)) / 2, lambda x: np.minimum(one(x), other(x)), lambda x: one(x) * other(x)]


def _band(column: int, middle: float) -> View:
    return lambda features: np.nan_to_num(1 - 2 * abs(features[:, column] - middle)).clip(0)


def _weigh(features: Floats, hits: Floats, misses: Floats, favoured: int) -> Rules:
    columns, plain = features.shape[1], features.shape[1] - favoured
    order = np.argsort(
        -_contrast(_tallies(np.nan_to_num(np.hstack([features, 1 - features])), hits, misses)), kind="stable"
    )
    views = [_single(at % columns, at >= columns) for at in order[:_MOST_VIEWS]]
    # A view that was picked for its looks pays for all those that it was picked from.
    priors = [0.5 / (2 * plain) if at % columns < plain else 0.2 / favoured for at in order[:_MOST_VIEWS]]
    for one, other in itertools.combinations(views[:_PAIRED], 2):
        views += _paired(one, other)
        priors += [0.2 / (6 * plain**2)] * 3
    struck = features[hits > 0]
    usable = np.flatnonzero((~np.isnan(struck)).all(axis=0) & (np.nan_to_num(features) % 1 != 0).any(axis=0))
    for column in usable[
        np.argsort(struck[:, usable].std(axis=0) / np.nanstd(features[:, usable], axis=0).clip(1e-9))[:2]
    ]:
        views.append(_band(column, float(np.median(struck[:, column]))))
        priors.append(0.1 / (20 * plain))
    tallies = _tallies(np.column_stack([view(features) for view in views]), hits, misses)
    joint = tallies @ _LOGS + _RULE_PRIOR + np.log(priors)[:, None]
    alike = logsumexp(hits.sum() * np.log(_ALIKE) + misses.sum() * np.log1p(-_ALIKE)) - np.log(len(_ALIKE))
    posterior = np.exp(joint - joint.max())
    total = posterior.sum()
    return Rules(views, posterior / total, float(joint.max() + np.log(total) - alike))


@dataclass(frozen=True, eq=False)
class Hazard:
    """``rules`` has one entry for each cause that is shown; if none is, just the best guess."""

    rules: list[Rules]
    instances: np.ndarray  # those on which mishaps happen, if they are few; otherwise empty
    share: float  # of all instances, that the rules speak for

    @property
    def shown(self) -> bool:
        return bool(self.rules and self.rules[0].evidence >= np.log(SHOWN))

    @property
    def belief(self) -> float:
        """The chance that the settings matter, from even odds."""
        return float(1 / (1 + np.exp(-max(self.rules[0].evidence, -50)))) if self.rules else 0.0

    def excess(self, features: Floats, doubt: float = DOUBT) -> Floats:
        return self.share * np.minimum(
            1, sum((each.excess(features, doubt) for each in self.rules), np.zeros(len(features)))
        )

    def draws(self, features: Floats, count: int, random: np.random.Generator) -> Floats:
        matters = random.random((count, 1)) < self.belief
        return self.share * matters * np.minimum(1, sum(each.draws(features, count, random) for each in self.rules))


def fit_hazard(
    features: Floats, struck: np.ndarray, instances: np.ndarray, slots: np.ndarray, favoured: int = 0
) -> Hazard:
    """``features`` lie between 0 and 1, and the last ``favoured`` of them are likelier causes than the others.

    Runs with one number in ``slots`` share an instance and a seed.
    """
    runs, hits = np.bincount(instances), np.bincount(instances, struck)
    usable = ~((hits == runs) & (runs >= 4))[instances]  # an instance that always goes wrong says nothing of settings
    if not struck[usable].any() or struck[usable].all():
        return Hazard([], np.zeros(0, int), 1.0)
    hit = np.unique(instances[usable & struck])
    expected = np.sum(1 - (1 - struck[usable].mean()) ** np.bincount(instances[usable]))
    confined = len(hit) <= 0.6 * expected
    if confined:
        usable = np.isin(instances, hit)
    # Where all the runs of one seed went wrong, it may be the seed's doing: they count as one.
    sharing = np.bincount(slots)[slots]
    weights = np.where(np.bincount(slots, struck)[slots] == sharing, 1 / sharing, 1.0) * usable
    rules: list[Rules] = []
    while len(rules) < _MOST_RULES and (kept := weights > 0).any() and struck[kept].any():
        found = _weigh(features[kept], (weights * struck)[kept], (weights * ~struck)[kept], favoured)
        is_shown = bool(found.evidence >= np.log(SHOWN))
        rules += [found] * (is_shown or not rules)
        excess = found.excess(features)
        if not is_shown:
            break
        weights = weights * (excess < 0.1 * excess[kept].max())  # other causes show on this one's safe side
    return Hazard(rules, hit if confined else hit[:0], len(hit) / np.count_nonzero(runs) if confined else 1.0)
