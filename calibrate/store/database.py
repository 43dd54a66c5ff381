"""A study's SQLite file: its definition, its plans and every finished run. Plain data only, never code."""

import contextlib
import json
import platform
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any

from calibrate.define.definition import AnyDefinition, Definition
from calibrate.define.settings import from_json
from calibrate.errors import StudyError
from calibrate.store import coding
from calibrate.store.folder import FILE_NAME
from calibrate.store.migrations import FORMAT, PLAN, migrate
from calibrate.store.records import EARLIER, LATE_STAGES, UNPAID_STAGES, Asked, Outcome, Plan, Run, RunKey

_BUSY_SECONDS = 60  # a reader and the writer wait this long for each other
# Waiting for the disk may take longer than a run does. So quick runs wait for a *moment*, and are committed as a group.
_MOMENT_IN_COMMITS, _LONGEST_MOMENT = 5, 0.1  # seconds
_PACKAGES = ("hfs-calibrate", "numpy", "numba", "scipy", "pandas", "statsmodels", "pydoe", "pyomo", "casadi")
_UNJUDGED: Any = {"recommended": "", "corrected": "", "rule": "", "failure_gaps": None, "pooled": False, "fitted": []}
_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS runs (
    stage TEXT NOT NULL, point INTEGER NOT NULL, instance TEXT NOT NULL, replicate INTEGER NOT NULL,
    seed INTEGER NOT NULL, settings TEXT NOT NULL,
    status TEXT NOT NULL, cost REAL, effort REAL, seconds REAL, error TEXT NOT NULL,
    PRIMARY KEY (stage, point, instance, replicate));
INSERT OR IGNORE INTO meta VALUES ('format', '{FORMAT}');
COMMIT;
"""
# Made when it is first needed.
_RESULTS = """
CREATE TABLE IF NOT EXISTS results (
    stage TEXT NOT NULL, point INTEGER NOT NULL, instance TEXT NOT NULL, replicate INTEGER NOT NULL,
    named TEXT NOT NULL, PRIMARY KEY (stage, point, instance, replicate))
"""


@dataclass
class Record:
    """Everything in a study's file."""

    definition: AnyDefinition | None = None
    plans: dict[str, Plan] = field(default_factory=dict)
    runs: dict[RunKey, Run] = field(default_factory=dict)
    versions: list[dict[str, str]] = field(default_factory=list)  # of the packages, each time that they changed
    command: str = ""
    finished: bool = False
    amended: bool = False  # the code or the timeout changed on the way
    recommended: str = ""  # the candidate's name, once the study is finished
    # An earlier release's analysis, which stands until the study changes or a report corrects it:
    rule: str = ""  # in words, by which it chose the recommendation
    failure_gaps: float | None = None  # the penalty that it gave every failure
    pooled: bool = False  # whether its runs counted alike, though few instances had unequal numbers of them
    fitted: list[Any] = field(default_factory=list)  # the keys of the runs that its local quadratic was fitted to
    corrected: str = ""  # the candidate that was recommended before a report corrected it
    grown_from: int = 0  # how many runs it had when it was last given more budget or instances
    run_limit: int = 0  # if the search was ended early: the runs that the study may have with its confirmation
    asked: list[Asked] = field(default_factory=list)  # in the order of their numbers
    replaced_budget: list[int | None] = field(default_factory=list)  # the study's own, if `ask` was given another
    not_made: list[RunKey] = field(default_factory=list)  # planned runs that the user skipped, or replaced

    @property
    def calibration(self) -> Definition | None:
        return self.definition if isinstance(self.definition, Definition) else None

    @property
    def is_begun(self) -> bool:
        """Whether it has runs that must be kept. A broken target's failures need not be, but a laboratory's must."""
        return self.has_results or bool(self.spent and self.calibration and self.calibration.is_external)

    @property
    def is_searching(self) -> bool:
        return not (self.run_limit or self.plans.keys() & {"race", "confirm"})

    @property
    def closed(self) -> set[RunKey]:
        return {*self.runs, *self.not_made}

    @property
    def open_numbers(self) -> list[int]:
        """Of the runs that are handed out, and that the study still waits for."""
        closed = self.closed
        waiting = ((number, each.key) for number, each in enumerate(self.asked, 1) if each.key not in closed)
        return [number for number, key in waiting if not self.run_limit or key.stage in LATE_STAGES]

    def snapshot(self) -> "Record":
        """A copy that stays as it is while the study goes on."""
        return replace(self, runs=dict(self.runs), plans=dict(self.plans))

    @property
    def has_results(self) -> bool:
        """Of its own: earlier runs do not show that the target works."""
        return any(run.ok and run.key.stage != EARLIER for run in self.runs.values())

    @property
    def spent(self) -> int:
        """The runs that count towards a budget."""
        return sum(key.stage not in UNPAID_STAGES for key in list(self.runs))

    @property
    def last_round(self) -> int:
        stages = {*self.plans, *(key.stage for key in list(self.runs))}
        return max((int(stage.removeprefix("round-")) for stage in stages if stage.startswith("round-")), default=0)

    @property
    def extensions(self) -> int:
        """How often the confirmation has been given more pairs. Each earlier size is kept as a plan."""
        return sum(name.startswith("confirm-") for name in self.plans)

    def require_finished(self) -> None:
        if not self.finished:
            raise StudyError(
                f"the study is not finished ({len(self.runs):,} runs are stored): its own command continues it, "
                "and with --finish goes on to the verdict"
            )


