import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pyuima_robust as pr
from comparisons.accuracy.analysis import paper_path, stepped
from comparisons.accuracy.processes import PROCESSES, summed
from pyuima_robust.cli import main
from tests.examples import observed, quiet

pytestmark = pytest.mark.filterwarnings("ignore::pyuima_robust.YuimaWarning")
ROBUST = ["holder", "density-power"]


@pytest.mark.parametrize("divergence", ROBUST)
def test_several_changes_are_placed_under_spikes(divergence):
    y = stepped(np.random.default_rng(1), [1, 2, 0.5, 5], 0.02)
    found = pr.change_points(y, divergence=divergence)
    assert found.rows == pytest.approx([500, 1000, 1500], abs=20)
    assert found.to_frame().sigma.to_numpy() == pytest.approx([1, 2, 0.5, 5], rel=0.15)
    volatility, *changes = found.plot().axes[1].get_lines()
    assert pd.unique(volatility.get_ydata()[1:]) == pytest.approx(found.to_frame().sigma.to_numpy())
    assert [line.get_xdata()[0] for line in changes] == list(y.sampling.grid[found.rows])


@pytest.mark.parametrize("rate", [0, 0.05])
def test_p_values_are_uniform_on_the_papers_design(rate):
    rng = np.random.default_rng(2)
    paths = (paper_path(rng, "spike" if rate else "clean", rate, 2000) for _ in range(100))
    pvalues = np.array([pr.change_points(y, max_changes=1).pvalue for y in paths])
    # Each bound is three standard errors from its target.
    assert np.mean(pvalues <= 0.05) < 0.116
    assert pvalues.mean() == pytest.approx(0.5, abs=0.087)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_change_nothing(unit):
    y = stepped(np.random.default_rng(3), [1, 1.2], 0.01)
    found = pr.change_points(y)
    other = pr.change_points(pr.setYuima(pr.setData(y.data.values * unit), y.model))
    assert (other.rows.tolist(), other.pvalue) == (
        found.rows.tolist(),
        pytest.approx(found.pvalue, rel=1e-3),
    )


def test_a_change_of_correlation_between_two_states_is_found():
    moves = np.random.default_rng(4).normal(size=(2000, 2))
    moves[1200:, 1] = 0.6 * moves[1200:, 0] + 0.8 * moves[1200:, 1]
    model = pr.setModel([0, 0], [["s", 0], ["r", "q"]], solve_variable=["u", "v"])
    found = pr.change_points(pr.setYuima(pr.setData(moves.cumsum(axis=0)), model))
    assert found.rows == pytest.approx([1200], abs=40)


def test_wandering_volatility_is_named_and_the_search_is_bounded():
    y = summed(PROCESSES["stochastic volatility"](np.random.default_rng(5), 20_000))
    with pytest.warns(pr.YuimaWarning, match="does not stand still"):
        assert len(pr.change_points(y)) <= 20


def test_cpoint_maximises_the_two_part_likelihood():
    y = stepped(np.random.default_rng(6), [1, 1.5], 0, 400)
    squares = np.diff(y.data.values[:, 0]) ** 2
    gain = np.cumsum(np.log(1.5) - squares / 2 + squares / 4.5)
    assert pr.CPoint(y, {"sigma": 1}, {"sigma": 1.5}).row == gain.argmax() + 1


@pytest.mark.parametrize("divergence", ROBUST)
def test_a_robust_cpoint_withstands_spikes(divergence):
    y = stepped(np.random.default_rng(7), [1, 1.5], 0.05)
    sides = pr.qmleL(y, 500, divergence=divergence), pr.qmleR(y, 1500, divergence=divergence)
    found = pr.CPoint(y, sides[0].coef, sides[1].coef, divergence=divergence)
    assert found.tau == pytest.approx(1000, abs=40)
    objective, change = found.plot().axes[0].get_lines()
    highest = objective.get_xdata()[objective.get_ydata().argmax()]
    assert highest == change.get_xdata()[0] == found.tau


def test_the_two_sides_share_the_increments_out():
    y = stepped(np.random.default_rng(8), [1], 0, 400)
    squares = np.diff(y.data.values[:, 0]) ** 2
    assert pr.qmleL(y, 150).coef["sigma"] ** 2 == pytest.approx(squares[:150].mean())
    assert pr.qmleR(y, 150).coef["sigma"] ** 2 == pytest.approx(squares[150:].mean())


def test_too_little_to_search_is_refused():
    y = stepped(np.random.default_rng(9), [1], 0, 40)
    with pytest.raises(pr.YuimaError, match="too few"):
        pr.change_points(y)
    with pytest.raises(pr.YuimaError, match="alpha"):
        pr.change_points(y, alpha=5)


def test_the_command_dates_a_change(tmp_path):
    values = stepped(np.random.default_rng(10), [1, 3], 0, 600).data.values[:, 0]
    dates = pd.date_range("2020-01-01", periods=601)
    pd.DataFrame({"Date": dates, "Price": values}).to_csv(tmp_path / "x.csv", index=False)
    record = json.loads(
        CliRunner().invoke(main, ["changes", str(tmp_path / "x.csv"), "--json"]).stdout
    )
    assert record["rows"] == pytest.approx([300], abs=10)
    assert pd.Timestamp(record["times"][0]) == dates[record["rows"][0]]


def test_bad_values_neither_hide_a_change_nor_make_one():
    moves = np.random.default_rng(0).normal(size=2000) * np.repeat([0.01, 0.02], 1000)
    prices = np.exp(moves.cumsum())
    prices[[300, 1500, *range(600, 620)]] = 0
    found = pr.change_points(pr.setYuima(pr.setData(prices), pr.setModel(0, "s*x")))
    assert list(found.rows) == [pytest.approx(1000, abs=30)]


@pytest.mark.parametrize("divergence", [None, "holder"])
def test_under_noise_the_change_is_the_volatilitys_own(divergence):
    def found(factor, seed):
        rng = np.random.default_rng(seed)
        moves = rng.normal(size=4000) * np.where(np.arange(4000) < 2500, 1, factor)
        y = observed(moves.cumsum() + rng.normal(0, 1.5, 4000))
        return quiet(pr.change_points, y, divergence=divergence, observation_noise=True)

    changed = found(2, 0)
    assert list(changed.rows) == pytest.approx([2500], abs=100)
    assert list(changed.to_frame()["sigma"]) == pytest.approx([1, 2], rel=0.1)
    assert sum(bool(len(found(1, seed))) for seed in range(40)) <= 5
