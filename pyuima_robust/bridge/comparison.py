"""``compare``: our fit beside yuima's."""

import time
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyuima_robust.arguments import NamedNumbers, checks_keywords
from pyuima_robust.arrays import Floats
from pyuima_robust.bridge import session
from pyuima_robust.bridge.fits import continuous_values, fittable, timed_qmle, with_signs_of
from pyuima_robust.errors import YuimaError, collected_warnings, listed
from pyuima_robust.estimation.fit import Fit
from pyuima_robust.estimation.gaussian import qmle, quasilogl
from pyuima_robust.objects.model import has_drift, is_pure_jump
from pyuima_robust.objects.yuima import Yuima

# Estimates in standard errors; standard errors and the quasi-log-likelihood as relative gaps.
TOLERANCES = {"coef": 0.01, "se": 0.01, "quasilogl": 1e-10}


@dataclass(frozen=True, repr=False)
class Comparison:
    """One fit made twice. Pairs hold Python's value and then yuima's.

    Attributes:
        quasilogl: Each side's quasi-log-likelihood at Python's estimate.
        seconds: The time that each side's ``qmle`` took.
        se_as_yuima: Where Python's standard errors are the first stage's own, those that it finds
            by yuima's rule. These are then the ones that are judged.
    """

    python: Fit
    yuima: Fit
    quasilogl: tuple[float, float]
    seconds: tuple[float, float]
    se_as_yuima: pd.Series | None = None

    @property
    def table(self) -> pd.DataFrame:
        """Both sides' estimates and standard errors, and the gaps between them."""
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
        judged = self.python.se if self.se_as_yuima is None else self.se_as_yuima
        se = (judged / self.yuima.se - 1).mask(absent, 0.0)
        found = {"coef": coef, "se": se, "quasilogl": (ours - theirs) / max(abs(ours), 1)}
        worst = {name: np.abs(np.asarray(gap)).max() for name, gap in found.items()}
        return {
            name: float(np.nan_to_num(gap, nan=np.inf, posinf=np.inf))
            for name, gap in worst.items()
        }

    @property
    def agree(self) -> bool:
        """Whether each of ``gaps`` is within its tolerance."""
        return all(gap <= TOLERANCES[name] for name, gap in self.gaps.items())

    @property
    def verdict(self) -> str:
        """The gaps in words, after AGREE or DISAGREE."""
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
        if self.se_as_yuima is not None:
            marked[1] += " (by yuima's rule)"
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
        if self.se_as_yuima is not None:
            parts.append(
                "yuima takes the diffusion's standard errors from the full quasi-likelihood, which is not at\n"
                "its maximum. Here that is over 10% from their own stage's, so Python gives the stage's own."
            )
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

    Args:
        yuima: A model with data, from ``setYuima`` or ``simulate``.
        start, method, fixed, lower, upper, joint, threshold: As for the native ``qmle``.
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
    return Comparison(ours, theirs, values, (our_seconds, their_seconds), _se_as_yuima(yuima, ours))


def _se_as_yuima(yuima: Yuima, fit: Fit) -> pd.Series | None:
    """By the full quasi-likelihood's curvature in the diffusion's parameters, if ``fit`` departs from that."""
    names = [name for name in fit.model.parameter.diffusion if fit.se.get(name, 0) > 0]
    if fit.joint or fit.threshold is not None or not names or not has_drift(fit.model):
        return None
    point, steps = continuous_values(fit), np.diag(fit.se[names] / 500)

    def at(shift: Floats) -> float:
        return quasilogl(yuima, point | dict(fit.coef[names] + shift))

    try:
        curvature = [[at(a - b) + at(b - a) - at(a + b) - at(-a - b) for a in steps] for b in steps]
        variances = 4 * np.diag(np.linalg.inv(curvature)) * np.diag(steps) ** 2
    except (YuimaError, np.linalg.LinAlgError):  # On the edge of the model's domain.
        return None
    errors = fit.se.copy()
    errors[names] = np.sqrt(np.where(variances > 0, variances, np.nan))
    return errors if ((errors / fit.se - 1).abs() > 0.099).any() else None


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
