"""What bridge.call returns goes back in, and gives what plain R gives."""

import gc

import numpy as np
import pandas as pd
import pytest

import pyuima_robust as pr
from pyuima_robust import bridge
from pyuima_robust.bridge import call, originals, r_code
from pyuima_robust.errors import collected_warnings
from tests.examples import ou_path, pair_path

pytestmark = pytest.mark.yuima


@pytest.fixture(autouse=True)
def said():
    with collected_warnings() as messages:
        yield messages


def plain_r(code):
    return np.array(r_code(f"as.numeric(unlist({{{code}}}))")._value)


def numbers(found):
    if isinstance(found, dict | list):
        return np.concatenate(
            [numbers(v) for v in (found.values() if isinstance(found, dict) else found)]
        )
    return np.ravel(np.asarray(found, float), "F")


WALKS = """set.seed(1); m <- setModel(drift = c("0", "0"), diffusion = matrix(c("1", "1", "0", "1"), 2),
    solve.variable = c("u", "v")); y <- simulate(m, sampling = setSampling(n = 300))"""
OU = """set.seed(1); y <- simulate(setModel(drift = "-a*x", diffusion = "s"),
    true.parameter = list(a = 1, s = 1), sampling = setSampling(Terminal = 9, n = 300))"""
CARMA = """set.seed(1); p <- list(a1 = 1.4, a2 = 0.05, b0 = 1, b1 = 2)
    y <- simulate(setCarma(p = 2, q = 1), true.parameter = p, sampling = setSampling(Terminal = 50))"""
PAIR = """set.seed(1); m <- setModel(drift = c("-a*u", "-b*v"), diffusion = matrix(c("s", "0", "0", "r"), 2),
    solve.variable = c("u", "v"), state.variable = c("u", "v"))
    y <- simulate(m, true.parameter = list(a = 1, b = 1, s = 1, r = 1), sampling = setSampling(Terminal = 9))"""
FIT = "qmle(y, start = list(a = 1, s = 1))"


def result_of(code):
    """As ``call`` would return it."""
    return r_code(f"list(it = {{{code}}})").it


@pytest.mark.parametrize(
    "code",
    [
        f"{WALKS}; y",
        f"{WALKS}; y@data",
        f"{WALKS}; y@sampling",
        f"{WALKS}; cce(y)",
        f"{WALKS}; cce(y)$covmat",
        f"{WALKS}; get.zoo.data(y)",
        f"{WALKS}; y@data@original.data",
        f"{WALKS}; bns.test(y)",
        f"{WALKS}; llag(y, grid = -3:3/300, ci = TRUE, plot = FALSE)",
        f"{WALKS}; poisson.random.sampling(y, rate = c(0.3, 0.5), n = 300)",
        f"{OU}; {FIT}",
        f"{OU}; coef({FIT})",
        f"{OU}; logLik({FIT})",
        f"{OU}; toLatex(y)",
        f"{CARMA}; y",
        'setPoisson("3", list("dnorm(z, 0, 1)"))',
        "simCIR(alpha = 3, beta = 1, gamma = 1, n = 9, h = 0.1, equi.dist = TRUE)",
        "array(1:24, 2:4)",
        "matrix(c(TRUE, NA), 1, dimnames = list(NULL, c('a', 'b')))",
        "data.frame(a = 1:2, b = c('u', 'v'))",
        "zoo(1:3, as.Date('2020-01-01') + 0:2)",
        "list(1L, a = NULL, a = character(), list())",
        "expression(x^2)",
    ],
    ids=lambda code: code.rpartition("; ")[2][:40],
)
def test_every_kind_of_result_arrives_as_the_value_that_left(r, code):
    held = r_code(f"list(it = {{{code}}})")
    back = bridge.sending.sent(held.it)
    assert r("function(a, b) identical(a$it, b)")(held._value, back)[0]


def test_chains_of_calls_give_what_plain_r_gives():
    y, grid = result_of(f"{WALKS}; y"), np.arange(-3, 4) / 300
    lags = call("mllag", call("llag", y, grid=grid, ci=True, plot=False), plot=False)
    in_r = "mllag(llag(y, grid = -3:3/300, ci = TRUE, plot = FALSE), plot = FALSE)$LLR"
    np.testing.assert_array_equal(numbers(lags["LLR"]), plain_r(f"{WALKS}; {in_r}"))

    rates = call("simCIR", alpha=3, beta=1, gamma=1, n=500, h=0.05, equi_dist=True, seed=1)
    in_r = "set.seed(1); d <- simCIR(alpha = 3, beta = 1, gamma = 1, n = 500, h = 0.05, equi.dist = TRUE)"
    np.testing.assert_array_equal(numbers(call("fitCIR", rates)), plain_r(f"{in_r}; fitCIR(d)"))
    shorter = call("fitCIR", rates.iloc[:, :300])
    np.testing.assert_array_equal(numbers(shorter), plain_r(f"{in_r}; fitCIR(d[, 1:300])"))

    theirs = plain_r(f"{WALKS}; set.seed(2); get.zoo.data(noisy.sampling(y, cce(y)$covmat))")
    for covmat in (call("cce", y)["covmat"], pr.cce(y).covmat):
        noisy = call("noisy.sampling", y, covmat, seed=2)
        np.testing.assert_allclose(numbers(pr.get_zoo_data(noisy)), theirs, atol=1e-12)


