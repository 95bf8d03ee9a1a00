"""Our side of the cases in r_scripts/record_tools.R. Each gives the gap from yuima's numbers."""

import json
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import pyuima_robust as pr
from comparisons.publish import ROOT, markdown, publish
from pyuima_robust.errors import collected_warnings
from pyuima_robust.laws.streams import Stream
from pyuima_robust.replication.designs import Setting, true_model

RECORDED = ROOT / "comparisons/parity/yuima_tools.json"
FUNCTIONS = {
    "level": "function(t, base = 0.5, slope = base / 2) base + slope * t",
    "floored": """function(x, cut) {
        if (x < cut) return(level(0))
        root <- sqrt(x - cut + 1)
        if (root > 1.2) root <- 1.2 + (root - 1.2) / 2 else { root <- root^2 }
        root * level(slope = 0, t = 1)
    }""",
}


class Case(NamedTuple):
    gap: Callable[[np.ndarray], float]
    limit: float
    unit: str


def exact(ours: Callable[[], Any], limit: float = 1e-10) -> Case:
    return Case(lambda theirs: np.abs(np.ravel(ours()) - theirs).max(), limit, "absolute")


def fitted(ours: Callable[[], Any]) -> Case:
    """Estimates in standard errors, and standard errors relatively."""

    def gap(theirs: np.ndarray) -> float:
        fit, (coef, se) = ours(), theirs.reshape(2, -1)
        return np.abs([(fit.coef - coef) / fit.se, fit.se / se - 1]).max()

    return Case(gap, 0.01, "s.e.")


def same_law(law: str) -> Case:
    """The share of our draws below each decile of yuima's 20,000. Chance gives it an s.d. of 0.004."""

    def gap(deciles: np.ndarray) -> float:
        model = pr.setModel(jump_coeff=1, measure={"df": law})
        draws = np.diff(pr.simulate(model, seed=1, delta=0.1, n=200_000).data.values, axis=0)
        return np.abs((draws < deciles).mean(axis=0) - np.arange(1, 10) / 10).max()

    return Case(gap, 0.015, "probability")


def path(model: pr.Model, **options: Any) -> pr.Yuima:
    return pr.simulate(model, **{"seed": 1, "Terminal": 2, "n": 200} | options)


def seeded(*arguments: Any, simulate: dict[str, Any] | None = None, **model: Any) -> Case:
    return exact(lambda: path(pr.setModel(*arguments, **model), **simulate or {}).data.values[::20])


@cache
def unknown_index() -> pr.Yuima:
    model, truth = pr.setModel("-k*x", "s", hurst=None), {"k": 2, "s": 0.5}
    return path(model, true_parameter=truth, hurst=0.7, Terminal=50, n=5000)


def random_sampling() -> np.ndarray:
    y = pr.subsampling(path(pr.setModel(0, 1)), random="function(x) rexp(x, rate = 10)", seed=2)
    return np.append(y.sampling.grid, y.data.values)


def poisson_fit() -> pr.Fit:
    steps = np.arange(1, 3001)
    jumps = np.where(steps**2 % 997 / 997 < (steps + 1500) / 60000, 1 + np.sin(steps**2.0), 0)
    data = pr.setData(np.append(0, jumps).cumsum(), 0.01)
    return pr.qmle(pr.setYuima(data, pr.setPoisson("a + b*t", "dnorm(z, m, s)")))


def jumping(model: pr.Model, **truth: float) -> Case:
    """The gap is that of yuima's numerical integral of the law's density from 1."""
    options = {"true_parameter": truth, "seed": 1, "n": 1000, "as_yuima": True}
    return exact(lambda: pr.simulate(model, **options).data.values[::100], 1e-6)


def of_paper(design: str, rate: float) -> Case:
    setting = Setting(design, rate, None, 1000)
    return jumping(true_model(setting), **setting.truth)


@cache
def ticks() -> list[pd.Series]:
    slots, series = np.arange(1, 401), []
    common = np.sin(slots**2).cumsum()
    for k, lag in enumerate((0, 3, 5), 1):
        own = slots[((slots**2 + k * slots) % 11 < 3 + 2 * k) & (slots > 10 * k)]
        series.append(pd.Series(common[own - lag - 1] + np.cos(k * own**2) / 2, own / 100))
    return series


