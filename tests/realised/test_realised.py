from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyuima_robust as pr
from pyuima_robust.realised import overlaps

A = pd.Series([0.0, 1, 3, 6], [0.0, 1, 2, 3], name="a")
B = pd.Series([0.0, 3, 5], [0, 1.5, 3], name="b")
stamps = st.lists(st.integers(-30, 60), min_size=2, max_size=25).map(sorted).map(np.array)


def leading(seed=0, lag=7, n=20_000):
    """On a clock of whole ticks, b follows a by ``lag`` with a correlation of 0.8."""
    rng = np.random.default_rng(seed)
    first, other = rng.normal(size=(2, n + lag)).cumsum(axis=1)
    frame = pd.DataFrame({"a": first[lag:], "b": (0.8 * first + 0.6 * other)[:n]})
    return frame.mask(rng.random((n, 2)) < 0.6)


@given(stamps, stamps, st.integers(-100, 100))
def test_the_sum_is_that_of_all_overlapping_pairs(s, t, lag):
    def apart(times):
        return times + pd.Series(times).groupby(times).cumcount().to_numpy() / 64

    x, y = np.sin(np.arange(len(s)) ** 2), np.cos(np.arange(len(t)) ** 3)
    u, v = apart(s)[:, None] + lag, apart(t)
    start = max(s[0] + lag, t[0])
    start -= start not in s + lag or start not in t
    overlap = (u[:-1] < v[1:]) & (v[:-1] < u[1:])
    expected = (np.diff(x) * (s[1:] + lag > start)) @ overlap @ (np.diff(y) * (t[1:] > start))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overlaps, "_BLOCK", 4)
        assert overlaps.overlap_sums(s, x, t, y, np.array([lag])) == pytest.approx([expected])


@given(stamps, stamps, st.lists(st.floats(-40, 40), min_size=1, max_size=4).map(np.array))
def test_rounding_afresh_is_the_same_as_a_sum_for_each_lag(s, t, shifts):
    def clock(rows, k):
        return np.rint(s[rows] * 0.37 + shifts[k]).astype(np.int64)

    x, y = np.sin(np.arange(len(s)) ** 2), np.cos(np.arange(len(t)) ** 3)
    none, lags = np.zeros(1, np.int64), range(len(shifts))
    expected = [overlaps.overlap_sums(t, y, clock(slice(None), k), x, none)[0] for k in lags]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overlaps, "_BLOCK", 4)
        assert overlaps.overlap_sums_by(clock, len(shifts), x, t, y) == pytest.approx(expected)


def test_every_form_of_input_gives_one_answer():
    def dated(series, zone):
        index = pd.to_datetime(series.index + 1.7e9, unit="s", utc=True)
        return series.set_axis(index.tz_convert(zone))

    forms = [
        [A, B],
        {"a": A.iloc[::-1], "b": B.astype("Float64")},
        pd.concat([A, B], axis=1).sort_index(),
        [dated(A, "Asia/Tokyo"), dated(B, "America/New_York")],
        [one.set_axis(dated(one, "UTC").index.strftime("%Y-%m-%d %H:%M:%S.%f")) for one in (A, B)],
        [one.set_axis(pd.to_timedelta(one.index, unit="s")) for one in (A, B)],
    ]
    for x in forms:
        assert pr.cce(x).covmat.to_dict() == {"a": {"a": 14, "b": 19}, "b": {"a": 19, "b": 13}}
        assert pr.llag(x, grid=[-1, 0, 1], psd=False).lagcce.loc["a", "b"] == -1
        assert pr.mpv(x, [[1, 1], 2], normalize=False).to_dict() == {"a": 8, "b": 13}


@pytest.mark.parametrize("read", [str, datetime.fromisoformat])
def test_times_may_change_their_utc_offset(read):
    def stamped(series, *times):
        return series.set_axis(pd.Index([read(f"2024-03-10 {t}") for t in times], dtype=object))

    a = stamped(A, "01:58:00-05:00", "01:59:00-05:00", "03:00:00-04:00", "03:01:00-04:00")
    b = stamped(B, "01:58:00-05:00", "01:59:30-05:00", "03:01:00-04:00")
    assert pr.cce([a, b]).covmat.equals(pr.cce([A, B]).covmat)