def test_a_result_that_was_changed_goes_back_changed():
    y = pair_path(n=50)
    series = call("get.zoo.data", y)
    before = call("mpv", series)
    series["x"].iloc[:] *= 2
    np.testing.assert_allclose(call("mpv", series), before * [4, 1])
    del series["y"]
    assert call("mpv", series) == pytest.approx(4 * before[0])


def test_rs_values_are_let_go_with_the_results():
    gc.collect()
    count = len(originals._known)
    found = call("cce", pair_path(n=50))
    assert len(originals._known) > count
    del found
    gc.collect()
    assert len(originals._known) == count


@pytest.mark.parametrize(
    ("model", "in_r"),
    [
        (
            pr.setModel(jump_coeff=1, measure={"intensity": 9, "df": "dnorm(z, 0, 1)"}),
            """setModel(drift = "0", jump.coeff = "1", measure.type = "CP",
                measure = list(intensity = "9", df = list("dnorm(z, 0, 1)")))""",
        ),
        (pr.setPoisson(9, "dnorm(z, 0, 1)"), 'setPoisson("9", list("dnorm(z, 0, 1)"))'),
    ],
    ids=["setModel", "setPoisson"],
)
def test_jumps_alone_take_the_path_of_the_call_that_made_them(model, in_r):
    theirs = plain_r(f"set.seed(1); get.zoo.data(simulate({in_r}, sampling = setSampling()))")
    crossed = bridge.from_r(bridge.to_r(model))
    for given in (model, bridge.to_r(model), crossed, result_of(in_r)):
        y = call("simulate", given, sampling=pr.setSampling(), seed=1)
        np.testing.assert_array_equal(y.data.values[:, 0], theirs)
    for given in (model, y.model):
        np.testing.assert_array_equal(bridge.simulate(given, seed=1).data.values[:, 0], theirs)


def test_a_matrix_of_truth_values_keeps_its_shape(r):
    sent = bridge.sending.sent([[True, False, False], [True, True, False]])
    expected = "rbind(c(TRUE, FALSE, FALSE), c(TRUE, TRUE, FALSE))"
    assert r(f"function(sent) identical(sent, {expected})")(sent)[0]


def test_rows_of_powers_are_a_list():
    y, powers = pair_path(n=200), [[1, 1], [0.5, 1.5]]
    for found in (
        call("mpv", y, r=powers),
        call("mpv", y, powers),
        call("mpv", y, np.array(powers)),
    ):
        np.testing.assert_allclose(found, pr.mpv(y, powers))


def test_pythons_words_and_a_prior():
    y = pair_path(n=200)
    lag = call("llag", y, from_=-0.5, to=0.5, division=11)
    np.testing.assert_allclose(lag, pr.llag(y, -0.5, 0.5, 11).lagcce, atol=1e-12)
    density = call("dvgamma", 0.5, lambda_=2, alpha=2, beta=0, mu=0)
    assert [density] == plain_r("dvgamma(0.5, 2, 2, 0, 0)")
    flat, names = {"measure_type": "code", "df": "dunif(z, 0, 9)"}, ("a", "b", "s", "r")
    given = {"start": 1, "prior": flat, "lower": 0.1, "upper": 5}
    ours = call(
        "adaBayes", result_of(f"{PAIR}; y"), method="nomcmc", seed=2,
        **{name: dict.fromkeys(names, value) for name, value in given.items()},
    )  # fmt: skip
    theirs = plain_r(f"""{PAIR}; all <- function(v) list(a = v, b = v, s = v, r = v); set.seed(2)
        adaBayes(y, all(1), all(list(measure.type = "code", df = "dunif(z, 0, 9)")),
                 all(0.1), all(5), method = "nomcmc")@coef""")
    np.testing.assert_array_equal(ours.coef, theirs)


def test_a_labelled_start():
    model = pr.setModel([0, 0], ["1", "1"], solve_variable=["u", "v"])
    assert list(call("simulate", model, xinit={"v": 2, "u": 1}).data.values[0]) == [1, 2]


def test_series_with_their_own_times(said):
    frame = pr.get_zoo_data(pair_path(n=300))
    frame = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.7)
    np.testing.assert_allclose(call("cce", frame)["covmat"], pr.cce(frame).covmat)
    assert said == []
    call("cce", pr.setData(frame))
    assert "pass the frame itself to cce" in said[-1]