def matrices(tool: Callable[..., Any], names: str, **options: Any) -> Case:
    def ours() -> list[pd.DataFrame]:
        found = tool(ticks(), **options)
        return [getattr(found, name).T for name in names.split()]

    return exact(ours)


def reverting() -> pr.Yuima:
    data = path(pr.setModel("-x", 1), seed=2, Terminal=20, n=400).data
    return pr.setYuima(data, pr.setModel("a*x + b", "s*exp(g*x)"))


def criteria(columns: list[str], **options: Any) -> np.ndarray:
    found = pr.IC(["a*x", "a*x + b"], ["s", "s*exp(g*x)"], reverting().data.values, 20, **options)
    return np.append(found.to_frame()[columns].T, found.weights)


def shrunk(**options: Any) -> Case:
    def gap(theirs: np.ndarray) -> float:
        found = pr.lasso(reverting(), **options)
        return ((found.lasso - theirs) / found.sd_mle).abs().max()

    return Case(gap, 0.01, "s.e.")


def under_noise(theirs: np.ndarray) -> float:
    draws = Stream(3).normals(4002)
    data = pr.setData(draws[:2001].cumsum() + 2 * draws[2001:], 1 / 2000)
    fit = pr.qmle(pr.setYuima(data, pr.setModel(0, "s")), observation_noise=True)
    return abs(fit.coef["s"] - theirs.item() ** 0.5) / fit.se["s"]


def degenerate(theirs: np.ndarray) -> float:
    """yuima expands the step's moments in h, so the two agree only as far as the steps are short."""
    model = pr.setModel(["v", "-k*u - g*v"], [[0, 0], [0, "s"]], solve_variable=["u", "v"])
    fine = path(model, true_parameter={"k": 4, "g": 1, "s": 1}, Terminal=20, n=200_000)
    y = pr.setYuima(pr.setData(fine.data.values[::100], 0.01), model)
    fit = pr.qmle(y, transition="moments")
    return ((fit.coef - theirs) / fit.se).abs().max()


def split() -> float:
    series = np.append(
        0, np.sin(np.arange(1.0, 301) ** 2) * np.repeat([0.1, 0.3], [120, 180])
    ).cumsum()
    y = pr.setYuima(pr.setData(series, 0.01), pr.setModel(0, "s*(1 + x^2)^0.1"))
    return pr.CPoint(y, {"s": 0.7}, {"s": 2}).tau


_PAIR: dict[str, Any] = {"diffusion": ["1", "2"], "solve_variable": ["u", "v"]}
_SQUARES = np.arange(1.0, 201) ** 2
_GIVEN = {"increment_W": np.sin(_SQUARES) / 10, "increment_L": np.cos(_SQUARES) ** 9 / 5}
_levy = partial(seeded, "1 - x", "0.3*x", measure={"df": "rIG(z, 1, 2)"}, xinit=1, simulate=_GIVEN)
_rough = partial(seeded, "-x", "1 + 0.1*cos(x)", hurst=0.3)
_leads = partial(matrices, pr.llag, "lagcce covmat cormat LLR")
_SIZES = [
    "dexp(z, 2)",
    "dgamma(z, 0.5, 3)",
    "dgamma(z, 20, 10)",
    "dunif(z, -1, 2)",
    "dlnorm(z, 0, 0.5)",
]
_LAWS = [
    "rIG(z, 1, 2)", "rNIG(z, 2, -1, 0.5, 1)", "rgamma(z, 3, 2)", "rbgamma(z, 3, 2, 4, 1)",
    "rvgamma(z, 3, 2, 1, -1)", "rstable(z, 1.4, 0.5, 2, 1)", "rstable(z, 1, -0.5, 2, 1)",
    "rpts(z, 0.6, 1, 2)", "rnts(z, 0.6, 1, 2, -1, 1)",
]  # fmt: skip

