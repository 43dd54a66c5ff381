"""Does the chance of a failed or ruinous run depend on the settings, and how? `thresholds.py` fits each cause."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from calibrate.surrogate.thresholds import ThresholdPosterior, fit_thresholds
from designs.factors import Floats


@dataclass(frozen=True)
class FailureOptions:
    shown: float = 20.0  # a Bayes factor that is usually called strong evidence
    # Settings less likely than this to be at risk count as safe, or a vast penalty would reach everywhere. A search
    # goes to the very edge, so about that share of its answers lie beyond: a finalist needs more certainty.
    tolerance: float = 0.08
    final_tolerance: float = 0.001
    most_causes: int = 4
    safe_share: float = 0.1  # of a cause's highest chance: below it, runs can show another cause
    hopeless_runs: int = 4  # an instance on which so many runs all went wrong says nothing of settings
    confined: float = 0.6  # events keep to a few instances if they reach at most this share of what chance would


FAILURES = FailureOptions()


@dataclass(frozen=True, eq=False)
class FailureModel:
    """``causes`` has an entry for each that is shown; if none is, just the best guess."""

    causes: list[ThresholdPosterior]
    instances: np.ndarray  # those on which the events happen, if they are few; otherwise empty
    share: float  # of all instances, that the causes speak for

    @property
    def shown(self) -> bool:
        return bool(self.causes and self.causes[0].log_bayes_factor >= np.log(FAILURES.shown))

    @property
    def probability(self) -> float:
        """That the settings matter, from even odds."""
        return float(expit(self.causes[0].log_bayes_factor)) if self.causes else 0.0

    def added_chance(self, features: Floats, tolerance: float = FAILURES.tolerance) -> Floats:
        """Of the event, above that of the safest settings."""
        chances = (each.added_chance(features, tolerance) for each in self.causes)
        return self.share * np.minimum(1, sum(chances, np.zeros(len(features))))

    def samples(self, features: Floats, count: int, random: np.random.Generator) -> Floats:
        """Of the added chance, by ``[sample, row]``."""
        matters = random.random((count, 1)) < self.probability
        chances = (each.samples(features, count, random) for each in self.causes)
        return self.share * matters * np.minimum(1, sum(chances, np.zeros((count, len(features)))))


def fit_failure_model(
    features: Floats, struck: np.ndarray, instances: np.ndarray, blocks: np.ndarray, candidates: int = 0
) -> FailureModel:
    """``features`` [run, column] lie between 0 and 1, and the last ``candidates`` of them each mark one setting.

    Runs with one number in ``blocks`` share an instance and a seed.
    """
    runs, events = np.bincount(instances), np.bincount(instances, struck)
    usable = ~((events == runs) & (runs >= FAILURES.hopeless_runs))[instances]
    if not struck[usable].any() or struck[usable].all():
        return FailureModel([], np.zeros(0, int), 1.0)
    hit = np.unique(instances[usable & struck])
    by_chance = np.sum(1 - (1 - struck[usable].mean()) ** np.bincount(instances[usable]))
    confined = len(hit) <= FAILURES.confined * by_chance
    if confined:
        usable = np.isin(instances, hit)
    # Where all the runs of one seed went wrong, it may be the seed's doing: they count as one.
    sharing = np.bincount(blocks)[blocks]
    weights = np.where(np.bincount(blocks, struck)[blocks] == sharing, 1 / sharing, 1.0) * usable
    causes: list[ThresholdPosterior] = []
    while len(causes) < FAILURES.most_causes and (kept := weights > 0).any() and struck[kept].any():
        found = fit_thresholds(features[kept], (weights * struck)[kept], (weights * ~struck)[kept], candidates)
        is_shown = bool(found.log_bayes_factor >= np.log(FAILURES.shown))
        if is_shown or not causes:
            causes.append(found)
        if not is_shown:
            break
        chance = found.added_chance(features, FAILURES.tolerance)
        weights = weights * (chance < FAILURES.safe_share * chance[kept].max())
    return FailureModel(causes, hit if confined else hit[:0], len(hit) / np.count_nonzero(runs) if confined else 1.0)
