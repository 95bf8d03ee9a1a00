import os
from functools import cache

import matplotlib
import pytest
from hypothesis import settings
from matplotlib import pyplot

from pyuima_robust.bridge.diagnosis import diagnose
from pyuima_robust.bridge.session import loading_rpy2

# Under "auto", a fit's last bits would depend on which tests ran before it.
os.environ.setdefault("PYUIMA_BACKEND", "numpy")
matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.register_profile("fuzz", max_examples=20_000, deadline=None, database=None)
settings.load_profile("seeded")

NEEDS = {"r": ("R", "rpy2"), "yuima": ("R", "rpy2", "yuima")}


def pytest_addoption(parser):
    parser.addoption("--require", choices=list(NEEDS), help="fail, not skip, where this is absent")


@cache
def unusable():
    return {finding.name: finding.state for finding in diagnose() if finding.remedy}


def pytest_runtest_setup(item):
    required = NEEDS.get(item.config.getoption("--require"), ())
    for marker, parts in NEEDS.items():
        if item.get_closest_marker(marker):
            for part in (part for part in parts if part in unusable()):
                (pytest.fail if part in required else pytest.skip)(f"{part}: {unusable()[part]}")


@pytest.fixture
def r():
    """Evaluate R code in the embedded R's workspace."""
    with loading_rpy2():
        from rpy2 import robjects

    return robjects.r


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")
