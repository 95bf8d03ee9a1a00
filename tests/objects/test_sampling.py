import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import observed, quiet, walk


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, (0, 1, 100, 0.01)),
        ({"Terminal": 2, "delta": 0.01}, (0, 2, 200, 0.01)),
        ({"Terminal": 0.3, "delta": 0.1}, (0, 0.3, 3, 0.1)),
        ({"n": 4, "delta": 0.1}, (0, 0.4, 4, 0.1)),
        ({"Initial": 1, "Terminal": 3, "n": 4}, (1, 3, 4, 0.5)),
        ({"Initial": 5, "delta": 0.1}, (5, 15, 100, 0.1)),
        ({"grid": [[0, 0.5, 1]]}, (0, 1, 2, 0.5)),
        ({"grid": [0, 0.1, 1]}, (0, 1, 2, None)),
    ],
)
def test_any_two_fix_the_third(given, expected):
    s = pr.setSampling(**given)
    assert (s.Initial, s.Terminal, s.n, s.delta) == pytest.approx(expected)


def test_three_that_disagree_warn_and_say_which_won():
    with pytest.warns(pr.YuimaWarning, match="n and delta win: Terminal is 0.4"):
        assert pr.setSampling(0, 3, 4, 0.1).Terminal == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"n": 0}, "at least 1"), ({"n": 2.5}, "whole"), ({"delta": -1}, "above 0"),
        ({"Initial": 2}, "after Initial"), ({"n": 10**12}, "limit"), ({"grid": [0, 2, 1]}, "increase"),
        ({"Terminal": 1, "delta": 1e-300}, "limit"), ({"grid": [0, 1], "n": 1}, "alone"),
    ],
)  # fmt: skip
def test_refusals(given, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        pr.setSampling(**given)


def test_subsampling_takes_the_previous_observation():
    y = observed(np.arange(11.0), delta=0.1)
    for n, expected in ((4, [0, 2, 5, 7, 10]), (5, [0, 2, 4, 6, 8, 10])):
        assert list(pr.get_zoo_data(pr.subsampling(y, pr.setSampling(n=n)))["x"]) == expected
    with pytest.raises(pr.YuimaError, match="finer"):
        pr.subsampling(y, pr.setSampling(n=20))
    with pytest.raises(pr.YuimaError, match="outside"):
        pr.subsampling(y, pr.setSampling(Terminal=2, n=2))


def test_interpolated_steps_that_overlap_a_close_are_left_out():
    data = pr.setData(pd.Series([0.0, 1, 2, 90, 91, 92], [0.0, 1, 2, 6, 7, 8]), max_gap=1)
    found = pr.subsampling(data, grid=[0, 1.5, 2, 3, 5, 6.5, 8], interpolation="linear")
    assert list(found.skipped) == [False, False, True, True, True, False]


@pytest.mark.parametrize(
    "options",
    [
        {"delta": 5, "interpolation": "linear"},
        {"random": "rexp(x, 0.1)", "seed": 1},
        {"random": "rexp(x, 0.1)", "seed": 1, "interpolation": "nt"},
    ],
)
def test_times_within_a_close_do_not_lower_the_volatility(options):
    minutes = np.add.outer(1440.0 * np.arange(40), np.arange(391)).ravel()
    y = observed(pd.Series(walk(len(minutes) - 1), minutes), max_gap=30)
    fit = quiet(pr.qmle, pr.subsampling(y, **options))
    # The standard error is 0.02 at most. With the nights counted, the estimate would be about 0.55.
    assert fit.coef["sigma"] == pytest.approx(1, abs=0.08)
