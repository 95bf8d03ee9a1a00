import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import quiet, walk


@pytest.mark.parametrize("options", [{"time_unit": "min"}, {"delta": 0.5}])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("seed", range(5))
def test_the_last_row_of_each_time_is_pandas_own(seed, order, options):
    rng = np.random.default_rng(seed)
    times = pd.Timestamp("2024") + pd.to_timedelta(rng.integers(2, size=300).cumsum(), "min")
    series = pd.Series(walk(299, seed=seed), times).mask(rng.random(300) < 0.1)
    found = quiet(pr.setData, series[::order], repeats="last", **options)
    assert found == quiet(pr.setData, series.groupby(level=0).last(), **options)


def test_covariates_keep_their_rows():
    series = pd.Series([1.0, 2, 3, 4], [0.0, 1, 1, 2])
    data = pr.setData(series, covariates={"u": [5, 6, 7, 8]}, repeats="last")
    assert (list(data.values[:, 0]), list(data.covariates["u"])) == ([1, 3, 4], [5, 7, 8])
    with pytest.raises(pr.YuimaError, match="1.0 is repeated.*repeats='last'"):
        pr.setData(series)


@pytest.mark.parametrize(
    ("given", "repeats", "cause"),
    [
        (walk(9), "last", "needs dates or times"),
        (pd.Series([1.0, 2, 3], [0, 1, 1]), "last", "only if it has a name"),
        (pd.Series([1.0, 2, 3], [0.5, 0.5, 0.5]), "last", "too few"),
        (walk(9), "first", "'refuse', 'last'"),
    ],
)
def test_repeats_is_honoured_or_refused(given, repeats, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        quiet(pr.setData, given, repeats=repeats)
