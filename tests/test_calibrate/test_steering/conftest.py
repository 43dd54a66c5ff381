import pytest
from laboratory import BASELINE
from studies import XY

from calibrate import Study


@pytest.fixture
def study():
    return Study(None, XY, budget=40, baseline=BASELINE)