def test_a_law_that_yuima_fails_to_integrate(said):
    model = pr.setModel(0, 1, 1, {"intensity": 5, "df": "dnorm(z, m, 0.1)"})
    for run in (
        bridge.simulate,
        lambda *a, **k: call("simulate", *a, sampling=pr.setSampling(), **k),
    ):
        said.clear()
        assert np.abs(run(model, true_parameter={"m": 1}, seed=1).data.values).max() < 50
        assert said == []
        assert np.abs(run(model, true_parameter={"m": 5}, seed=1).data.values).max() > 1e10
        assert "1.96e-11 in place of 1" in said[0]
    said.clear()
    counted = bridge.simulate(pr.setPoisson(5, "dnorm(z, 5, 0.1)"), seed=1)
    assert (said, 0 < counted.data.values.max() < 100) == ([], True)


def test_a_handle_gives_its_series_and_a_fits_errors():
    y = result_of(f"{CARMA}; y")
    np.testing.assert_array_equal(numbers(pr.get_zoo_data(y)), plain_r(f"{CARMA}; get.zoo.data(y)"))
    fit = call("qmle", y, start={"a1": 1.4, "a2": 0.05, "b0": 1, "b1": 2})
    np.testing.assert_allclose(fit.se, plain_r(f"{CARMA}; sqrt(diag(vcov(qmle(y, start = p))))"))
    np.testing.assert_allclose(fit.confint(0.9).iloc[:, 1], fit.coef + 1.644854 * fit.se, 1e-6)
    assert "Std. Error" in repr(fit.summary())
    assert not hasattr(y, "se")
    thinned = call("poisson.random.sampling", pair_path(n=200), rate=[0.3, 0.5], n=200, seed=1)
    np.testing.assert_allclose(
        pr.cce(pr.get_zoo_data(thinned)).covmat, call("cce", thinned)["covmat"]
    )


@pytest.mark.parametrize(
    ("use", "route"),
    [
        (lambda model: pr.setYuima(model=model), r'bridge.call\("setYuima"'),
        (pr.simulate, r'bridge.call\("simulate"'),
        (lambda law: pr.setModel(0, 1, 1, {"df": law}), r'bridge.call\("setModel"'),
        (lambda law: pr.setSampling(random=law), r'bridge.call\("setSampling"'),
        (pr.qmleRobust, "get_zoo_data"),
        (pr.toLatex, r'bridge.call\("toLatex"'),
        (pr.get_zoo_data, "holds no data"),
        (lambda model: model.AIC, r'bridge.call\("AIC"'),
    ],
)
def test_a_handle_elsewhere_names_the_route(use, route):
    with pytest.raises(pr.YuimaError, match=route):
        use(call("setCarma", p=2, q=1))


def test_marked_code_runs():
    y, phi = result_of(f"{OU}; y"), "function(x) 1 - x + x*log(x)"
    found = call("phi.test", y, H0={"a": 1, "s": 1}, H1={"a": 2, "s": 1}, phi=r_code(phi))
    in_r = f"phi.test(y, list(a = 1, s = 1), list(a = 2, s = 1), {phi})$pvalue"
    assert [found["pvalue"]] == plain_r(f"{OU}; {in_r}")
    law = call("setLaw", rng=r_code("function(n, m, t) rep(m, n)"))
    assert list(call("rand", law, n=2, param={"m": 3, "t": 1})) == [3, 3]
    holder = pr.setYuima(model=pr.setModel("x", "x*e"), sampling=pr.setSampling(n=1000))
    mean = r_code("expression(x)"), r_code("expression(0)")
    with_functional = call("setFunctional", holder, xinit=1, f=mean, F=0, e=0.3)
    assert call("F0", with_functional) == pytest.approx(np.e - 1, abs=0.01)


def test_unmarked_code_does_not(tmp_path):
    code = f"function(x) file.create('{tmp_path}/made')"
    attempts = [
        ("needs R code for phi", lambda: call("phi.test", ou_path(n=50), {"a": 1}, {"a": 2}, code)),
        ("cannot call a Python function", lambda: call("setLaw", rng=lambda n: n)),
        ("needs R code for f,", lambda: call("setFunctional", ou_path(n=50), f=["x", "0"], F=0)),
        ("is text, and text is never run", lambda: call("setSampling", random={"rdist": code})),
    ]
    for cause, attempt in attempts:
        with pytest.raises(pr.BridgeError, match=rf"{cause}.*bridge\.r_code"):
            attempt()
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(pr.BridgeError, match="R stopped"):
        r_code("function(")


def test_bridge_simulate_takes_substeps():
    model = pr.setModel("-x", 1)
    ours, theirs = (side.simulate(model, seed=1, n=20, substeps=5) for side in (pr, bridge))
    pd.testing.assert_frame_equal(pr.get_zoo_data(ours), pr.get_zoo_data(theirs), atol=1e-12)
