"""Wald's test of restrictions on the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, fdtrc, stdtrit

from pyuima_robust.arrays import Floats, quietly
from pyuima_robust.errors import FormulaError, YuimaError, counted, listed, warn
from pyuima_robust.formula.algebra import sub
from pyuima_robust.formula.tokens import tokenize
from pyuima_robust.formula.tree import Node
from pyuima_robust.likelihood.generator import reversion_rates
from pyuima_robust.likelihood.increments import Increments
from pyuima_robust.likelihood.residuals import table_of
from pyuima_robust.prediction.delta import errors_lacking, linearise, read_formula
from pyuima_robust.prediction.estimates import Estimates
from pyuima_robust.report.summary import Shown, Summary, figure_text, titled_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class WaldTest(Shown):
    """A test of all its restrictions together. Made by ``Fit.test``.

    Attributes:
        statistic: Wald's r' (G V G')^-1 r, for the restrictions' misses r, their gradients G and
            the fit's ``vcov`` V.
        pvalue: From the chi-square law on ``df`` degrees of freedom. Under ``"hac"`` it is from
            Hotelling's, which allows for the error in V.
        df: The number of restrictions.
    """

    statistic: float
    pvalue: float
    df: int
    cov_type: str
    _rows: pd.DataFrame
    _margins: Floats

    def to_frame(self) -> pd.DataFrame:
        """Each restriction alone: its left side less its right, with ``se`` and ``pvalue``."""
        return self._rows.copy()

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw by how many standard errors each restriction is missed, with 95% intervals."""
        from pyuima_robust.report.prediction_plots import plot_restrictions

        misses = self._rows["difference"] / self._rows["se"]
        return plot_restrictions(misses, self._margins, self._title(), ax)

    def _title(self) -> str:
        return (
            f"Wald test of {counted(self.df, 'restriction')}: "
            f"statistic {figure_text(self.statistic)}, p-value {self.pvalue:.3g}"
        )

    def _summary(self) -> Summary:
        verdict = "reject" if self.pvalue < 0.05 else "do not reject"
        remark = f"At the 5% level the data {verdict} this (cov_type={self.cov_type!r})."
        return titled_table(self._title(), self._rows, [remark])


@quietly
def wald_test(
    restrictions: Sequence[Any], estimates: Estimates, cov_type: str, increments: Increments | None
) -> WaldTest:
    equations = [pair for text in restrictions for pair in _equations(text, estimates)]
    if not equations:
        raise YuimaError('test needs a restriction, as in fit.test("g = 0.5").')
    labels, trees = zip(*equations, strict=True)
    for label, tree in equations:
        if lacking := errors_lacking(tree, estimates):
            raise YuimaError(
                f"{label!r} cannot be tested: the estimate of {listed(lacking)} is on a bound, or "
                "has no standard error. Mend what the fit warned of."
            )
    misses, slopes, covariance, freedom = linearise(trees, labels, estimates)
    errors = np.sqrt(covariance.diagonal())
    for label, error in zip(labels, errors, strict=True):
        if not error > 0:
            raise YuimaError(f"{label!r} does not vary with any parameter that the fit estimates.")
    correlation, scores = covariance / np.outer(errors, errors), misses / errors
    if np.linalg.eigvalsh(correlation)[0] < 1e-12:
        raise YuimaError(
            f"Of {listed(labels)}, one follows from the others or contradicts them. Leave it out."
        )
    weights = np.linalg.solve(correlation, scores)
    if increments is not None:
        nearest = -estimates.known_covariance @ slopes.T @ (weights / errors)
        _warn_of_unit_root(estimates, nearest, increments)
    statistic = float(scores @ weights)
    alone = [_pvalue(score**2, 1, own) for score, own in zip(scores, freedom, strict=True)]
    return WaldTest(
        statistic=statistic,
        pvalue=_pvalue(statistic, len(labels), 1 / np.mean(1 / freedom)),
        df=len(labels),
        cov_type=cov_type,
        _rows=pd.DataFrame({"difference": misses, "se": errors, "pvalue": alone}, list(labels)),
        _margins=-stdtrit(freedom, 0.025),
    )


def _pvalue(statistic: float, count: int, freedom: float) -> float:
    if np.isinf(freedom):
        return float(chdtrc(count, statistic))
    left = max(freedom - count + 1, 1)
    return float(fdtrc(count, left, statistic * left / freedom / count))


def _equations(text: Any, estimates: Estimates) -> list[tuple[str, Node]]:
    """Each equation's text, and its left side less its right. ``a = b = 0`` holds two."""
    if not isinstance(text, str):
        raise YuimaError(f'A restriction must be text, such as "g = 0.5", not {text!r}.')
    depth, cuts = 0, [0]
    for token in tokenize(text):
        depth += (token.text in ("(", "{")) - (token.text in (")", "}"))
        if depth == 0 and token.text in ("=", "=="):
            cuts += [token.position, token.position + len(token.text)]
        elif depth == 0 and token.text in ("<", ">", "<=", ">=", "!=", "&", "|", ","):
            problem = "A restriction is an equation. Give several as separate arguments"
            raise FormulaError(problem, text, token.position)
    if len(cuts) == 1:
        raise YuimaError(f"The restriction {text!r} has no '='. Write it as '{text} = 0', say.")
    sides = []
    for first, last in zip(cuts[::2], [*cuts[1::2], len(text)], strict=True):
        try:
            sides.append((text[first:last].strip(), read_formula(text[first:last], estimates)))
        except FormulaError as error:
            raise FormulaError(error.problem, text, first + error.position) from None
    return [(f"{a} = {b}", sub(left, right)) for (a, left), (b, right) in pairwise(sides)]


def _warn_of_unit_root(estimates: Estimates, shifts: Floats, increments: Increments) -> None:
    """``shifts`` take the estimates to the nearest values at which the restrictions hold."""
    inputs = increments.at(increments.rows[:: 1 + increments.count // 200])
    count = len(inputs[estimates.model.time_variable])

    def typical(trees: Sequence[Node], shift: Floats) -> Floats:
        """The size of each tree's median over the data, with the estimates moved by ``shift``."""
        table = table_of(trees, inputs | estimates.moved(shift[:, None]), count)
        return np.abs(np.nanmedian(table, axis=0))

    for state, trees in reversion_rates(estimates.model, estimates.names).items():
        fitted, restricted = typical(trees, np.zeros_like(shifts)), typical(trees, shifts)
        # Growth such as mu*x under s*x is a plain trend in the logarithm, and no reversion.
        own, rescaled = fitted[1:].reshape(2, -1) @ np.sqrt(estimates.known_covariance.diagonal())
        if restricted[0] < 1e-6 * fitted[0] and rescaled > 1e-6 * own:
            warn(
                f"Under this restriction {state!r} does not revert, and then Wald's test rejects far "
                "too often. Use a unit-root test, such as statsmodels' adfuller."
            )
