"""The numbers that tune the search on a budget."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shares:
    """How a budget is split. Counts are of runs."""

    confirming: float = 0.05  # for each of two candidates
    usual_pairs: int = 30  # a confirmation has so many pairs, if that is within `usual_pairs_share`
    usual_pairs_share: float = 0.1
    least_pairs: int = 3
    most_confirming: float = 0.2  # of the new runs, for each candidate
    second_pass: float = 0.15  # of a budget of runs, for each candidate, at most
    racing: float = 0.015  # what it does not need goes to the confirmation
    finalists: int = 2  # of the race, before the best point that has succeeded
    racing_instances: int = 3  # at most
    flaky: float = 0.05  # of the runs: where so many fail whatever the settings, a finalist's failure says nothing
    trial: float = 0.2  # at most, for the fresh runs of a trade-off's points; and for those of the groups' settings
    group_blocks: int = 12  # for each group, at least, so that two are measured as well as one design's candidates
    first_runs: int = 4  # before anything is known of what a run takes
    recent_share: float = 0.25  # of the runs, whose time or effort predicts that of the next
    least_recent: int = 10
    overdraft: float = 0.02  # by which a budget of seconds or effort may be passed
    dearest_run: float = 1 / 6  # of such a budget: a higher bound is not set aside, or few runs could start
    dear_pairs: int = 10  # are set aside for at the baseline's own price
    remnant: int = 2  # of the search, which are not worth a batch of runs by hand
    pairs_after_an_end: int = 10  # at least, if the search is ended early and the budget has room
    spare_pairs: int = 10  # its confirmation plans so many times the pairs that are expected to fit


@dataclass(frozen=True)
class Capping:
    good_quantile: float = 0.25  # of an instance's times: what good settings take there
    slack: float = 2.5  # times that is the bound
    unrun_quantile: float = 0.9  # of the instances' good times stands in for one that has had no run
    significant: int = 3  # digits of a bound


@dataclass(frozen=True)
class Rounds:
    most: int = 48
    size: float = 0.8  # times the root of the search's runs
    last_size: float = 1.5  # the last round may be so much larger, so that none is tiny
    initial: float = 0.12  # of the search
    least_initial: int = 4
    spread_pool: int = 3  # times a first batch by hand is drawn, and those furthest apart are kept
    most_spread: int = 200  # runs: a larger batch fills the space by itself
    initial_growth: int = 3  # on a budget of time, the initial design grows by this factor a round
    given_share: float = 0.2  # of the initial design, for the baseline and the starts
    most_runs_of_given: int = 4
    runs_per_instance: int = 3  # at least: a run says nothing until it has others on its instance to be set against
    few_runs_per_instance: int = 8  # with fewer, an instance gets its runs in one round
    model_room: float = 0.85  # of the surrogate's most points; beyond that, points are repeated
    refit_growth: float = 1.2  # the hyperparameters are fitted again whenever the runs have grown by this factor
    most_stuck_runs: int = 16  # an instance that hardly any run gets through is given up after so many
    even_share: float = 0.25  # of the runs go to all instances alike, since their weights are estimates
    stuck_share: float = 0.25  # of a round tries settings from anywhere on such instances
    following_up: float = 0.15  # of a round, near runs that beat their prediction
    following_factors: int = 10  # at most: in a wider space every run is alone, and luck says less
    doubtful_share: float = 1 / 3  # of a round, for risky settings on the instances that can show the risk


@dataclass(frozen=True)
class Sampling:
    """Where trial settings come from. Steps are shares of a range."""

    near_share: float = 1 / 3  # of the initial design is the baseline with a few changes
    near_steps: tuple[float, float] = (0.2, 0.5)
    fallback_draws: int = 500  # where allowed settings are very rare
    newly_active: float = 0.3  # the chance that a factor that has just become active gets another value too
    caution: float = 1.5  # standard deviations of its distance from the best runs count against an answer
    least_weight: float = 0.3  # every factor keeps some chance of being changed
    changes: float = 0.5  # times the root of the number of factors
    least_changes: float = 1.5
    climbers: int = 8  # settings that are improved side by side
    final_climbs: int = 4  # steps of that for an answer; a round has one
    climb_steps: tuple[float, float] = (0.005, 0.6)
    pool: int = 400  # settings near the best on which the posterior is sampled
    pool_steps: tuple[float, float] = (0.04, 1)
    anywhere: float = 0.2  # times as many are drawn from the whole space
    spacing: float = 0.08  # between the runs of a batch that is made elsewhere, where a repeat is dear
    breach: float = 30  # scores, for each spread of a result by which it passes its limit
    limit_margin: float = 2  # standard errors by which an answer stays within a limit
    inner_margin: float = 5  # the same for a second candidate, in case the first just misses


@dataclass(frozen=True)
class OneDesign:
    runs_per_point: int = 5  # at least, by replicates where instances are few
    usual_candidates: int = 4  # two optima, the centre and the best design point
    least_confirmations: int = 20  # runs of each candidate
    most_confirmations: int = 100
    probes: int = 2  # of an optimum within limits
    least_margin: float = 1e-5  # of a bound, for the solver's tolerance
    drift: float = 0.3  # of the last change in a surface's miss is expected again
    cochran: float = 25  # a mean is nearly normal from this many runs times their squared skewness
    exact: float = 1e-9  # residuals so much smaller than the responses are only rounding


@dataclass(frozen=True)
class Front:
    """A trade-off between two aims."""

    most_points: int = 9
    runs_a_point: int = 2  # at least
    limits_a_round: int = 3
    tie_break: float = 0.1  # the weight of the second aim beside the cost, each in its spread


SHARES, ROUNDS, SAMPLING = Shares(), Rounds(), Sampling()
ONE_DESIGN, CAPPING, FRONT = OneDesign(), Capping(), Front()