def test_shared_times_give_the_realised_covariance():
    y = pr.simulate(pr.setModel([0, 0], [[1, 0], [1, 2]], solve_variable=["u", "v"]), seed=1)
    moves = pr.get_zoo_data(y).diff().dropna()
    pd.testing.assert_frame_equal(pr.cce(y).covmat, moves.T @ moves)
    np.testing.assert_allclose(pr.cce(y.data.values).covmat, moves.T @ moves)


def test_moves_that_the_data_leave_out_are_left_out():
    data = pr.setData(pd.Series([0.0, 1, 50, 52], [0.0, 1, 9, 10]), max_gap=2)
    assert pr.mpv(data).item() == pytest.approx(5)
    assert pr.cce(data).covmat.iloc[0, 0] == 5


def test_data_that_dropped_most_ticks_send_the_user_to_the_frame():
    with pytest.warns(pr.YuimaWarning, match="dropped"):
        data = pr.setData(leading())
    with pytest.warns(pr.YuimaWarning, match="pass the frame itself to cce"):
        pr.cce(data)


def test_the_true_lag_and_correlation_are_found():
    frame = leading()
    found = pr.llag(frame, -21, 21, 43, verbose=True)
    assert found.lagcce.to_numpy().tolist() == [[0, 7], [-7, 0]]
    assert found.cormat.loc["a", "b"] == pytest.approx(0.8, abs=0.05)
    assert found.LLR.loc["a", "b"] > 10
    dated = frame.set_axis(pd.date_range("2024-03-01 09:30", periods=len(frame), freq="100ms"))
    found = pr.llag(dated, "-2.1s", pd.Timedelta("2.1s"), 43)
    assert (found.unit, found.lagcce.loc["a", "b"]) == ("seconds", pytest.approx(0.7))
    daily = frame.set_axis(pd.date_range("1950", periods=len(frame)))
    assert pr.llag(daily, grid=range(-9, 10)).to_frame()["lag"].item() == 7


def test_the_warnings_of_llag_and_their_advice():
    frame = leading()
    with pytest.warns(pr.YuimaWarning, match="negatives: -10 to 0"):
        pr.llag(frame, grid=range(11))
    assert "edge" in repr(pr.llag(frame, grid=range(-6, 7)))
    pr.llag(frame, grid=np.arange(-10, 10))
    with pytest.warns(pr.YuimaWarning, match="an entry for each of the 3 pairs"):
        pr.llag(frame.assign(c=frame.a)[:200], -10, 10, 21)
    pr.llag(frame.assign(c=frame.a)[:200], [-10] * 3, [10] * 3, 21)
    brief, grid = frame.set_axis(frame.index * 1e-7), np.arange(-20, 21) * 1e-7
    with pytest.warns(pr.YuimaWarning, match="smaller tol"):
        pr.llag(brief, grid=grid)
    assert pr.llag(brief, grid=grid, tol=1e-9).lagcce.iloc[0, 1] == pytest.approx(7e-7)


def test_a_lag_that_is_zero_but_for_rounding_counts_on_neither_side():
    frame = leading(lag=0, n=500)
    exact, rounded = (pr.llag(frame, grid=[-1, zero, 1]) for zero in (0, 1e-17))
    assert exact.LLR.equals(rounded.LLR)


@pytest.mark.parametrize("form", ["standard", "log", "ratio"])
def test_the_jump_test_has_its_level_and_power(form):
    paths = np.random.default_rng(0).normal(size=(10_000, 1000)).cumsum(axis=0)
    assert (pr.bns_test(paths, type=form).pvalue < 0.05).mean() == pytest.approx(0.05, abs=0.02)
    paths[700:] += 30
    assert (pr.bns_test(paths, type=form).pvalue < 0.05).all()


def test_the_jump_test_owns_up_to_uneven_steps_and_rounding():
    path = pd.Series(np.random.default_rng(0).normal(size=50_000).cumsum(), np.arange(5e4))
    x = {
        "even": path,
        "uneven": path.sample(9000, random_state=0).sort_index(),
        "rounded": path.round(),
    }
    found = pr.bns_test(x)
    assert found.doubtful == tuple(found.pvalue.index[found.pvalue < 0.01]) == ("uneven", "rounded")
    assert "resample" in repr(found)
    longer = pr.bns_test(
        {name: pr.setData(x[name], every=200.0).values[:, 0] for name in found.doubtful}
    )
    assert (longer.doubtful, longer.pvalue.min() > 0.01) == ((), True)


