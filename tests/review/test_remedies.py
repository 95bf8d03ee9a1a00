"""A remedy is followed as it is given, to the right value. Where none mends a departure, the fit says so."""

import json
import shlex
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from comparisons.accuracy.trials import departures
from pyuima_robust.replication.batches import path_generator
from pyuima_robust.review.findings import Finding, Kind, unexplained
from tests.cli.test_advice import FAULTS, pyuima
from tests.examples import OU, exact, observed, quiet, walk

each_estimator = pytest.mark.parametrize("estimator", [pr.qmle, pr.qmleRobust])


def note_on(words, fit):
    (note,) = (one for one in fit.warnings if words in one)
    return note


def near(fit, **truth):
    return all(abs(fit.coef[name] - value) < 3 * fit.se[name] for name, value in truth.items())


def stationary(rng, a, s, h, shape):
    """Exact OU paths about 0, along the last axis."""
    paths, keep = rng.normal(0, s / np.sqrt(2 * a), shape), np.exp(-a * h)
    for k in range(1, shape[-1]):
        paths[..., k] = keep * paths[..., k - 1] + np.sqrt(1 - keep**2) * paths[..., k]
    return paths


def timed(values, times):
    return pd.Series(values, pd.Index(times, name="time"))


def test_a_slice_of_the_random_trials():
    """Of 54 trials that each pass nine times in ten, 43 do on all but one occasion in 100."""
    table = departures.run(departures.KINDS, range(100_000, 100_006), jobs=1)
    assert "error" not in table, departures.failures(table)
    assert table[["diffusion", "drift"]].sum().min() >= 43, departures.failures(table)


@pytest.mark.parametrize("name", ["every_delta.csv", "unix_old.csv"])
def test_a_coarser_grid_brings_its_own_delta(name):
    options = ["--log", "--delta", "1/252", "--estimator", "gaussian", "--json"]
    _, *words = shlex.split(pyuima("fit", FAULTS / name, *options).stderr.splitlines()[-1])
    record = json.loads(pyuima(*words).stdout)
    logs = np.log(pd.read_csv(FAULTS / name)["close"].to_numpy())
    rows = int(252 * Fraction(words[words.index("--delta") + 1]))
    by_hand = np.sqrt(np.mean((logs[rows:] - logs[:-rows]) ** 2) * 252 / rows)
    assert abs(record["coef"]["sigma"] - by_hand) < 2 * record["se"]["sigma"]
    if name == "every_delta.csv":
        assert record["coef"]["sigma"] == pytest.approx(0.1259, abs=5e-5)


@each_estimator
def test_seasons_seen_at_long_gaps(estimator):
    rng = np.random.default_rng(1)
    t = np.append(0, rng.uniform(0.1, 1.2, 300).cumsum())
    h, season = np.diff(t), np.sin(2 * np.pi * t) / (2 * np.pi)
    x = 1.5 * t + 20 * season + np.append(0, rng.normal(0, h**0.5).cumsum())
    y = observed(timed(x, t), pr.setModel("b + A*cos(2*pi*t)", "s"))
    fit = estimator(y, **note_on("Euler", quiet(estimator, y)).remedy)
    design = np.column_stack([h, np.diff(season)]) / h[:, None] ** 0.5
    (b, amplitude), (squares,) = np.linalg.lstsq(design, np.diff(x) / h**0.5)[:2]
    expected = pd.Series({"b": b, "A": amplitude, "s": (squares / 300) ** 0.5})
    assert ((fit.coef - expected) / fit.se).abs().max() < 0.1


def test_yearly_logistic_growth_is_fitted_in_logarithms():
    def drift(z):
        return 1 - np.exp(z) / 100 - 0.7**2 / 2

    logs = [z := np.log(75)]
    for shocks in np.random.default_rng(1).normal(0, 0.07, (1000, 100)):
        for shock in shocks:
            z += (drift(z) + drift(z + drift(z) / 100 + shock)) / 200 + shock
        logs.append(z)
    y = observed(np.exp(logs), pr.setModel("r*x*(1 - x/K)", "s*x"), delta=1)
    remedy = note_on("logarithms", quiet(pr.qmle, y, transition="moments")).remedy
    assert remedy.pop("log")
    in_logs = observed(logs, pr.setModel(**remedy), delta=1)
    assert near(quiet(pr.qmle, in_logs, transition="moments"), s=0.7, r=1, K=100)


