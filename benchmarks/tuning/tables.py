"""The comparison's tables, from rows of scenario, tuner, seed and score."""

import pandas as pd
from scipy import stats

OURS = "sequential"


def _with_margin(values: pd.Series) -> str:
    values = values.dropna()
    if len(values) < 2:
        return f"{values.iloc[0]:.3f}" if len(values) else "-"
    return f"{values.mean():.3f} ± {stats.t.ppf(0.975, len(values) - 1) * values.sem():.3f}"


def _print(title: str, table: pd.DataFrame) -> None:
    print(title, table.to_string(), sep="\n", end="\n\n")


def _show_shares(results: pd.DataFrame, scores: pd.DataFrame, peers: list[str]) -> None:
    """The least share of the budget at which our mean is no worse than every peer's, on the seeds that both have."""
    rows = {}
    for name, ours in results[results["tuner"] == OURS].groupby("scenario", sort=False):
        theirs = scores.loc[name, peers].dropna(axis="columns", how="all")
        by_share = ours.pivot_table("score", "seed", "share")
        enough = [share for share in by_share if theirs.rsub(by_share[share], axis=0).mean().max() <= 0]
        rows[name] = {"share": min(enough, default="none tried")}
    _print("Least share of the budget at which ours reaches the best peer's final score", pd.DataFrame(rows).T)


def show(results: pd.DataFrame, peers: list[str]) -> None:
    partial = results["share"] != 1
    labels = results["tuner"].mask(partial, results["tuner"] + "@" + results["share"].astype(str))
    scores = results.assign(label=labels).pivot_table("score", ["scenario", "seed"], "label", sort=False)
    by_scenario = scores.groupby("scenario", sort=False)
    _print("Mean score with its 95% interval; lower is better", by_scenario.agg(_with_margin))
    if by_scenario.count().stack().nunique() > 1:
        _print("Seeds", by_scenario.count())
    if OURS in scores and scores.shape[1] > 1:
        gaps = scores.drop(columns=OURS).sub(scores[OURS], axis=0)
        paired = gaps.groupby("scenario", sort=False).agg(_with_margin)
        _print("Each tuner less ours, paired by seed; above 0, ours is ahead", paired)
        _print("Seeds on which each tuner beat ours", (gaps < 0).groupby("scenario", sort=False).sum())
    peers = [name for name in peers if name in scores]
    if partial.any() and peers:
        _show_shares(results, scores, peers)
    complete = scores[labels[~partial].unique()].dropna(axis="columns")
    print("Mean rank of the tuners that ran everywhere:", complete.rank(axis=1).mean().round(2).to_dict())
    ours = results[(results["tuner"] == OURS) & ~partial]
    if len(ours):
        print("Our own processor seconds:", ours.groupby("scenario")["own_seconds"].median().round(1).to_dict())
