"""The engine compiled for other processors, with this one's cache in place.

Processors differ in two things: the number of lanes, on which every kernel depends, and the code of `pick`.
"""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

from ga.engine.vector import instruction_set


@pytest.mark.parametrize(
    ("instructions", "name", "features", "files"),
    [
        ("avx2", "haswell", "+avx,+avx2,+bmi,+bmi2", ["test_vector.py", "test_engine.py"]),
        ("portable", "generic", "", ["test_vector.py"]),  # it has as many lanes as AVX2
    ],
)
def test_the_engine_tests_pass_without_the_wider_instructions(instructions, name, features, files):
    if instruction_set() in (instructions, "portable") or platform.machine() not in ("x86_64", "AMD64"):
        pytest.skip(f"this processor runs {instruction_set()}, which the other tests cover")
    processor = {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features, "EXPECTED_INSTRUCTIONS": instructions}
    tests = [str(Path(__file__).with_name(file)) for file in files]
    command = [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *tests]
    done = subprocess.run(command, env=os.environ | processor, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:]