def _entries(database: sqlite3.Connection) -> Any:
    return {key: json.loads(value) for key, value in database.execute("SELECT * FROM meta")}


def _take(record: Record, key: str, value: Any) -> None:
    if key.startswith(PLAN):
        record.plans[key.removeprefix(PLAN)] = coding.decode_plan(value)
    elif key == "definition":
        record.definition = coding.decode_definition(value)
    elif key == "asked":
        record.asked = coding.decode_asked(value)
    elif key == "not_made":
        record.not_made = [RunKey(*each) for each in value]
    elif key != "format":
        setattr(record, key, value)


def as_stored(definition: AnyDefinition) -> AnyDefinition:
    """What would be read back, so that a tuple and its stored list do not count as a change."""
    return coding.decode_definition(json.loads(json.dumps(coding.encode_definition(definition))))


def _damaged(path: Path) -> StudyError:
    return StudyError(
        f"{path} is not a readable study: it is damaged. If it was copied after a kill or during a run, it lacks its "
        f"{FILE_NAME}-journal: copy the whole folder again, while no command runs in it. Otherwise restore it"
    )


def read_record(folder: Path) -> Record:
    """Read a study without changing it. It may be running."""
    path, record = folder / FILE_NAME, Record()
    if not path.is_file():
        raise StudyError(f"{folder} holds no study: there is no {FILE_NAME} in it")
    try:
        # Not read-only: after a kill, SQLite may have a journal to roll back.
        # By its path, since SQLite refuses the file: address of a network share.
        with contextlib.closing(sqlite3.connect(path.absolute(), timeout=_BUSY_SECONDS)) as database:
            database.execute("BEGIN")
            if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                return record  # killed before anything was written
            # Half of a commit may still be readable, with an index that does not match its runs.
            if database.execute("PRAGMA integrity_check(1)").fetchone()[0] != "ok":
                raise _damaged(path)
            entries, rows = _entries(database), database.execute("SELECT * FROM runs").fetchall()
            has_results = database.execute("SELECT 1 FROM sqlite_master WHERE name = 'results'").fetchone()
            results = database.execute("SELECT * FROM results") if has_results else ()
            named = {row[:4]: json.loads(row[4]) for row in results}
        if (found := entries.get("format")) not in range(1, FORMAT + 1):
            raise StudyError(f"{path} has format {found}, and this version reads up to {FORMAT}: upgrade hfs-calibrate")
        factors = {each["name"] for each in entries.get("definition", {}).get("factors", ())}
        for row in rows:
            outcome = Outcome._make([*row[6:], named.get(row[:4]) if row[7] is not None else None])
            run = Run(RunKey(*row[:4]), row[4], from_json(json.loads(row[5]), factors), outcome)
            record.runs[run.key] = run
        for key, value in migrate(entries, record.runs.values()).items():
            _take(record, key, value)
    except (sqlite3.Error, json.JSONDecodeError) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_CORRUPT:
            raise _damaged(path) from None
        raise StudyError(f"{path} is not a readable study ({error}): restore it, or use another folder") from None
    return record


