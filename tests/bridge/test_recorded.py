"""Parity with yuima's recorded answers. These need no R."""

import numpy as np
import pytest

from comparisons.parity.fits import CASES, RECORDED, gaps, our_fit, our_path
from tests.examples import ROOT


@pytest.mark.parametrize("name", CASES)
def test_parity(name):
    found = gaps(name)
    assert found["path"] <= 1e-10
    assert found["quasilogl"] <= 1e-10
    assert list(our_fit(name).coef.index) == list(RECORDED["cases"][name]["coef"])
    if name != "small volatility":
        assert found["coef"] <= 0.01
        assert found["se"] <= 0.01
    if name != "threshold, jump coefficient 2":
        assert found["min"] <= 1e-4


def test_yuima_is_the_less_accurate_side_at_small_volatility():
    name = "small volatility"
    ours, theirs = our_fit(name), RECORDED["cases"][name]
    sigma = np.sqrt(np.mean(np.diff(our_path(name).data.values[:, 0]) ** 2))
    assert (ours.coef["sigma"], ours.se["sigma"]) == pytest.approx((sigma, sigma / np.sqrt(2000)))
    assert ours.min < theirs["min"]
    assert theirs["se"]["sigma"] < 0.6 * sigma / np.sqrt(2000)


def test_yuimas_min_has_the_jump_coefficient_with_the_wrong_sign():
    name = "threshold, jump coefficient 2"
    ours = our_fit(name)
    jumps = (ours.weights == 0).sum()
    assert ours.min - RECORDED["cases"][name]["min"] == pytest.approx(
        2 * jumps * np.log(2), abs=0.01
    )


def test_the_manual_shows_every_case_and_the_versions():
    page = (ROOT / "docs/parity.md").read_text()
    assert (
        f"{len(CASES)} cases, recorded from yuima {RECORDED['yuima']} under R {RECORDED['R']}"
        in page
    )
    assert all(f"| {name}" in page for name in CASES)
