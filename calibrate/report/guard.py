"""A report on a table may replace an earlier one of its kind, and nothing else."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

from calibrate.errors import StudyError
from calibrate.store.folder import refuse_study
from hfs_io.outputs import refuse_input


def guard(folder: Path, inputs: Sequence[str], kind: str, keys: set[str]) -> Callable[[Path], None]:
    """A check of each path. The kind is known by these ``keys`` in its summary."""
    refuse_study(folder)
    try:
        is_own = keys <= set(json.loads((folder / "summary.json").read_bytes()))
    except (OSError, ValueError, TypeError):
        is_own = False

    def check(path: Path) -> None:
        refuse_input(path, inputs)
        if path.exists() and not is_own:
            raise StudyError(f"{path} is not from an earlier {kind} and would be overwritten: use another folder")

    return check
