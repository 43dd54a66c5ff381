"""A study's status in a few lines."""

from calibrate.decide.status import Status
from calibrate.report.page import shown
from hfs_io.wording import counted, listed


def _counted(counts: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in counts.items())


def progress_lines(status: Status) -> list[str]:
    state = "Not finished: it is running, or its own command continues it."
    if status.open_runs:
        state = f"Not finished: it waits for {counted(len(status.open_runs), 'run')} ({listed(status.open_runs)})."
    elif status.open_runs is not None:
        state = "Not finished: ask for the next runs."
    lines = ["Finished." if status.finished else state]
    lines.append(f"Runs: {status.runs:,} ({_counted(status.stages)})" if status.runs else "Runs: 0")
    for what, (spent, limit) in status.budgets.items():
        lines.append(f"Budget: {shown(spent)} of {shown(limit)} {what} ({spent / limit:.0%})")
        if what == "runs" and spent > limit:
            lines[-1] += ". The confirmation's runs and your own may go beyond it"
    failures = f"{_counted(status.failures)}. One of them: {status.error}" if status.failures else "none"
    return [*lines, f"Failures: {failures}"]


def status_text(status: Status) -> str:
    lines = progress_lines(status)
    if status.best is not None:
        lines.append("Recommended:" if status.confirmed else "Best so far, by the model and not yet confirmed:")
        lines += [f"  {name} = {value}" for name, value in status.best.items()]
        lines += [f"! {each}" for each in status.cautions]
    return "\n".join(lines)