def record_in(folder: Path | None) -> Record:
    """An empty one where there is no study yet."""
    return read_record(folder) if folder and (folder / FILE_NAME).is_file() else Record()


class Store:
    """Writes to the file, and keeps ``record`` the same. Without a folder, nothing outlives the process."""

    def __init__(self, folder: Path | None, record: Record) -> None:
        self.record, self._place = record, folder / FILE_NAME if folder else ":memory:"
        self._pending: list[Run] = []
        self._moment = 0.0
        self._lock, self._committed, self._timer = threading.RLock(), 0.0, threading.Timer(0, self._commit_later)
        with self._writing():
            self._database = sqlite3.connect(
                self._place, isolation_level=None, check_same_thread=False, timeout=_BUSY_SECONDS
            )
            # A write-ahead log needs shared memory, which network file systems lack, and keeps runs out of the file.
            self._database.executescript("PRAGMA journal_mode = TRUNCATE; PRAGMA synchronous = FULL;" + _SCHEMA)
            if (entries := _entries(self._database))["format"] != FORMAT:
                self._replace_entries(migrate(entries, record.runs.values()))
        versions = {"python": platform.python_version()}
        for package in _PACKAGES:
            with contextlib.suppress(metadata.PackageNotFoundError):
                versions[package] = metadata.version(package)
        if versions not in record.versions:
            self.note(versions=[*record.versions, versions])

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.Error as error:
            raise StudyError(
                f"{self._place} cannot be written ({error}). Is the disk full? The finished runs are kept, "
                "and the same command continues"
            ) from None

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        """A kill leaves all of these changes, or none. The runs that are waiting go with them."""
        with self._writing():
            with self._database:
                self._database.execute("BEGIN")
                for run in self._pending:
                    self._insert(run)
                yield
            self._pending, self._committed = [], time.monotonic()

    def _insert(self, run: Run) -> None:
        *outcome, results = run.outcome
        row = (*run.key, run.seed, json.dumps(run.settings), *outcome)
        self._database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
        if results:
            self._database.execute(_RESULTS)
            row = (*run.key, json.dumps(results))
            self._database.execute("INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?)", row)

    def _commit(self) -> None:
        with self._lock:
            if self._pending:
                started = time.monotonic()
                with self._transaction():
                    pass
                self._moment = min(_MOMENT_IN_COMMITS * (self._committed - started), _LONGEST_MOMENT)

    def _commit_later(self) -> None:
        with contextlib.suppress(StudyError):  # the runs keep waiting, and the next write reports it
            self._commit()

    def _replace_entries(self, entries: Any) -> None:
        rows = [(key, json.dumps(value)) for key, value in entries.items()]
        with self._transaction():
            self._database.execute("DELETE FROM meta")
            self._database.executemany("INSERT INTO meta VALUES (?, ?)", rows)

    def _put(self, key: str, value: Any) -> None:
        text = json.dumps(value)
        self._database.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, text))
        _take(self.record, key, json.loads(text))

    def define(self, definition: AnyDefinition) -> None:
        self.note(definition=coding.encode_definition(definition))

    def plan(self, name: str, plan: Plan) -> None:
        self.note(**{PLAN + name: coding.encode_plan(plan)})

    def note(self, **fields: Any) -> None:
        """Set the record's plain fields."""
        with self._transaction():
            for key, value in fields.items():
                self._put(key, value)

    def note_anew(self, **fields: Any) -> None:
        """As `note`, and forget the recommendation and any earlier release's analysis."""
        self.note(**_UNJUDGED | fields)

    def extend_confirmation(self, longer: Plan) -> None:
        """The study is then unfinished, and is judged anew."""
        before = f"{PLAN}confirm-{self.record.extensions + 1}"
        plans = {before: Plan(instances=self.record.plans["confirm"].instances), f"{PLAN}confirm": longer}
        self.note_anew(finished=False, **{name: coding.encode_plan(plan) for name, plan in plans.items()})

    def grow(self, definition: AnyDefinition) -> None:
        """Take a definition that asks for more. The race and the confirmation so far become rounds of the search."""
        record = self.record
        rounds = record.last_round
        late = [stage for stage in LATE_STAGES if any(key.stage == stage for key in record.runs)]
        renamed = {stage: f"round-{rounds + at}" for at, stage in enumerate(late, 1)}
        ended = [name for name in record.plans if name.startswith((*LATE_STAGES, "hardest"))]

        def moved(key: RunKey) -> RunKey:
            return key._replace(stage=renamed.get(key.stage, "dropped")) if key.stage in LATE_STAGES else key

        asked = [each._replace(key=moved(each.key)) for each in record.asked]
        dropped = [moved(key) for key, *_ in record.asked if key.stage in LATE_STAGES and key not in record.runs]
        anew = {"finished": False, "command": "", "grown_from": record.spent, "run_limit": 0}
        anew |= {"asked": asked, "not_made": [*record.not_made, *dropped]}
        with self._transaction():
            self._database.execute(_RESULTS)
            moves = [(new, old) for old, new in renamed.items()]
            for table in ("runs", "results"):
                self._database.executemany(f"UPDATE {table} SET stage = ? WHERE stage = ?", moves)
            self._database.executemany("DELETE FROM meta WHERE key = ?", [(PLAN + name,) for name in ended])
            self._put("definition", coding.encode_definition(definition))
            for key, value in (_UNJUDGED | anew).items():
                self._put(key, value)
        record.runs = {moved(key): run._replace(key=moved(key)) for key, run in record.runs.items()}
        record.plans = {name: plan for name, plan in record.plans.items() if name not in ended}

    def add(self, run: Run) -> None:
        with self._lock:
            self._pending.append(run)
            self.record.runs[run.key] = run
            if max(run.outcome.seconds or 0, time.monotonic() - self._committed) >= self._moment:
                self._commit()
            elif len(self._pending) == 1:
                self._timer = threading.Timer(self._moment, self._commit_later)
                self._timer.start()

    def add_all(self, runs: Sequence[Run], plans: Mapping[str, Plan] | None = None, **fields: Any) -> None:
        """With plans and the record's fields, as one change. The study is then judged anew."""
        fields |= {PLAN + name: coding.encode_plan(plan) for name, plan in (plans or {}).items()}
        with self._transaction():
            for run in runs:
                self._insert(run)
            for key, value in (_UNJUDGED | fields).items():
                self._put(key, value)
        self.record.runs.update({run.key: run for run in runs})

    def copy_to(self, folder: Path) -> None:
        self._commit()
        with self._writing(), contextlib.closing(sqlite3.connect(folder / FILE_NAME)) as copy:
            self._database.backup(copy)

    def clear(self) -> None:
        """Forget a study in which no run has succeeded."""
        with self._writing():
            self._database.executescript(
                "BEGIN; DELETE FROM runs; DROP TABLE IF EXISTS results; "
                "DELETE FROM meta WHERE key NOT IN ('format', 'versions'); COMMIT;"
            )
        self.record = Record(versions=self.record.versions)

    def close(self) -> None:
        self._timer.cancel()
        with self._lock:
            self._commit_later()
            self._pending = []
            # This removes the empty journal.
            with contextlib.suppress(sqlite3.Error):
                self._database.executescript("PRAGMA busy_timeout = 200; PRAGMA journal_mode = DELETE;")
            self._database.close()
