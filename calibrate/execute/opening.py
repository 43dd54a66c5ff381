"""Open a study for running: the folder's lock, the store, the workers, and the check that it is the same study."""

import contextlib
import signal
import tempfile
import threading
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from calibrate.define.definition import AnyDefinition, Definition, changes, growth, unchecked
from calibrate.errors import STOPPED, StudyError
from calibrate.execute import progress
from calibrate.execute.cluster import Cluster
from calibrate.execute.elsewhere import Elsewhere
from calibrate.execute.pool import Executor, Pool
from calibrate.execute.sandbox import Job
from calibrate.execute.session import RunOptions, Session
from calibrate.execute.setup import Setup
from calibrate.store.database import Record, Store, as_stored, record_in
from calibrate.store.folder import check_folder, locked


def as_begun(record: Record, new: AnyDefinition) -> AnyDefinition | None:
    """The stored definition that a new one is held against; None if nothing binds it.

    A search may be given a lower budget. One that was ended early grows with any budget beyond that end.
    """
    old = record.calibration
    if not record.is_begun or not (old and isinstance(new, Definition)) or old.budgets == new.budgets:
        return record.definition if record.is_begun else None
    if record.run_limit and old.budget and old.strategy == "sequential":
        return replace(old, budget=min(old.budget, record.run_limit))
    if record.is_searching and old.budgets.keys() == new.budgets.keys() and not growth(old, new):
        return replace(old, budget=new.budget, budget_seconds=new.budget_seconds, budget_effort=new.budget_effort)
    return old


def _refuse_another_study(begun: AnyDefinition, definition: AnyDefinition, out: Path | None, retry: bool) -> None:
    changed, grown = changes(begun, definition), growth(begun, definition)
    changed = {key: words for key, words in changed.items() if key not in grown}
    mendable = changed.keys() <= {"target_digest", "uses", "timeout", "memory"}
    if changed and not (mendable and retry):
        mend = "pass --retry-failed to keep the successful runs and repeat the others" if mendable else "restore it"
        if changed.keys() & {"factors", "maximise"}:
            mend += f'. To go on from its runs in that other folder, give the study a budget and earlier = "{out}"'
        raise StudyError(
            f"{out} holds another study: {'; '.join(changed.values())}. Use another folder with --out, or {mend}"
        )


@contextlib.contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    """A batch queue ends a job with SIGTERM. Leave as for Ctrl-C, unless the program has a handler of its own."""

    def stop(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # a second one must not cut the closing short
        progress.say(STOPPED)
        raise SystemExit(128 + number)

    ours = threading.current_thread() is threading.main_thread() and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if ours:
        signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextlib.contextmanager
def _keeping_runs(store: Store) -> Iterator[None]:
    """Of a study with no folder, when it is interrupted or ends in an error."""
    try:
        yield
    except BaseException as stop:
        if store.record.has_results:
            store.copy_to(Path(folder := tempfile.mkdtemp(prefix="calibrate-")))
            note = (
                f"The {len(store.record.runs):,} finished runs are kept in {folder}\n"
                f"calibrate.load({folder!r}) gives the best so far. To go on, run again with out={folder!r}."
            )
            progress.say(note)
            stop.add_note(note)
        raise


def _executor(setup: Setup, options: RunOptions) -> Executor:
    if not setup.target:
        return Elsewhere()
    job = Job.of(setup.target, setup.folder, setup.timeout, setup.memory)
    return Cluster(job, options.scheduler) if options.scheduler else Pool(job, options.workers)


@contextlib.contextmanager
def open_session(definition: AnyDefinition, setup: Setup, out: Path | None, options: RunOptions) -> Iterator[Session]:
    definition = as_stored(definition)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_stopping_on_sigterm())
        if out:
            check_folder(out)
        executor = _executor(setup, options)
        workers = stack.enter_context(contextlib.ExitStack())
        workers.callback(executor.close)
        if out:
            stack.enter_context(locked(out))
        record = record_in(out)
        if begun := as_begun(record, definition):
            _refuse_another_study(begun, definition, out, options.retry_failed)
        if names := unchecked(begun, definition):
            warnings.warn(
                f"the stored runs are reused, but a change in {', '.join(names[:5])} would not have been noticed",
                stacklevel=2,
            )
        store = stack.enter_context(contextlib.closing(Store(out, record)))
        if begun:
            changed, grown = changes(begun, definition).keys(), growth(begun, definition)
            if changed - grown:
                store.note(amended=True)
            if changed & grown:
                store.grow(definition)
        elif setup.target or record.definition != definition:  # runs that are handed out stay open
            store.clear()
        store.define(definition)
        if not out:
            stack.enter_context(_keeping_runs(store))
        session = stack.enter_context(contextlib.closing(Session(store, executor, setup, options)))
        stack.enter_context(workers.pop_all())  # closed first of all, so that no run ends after the store has closed
        yield session
