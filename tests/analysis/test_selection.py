import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import pyuima_robust as pr
from comparisons.accuracy.analysis import LIVE, SUBSETS, TRUE_SUBSET, covariate_path, paper_path
from pyuima_robust.cli import main
from pyuima_robust.optimise.shrinkage import shrink
from pyuima_robust.optimise.steps import Box
from tests.examples import quiet, walk

ROBUST = ["holder", "density-power"]
CRITERIA = ["AIC", "BIC", "QBIC"]
CANDIDATES = ["s", "s*exp(a*t)", "s*exp(a*t + b*t^2)"]


def growing(seed, unit=1.0, n=800):
    moves = np.random.default_rng(seed).normal(size=n) * np.exp(np.arange(n) / n) / n**0.5
    return pr.setData(unit * np.append(0, moves.cumsum()), 1 / n)


def test_the_gaussian_criteria_of_one_sigma_have_their_closed_form():
    data = growing(1)
    moves = np.diff(data.values[:, 0])
    misfit = 800 * (np.log(2 * np.pi * np.mean(moves**2)) + 1)
    with pytest.warns(pr.YuimaWarning, match="too short"):
        row = pr.IC(diff=["s"], data=data).to_frame().iloc[0]
    assert pytest.approx([misfit + 2, misfit + np.log(800)]) == [row.AIC, row.BIC]


@pytest.mark.filterwarnings("ignore::pyuima_robust.YuimaWarning")
@pytest.mark.parametrize("divergence", ROBUST)
def test_spikes_mislead_the_gaussian_choice_alone(divergence):
    rng = np.random.default_rng(1)
    paths = [paper_path(rng, "spike", 0.01) for _ in range(6)]

    def hits(kind):
        chosen = (pr.IC(None, SUBSETS, y, divergence=kind).best for y in paths)
        return sum(fit.model.diffusion[0][0] == TRUE_SUBSET for fit in chosen)

    assert hits(divergence) >= 5
    assert hits(None) <= 1


@pytest.mark.parametrize("divergence", ROBUST)
@pytest.mark.parametrize("cov_type", ["model", "hac"])
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_change_no_difference_between_candidates(divergence, cov_type, unit):
    def differences(unit):
        found = pr.IC(None, CANDIDATES, growing(2, unit), divergence=divergence, cov_type=cov_type)
        table = found.to_frame()[CRITERIA]
        return (table - table.min()).to_numpy()

    assert differences(unit) == pytest.approx(differences(1), abs=1e-3)


@pytest.mark.parametrize("divergence", ROBUST)
def test_a_small_lambda_gives_the_gaussian_criteria(divergence):
    robust = pr.IC(None, CANDIDATES, growing(3), divergence=divergence, lam=1e-6).to_frame()
    gaussian = pr.IC(None, CANDIDATES, growing(3)).to_frame()
    # The Gaussian QBIC is yuima's, which depends on the parameters' units.
    both = ["AIC", "BIC"]
    assert robust[both].to_numpy() == pytest.approx(gaussian[both].to_numpy(), abs=0.02)


@pytest.mark.parametrize("divergence", [None, *ROBUST])
def test_two_states_and_a_drift_are_chosen(divergence):
    truth = pr.setModel(["-a*u", "-a*v"], [["s", 0], ["r", "q"]], solve_variable=["u", "v"])
    values = {"a": 1, "s": 1, "r": 0.5, "q": 0.8}
    y = pr.simulate(truth, true_parameter=values, Terminal=100, n=10_000, seed=1)
    diffusions = [[["s", 0], [0, "q"]], [["s", 0], ["r", "q"]]]
    for stepwise in (False, True):
        drifts = [["m", "m"], ["-a*u", "-a*v"]]
        found = quiet(pr.IC, drifts, diffusions, y, stepwise=stepwise, divergence=divergence)
        assert set(found.best.coef.index) == set(values)
        assert found.weights.to_numpy()[1, 1] > 0.99


def test_a_failed_candidate_is_shown_and_cannot_win():
    with pytest.warns(pr.YuimaWarning, match="1 of 2 candidates failed"):
        found = pr.IC(diff=["s*sqrt(-1 - x^2)", "s*exp(a*t)"], data=growing(4), divergence="holder")
    table = found.to_frame()
    assert (table.failed.tolist(), table.weight.tolist()) == ([True, False], [0, 1])
    assert found.fits[0] is None
    assert "failed" in repr(found)
    assert [label.get_text() for label in found.plot().axes[0].texts] == ["failed", "best"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"diff": []}, "list of candidates"),
        ({"diff": ["s"], "Terminal": 7}, "disagrees"),
        ({"diff": ["s"], "start": {"q": 1}}, "'q'"),
        ({"diff": ["s*sqrt(-1 - x^2)"]}, "Every candidate failed"),
        ({"diff": ["s"], "divergence": "holder", "lam": "auto"}, "auto"),
    ],
)
def test_bad_candidates_are_refused(arguments, message):
    with pytest.raises(pr.YuimaError, match=message):
        pr.IC(data=growing(5), **arguments)


