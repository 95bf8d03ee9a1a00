"""``compare``: our fit beside yuima's."""

import textwrap
import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import NamedNumbers, checks_keywords
from pyuima_robust.arrays import Floats
from pyuima_robust.bridge import causes
from pyuima_robust.bridge.fits import (
    MUDDLED_MIN,
    continuous_values,
    timed_qmle,
    with_signs_of,
    yuima_quasilogl,
)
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
        cause: Where they differ, the cause that a check has shown, or that none is known.
    """

    python: Fit
    yuima: Fit
    quasilogl: tuple[float, float]
    seconds: tuple[float, float]
    se_as_yuima: pd.Series | None = None
    cause: str = ""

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
        if MUDDLED_MIN in self.yuima.warnings:
            parts.append(textwrap.fill(MUDDLED_MIN, 100))
        if self.cause or not self.agree:
            parts.append(textwrap.fill(self.cause or causes.UNKNOWN, 100))
        return "\n\n".join(parts)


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
    options: dict[str, Any] = {
        "method": method,
        "fixed": fixed,
        "lower": lower,
        "upper": upper,
        "joint": joint,
        "threshold": threshold,
    }
    theirs, _, their_seconds = timed_qmle(yuima, start, **options)
    began = time.perf_counter()
    ours = qmle(yuima, start, **options)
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
    found = Comparison(
        ours, theirs, values, (our_seconds, their_seconds), _se_as_yuima(yuima, ours)
    )
    with collected_warnings():
        return replace(found, cause=_cause(found, yuima, options))


def _cause(found: Comparison, yuima: Yuima, options: dict[str, Any]) -> str:
    def ends_agree(fit: Fit, side: str) -> bool:
        start = dict(fit.coef)
        try:
            if side == "yuima":
                return replace(found, yuima=timed_qmle(yuima, start, **options)[0]).agree
            again = qmle(yuima, start, **options)
        except YuimaError:
            return False
        return replace(found, python=again).gaps["coef"] <= TOLERANCES["coef"]

    if found.agree:
        return causes.of_minima(found.python, found.yuima)
    if found.gaps["quasilogl"] > TOLERANCES["quasilogl"]:
        return causes.of_objectives(found.python)
    return causes.of_estimates(yuima, found.python, found.yuima, ends_agree)


def _se_as_yuima(yuima: Yuima, fit: Fit) -> pd.Series | None:
    """Our standard errors by yuima's rule, or None where ``fit`` has about those already.

    yuima takes the diffusion's from the curvature of the full quasi-likelihood, drift included.
    """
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
