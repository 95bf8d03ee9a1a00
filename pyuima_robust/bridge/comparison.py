"""``compare``: our fit beside yuima's."""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyuima_robust.arguments import NamedNumbers, checks_keywords
from pyuima_robust.bridge import session
from pyuima_robust.bridge.fits import continuous_values, fittable, timed_qmle, with_signs_of
from pyuima_robust.errors import collected_warnings, listed
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.estimation.gaussian import qmle, quasilogl
from pyuima_robust.objects.model import is_pure_jump
from pyuima_robust.objects.yuima import Yuima

# Estimates in standard errors; standard errors and the quasi-log-likelihood as relative gaps.
TOLERANCES = {"coef": 0.01, "se": 0.01, "quasilogl": 1e-10}


@dataclass(frozen=True, repr=False)
class Comparison:
    """One fit made twice. Pairs hold Python's value and then yuima's.

    Attributes:
        quasilogl: Each side's quasi-log-likelihood at Python's estimate.
        seconds: The time that each side's ``qmle`` took.
    """

    python: Fit
    yuima: Fit
    quasilogl: tuple[float, float]
    seconds: tuple[float, float]

    @property
    def table(self) -> pd.DataFrame:
        ours, theirs = self.python, self.yuima
        return pd.DataFrame(
            {
                "python": ours.coef,
                "yuima": theirs.coef,
                "gap in s.e.": (ours.coef - theirs.coef) / ours.se,
                "python s.e.": ours.se,
                "yuima s.e.": theirs.se,
                "s.e. gap": ours.se / theirs.se - 1,
            }
        )

    @property
    def gaps(self) -> dict[str, float]:
        """The largest difference of each kind; infinite where only yuima has a value."""
        table, (ours, theirs) = self.table, self.quasilogl
        coef = table["gap in s.e."].mask(table["python"] == table["yuima"], 0.0)
        # No standard error holds on a bound, and yuima gives none for a lone shared parameter.
        absent = table.index.isin(self.python.on_bound) | table["yuima s.e."].isna()
        se = table["s.e. gap"].mask(absent, 0.0)
        found = {"coef": coef, "se": se, "quasilogl": (ours - theirs) / max(abs(ours), 1)}
        worst = {name: np.abs(np.asarray(gap)).max() for name, gap in found.items()}
        return {
            name: float(np.nan_to_num(gap, nan=np.inf, posinf=np.inf))
            for name, gap in worst.items()
        }

    @property
    def agree(self) -> bool:
        return all(gap <= TOLERANCES[name] for name, gap in self.gaps.items())

    @property
    def verdict(self) -> str:
        gaps = self.gaps
        phrases = {
            "coef": f"estimates differ by {gaps['coef']:.2g} s.e.",
            "se": f"standard errors by {100 * gaps['se']:.2g}%",
            "quasilogl": f"quasi-log-likelihoods by {gaps['quasilogl']:.1g}",
        }
        marked = [
            text + (f" (limit {TOLERANCES[name]:g})" if gaps[name] > TOLERANCES[name] else "")
            for name, text in phrases.items()
        ]
        if lacking := list(self.yuima.se.index[self.yuima.se.isna()]):
            marked[1] += f" (yuima gives none for {listed(lacking)})"
        return ("AGREE: " if self.agree else "DISAGREE: ") + ", ".join(marked)

    def __repr__(self) -> str:
        sides = pd.DataFrame(
            {
                "quasilogl at Python's estimate": [f"{value:.8f}" for value in self.quasilogl],
                "quasilogl at its own": [f"{-fit.min:.8f}" for fit in (self.python, self.yuima)],
                "seconds": [f"{value:.4f}" for value in self.seconds],
            },
            index=["python", "yuima"],
        )
        parts = [
            self.table.to_string(float_format="{:.6g}".format),
            sides.T.to_string(),
            self.verdict,
        ]
        if self.gaps["quasilogl"] > TOLERANCES["quasilogl"]:
            parts.append(
                "The two sides have different objectives. yuima takes one step for uneven times, keeps\n"
                "missing values, and reads some formulas otherwise: see the manual's migration page."
            )
        elif not self.agree:
            parts.append(f"Both sides have the same objective. {self._likely_cause()}")
        return "\n\n".join(parts)

    def _likely_cause(self) -> str:
        if self.gaps["coef"] <= 1 and self.python.coef.abs().min() < 0.1:
            return (
                "yuima's differences take steps of 0.001, which\nare too coarse for parameters "
                "much smaller than 1: rescale the data and try again."
            )
        if self.gaps["coef"] <= TOLERANCES["coef"]:
            return (
                "The estimates agree too, and only the standard errors\ndiffer: yuima's come from "
                "finite differences, and ours from exact derivatives."
            )
        return "The optimisers differ; try bounds, or another start."


@checks_keywords
def compare(
    yuima: Yuima,
    start: NamedNumbers | None = None,
    method: str | None = None,
    fixed: NamedNumbers | None = None,
    lower: NamedNumbers | None = None,
    upper: NamedNumbers | None = None,
    joint: bool = False,
    threshold: float | None = None,
) -> Comparison:
    """Run ``qmle`` here and in R's yuima on the same arguments, and judge the difference.

    For an object from ``read_rds`` or ``from_r``, yuima gets the very object that R had.
    """
    theirs, _, their_seconds = timed_qmle(
        yuima, start, method, fixed, lower, upper, joint, threshold
    )
    began = time.perf_counter()
    ours = qmle(
        yuima, start, method, fixed, lower=lower, upper=upper, joint=joint, threshold=threshold
    )
    our_seconds = time.perf_counter() - began

    point = continuous_values(ours)
    with collected_warnings():
        # A model with only jumps has no quasi-likelihood to compare.
        values = (
            (0.0, 0.0)
            if is_pure_jump(ours.model)
            else (quasilogl(yuima, point), yuima_quasilogl(yuima, point))
        )
    theirs = with_signs_of(ours, theirs, ours.coef.index)
    return Comparison(ours, theirs, values, (our_seconds, their_seconds))


def yuima_quasilogl(yuima: Yuima, param: NamedNumbers) -> float:
    renamed, data = fittable(yuima)
    result = session.fetch(
        "quasi_log_likelihood",
        model=renamed.spec,
        param=renamed.values(param),
        rcpp=renamed.rcpp,
        **data,
    )
    return float(result.numbers[0])