def test_bipower_variation_withstands_a_jump():
    path = np.random.default_rng(0).normal(0, 0.002, 250_000).cumsum() + np.repeat([0, 1], 125_000)
    assert pr.mpv(path).item() == pytest.approx(2, abs=0.02)
    assert pr.mpv(path, [1, 1]).item() == pytest.approx(1, abs=0.02)


def test_results_print_and_plot_with_their_names_as_text():
    frame = leading(n=500).set_axis(["$a_$", "<b>"], axis=1)
    wide = frame.assign(c=frame.iloc[:, 0], d=frame.iloc[:, 1])
    lags = [pr.llag(x, grid=range(-9, 10)) for x in (frame, wide)]
    for result in (pr.cce(frame), pr.bns_test(frame), *lags):
        assert "<b>" in repr(result)
        assert "&lt;b&gt;" in result._repr_html_()
        assert "<b>" in result.to_frame().to_string()
        result.plot().canvas.draw()
    assert lags[0].plot().axes[0].get_title() == r"\$a_\$ leads <b> by 7"
    peaks = [panel.get_lines()[-1].get_xydata()[0] for panel in lags[1].plot().axes]
    np.testing.assert_array_equal(peaks, lags[1].to_frame()[["lag", "cor"]])


DATED = A.set_axis(pd.date_range("2020", periods=4))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pr.cce("ticks.csv"), "not a str"),
        (lambda: pr.cce({}), "no series"),
        (lambda: pr.cce([A, B], "PHY"), r'bridge.call\("cce"'),
        (lambda: pr.cce([A, B], theta=1), r'bridge.call\("cce"'),
        (lambda: pr.cce([A, B.iloc[:1]]), "'b' has 1 value"),
        (lambda: pr.cce([A.iloc[[0, 2, 1, 3]], B]), "out of order at 2.0 and 1.0"),
        (lambda: pr.cce([DATED, B]), "share a clock"),
        (lambda: pr.cce([DATED, DATED.tz_localize("UTC")]), "share a clock"),
        (lambda: pr.cce({"a": [1, 2, 3], "b": [1, 2]}), "have no times"),
        (lambda: pr.cce(DATED.reset_index()), "make them the index"),
        (lambda: pr.cce([A.set_axis(list("wxyz"))]), "neither a number nor a date"),
        (lambda: pr.cce([A.set_axis([0, 1, np.nan, 3])]), "no time"),
        (lambda: pr.cce([A.replace(3, np.inf)]), "infinite at 2"),
        (lambda: pr.cce(["up", "down"]), "must hold numbers"),
        (lambda: pr.cce(pr.setModel(0, 1)), "not a Model"),
        (lambda: pr.llag(A), "two or more"),
        (lambda: pr.llag([A, B * 0]), "'b' never moves"),
        (lambda: pr.llag([A, B], ci=True), r'bridge.call\("llag"'),
        (lambda: pr.llag([A, B], 1, -1), "from_ must be below to"),
        (lambda: pr.llag([A, B], "-1s", "1s"), "must be a number"),
        (lambda: pr.llag([A, B], division=2), "at least 3"),
        (lambda: pr.llag([A, B], division=5, grid=[0]), "alone"),
        (lambda: pr.llag([A, B], grid=[]), "at least one lag"),
        (lambda: pr.llag([A, B], grid=[-1e30, 1e30]), "No moves"),
        (lambda: pr.llag([A, B], tol=1e-30), "too large for tol"),
        (lambda: pr.llag(np.arange(2e5).reshape(-1, 2)), "take too long"),
        (lambda: pr.mpv([A, B], [[1, 1]]), "1 lists of powers for 2 series"),
        (lambda: pr.mpv(A, -1), "at least 0"),
        (lambda: pr.mpv(A, "2"), "must be a number"),
        (lambda: pr.bns_test(A), "too few for 4 powers"),
        (lambda: pr.bns_test([0, 1, 1, 2, 2, 3, 3]), "never moves 4 times in a row"),
        (lambda: pr.bns_test(range(9)), "not a range"),
        (lambda: pr.bns_test(A, type="logs"), "Did you mean 'log'"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        call()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: pr.cce([A, B.set_axis(B.index + 3)]), "do not overlap"),
        (lambda: pr.cce([A, B * 0]), "no correlation"),
        (lambda: pr.bns_test(A, [1, 1]), "sum to 4"),
    ],
)
def test_doubts(call, cause):
    with pytest.warns(pr.YuimaWarning, match=cause):
        call()
