"""What yuima's users type without thinking."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from tests.examples import OU, OU_TRUTH, ou_path, pair_path


def test_arguments_that_change_nothing_here():
    y = ou_path(method="euler", space_discretized=False)
    assert y == ou_path()
    assert pr.qmle(y, rcpp=True, print=False) == pr.qmle(y)
    assert len(y) == len(y.data) == 2001
    assert pr.setSampling(n=0.3 / 0.1).n == 3


def test_named_arguments_are_matched_first_as_in_r():
    y = ou_path()
    assert pr.setYuima(OU, data=y.data) == y
    assert pr.setYuima(OU, sampling=y.sampling).model == OU


def test_slips_run_with_a_warning():
    with pytest.warns(pr.YuimaWarning, match="'spare', which the model does not use"):
        y = pr.simulate(OU, 1, 1, 1, OU_TRUTH | {"spare": 1}, Terminal=20, n=2000)
    with pytest.warns(pr.YuimaWarning, match="outside its bounds"):
        assert list(pr.qmle(y, {"s": 9}, upper={"s": 2}).coef) == pytest.approx(
            list(pr.qmle(y).coef)
        )
    with pytest.warns(pr.YuimaWarning, match=r"one shared noise.*\[\[1\], \[2\]\]"):
        assert pr.setModel([0, 0], [1, 2], solve_variable=["u", "v"]).noise_number == 2


def test_confint_and_plot():
    fit = pr.qmle(y := pair_path())
    assert fit.confint(parm="a").equals(fit.confint().loc[["a"]])
    assert list(fit.confint(["b", "r"]).index) == ["b", "r"]
    top = y.plot(plot_type="multiple", main="$5 paths")
    assert (top.get_title(), len(top.figure.axes)) == (r"\$5 paths", 2)


@pytest.mark.parametrize(
    ("habit", "cause"),
    [
        (lambda: pr.setSampling(T=1), "Did you mean 'Terminal'"),
        (lambda: pr.setSampling(delta=[0.1, 0.2]), 'one grid for all.*bridge.call."setSampling"'),
        (lambda: pr.simulate(OU, space_discretized=True), 'bridge.call."simulate"'),
        (lambda: pr.qmle(), "needs its argument 'yuima'"),
        (lambda: pr.setYuima(1, 2, 3, 4), "too many"),
        (lambda: ou_path().plot(lty=2), "no argument 'lty'"),
        (lambda: pr.coef, "x.coef"),
        (lambda: pr.lm_jumptest, 'bridge.call."lm.jumptest"'),
        (lambda: pr.setPoisson(1, "dnorm(z)", dimension=2), 'dimensions.*bridge.call."setPoisson"'),
        (lambda: pr.simulate(OU, 1, 1, "rnorm(1, 0, -1)", OU_TRUTH), "finite"),
        (lambda: pr.subsampling(ou_path(), random="rexp(x, rate)"), "uses 'rate'"),
        (lambda: pr.subsampling(ou_path(), random=lambda n: [0.0]), "random times.*limit"),
        (lambda: pr.subsampling(ou_path(), random=lambda n: []), r"one wait, and gave \[\]"),
        (lambda: pr.subsampling(ou_path(), random=lambda n: None), "one wait, and gave None"),
    ],
)
def test_no_habit_ends_in_a_bare_error(habit, cause):
    with pytest.raises(pr.YuimaError, match=cause):
        habit()


def test_the_three_interpolations():
    data = pr.setData(pd.Series([0, 10, 30], [0.0, 1, 2]))
    found = [
        pr.subsampling(data, grid=[0, 1.25], interpolation=k).values[1, 0]
        for k in ("pt", "nt", "linear")
    ]
    assert found == [10, 30, 15]
    assert pr.subsampling(ou_path(), Terminal=10, n=100) == pr.subsampling(
        ou_path(), pr.setSampling(0, 10, 100)
    )


def test_random_times():
    y = pair_path()
    shared = pr.subsampling(y, random="rexp(x, rate = 20)", seed=1)
    assert shared.sampling.n == pytest.approx(200, abs=45)
    u, v = pr.subsampling(
        y, pr.setSampling(random={"rdist": ["rexp(x, 5)", lambda n: [0.5]]}), seed=1
    )
    assert (u == pr.get_zoo_data(y)["x"].asof(u.index)).all()
    assert list(v.index) == list(np.arange(21) / 2)
    on_its_own = pr.simulate(
        OU, 1, 1, 0, OU_TRUTH, sampling=pr.setSampling(random="runif(x, 0, 0.01)")
    )
    assert not on_its_own.sampling.regular


def test_each_path_has_its_own_random_start():
    starts = [
        y.data.values[0, 0]
        for y in pr.simulate(pr.setModel(0, 1), 500, 1, "rgamma(1, 4, scale = 2)", n=2)
    ]
    assert (np.mean(starts), np.std(starts)) == pytest.approx((8, 4), rel=0.12)


def test_subsampling_is_still_found_where_released_pickles_name_it():
    assert pickle.loads(b"cpyuima_robust.objects.yuima\nsubsampling\n.") is pr.subsampling


def test_x_beside_another_solve_variable_is_warned_of():
    with pytest.warns(pr.YuimaWarning, match="x is a parameter here.*leave out solve_variable"):
        pr.setModel("m*x", "s*x", solve_variable="P")
    assert pr.setModel("m*x", "s*x").parameter.all == ("m", "s")
    assert pr.setModel("x*P", "s", solve_variable="P").parameter.all == ("x", "s")


def test_sums_products_and_a_start_by_name():
    states = {"solve_variable": ["u", "v"], "diffusion": ["1", "1"]}
    as_in_r = pr.setModel(["-sum(u, v)", "prod(u, v, 0.1)"], xinit={"v": 2, "u": 1}, **states)
    written_out = pr.setModel(["-(u + v)", "u*v*0.1"], xinit=[1, 2], **states)
    assert pr.simulate(as_in_r, seed=1).data == pr.simulate(written_out, seed=1).data
    with pytest.raises(pr.YuimaError, match="xinit names 'u', not 'u', 'v'"):
        pr.setModel([0, 0], xinit={"u": 1}, **states)


def test_several_types_of_jump_name_the_bridge():
    with pytest.raises(pr.YuimaError, match=r'bridge.call\("setModel"'):
        pr.setModel(0, 1, 1, {"df": "dnorm(z)"}, ["code", "CP"])
