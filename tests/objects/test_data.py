import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import BROWNIAN, ESTIMATORS, PAIR, observed, pair_path, walk

DAYS = pd.to_datetime(["2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09"])
VALUES = [1.0, 2.0, 4.0, 3.0]


@pytest.mark.parametrize("given", [VALUES, np.array(VALUES), pd.Series(VALUES), {"p": VALUES}])
def test_data_without_times_have_step_one(given):
    data = pr.setData(given)
    assert data.sampling.delta == 1
    assert list(data.values[:, 0]) == VALUES


def test_later_changes_to_the_input_do_not_reach_the_data():
    array = np.array(VALUES)
    data = pr.setData(array)
    array[0] = 99
    assert data.values[0, 0] == data.original_data[0] == 1


@pytest.mark.parametrize(
    ("index", "options", "times", "phrase"),
    [
        (DAYS, {}, [0, 1, 2, 3], "one unit a row"),
        (DAYS, {"delta": 0.5, "t0": 1}, [1, 1.5, 2, 2.5], "equally spaced"),
        (DAYS, {"time_unit": "day"}, [0, 1, 4, 5], "elapsed"),
        (DAYS.astype(str), {"time_unit": "12h"}, [0, 2, 8, 10], "elapsed"),
        (DAYS, {"time_unit": "years"}, np.array([0, 1, 4, 5]) / 365.25, "elapsed"),
        ([0.5, 1, 3, 3.5], {}, [0.5, 1, 3, 3.5], "own times"),
        ([0.5, 1, 3, 3.5], {"delta": 2}, [0, 2, 4, 6], "equally spaced"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_time_rules(index, options, times, phrase, order):
    y = observed(pd.Series(VALUES, index)[::order], **options)
    np.testing.assert_allclose(y.sampling.grid, times)
    assert list(y.data.values[:, 0]) == VALUES
    assert phrase in pr.qmle(y).summary()


def test_row_numbers_left_by_reversing_a_frame_are_not_times():
    assert list(pr.setData(pd.Series(VALUES)[::-1]).values[:, 0]) == VALUES[::-1]


def test_clock_changes_are_measured_in_elapsed_time():
    true = pd.date_range("2024-11-03 04:00", periods=8, freq="30min", tz="UTC")
    local = true.tz_convert("America/New_York")
    assert pr.setData(pd.Series(walk(7), local), time_unit="hour").sampling.delta == 0.5
    naive = pd.Series(walk(7), local.tz_localize(None))
    assert pr.setData(naive, time_unit="hour", tz="America/New_York").sampling.delta == 0.5
    with pytest.raises(pr.YuimaError, match="out of order.*tz="):
        pr.setData(naive, time_unit="hour")


def test_repeated_stamps_matter_only_for_elapsed_time():
    series = pd.Series(VALUES, DAYS[[0, 1, 1, 2]])
    assert pr.setData(series, delta=1).sampling.n == 3
    with pytest.raises(pr.YuimaError, match="2024-01-05.* is repeated"):
        pr.setData(series, time_unit="day")


@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
def test_each_increment_uses_its_own_step(estimator):
    steps = np.random.default_rng(1).exponential(0.1, 1000)
    times, even = np.append(0, steps.cumsum()), walk(sigma=0.3)
    uneven = np.append(0, (np.diff(even) * np.sqrt(np.diff(times))).cumsum())
    ours, expected = estimator(observed(pd.Series(uneven, times))), estimator(observed(even))
    np.testing.assert_allclose([ours.coef, ours.se], [expected.coef, expected.se], rtol=1e-6)


def test_a_gap_is_spanned_by_a_longer_step():
    with pytest.warns(pr.YuimaWarning, match="2 of 6 rows") as caught:
        y = observed([0, 1, None, "NA", 4, 2], delta=0.5)
    assert len(caught) == 1
    assert pr.qmle(y).coef["sigma"] ** 2 == pytest.approx((1 / 0.5 + 9 / 1.5 + 4 / 0.5) / 3)


@pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)
def test_increments_across_a_close_can_be_left_out(estimator):
    days = [pd.date_range(f"2024-01-0{day} 09:30", periods=101, freq="min") for day in (2, 3)]
    within = walk(200)
    series = pd.Series(np.concatenate([within[:101], within[100:] + 500]), days[0].append(days[1]))
    fit = estimator(observed(series, time_unit="minute", max_gap="30min"))
    assert fit.nobs == len(fit.residuals) == 200
    assert fit.coef["sigma"] == pytest.approx(estimator(observed(within)).coef["sigma"])
    assert "1 increment longer than max_gap" in fit.summary()


def test_columns_named_like_the_states_are_matched_by_name():
    y = pair_path()
    swapped = pr.setYuima(pr.setData(pr.get_zoo_data(y)[["y", "x"]]), PAIR)
    np.testing.assert_array_equal(swapped.data.values, y.data.values)


def test_covariates_are_paired_by_label():
    data = pr.setData(
        pd.Series(VALUES, DAYS), covariates={"X": pd.Series([4, 3, 2, 1], DAYS[::-1])}
    )
    assert list(data.covariates["X"]) == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("given", "options", "cause"),
    [
        ([1, np.inf, 2], {}, "infinite in row 2"),
        ([1, "n.a", 2], {}, "'n.a' in row 2"),
        ([1], {}, "too few"),
        ("prices.csv", {}, "read_data"),
        (np.ones((2, 500)), {}, "transpose"),
        (pd.DataFrame({"d": DAYS, "p": VALUES}), {}, "set_index"),
        (pd.Series(VALUES, list("abcd")), {}, "neither a number nor a date"),
        (pd.Series(VALUES, [0.0, 2, 1, 3]), {}, "out of order"),
        (VALUES, {"time_unit": "day"}, "needs dates"),
        (pd.Series(VALUES, DAYS), {"time_unit": "eon"}, "length of time"),
        (pd.Series(VALUES, DAYS), {"time_unit": "day", "delta": 1}, "not both"),
        (VALUES, {"covariates": {"X": [1, 2]}}, "each of the 4"),
    ],
)
def test_refusals(given, options, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.setData(given, **options)


def test_data_and_model_must_fit_together():
    data = pr.setData(VALUES, covariates={"X": VALUES})
    for model, cause in (
        (PAIR, "2 state"),
        (pr.setModel(diffusion="s*Z", covariates="Z"), "'Z', which the data lack"),
        (pr.setModel(diffusion="s*X"), "'X' is a covariate"),
    ):
        with pytest.raises(pr.YuimaError, match=cause):
            pr.setYuima(data, model)
    with pytest.raises(pr.YuimaError, match="disagrees"):
        pr.setYuima(data, BROWNIAN, pr.setSampling(n=3))


def test_dates_as_text_are_read_if_year_first_and_otherwise_warned_of():
    newest_first = pd.Series([3.0, 2, 1], ["2024/01/03", "2024/01/02", "2024/01/01"])
    assert list(pr.setData(newest_first, delta=1).values[:, 0]) == [1, 2, 3]
    with pytest.warns(pr.YuimaWarning, match="'03/01/2024'.*oldest to newest"):
        pr.setData(newest_first.set_axis(["03/01/2024", "02/01/2024", "01/01/2024"]), delta=1)


def test_rows_that_are_no_trading_days_can_count_for_no_time():
    days = pd.date_range("2024-01-01", periods=28)
    series = pd.Series(np.arange(28.0), days).mask(days.day_of_week > 4)
    with pytest.warns(pr.YuimaWarning, match="weekends.*gaps='close'"):
        assert pr.setData(series, delta=1 / 252).sampling.delta is None
    for given in (series, series[::-1]):
        assert pr.setData(given, 1 / 252, gaps="close") == pr.setData(series.dropna(), 1 / 252)
    with pytest.raises(pr.YuimaError, match="needs rows that are equally spaced"):
        pr.setData(series, time_unit="day", gaps="close")


def test_the_hour_that_the_clocks_skip_may_be_blank_but_not_filled():
    series = pd.Series([1, 2, np.nan, 4, 3], pd.date_range("2021-03-28", periods=5, freq="h"))
    for step in ({"time_unit": "hour"}, {"delta": 1}):
        assert list(pr.setData(series, tz="Europe/Berlin", **step).sampling.grid) == [0, 1, 2, 3]
    with pytest.raises(pr.YuimaError, match="went forward past 2021-03-28 02:00"):
        pr.setData(series.fillna(0), tz="Europe/Berlin")
    with pytest.raises(pr.YuimaError, match="showed 2021-10-31 02:00:00 twice"):
        pr.setData(series.fillna(0).shift(217, "D"), tz="Europe/Berlin")
