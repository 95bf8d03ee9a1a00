"""No answer depends on the unit of time or of the data."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pyuima_robust as pr
from pyuima_robust.errors import collected_warnings
from tests.examples import exact, observed, quiet, walk

POWER = pr.setModel("a*(mu - x)", "s*x^g")
ROOT = pr.setModel("c + b*x + q*x^2", "s*sqrt(x)")
CANDIDATES = ["0", "a*(mu - x)"], ["s", "s*x", "s*x^g"]


def answers(series, h, unit):
    """Every tool's answer in a form that has no unit, with the opening of each warning."""
    y = observed(series * unit, POWER, delta=h)

    def plain(fit):
        return [fit.coef["g"], fit.coef["a"] * h, fit.coef["mu"] / unit]

    with collected_warnings() as notes:
        robust, chosen = pr.qmleRobust(y), pr.qmleRobust(y, lam="auto")
        fits = [pr.qmle(y), robust, chosen, pr.qmleRobust(y, transition="moments", cov_type="hac")]
        table = pr.IC(*CANDIDATES, y, divergence="holder").to_frame()[["AIC", "BIC", "QBIC"]]
        numbers = [
            *map(plain, fits),
            [chosen.lam, robust.se["g"], fits[-1].se["g"], len(robust.cleaned())],
            (table - table.min()).to_numpy().ravel(),
            robust.outliers(local="past", alpha=0.5).rows,
            robust.outliers("spike").rows,
            robust.diagnostics().to_frame()["statistic"],
            pr.fit_windows(y, 500, 300).coef["g"],
            pr.change_points(y).rows,
            pr.lasso(observed(series * unit, ROOT, delta=h), "auto", divergence="holder").lasso
            != 0,
        ]
    return np.concatenate(numbers), [note[:25] for note in notes]


@settings(max_examples=6, phases=[Phase.generate])
@given(
    st.integers(0, 1000),
    st.sampled_from([1 / 252, 1 / 52]),
    st.sampled_from([100, 1e4]),
    st.sampled_from([1, 1e-4, 3600]),
    st.booleans(),
)
def test_every_tool_answers_alike_in_any_unit(seed, h, unit, other_step, spiked):
    series = exact("CKLS", 1000, h, seed).data.values[:, 0].copy()
    if spiked:
        series[50::100] *= 2
    (numbers, notes), (others, other_notes) = (
        answers(series, h, 1),
        answers(series, other_step, unit),
    )
    np.testing.assert_allclose(others, numbers, 1e-3, 1e-3)
    assert other_notes == notes


def test_a_random_walk_is_not_taken_for_mean_reversion_by_the_robust_criteria():
    paths = [pr.setData(walk(504, seed=seed), 1 / 252) for seed in range(40)]
    found = [quiet(pr.IC, CANDIDATES[0], "s", data, divergence="holder").best for data in paths]
    assert sum("a" in fit.coef for fit in found) <= 3


@pytest.mark.parametrize("delta", [1 / 252, 1])
def test_the_gaussian_criteria_warn_where_the_unit_decides(delta):
    with collected_warnings() as notes:
        pr.IC(CANDIDATES[0], "s", pr.setData(walk(504), delta))
    assert "depends on the unit of time" in notes[0]
    clear = exact("OU", 2500).data.values
    assert (
        "a" in pr.IC(CANDIDATES[0], "s", pr.setData(clear, delta), transition="moments").best.coef
    )
