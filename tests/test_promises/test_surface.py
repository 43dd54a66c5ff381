"""A program written against a release keeps working: names, arguments and flags may only be added."""

import json
import runpy
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text()) for path in sorted(HERE.glob("*/surface.json"))]
TODAY = runpy.run_path(str(HERE / "surface.py"))["surface"]()


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_call_still_binds_the_same_way(release):
    assert release["names"].keys() <= TODAY["names"].keys()
    for name, before in release["names"].items():
        now = TODAY["names"][name]
        positional = [each for each in before if each[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional, name
        assert all(each in now for each in before), name
        added = [each for each in now if each not in before]
        assert all(default is not None or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_every_released_flag_is_still_there(release):
    for command, flags in release["commands"].items():
        assert set(flags) <= set(TODAY["commands"][command]), command
