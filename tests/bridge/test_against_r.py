"""Checks against R itself, which need no yuima."""

import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings

import pyuima_robust as pr
from pyuima_robust.formula.codegen import evaluate
from pyuima_robust.formula.functions import ONE_ARGUMENT
from pyuima_robust.formula.parser import parse
from pyuima_robust.formula.printing import to_r_text
from pyuima_robust.formula.tree import walk as nodes
from pyuima_robust.laws.streams import r_generator, r_normals
from tests.examples import PAIR_TRUTH, ROOT, pair_path, paper_path, quiet
from tests.formula.strategies import formulas

pytestmark = pytest.mark.r
POINT = {"x": 0.83, "a": -1.37, "b": 2.61}


def in_r(r, text):
    return r(f"suppressWarnings(as.numeric(with(list(x = 0.83, a = -1.37, b = 2.61), {text})))")[0]


@pytest.mark.parametrize(
    "text",
    [f"{name}({argument})" for name in ONE_ARGUMENT for argument in "xab"]
    + [
        "a %% x",
        "-b %/% x",
        "!a > b",
        "log(b, 3)",
        "pnorm(x, a, b)",
        "dnorm(x, a, b)",
        "atan2(a, b)",
    ]
    + ["round(2.5)", "a^x", "log(a) > 0 | b", "log(a) > 0 & b", "x^{0.5}", "-2^-a^2"],
)
def test_each_function_matches_r(r, text):
    assert evaluate([parse(text)], POINT)[0] == pytest.approx(in_r(r, text), rel=1e-13, nan_ok=True)


@given(formulas(functions=("exp", "log", "sqrt", "abs", "atan")))
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
def test_random_formulas_match_r_as_written_and_as_printed(r, text):
    *parts, ours = evaluate(nodes([parse(text)]), POINT)
    assume(-np.inf not in parts)  # R's (-Inf)^0.5 is NaN, where IEEE's is Inf.
    for source in (text, to_r_text(parse(text))):
        assert ours == pytest.approx(in_r(r, source), rel=1e-11, nan_ok=True)


@pytest.mark.parametrize("seed", [0, 1, 123456789, -5, 2**31 - 1])
def test_the_random_stream_is_rs(r, seed):
    theirs = np.array(r(f"set.seed({seed}); rnorm(20000)"))
    np.testing.assert_allclose(r_normals(r_generator(seed), 20000), theirs, rtol=0, atol=1e-14)


@pytest.mark.parametrize("divergence", ["holder", "density-power"])
@pytest.mark.parametrize(
    ("make", "start"),
    [
        (paper_path, {"a": -1.5, "b": 2.5, "c": 0.3}),
        (pair_path, {k: PAIR_TRUTH[k] for k in ("s1", "r", "s2")}),
    ],
)
def test_the_plain_r_estimators_agree(r, make, start, divergence):
    from rpy2.robjects import FloatVector, ListVector, StrVector

    y = pr.add_spikes(make(n=300), 0.02, seed=1)
    r(
        f"second_opinion <- new.env(); sys.source('{ROOT / 'r_scripts/robust_qmle.R'}', second_opinion)"
    )
    rows = ", ".join(f"expression({', '.join(row)})" for row in y.model.diffusion)
    run = r(f"""function(values, states, times, start) second_opinion$robust_fit(list({rows}),
        matrix(values, ncol = length(states), dimnames = list(NULL, states)), times, start, "{divergence}", 0.4)""")
    theirs = run(
        FloatVector(y.data.values.T.ravel()), StrVector(y.model.state_variable),
        FloatVector(y.sampling.grid), ListVector(start),
    )  # fmt: skip
    ours = quiet(pr.qmleRobust, y, divergence=divergence, lam=0.4)  # The span is short for a drift.
    coef, se = (np.array(theirs.rx2(name)) for name in ("coef", "se"))
    assert (np.abs(ours.coef[list(start)] - coef) / se).max() < 0.01
    np.testing.assert_allclose(ours.se[list(start)], se, rtol=1e-3)