def test_a_covariate_that_moves_within_a_step_is_given_as_its_mean():
    times = np.arange(2001) * 0.1
    model = pr.setModel("b*X + c*Z", "s", covariates=["X", "Z"])
    series = np.sin(3 * times) + walk(2000, 0.01)

    def fitted(X, Z):
        return quiet(pr.qmle, observed(series, model, delta=0.1, covariates={"X": X, "Z": Z}))

    note_on("still within each step", fitted(np.cos(3 * times), np.sin(3 * times)))
    means = (np.diff(f(3 * np.append(times, 200.1))) / 0.3 for f in (np.sin, np.cos))
    mended = fitted(*means)
    assert near(mended, b=3, c=0)


def test_dated_paths_get_one_clock():
    rng, zero, paths = np.random.default_rng(1), pd.Timestamp("2020"), []
    for day in [0, *rng.integers(365, size=19)]:
        dates = pd.date_range(zero + pd.Timedelta(days=day), periods=100, freq="7D")
        angles = 2 * np.pi * np.asarray((dates - zero).days) / 365.25
        season = 60 * (20 * np.cos(angles) + 2 * np.pi * np.sin(angles)) / (400 + 4 * np.pi**2)
        paths.append(pd.Series(5 + season + stationary(rng, 20, 6, 7 / 365.25, (100,)), dates))
    model = pr.setModel("a*(mu + A*cos(2*pi*t) - x)", "s")

    def fitted(**origin):
        data = pr.pool(paths, time_unit="year", **origin)
        return quiet(pr.qmle, pr.setYuima(data, model), transition="moments")

    (note,) = fitted().warnings
    mended = fitted(**note.remedy)
    assert near(mended, a=20, A=3, mu=5, s=6)
    assert not mended.warnings
    assert not any("origin" in one for one in fitted(origin="own").warnings)


@each_estimator
def test_paths_with_levels_of_their_own(estimator):
    rng = np.random.default_rng(1)
    paths, levels = stationary(rng, 1, 1, 0.2, (100, 20)), rng.normal(0, 0.7, (100, 1))

    def fitted(paths, model=OU):
        return quiet(estimator, pr.setYuima(pr.pool(paths), model), transition="moments")

    assert not fitted([pr.setData(path, 0.2) for path in paths]).warnings
    given = [
        pr.setData(path + level, 0.2, covariates={"L": np.full(20, level)})
        for path, level in zip(paths, levels, strict=True)
    ]
    note_on("One level does not fit all the paths", fitted(given))
    assert near(fitted(given, pr.setModel("a*(L - x)", "s", covariates="L")), a=1)


@each_estimator
def test_a_shift_of_level(estimator):
    series = stationary(np.random.default_rng(1), 1, 1, 0.1, (2001,))
    series[1000:] -= 4 * np.expm1(-0.1 * np.arange(1001))
    first = quiet(estimator, observed(series, OU, delta=0.1), transition="moments")
    model = pr.setModel(**note_on("One level", first).remedy, diffusion="s")
    assert near(estimator(observed(series, model, delta=0.1), transition="moments"), a=1, shift=4)


def test_a_finding_hides_only_what_it_explains():
    def kept(*findings):
        return [one.kind for one in unexplained(Finding(*one, "") for one in findings)]

    assert kept((Kind.NOISE, 9), (Kind.OUTLIERS, 1)) == [Kind.OUTLIERS, Kind.NOISE]
    assert kept((Kind.NOISE, 1), (Kind.SPAN, 9)) == [Kind.NOISE]
    assert kept((Kind.NOISE, 1), (Kind.LONG_STEPS, 9)) == [Kind.LONG_STEPS]
    assert kept((Kind.NOISE, 9), (Kind.LONG_STEPS, 1)) == [Kind.NOISE]


def test_the_pull_of_small_spikes_is_told_beside_a_correlation():
    rng = np.random.default_rng(1)
    shocks = rng.normal(size=20_002)
    series = (shocks[1:] + 0.2 * shocks[:-1]).cumsum()
    series += (rng.random(20_001) < 0.1) * rng.choice([-6, 6], 20_001)
    fit = quiet(pr.qmleRobust, observed(series))
    note_on("many and small", fit)
    note_on("follows the last", fit)