def test_the_command_ranks_a_file(tmp_path):
    pd.DataFrame({"x": growing(6).values[:, 0]}).to_csv(tmp_path / "x.csv", index=False)
    options = [word for text in CANDIDATES[:2] for word in ("--diffusion", text)]
    command = ["select", str(tmp_path / "x.csv"), "--delta", "1/800", "--json", *options]
    record = json.loads(CliRunner().invoke(main, command).stdout)
    assert [row["weight"] for row in record["candidates"]] == pytest.approx([0, 1])


@pytest.mark.parametrize("seed", range(10))
def test_the_lasso_meets_its_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    root, centre, weights = rng.normal(size=(6, 9)), rng.normal(size=6), rng.uniform(0, 12, 6)
    precision, box = root @ root.T, Box(np.full(6, -np.inf), np.full(6, np.inf))
    found = shrink(centre, precision, weights, box, centre)
    slope, kept = 2 * precision @ (found - centre), found != 0
    assert slope[kept] == pytest.approx(-(weights * np.sign(found))[kept], abs=1e-7)
    assert (np.abs(slope[~kept]) <= weights[~kept] + 1e-9).all()


@pytest.mark.parametrize("divergence", ROBUST)
def test_the_lasso_finds_the_live_covariates_under_spikes(divergence):
    rng = np.random.default_rng(1)
    found = [pr.lasso(covariate_path(rng, 0.01), "auto", divergence=divergence) for _ in range(4)]
    assert sum(set(one.lasso.index[one.lasso != 0]) == set(LIVE) for one in found) >= 3
    (ax,) = found[0].plot().axes
    kept = list(found[0].lasso.index[found[0].lasso != 0])
    assert [label.get_text() for label in ax.get_legend().texts] == kept
    assert ax.get_lines()[-1].get_xdata()[0] == found[0].lambda0


def test_one_parameter_is_soft_thresholded():
    y = pr.setYuima(growing(7), pr.setModel(0, "exp(a*t)"))
    found = pr.lasso(y, 50)
    (mle,), (se,) = found.mle, found.sd_mle
    assert found.lasso["a"] == pytest.approx(mle - 50 * se**2 / (2 * mle))
    assert pr.lasso(y, 1e6).lasso["a"] == 0


@pytest.mark.yuima
def test_each_criterion_goes_on_from_its_own_diffusion_as_in_yuima(r):
    model = pr.setModel("-2*x", "0.5*exp(0.2*x)")
    drifts, diffusions = ["a*x", "a*x + b"], ["s", "s*exp(g*x)"]
    paths = pr.simulate(model, 10, 1, Terminal=20, n=1000)
    tables = [quiet(pr.IC, drifts, diffusions, y, stepwise=True) for y in paths]
    y, found = next(
        pair for pair in zip(paths, tables, strict=True) if "AIC prefers" in repr(pair[1])
    )
    theirs = r(f"""suppressWarnings(yuima::IC(
        c("a*x", "a*x + b"), c("s", "s*exp(g*x)"), data = c({", ".join(map(repr, y.data.values[:, 0].tolist()))}),
        Terminal = 20, start = list(a = -1, b = 0, s = 1, g = 0), stepwise = TRUE,
        lower = list(a = -9, b = -9, s = 0.01, g = -9), upper = list(a = 9, b = 9, s = 9, g = 9)))""")
    for criterion in CRITERIA:
        expected = list(r("unlist")(theirs.rx2(criterion)))
        assert found.to_frame()[criterion].tolist() == pytest.approx(expected, abs=0.01)


def test_robust_criteria_keep_their_title_when_nothing_is_estimated():
    found = pr.IC(None, ["1", "2"], pr.setData(walk()), divergence="holder")
    assert repr(found).startswith("Hölder information criteria")
    assert found.best.model.diffusion == (("1",),)


@pytest.mark.parametrize("divergence", [None, "holder"])
def test_noise_is_not_taken_for_mean_reversion_once_it_is_allowed_for(divergence):
    noisy = pr.setData(walk(3000) + np.random.default_rng(1).normal(0, 5, 3001))
    options = {"divergence": divergence, "observation_noise": True}
    assert "a" in quiet(pr.IC, ["0", "a*(mu - x)"], ["s"], noisy, divergence=divergence).best.coef
    best = quiet(pr.IC, ["0", "a*(mu - x)"], ["s", "s*exp(k*t)"], noisy, **options).best
    assert dict(best.coef) == pytest.approx({"s": 1, "noise_sd": 5}, rel=0.1)

    shrunk = pr.lasso(pr.setYuima(noisy, pr.setModel(0, "s*exp(k*t/3000)")), "auto", **options)
    assert dict(shrunk.lasso) == pytest.approx({"s": 1, "k": 0, "noise_sd": 5}, rel=0.1)
