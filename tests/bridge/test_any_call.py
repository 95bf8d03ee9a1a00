import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from comparisons.parity.tools import FUNCTIONS
from pyuima_robust import bridge, errors
from tests.examples import OU, ou_path, pair_path, quiet

pytestmark = pytest.mark.yuima


def test_results_come_back_as_frames_numbers_and_our_objects():
    y = pair_path(n=300)
    changes = np.diff(y.data.values, axis=0)
    for given in (y, y.data, pr.get_zoo_data(y)):
        found = bridge.call("cce", given, method="HY")
        np.testing.assert_allclose(found["covmat"].loc[["x", "y"], ["x", "y"]], changes.T @ changes)
    assert bridge.call("dIG", 1, 1, 1) == pytest.approx((2 * np.pi) ** -0.5)
    matrix = [["1", 0], ["u", "2"]]
    made = bridge.call("setModel", drift=["-u", "1"], diffusion=matrix, solve_variable=["u", "v"])
    assert made == pr.setModel(["-u", "1"], matrix, solve_variable=["u", "v"])
    fit = bridge.call(
        "qmle", ou_path(n=300), start={"a": 1, "mu": 1, "s": 1}, lower={"s": 0.1}, rcpp=True
    )
    np.testing.assert_allclose(fit.coef, quiet(pr.qmle, ou_path(n=300)).coef, rtol=1e-3)


def test_series_keep_their_own_times():
    first, second = pd.Series([0, 1, 3], [0, 1, 3]), pd.Series([0, 2, 7], [0, 2, 3])
    # Hayashi and Yoshida's sum over overlapping steps: 1*2 + 2*2 + 2*5.
    assert bridge.call("cce", [first, second])["covmat"][0, 1] == 16
    dated = {
        k: s.set_axis(pd.Timestamp("2024-01-02 10:00") + pd.to_timedelta(s.index, "s"))
        for k, s in (("a", first), ("b", second))
    }
    assert bridge.call("cce", dated)["covmat"].loc["a", "b"] == 16


def test_handles_print_give_their_slots_and_chain(r):
    before = list(r("c(search(), ls(all.names = TRUE))"))
    model = bridge.call("setCarma", p=2, q=1)
    assert "Carma process p=2, q=1" in repr(model)
    assert (model.info.p, model["noise.number"], hasattr(model, "nothing")) == (2, 1, False)
    truth = {"a1": 1.4, "a2": 0.05, "b0": 1, "b1": 2}
    options = {"true_parameter": truth, "sampling": pr.setSampling(Terminal=50, n=100)}
    path, again = (bridge.call("simulate", model, seed=1, **options) for _ in range(2))
    assert path.data == again.data != bridge.call("simulate", model, **options).data
    assert set(quiet(bridge.call, "qmle", path, start=truth).coef.index) == set(truth)
    jumps = bridge.call(
        "setCarma", p=2, q=1, measure={"intensity": "1", "df": "dnorm(z, 0, 1)"}, measure_type="CP"
    )
    assert len(bridge.call("simulate", jumps, **options).data) == 101
    assert list(r("c(search(), ls(all.names = TRUE))")) == before


def test_text_stays_text(tmp_path):
    with pytest.raises(pr.BridgeError, match="exports no function 'system'"):
        bridge.call("system", "true")
    with pytest.raises(pr.BridgeError, match="R stopped"):
        bridge.call("cce", pair_path(n=300), method=f"file.create('{tmp_path}/made')")
    assert list(tmp_path.iterdir()) == []


def test_each_tool_that_we_lack_is_one_of_yuimas(r):
    assert set(errors._ONLY_IN_YUIMA.split()) <= set(r("getNamespaceExports('yuima')"))


@pytest.mark.parametrize(
    "original",
    [
        pr.setModel("level(t)", "floored(x, 0.2)", functions=FUNCTIONS, xinit="rnorm(1)"),
        pr.setPoisson("a*t", "dconst(z, 1)", 2),
        pr.setModel(0, 1, hurst=None),
        pr.setModel(0, 1, "x*expm1(z)", {"df": "rnts(z, 0.5, 1, 1, 0, 0)"}),
        pr.setSampling(random="rexp(x, 2)", interpolation="nt"),
        pr.setSampling(interpolation="linear"),
    ],
    ids=range(6),
)
def test_the_wider_objects_cross_both_ways(original):
    assert bridge.from_r(bridge.to_r(original)) == original


def test_functions_are_taken_from_a_workspace_and_compared(r, tmp_path):
    r("""function(both, alone) {
      evalq({
        floor.at <- 0.3; g <- compiler::cmpfun(function(x, p = 2) { y <- 1; if (x > floor.at) y <- h(x)^p; y })
        h <- function(x) sqrt(1 + x^2)
      }, globalenv())
      set.seed(1)
      random <- yuima::setModel(drift = "-x", diffusion = "s*h(x)", xinit = "rnorm(1)")
      y <- yuima::simulate(random, true.parameter = list(s = 1))
      m <- yuima::setModel(drift = "-x", diffusion = "g(x)")
      save(y, m, g, h, floor.at, file = both); saveRDS(y, alone)
    }""")(str(tmp_path / "both"), str(tmp_path / "alone"))
    live = bridge.from_r(r('yuima::setModel(drift = "-x", diffusion = "g(x)")'))
    r("rm(g, h, floor.at)")
    found = pr.read_rds(tmp_path / "both")
    written = pr.setModel("-x", "ifelse(x > 0.3, 1 + x^2, 1)")
    for model in (found["m"], live):
        np.testing.assert_allclose(*(pr.simulate(m, seed=2).data.values for m in (model, written)))
    assert quiet(pr.compare, found["y"], lower={"s": 0.1}).agree
    with pytest.warns(pr.YuimaWarning, match="Only the data.*Unknown function 'h'"):
        assert pr.read_rds(tmp_path / "alone").data == found["y"].data


def test_bridge_simulate_takes_the_wider_models():
    options = {
        "seed": 1,
        "xinit": "rnorm(1)",
        "hurst": 0.7,
        "true_parameter": {"a": 1, "mu": 0, "s": 1},
    }
    np.testing.assert_allclose(
        *(side.simulate(OU, **options).data.values for side in (pr, bridge)), atol=1e-10
    )
    end = bridge.simulate(pr.setPoisson("800*t", "dconst(z, 1)"), seed=1, n=5000).data.values[-1, 0]
    assert end == pytest.approx(400, abs=80)
