import pytest

from pyuima_robust.compiled import machine
from pyuima_robust.compiled.policy import SWITCH


@pytest.fixture(autouse=True)
def _needs_llvm():
    if machine.llvm() is None:
        pytest.skip("needs the fast extra")


@pytest.fixture
def both(monkeypatch):
    """What ``action`` gives on NumPy, and compiled."""

    def run(action):
        results = []
        for backend in ("numpy", "compiled"):
            monkeypatch.setenv(SWITCH, backend)
            results.append(action())
        return results

    return run
