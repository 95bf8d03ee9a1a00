import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyuima_robust as pr
from tests.examples import DATA, OU, exact, observed, quiet, walk


def test_a_volatility_gets_its_exact_bias_and_interval():
    n, fit = 12, pr.qmle(observed(walk(12)))
    found, law = fit.bootstrap(4000, seed=1, progress=False), stats.chi(n, scale=n**-0.5)
    sigma = fit.coef["sigma"]
    assert found.bias["sigma"] == pytest.approx(sigma * (law.mean() - 1), abs=0.008 * sigma)
    assert found.se["sigma"] == pytest.approx(sigma * law.std(), rel=0.04)
    assert found.coef["sigma"] == pytest.approx(2 * sigma - found.estimates["sigma"].mean())
    np.testing.assert_allclose(found.confint(0.9).iloc[0], sigma / law.ppf([0.95, 0.05]), 0.03)


def test_the_advice_on_a_short_span_takes_off_over_half_of_the_bias():
    fits = [quiet(pr.qmle, y) for y in exact("OU", 520, h=1 / 52, count=120, a=1)]
    assert np.mean(["fit.bootstrap()" in "".join(fit.warnings) for fit in fits]) > 0.5
    before = np.mean([fit.coef["a"] for fit in fits]) - 1
    corrected = [quiet(fit.bootstrap, 15, seed=k).coef["a"] for k, fit in enumerate(fits)]
    after = np.mean(corrected) - 1
    assert abs(after) < before / 2


def test_the_bootstrap_is_not_advised_on_a_span_too_short_for_it():
    with pytest.warns(pr.YuimaWarning, match=r"span too little time.*do not help\.$"):
        pr.qmle(exact("OU", 520, h=1 / 52, a=0.3))


def test_a_level_that_runs_off_does_not_rule_its_own_bias():
    found = quiet(quiet(pr.qmle, exact("OU", 500, a=0.01, seed=1)).bootstrap, 200, seed=1)
    estimates = found.estimates.copy()
    estimates.loc[0, "mu"] = 1e9
    assert abs(replace(found, estimates=estimates).bias - found.bias)["mu"] < found.se["mu"] / 10


def noisy():
    return observed(walk(2000) + np.random.default_rng(1).normal(size=2001))


def with_jumps():
    measure = {"intensity": "rate", "df": "dnorm(z, m, v)"}
    model = pr.setModel("0", "s", jump_coeff="1", measure=measure)
    truth = {"s": 1, "rate": 10, "m": 1, "v": 0.2}
    return pr.simulate(model, true_parameter=truth, n=16_000, Terminal=4, seed=1)


def counts():
    model = pr.setPoisson("rate", "dnorm(z, m, 1)")
    return pr.simulate(model, true_parameter={"rate": 10, "m": 2}, n=4000, Terminal=8, seed=1)


def pooled():
    return pr.setYuima(pr.pool(exact("OU", 100, count=40)), OU)


FITS = {
    "robust": lambda: pr.qmleRobust(exact("OU", 3000), divergence="density-power", lam=1),
    "chosen lam": lambda: pr.qmleRobust(observed(walk()), lam="auto"),
    "moments": lambda: pr.qmle(exact("CIR", 1000, h=1 / 12), transition="moments"),
    "two states": lambda: pr.qmle(exact("Heston", 3000), fixed={"m": 0}),
    "noise": lambda: pr.qmleRobust(noisy(), observation_noise=True),
    "threshold": lambda: quiet(pr.qmle, with_jumps(), threshold=0.15),
    "only jumps": lambda: pr.qmle(counts()),
    "pool": lambda: pr.qmle(pooled()),
}


@pytest.mark.parametrize("name", FITS)
def test_on_long_data_it_agrees_with_the_fit(name):
    fit = FITS[name]()
    found = fit.bootstrap(100, seed=1, jobs=1, progress=False)
    assert found.failures == 0
    np.testing.assert_allclose(found.se, fit.se, 0.35)
    assert (found.bias.abs() < fit.se).all()


def test_nil_noise_stays_at_zero_or_above():
    found = pr.qmle(observed(walk()), observation_noise=True).bootstrap(200, seed=1)
    assert (found.to_frame().loc["noise_sd"] >= 0).all()


def test_the_seed_decides_and_the_workers_do_not(tmp_path):
    fit = pr.qmleRobust(observed(walk()))
    pr.save_fit(fit, tmp_path / "fit.json")
    found = fit.bootstrap(120, seed=1, jobs=1)
    shared = pr.load_fit(tmp_path / "fit.json").bootstrap(120, seed=1, jobs=2, progress=False)
    pd.testing.assert_frame_equal(found.estimates, shared.estimates, check_exact=True)
    assert found.estimates["sigma"].is_unique
    assert not found.estimates.equals(fit.bootstrap(120, seed=2).estimates)


def test_the_refits_have_the_fits_bounds_unless_given_others(tmp_path):
    pr.save_fit(quiet(pr.qmle, observed(walk()), lower={"sigma": 2}), tmp_path / "fit.json")
    fit = pr.load_fit(tmp_path / "fit.json")
    assert fit.bootstrap(20, seed=1).estimates["sigma"].min() == 2
    assert fit.bootstrap(20, seed=1, lower={"sigma": 1}).estimates["sigma"].min() < 2


def test_a_fit_that_was_stored_without_its_bounds_needs_them_again():
    fit = pr.load_fit(DATA / "released-0.3.0/bounded-fit.json")
    with pytest.raises(pr.YuimaError, match="sits on a bound.*lower= and upper="):
        fit.bootstrap(20)
    assert fit.bootstrap(20, seed=1, upper={"a": 1}).estimates["a"].max() == 1


def test_parameters_that_are_not_identified_are_refused():
    with pytest.raises(pr.YuimaError, match="'a', 'b' not identified"):
        quiet(pr.qmle, observed(walk(), pr.setModel("0", "a*b"))).bootstrap()


def test_the_result_shows(monkeypatch, capsys):
    monkeypatch.setattr("pyuima_robust.report.progress._PATIENCE_SECONDS", -1)
    found = pickle.loads(pickle.dumps(pr.qmle(exact("OU", 3000)).bootstrap(60, seed=1)))
    assert "Refits" in capsys.readouterr().err
    assert list(found.to_frame()) == ["estimate", "bias", "coef", "se", "2.5 %", "97.5 %"]
    assert list(found.confint(parm="a").index) == ["a"]
    assert "60 refits" in repr(found)
    assert "<table" in found._repr_html_()
    assert [ax.get_xlabel() for ax in found.plot().axes] == ["s", "a", "mu"]


TOOLS = {
    "simulate": (),
    "forecast": (5,),
    "bootstrap": (),
    "derive": ("sigma",),
    "test": ("sigma = 1",),
}


@pytest.mark.parametrize("tool", TOOLS)
def test_a_fit_that_did_not_converge_is_refused(tool):
    fit = replace(pr.qmle(observed(walk())), converged=False)
    with pytest.raises(pr.YuimaError, match=f"did not converge, so {tool}"):
        getattr(fit, tool)(*TOOLS[tool])


@pytest.mark.parametrize("tool", ["simulate", "forecast", "bootstrap"])
def test_a_fit_with_no_data_is_refused(tool, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(pr.qmle(observed(walk())).to_dict()))
    with pytest.raises(pr.YuimaError, match=f"without its data.*{tool} needs them"):
        getattr(pr.load_fit(tmp_path / "fit.json"), tool)(*TOOLS[tool])
