"""The result of ``Fit.diagnostics``."""

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from pyuima_robust.report.summary import Shown, Summary, titled_table
from pyuima_robust.residuals.checks import Check
from pyuima_robust.review.findings import USE_MOVING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVEL = 0.01
_PASSED = {
    "tails": "Apart from any outliers, the moves have normal tails.",
    "clustering": "The fitted volatility is about right throughout.",
    "autocorrelation": "A move's direction does not depend on the last one's.",
    "step length": "Short and long steps agree about the volatility.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Diagnostics(Shown):
    """Tests of the model on a fit's robust residuals. A small ``pvalue`` speaks against it."""

    _checks: Mapping[str, Check]
    _residuals: pd.Series | pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """A row for each test, with its ``statistic``, ``pvalue`` and ``meaning``."""
        rows = {name: (*check[:2], _meaning(name, check)) for name, check in self._checks.items()}
        return pd.DataFrame.from_dict(rows, "index", columns=["statistic", "pvalue", "meaning"])

    def plot(self) -> "Figure":
        """Draw the residuals' Q-Q plot, and the autocorrelations of their sizes and signs."""
        from pyuima_robust.report.fit_plots import plot_diagnostics

        return plot_diagnostics(self._residuals)

    def _summary(self) -> Summary:
        frame = self.to_frame()
        remarks = [textwrap.fill(f"{name}: {text}", 88) for name, text in frame["meaning"].items()]
        return titled_table("Does the model hold?", frame[["statistic", "pvalue"]], remarks)


def _meaning(name: str, check: Check) -> str:
    if pd.isna(check.pvalue):
        return "There are too few moves to tell, apart from outliers."
    if check.pvalue > _LEVEL:
        return _PASSED[name]
    if name == "tails":
        return (
            f"Fairly large moves are {check.effect:.1f} times as common as the model expects, "
            "so the estimate depends on lam, and the model's intervals are too short."
        )
    if name == "clustering":
        return (
            "Calm and wild spells alternate in a way that the model lacks, so the estimate is "
            "an average over them, and only the HAC interval holds for it. A fit with "
            f"{USE_MOVING} follows them."
        )
    if name == "step length":
        return (
            "Short steps move too much for their length, as under bid-ask bounce or across closes."
        )
    turns = f"{(1 - check.effect) / 2:.0%} of the moves reverse the one before, where half should"
    cause = (
        "Bounce or mean reversion inflates" if check.effect < 0 else "Trends or stale prices lower"
    )
    return f"{turns}. {cause} the volatility of single steps."
