import gc
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: the tests already fill the cores

import matplotlib
import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from calibrate.cli import app
from calibrate.cli.studies import repeat_list_options

gc.set_threshold(100_000)  # as the command does
matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]
# Each worker takes a whole file at a time, in this order. The first two compile the engine, for this processor and for
# others. Tests that need no kernel come next, so that the rest find every kernel cached. Short files come last.
FIRST = (
    "test_ga/test_engine.py",
    "test_ga/test_processors.py",
    "test_calibrate/test_search",
    "test_calibrate/test_decide",
    "test_calibrate/test_execute",
    "test_analysis",
    "test_calibrate/test_define",
    "test_notebooks.py",
    "test_docs.py",
    "test_promises",
    "test_calibrate",
)


def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests wait for a timeout or for another process."""
    return len(os.sched_getaffinity(0)) + 1 if hasattr(os, "sched_getaffinity") else None


def pytest_collection_modifyitems(items):
    def place(item):
        return next((at for at, name in enumerate(FIRST) if item.nodeid.startswith(f"tests/{name}")), len(FIRST))

    items.sort(key=place)


def pytest_runtest_setup():
    # The libraries and the compiler make very many lasting objects. Each is searched for garbage in one test only.
    gc.collect()
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """Public benchmark files. They belong to others, so they are not part of the project."""
    folder = Path(os.environ.get("HFS_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public benchmark data is not here; set HFS_DATA to its folder")
    return folder


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a small study's time, and has tests of its own."""
    monkeypatch.setattr("calibrate.report.page.Page.figure", lambda *_, **__: None)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command in an empty folder, and check its exit status."""
    monkeypatch.chdir(tmp_path)

    def invoke(*words, status=0):
        result = CliRunner().invoke(app, repeat_list_options([str(word) for word in words]), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke
