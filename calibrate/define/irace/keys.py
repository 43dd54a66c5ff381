"""The keys of a scenario file, and their values."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

from calibrate.define.irace.r_syntax import statements, value_of
from calibrate.errors import StudyError
from designs import DesignError
from hfs_io.files import read_text
from hfs_io.limits import MAX_TEXT_BYTES
from hfs_io.wording import suggest

_USED = """execDir parameterFile forbiddenFile configurationsFile instances trainInstancesDir trainInstancesFile
testInstances testInstancesDir testInstancesFile targetRunner targetRunnerLauncher targetRunnerLauncherArgs
targetCmdline targetRunnerRetries targetRunnerTimeout deterministic maxExperiments minExperiments maxTime
minMeasurableTime parallel digits seed boundMax boundPar boundDigits boundAsTimeout capping elitist"""
_STEERING = """logFile recoveryFile scenarioFile sampleInstances testNbElites testIterationElites testType
firstTest eachTest
blockSize budgetEstimation loadBalancing mpi quiet debugLevel softRestart softRestartThreshold
elitistNewInstances elitistLimit cappingType cappingAfterFirstTest boundType postselection
nbIterations nbExperimentsPerIteration minNbSurvival nbConfigurations mu confidence targetRunnerData"""
USED, STEERING = _USED.split(), _STEERING.split()
LACKING = {
    "targetEvaluator": "have the runner print the cost itself",
    "batchmode": "use --scheduler to run on a cluster",
    "targetRunnerParallel": "use --workers or --scheduler",
    "repairConfiguration": "repair the settings in the runner, or forbid those that need it",
    "aclib": "wrap the runner so that it takes irace's usual arguments and prints its cost",
    "parameters": "put them in a parameterFile",
    "initConfigurations": "put them in a configurationsFile",
    "forbiddenExps": "put them in a forbiddenFile",
}
_ASSIGNMENT = re.compile(r"""[`"']?([\w.]+)[`"']?\s*(?:<<?-|=(?!=))\s*(.*)""", re.DOTALL)
_HARMLESS = re.compile(r"(library|require|cat|print|message|options|set\.seed|suppressMessages)\s*\(")
_INCLUDE = re.compile(r"(?:include\.scenario|source)\s*\((.*)\)")
_MOST_INCLUDES = 10


class Keys:
    """A key that is missing, empty, NULL or NA has no value."""

    def __init__(self, path: Path) -> None:
        self.path, self.folder = path, path.resolve().parent
        self._values: dict[str, Any] = {"getwd": str(self.folder)}
        self._places: dict[str, str] = {}
        self._passed_over: list[str] = []
        self._read(path, 0)
        if self._passed_over:
            names = ", ".join(dict.fromkeys(self._passed_over))
            warnings.warn(f"{path}: passed over, since they only steer irace's own search: {names}", stacklevel=2)

    def _read(self, path: Path, depth: int) -> None:
        for line, text in statements(read_text(path, MAX_TEXT_BYTES)):
            place = f"{path}, line {line}"
            try:
                if (included := _INCLUDE.fullmatch(text)) and depth < _MOST_INCLUDES:
                    self._read(path.parent / str(value_of(included[1], self._values)), depth + 1)
                elif assignment := _ASSIGNMENT.fullmatch(text):
                    self._assign(assignment[1], assignment[2], place)
                elif not _HARMLESS.match(text):
                    raise DesignError(f"{text[:40]!r} is R code, which is never run: write key = value")
            except DesignError as error:
                raise StudyError(f"{place}: {error}") from None

    def _assign(self, key: str, text: str, place: str) -> None:
        if key in STEERING:
            self._passed_over.append(key)
        elif key in LACKING:
            if text not in ('""', "''", "NULL", "NA", "0", '"0"', "FALSE", "F"):
                raise DesignError(f"{key} is not supported; {LACKING[key]}")
        elif key not in USED and not key.startswith("."):
            raise DesignError(f"irace has no key {key!r}; {suggest(key, [*USED, *STEERING])}")
        elif text.startswith("function"):
            raise DesignError(f"{key} is an R function, which is never run: name a program in targetRunner")
        else:
            try:
                self._values[key], self._places[key] = value_of(text, self._values), place
            except DesignError as error:
                raise DesignError(f"{key}: {error}") from None

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def get(self, key: str) -> Any:
        return None if self._values.get(key) == "" else self._values.get(key)

    def error(self, key: str, message: str) -> StudyError:
        return StudyError(f"{self._places.get(key, self.path)}: {key} {message}")

    def number(self, key: str, default: float = 0) -> float:
        try:
            value = default if self.get(key) is None else float(self.get(key))
        except (TypeError, ValueError):
            value = -1
        if not 0 <= value < 1e15:
            raise self.error(key, f"is {self.get(key)!r}: it must be a number, 0 or more")
        return value

    def whole(self, key: str, default: int = 0) -> int:
        if (value := self.number(key, default)) % 1:
            raise self.error(key, f"is {value}: it must be a whole number")
        return int(value)

    def flag(self, key: str, default: bool = False) -> bool:
        text = str(default if self.get(key) is None else self.get(key) or 0).upper()
        if text not in ("0", "1", "1.0", "TRUE", "FALSE"):
            raise self.error(key, f"is {self.get(key)!r}: it must be 0 or 1")
        return text not in ("0", "FALSE")

    def place(self, key: str, default: str = "") -> Path | None:
        """An absolute path. A relative one starts at the scenario's folder."""
        text = self.get(key) or default
        if not isinstance(text, str):
            raise self.error(key, f"is {text!r}: it must be a path in quotes")
        return Path(os.path.realpath(self.folder / os.path.expanduser(text.replace("\\", "/")))) if text else None  # noqa: PTH111
