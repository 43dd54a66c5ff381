"""A study's SQLite file: its definition, its plans and every finished run. Plain data only, never code."""

import contextlib
import json
import platform
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock

from calibrate.errors import StudyError
from calibrate.targets import Outcome, Trial

FORMAT = 1
FILE_NAME = "study.sqlite"
OUTPUTS = ("runs.csv", "summary.json", "settings.json", "report.html", "figures", "tables")

_PACKAGES = ("hfs-calibrate", "numpy", "numba", "scipy", "pandas", "statsmodels", "pydoe", "pyomo", "casadi")
_SCHEMA = f"""
BEGIN;
CREATE TABLE IF NOT EXISTS meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS runs (
    stage TEXT NOT NULL, point INTEGER NOT NULL, instance TEXT NOT NULL, replicate INTEGER NOT NULL,
    seed INTEGER NOT NULL, settings TEXT NOT NULL,
    status TEXT NOT NULL, cost REAL, effort REAL, seconds REAL, error TEXT NOT NULL,
    PRIMARY KEY (stage, point, instance, replicate));
INSERT OR IGNORE INTO meta VALUES ('format', '{FORMAT}');
PRAGMA user_version = {FORMAT};
COMMIT;
"""

RunKey = tuple[str, int, str, int]
Run = tuple[int, dict[str, Any], Outcome]  # seed, settings and outcome


@dataclass
class Record:
    """Everything in a study's file."""

    meta: dict[str, Any] = field(default_factory=dict)
    runs: dict[RunKey, Run] = field(default_factory=dict)

    @property
    def has_results(self) -> bool:
        return any(outcome.status == "ok" for _, _, outcome in self.runs.values())


def read_record(folder: Path) -> Record:
    """Read a study without changing it. It may be running."""
    path, record = folder / FILE_NAME, Record()
    if not path.is_file():
        raise StudyError(f"{folder} holds no study: there is no {FILE_NAME} in it")
    try:
        # Not read-only: after a kill, SQLite may have a journal to roll back.
        with contextlib.closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=rw", uri=True)) as database:
            database.execute("BEGIN")
            if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                return record  # killed before anything was written
            record.meta = {key: json.loads(value) for key, value in database.execute("SELECT * FROM meta")}
            if record.meta.get("format") != FORMAT:
                found = record.meta.get("format")
                raise StudyError(f"{path} has format {found}, and this version reads {FORMAT}: upgrade hfs-calibrate")
            for row in database.execute("SELECT * FROM runs"):
                record.runs[row[:4]] = row[4], json.loads(row[5]), Outcome(*row[6:])
    except (sqlite3.Error, json.JSONDecodeError) as error:
        raise StudyError(f"{path} is not a readable study ({error}): restore it, or use another folder") from None
    return record


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. The system drops the lock when this process ends, however it ends."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise StudyError(f"another process is working in {folder}: wait for it, or use another folder") from None
    try:
        for partial in (*folder.glob(".partial-*"), *folder.glob("*/.partial-*")):
            partial.unlink()
        yield
    finally:
        lock.release()


def check_folder(folder: Path) -> None:
    """Files that are not a study's are never overwritten."""
    if (folder / FILE_NAME).exists():
        return
    if folder.exists() and not folder.is_dir():
        raise StudyError(f"{folder} is a file: name a folder for the output")
    if taken := [name for name in OUTPUTS if (folder / name).exists()]:
        raise StudyError(f"{folder} holds {taken[0]} but no study; it would be overwritten: use another folder")


class Store:
    """Writes to the file, and keeps ``record`` the same. Without a folder, nothing outlives the process."""

    def __init__(self, folder: Path | None, record: Record) -> None:
        self.record, self._place = record, folder / FILE_NAME if folder else ":memory:"
        with self._writing():
            self._database = sqlite3.connect(self._place, isolation_level=None, check_same_thread=False)
            # Each run is one commit to the log. That survives a kill; a power cut may undo the last few.
            self._database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;" + _SCHEMA)
        versions = {"python": platform.python_version()}
        for package in _PACKAGES:
            with contextlib.suppress(metadata.PackageNotFoundError):
                versions[package] = metadata.version(package)
        if versions not in record.meta.get("versions", []):
            self.put("versions", [*record.meta.get("versions", []), versions])

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StudyError(
                f"{self._place} cannot be written ({error}). Is the disk full? The finished runs are kept, "
                "and the same command continues"
            ) from None

    def put(self, key: str, value: Any) -> None:
        text = json.dumps(value)
        with self._writing():
            self._database.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, text))
        self.record.meta[key] = json.loads(text)

    def add(self, trial: Trial, outcome: Outcome) -> None:
        row = (*trial[:5], json.dumps(trial.settings), *outcome)
        with self._writing():
            self._database.execute("INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row)
        self.record.runs[trial[:4]] = trial.seed, trial.settings, outcome

    def clear(self) -> None:
        """Forget a study in which no run has succeeded."""
        with self._writing():
            self._database.executescript(
                "BEGIN; DELETE FROM runs; DELETE FROM meta WHERE key NOT IN ('format', 'versions'); COMMIT;"
            )
        self.record.runs.clear()
        self.record.meta = {"format": FORMAT, "versions": self.record.meta["versions"]}

    def close(self) -> None:
        # Back to a single file, which can be copied alone and read from a read-only place.
        with contextlib.suppress(sqlite3.Error):
            self._database.executescript("PRAGMA busy_timeout = 200; PRAGMA journal_mode = DELETE;")
        self._database.close()
