import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy loads: the tests already fill the cores

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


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