def test_the_bootstrap_warns_of_a_bias_too_large_for_one_correction():
    fit = quiet(pr.qmle, exact("OU", 5000, 1.0, a=1))
    with pytest.warns(pr.YuimaWarning, match="one correction"):
        fit.bootstrap(50, seed=1, jobs=1)


def test_the_summary_says_which_likelihoods_can_be_compared():
    y = exact("OU", 1000, 0.2, a=1)
    assert "compare" in str(quiet(pr.qmle, y))
    assert "compare" not in str(quiet(pr.qmle, y, joint=True))


def test_a_study_counts_the_coverage_of_each_fits_own_interval():
    def clustered(rng):
        return observed((rng.normal(size=400) * np.repeat(rng.lognormal(0, 0.7, 8), 50)).cumsum())

    def estimator(y):
        return quiet(pr.qmle, y, cov_type="hac")

    scenario = pr.Scenario("clustered", clustered, {"hac": estimator}, {"sigma": 1.63})
    study = pr.monte_carlo(scenario, 60, seed=1, jobs=1, progress=False)
    paths = (clustered(path_generator(1, "clustered", k)) for k in range(60))
    low, high = np.transpose([estimator(y).confint().iloc[0] for y in paths])
    assert study.summary()["coverage"].item() == np.mean((low < 1.63) & (high > 1.63))


def test_a_long_series_of_averages_needs_a_coarser_grid_than_a_short_one():
    days, covered = pd.bdate_range("2000", periods=5000), []
    for seed in range(100):
        averages = pd.Series(walk(50_000, 0.1**0.5, seed)[1:].reshape(-1, 10).mean(axis=1), days)
        remedy = note_on("follows the last", quiet(pr.qmle, observed(averages))).remedy
        coarser = observed(averages, delta=remedy.pop("delta"), every=remedy.pop("every"))
        low, high = quiet(pr.qmle, coarser, **remedy).confint().iloc[0]
        covered.append(low < 1 < high)
    assert np.mean(covered) >= 0.88


def test_the_advice_on_monthly_averages_is_in_round_numbers():
    means = walk(317 * 21 - 1).reshape(317, 21).mean(axis=1)
    series = pd.Series(means, pd.date_range("1995", periods=317, freq="MS"))
    remedy = note_on("follows the last", quiet(pr.qmle, observed(series, delta=1))).remedy
    assert (remedy["every"], remedy["delta"]) == ("304D", 10)


def test_the_bootstrap_is_advised_only_where_one_correction_is_enough():
    advised = []
    for seed in range(12):
        fit = quiet(pr.qmle, exact("OU", 200, seed=seed))
        if advice := "fit.bootstrap()" in " ".join(fit.warnings):
            fit.bootstrap(200, seed=1, jobs=1)  # It would warn of a bias too large to correct.
        advised.append(advice)
    assert 0 < sum(advised) < len(advised)


@pytest.mark.parametrize(
    "seconds",
    [
        lambda rng: np.arange(0, 23_400, 20),
        lambda rng: np.sort(rng.beta(0.4, 0.4, 1000)) * 23_400,
        lambda rng: np.arange(13) * 1800,
    ],
    ids=["even", "busy at both ends", "half hours"],
)
def test_a_coarser_grid_keeps_the_unit_of_counted_ticks_and_stays_out_of_the_nights(seconds):
    rng = np.random.default_rng(0)
    opens = pd.bdate_range("2024-01-01", periods=200) + pd.Timedelta("9.5h")
    times = np.concatenate([day + pd.to_timedelta(seconds(rng), unit="s") for day in opens])
    # Repeated values have no remedy but a grid. The volatility is 1 for each tick.
    moves = rng.normal(size=len(times)) * (rng.random(len(times)) < 0.8) / np.sqrt(0.8)
    series = pd.Series(moves.cumsum(), times)
    with pytest.warns(pr.YuimaWarning) as caught:
        fit = pr.qmleRobust(observed(series, delta=1))
    assert [str(one.message) for one in caught] == list(fit.warnings)
    advised = note_on("are zero", fit).remedy
    followed = observed(series, **advised | {"delta": float(advised["delta"])})
    assert near(quiet(pr.qmle, followed, cov_type="hac"), sigma=1)
