"""What the confirmation says of the recommendation beside the others, as remarks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from calibrate.decide.advice import Advice, advice_for_limit
from calibrate.decide.candidates import RESERVE
from calibrate.decide.decision import Decision
from calibrate.decide.limits import NOT_SHOWN
from calibrate.decide.remarks import Remark, remark
from calibrate.decide.surfaces import Surfaces


def candidate_table(decision: Decision, surfaces: Surfaces) -> pd.DataFrame:
    table, sign, rows = decision.measured.copy(), surfaces.definition.sign, []
    for name in table.index:
        # Its response less the recommended one's is the recommended one's gain, or the opposite when maximising.
        gain, interval = decision.gain(*(decision.recommended, name)[::sign])
        rows.append((gain, *interval))
    table[["difference", "difference_low", "difference_high"]] = rows
    predictions = pd.DataFrame([surfaces.predict(each) for each in decision.settings.values()], table.index)
    never_worked = [name for name, why in decision.ruled_out.items() if why == "no success"]
    predictions.loc[never_worked, ["predicted", "predicted_low", "predicted_high"]] = np.nan
    return pd.concat([table, predictions], axis=1)


def _of_the_gain(decision: Decision) -> Iterator[Remark]:
    verdict, pairs, efforts = decision.verdict, decision.pairs, decision.measured["effort"]
    ours, theirs, (low, high) = decision.recommended, verdict.baseline, verdict.interval
    if np.isnan(verdict.gain):
        if ours != RESERVE:
            yield remark("no gain to measure")
        return
    kind = "better than" if low > 0 else "worse than" if high < 0 else "level with"
    if (unmet := decision.unmet[theirs]) and kind == "worse than":
        kind = "price of the cap" if all(each.limit.is_cap for each in unmet) else "price of the limits"
    gains = pairs.gains(ours, theirs, pairs.history.response)
    compares_efforts = efforts[theirs] > 0 and pairs.history.definition.trade_off != "effort"
    ratio = efforts[ours] / efforts[theirs] if compares_efforts else 1
    count = int(np.sum(~np.isnan(gains))) if np.isnan(gains).any() else None
    yield remark(kind, rival=theirs, gain=verdict.gain, interval=verdict.interval, ratio=ratio, pairs=count)
    if not np.allclose(gains, pairs.gains(ours, theirs, pairs.history.cost), atol=0, equal_nan=True):
        yield remark("in own units", gain=verdict.gain_in_units, interval=verdict.interval_in_units)
    if len(means := [group.mean() for group in pairs.by_instance(gains)]) > 1:
        yield remark("ahead on", ahead=sum(mean > 0 for mean in means), instances=len(means))
    counting_all = pairs.gain_counting_all(ours, theirs)
    if verdict.outcome == "undecided" and low > 0 and not counting_all.interval(decision.alpha)[0] > 0:
        yield remark("among survivors", gain=counting_all.mean, interval=counting_all.interval(decision.alpha))
    if verdict.outcome == "undecided" and verdict.gain > 0 and (low <= 0 or decision.advice != Advice()):
        yield remark("to settle", advice=decision.advice, what="the gain")


def _of_the_limits(decision: Decision) -> Iterator[Remark]:
    name = decision.recommended
    for check in decision.checks[name]:
        if not np.isnan(check.mean):
            yield remark("limit", check=check)
            if check.state == NOT_SHOWN:
                advice = advice_for_limit(decision.pairs, name, check)
                yield remark("to settle", advice=advice, what="the limit")
    for other, checks in decision.checks.items():
        unshown = [check for check in checks if check.state == NOT_SHOWN and not check.limit.is_cap]
        if (
            unshown
            and other not in (*decision.ruled_out, decision.verdict.baseline)
            and decision.gain(other, name)[0] > 0
        ):
            yield remark("passed over", name=other, check=unshown[0])


def comparisons_of(decision: Decision, table: pd.DataFrame) -> list[Remark]:
    """``table`` is the `candidate_table`."""
    baseline, found = decision.verdict.baseline, []
    if baseline != decision.recommended:
        found += [remark("baseline breaks", name=baseline, check=each) for each in decision.unmet[baseline]]
    shown = decision.recommended if decision.verdict.outcome != "baseline kept" else decision.challenger
    for name in dict.fromkeys([baseline, shown or baseline]):
        if failed := int(decision.pairs.failed(name).sum()):
            found.append(remark("failed in", name=name, failed=failed, runs=len(decision.pairs)))
    if decision.verdict.outcome != "baseline kept":
        found += _of_the_gain(decision)
    elif shown and not np.isnan((gain := decision.gain(shown, baseline))[0]):
        has_failures = any(decision.pairs.failed(name).any() for name in (shown, baseline))
        found.append(remark("challenger", name=shown, gain=gain[0], interval=gain[1], has_failures=has_failures))
    found += _of_the_limits(decision)
    others = table[~table["point"].isin(table["point"][[decision.recommended, baseline]])]
    if len(level := others[(others["difference_low"] <= 0) & (others["difference_high"] >= 0)]):
        found.append(remark("ties", names=list(level.index)))
    for name in table.index:
        if name.endswith("'s effort") and not np.isnan((gain := decision.gain(name, baseline))[0]):
            found.append(remark("at equal effort", name=name, gain=gain[0], interval=gain[1]))
    return found
