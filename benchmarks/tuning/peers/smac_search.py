"""SMAC3. Its requirements are strict, so SMAC_PYTHON may name the Python of an environment of its own."""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path

from space import Scenario, Settings

from peers.pipe import serve

PYTHON = os.environ.get("SMAC_PYTHON", sys.executable)


def smac(scenario: Scenario, seed: int) -> Settings:
    task = {
        "parameters": [each._asdict() for each in scenario.parameters],
        "forbidden": scenario.forbidden,
        "instances": scenario.train,
        "deterministic": scenario.deterministic,
        "budget": scenario.budget,
        "seed": seed,
    }
    script = Path(__file__).with_name("smac_process.py").resolve()
    # SMAC repeats only if the order of its sets does. Its forest would take every core, and is faster on one.
    command = ["env", "PYTHONHASHSEED=0", "LOKY_MAX_CPU_COUNT=1", PYTHON, str(script)]
    return serve(command, {"task.json": json.dumps(task)}, scenario)


@functools.cache
def version() -> str:
    ask = "import importlib.metadata; print(importlib.metadata.version('smac'), end='')"
    return subprocess.check_output([PYTHON, "-c", ask], text=True)
