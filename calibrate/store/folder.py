"""A study's folder: one writer at a time, and nobody else's files overwritten."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import filelock

from calibrate.errors import StudyError

FILE_NAME = "study.sqlite"
CONFIGURATIONS = "best-configurations.txt"
OUTPUTS = (CONFIGURATIONS, "runs.csv", "summary.json", "settings.json", "report.html", "figures", "tables")

SETTINGS_FORMAT = 1
SUMMARY_FORMAT = 1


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


def refuse_study(folder: Path) -> None:
    if (folder / FILE_NAME).exists():
        raise StudyError(f"{folder} holds a study, whose report would be overwritten: use another folder")