CASES = {
    "functions": seeded(
        "level(t) - x",
        "s*floored(x, 0.2)",
        functions=FUNCTIONS,
        simulate={"true_parameter": {"s": 2}},
    ),
    "random start": seeded(
        "-x", 1, xinit="1 + rnorm(1, m, 2)", simulate={"true_parameter": {"m": 3}}
    ),
    "random starts": seeded(["-u", "u"], xinit=["runif(1, 1, 2)", "rexp(1, 3)"], **_PAIR),
    "one random vector": seeded(["-u", "u"], xinit="rlnorm(2)", **_PAIR),
    "drift matrix": seeded([["-u", "1"], ["u", "-2*v"]], **_PAIR),
    "fractional": _rough(),
    "fractional, Cholesky": _rough(simulate={"methodfGn": "Cholesky", "hurst": 0.8}),
    "fractional, two noises": seeded(["-u", "u"], hurst=0.7, **_PAIR),
    "fractional, uneven": exact(
        lambda: pr.simulate(
            pr.setModel(0, 1, hurst=0.7), 1, 1, grid=(np.arange(21) / 10) ** 2
        ).data.values[1:]
    ),
    "qgv": exact(lambda: pr.qgv(unknown_index()).to_frame().T),
    "qgv, classical filter": exact(lambda: pr.qgv(unknown_index(), "Classical", 3).coef),
    "mmfrac": exact(lambda: pr.mmfrac(unknown_index()).to_frame().T),
    "Levy, supplied": _levy("1 + t*x"),
    "Levy, size in the coefficient": _levy("x*(exp(z) - 1)"),
    **{f"deciles of {law}": same_law(law) for law in _LAWS},
    **{
        f"paper, {design}, {rate}": of_paper(design, rate)
        for rate in (0.01, 0.05)
        for design in ("jump-normal", "jump-gamma", "jump-diffusion")
    },
    **{
        f"jumps of {law}": jumping(pr.setModel("-x", 1, 1, {"intensity": 8, "df": law}))
        for law in _SIZES
    },
    "cce": matrices(pr.cce, "covmat cormat"),
    "observation_noise, as cce's QMLE": Case(under_noise, 0.01, "s.e."),
    "cce, psd": matrices(pr.cce, "covmat cormat", psd=True),
    "llag": _leads(),
    "llag, a grid": _leads(grid=np.arange(-10, 11) / 100, psd=False),
    "llag, from and to": _leads(from_=[-0.1, -0.2, -0.3], to=[0.155] * 3, division=30),
    "mpv": exact(
        lambda: [
            pr.mpv(ticks()),
            pr.mpv(ticks(), [1, 1], False),
            pr.mpv(ticks(), [1, [0.5, 1.5], [2 / 3] * 3]),
        ]
    ),
    **{
        f"bns_test, {form}": exact(lambda form=form: pr.bns_test(ticks(), type=form).to_frame())
        for form in ("standard", "log", "ratio")
    },
    **{
        f"subsampling, {how}": exact(
            lambda how=how: (
                pr.subsampling(
                    path(pr.setModel(0, 1)), Terminal=1.905, n=7, interpolation=how
                ).data.values
            )
        )
        for how in ("pt", "nt")
    },
    "random sampling": exact(random_sampling),
    "setPoisson, qmle": fitted(poisson_fit),
    "IC": exact(lambda: criteria(["AIC", "BIC", "QBIC"]), 1e-3),
    "IC, stepwise": exact(lambda: criteria(["AIC", "BIC", "QBIC"], stepwise=True), 1e-3),
    "IC, not ergodic": exact(lambda: criteria(["BIC", "QBIC"], ergodic=False), 1e-3),
    "lasso": shrunk(),
    "lasso, by parameter": shrunk(lambda0={"s": 2, "g": 0.01, "a": 3, "b": 0.2}, delta=2),
    "CPoint, a step later": exact(split),
    "qmleL": fitted(lambda: pr.qmleL(reverting(), 12.02)),
    "qmleR": fitted(lambda: pr.qmleR(reverting(), 7.02)),
    "qmleDegenerate": Case(degenerate, 0.2, "s.e."),
    "qmleDegenerate, joint": Case(degenerate, 0.2, "s.e."),
}


def gap(name: str, recorded: dict[str, Any]) -> float:
    with collected_warnings():
        return float(CASES[name].gap(np.array(recorded["cases"][name], dtype=float)))


if __name__ == "__main__":
    theirs = json.loads(RECORDED.read_text())
    rows = [
        [name, f"{gap(name, theirs):.0e}", f"{case.limit:g}", case.unit]
        for name, case in CASES.items()
    ]
    publish(
        "parity.md", "tools", markdown(pd.DataFrame(rows, columns=["case", "gap", "limit", "in"]))
    )
