import json

import numpy as np
import pytest
from scipy import stats

import pyuima_robust as pr
from tests.examples import ou_path, pair_path
from tests.likelihood import plain


def test_intervals_are_walds():
    fit = pr.qmle(ou_path())
    table = fit.confint(0.9)
    assert list(table.columns) == ["5 %", "95 %"]
    np.testing.assert_allclose(table.T, stats.norm.interval(0.9, fit.coef, fit.se))
    with pytest.raises(pr.YuimaError, match="between 0 and 1"):
        fit.confint(95)


def test_residuals_are_whitened_by_the_cholesky_factor():
    y = pair_path()
    fit = pr.qmleRobust(y)
    scaled, drift, S = plain.moments(y, dict(fit.coef))
    expected = np.linalg.solve(np.linalg.cholesky(S), (scaled - drift)[..., None])[..., 0]
    np.testing.assert_allclose(fit.residuals, expected, atol=1e-12)
    np.testing.assert_allclose(fit.volatility**2, np.einsum("nii->ni", S))
    np.testing.assert_array_equal(fit.residuals.index, y.sampling.grid[1:])


def test_a_robust_fit_has_no_likelihood():
    fit = pr.qmleRobust(ou_path())
    assert not hasattr(fit, "logLik")
    with pytest.raises(pr.YuimaError, match="no logLik, AIC or BIC"):
        _ = fit.AIC


def test_the_dict_is_strict_json():
    fit = pr.qmleRobust(ou_path())
    record = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (record["coef"], record["se"], record["lam"]) == (dict(fit.coef), dict(fit.se), 0.2)


def test_warnings_point_at_the_callers_line():
    with pytest.warns(pr.YuimaWarning) as caught:
        pr.qmle(ou_path(), upper={"a": 1})
    assert caught[0].filename == __file__


def test_the_frame_holds_the_estimates_and_their_intervals():
    fit = pr.qmleRobust(ou_path())
    assert fit.to_frame().loc["a"].tolist() == [fit.coef["a"], fit.se["a"], *fit.confint().loc["a"]]
