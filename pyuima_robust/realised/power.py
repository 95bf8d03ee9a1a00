"""``mpv`` and ``bns_test``."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import gamma, ndtr

from pyuima_robust.arguments import checks_keywords, choice, flag, real
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.realised.ticks import Observed, Series, read_ticks
from pyuima_robust.report.summary import Shown, Summary, titled_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The asymptotic variance of the realised variance less the bipower variation, for unit quarticity.
_THETA = math.pi**2 / 4 + math.pi - 5


@checks_keywords
def mpv(x: Observed, r: Any = 2, normalize: bool = True) -> pd.Series:
    """Realised multipower variation: a number for each series.

    Barndorff-Nielsen and Shephard (2004): for n moves and the powers r₁ … r_k, it is
    n^(Σr/2 - 1) Σⱼ |ΔXⱼ|^r₁ ⋯ |ΔXⱼ₊ₖ₋₁|^r_k. The power 2 gives the realised variance, and
    ``[1, 1]`` the bipower variation, which jumps hardly move.

    Args:
        x: A Yuima or Data object, a frame with gaps, or a list or dict of Series.
        r: A power or a list of powers; or a list of such lists, one for each series.
        normalize: Divide by the product of E|Z|^r, for a standard normal Z.
    """
    ticks, normalize = read_ticks(x, "mpv", one_clock=False), flag(normalize, "normalize")
    found = [
        _variation(np.abs(series.moves), powers, normalize)
        for series, powers in _with_powers(ticks.series, r)
    ]
    return pd.Series(found, ticks.names, name="mpv")


@dataclass(frozen=True, eq=False, repr=False)
class JumpTest(Shown):
    """A test of each series for jumps. Made by ``bns_test``.

    Attributes:
        statistic: Standard normal where there is no jump, and large where there is one.
        pvalue: One-sided.
        type: The form of the statistic.
        doubtful: The series whose uneven steps or moves of 0 could alone raise the statistic by 1.
    """

    statistic: pd.Series
    pvalue: pd.Series
    type: str
    doubtful: tuple[Hashable, ...] = ()

    def to_frame(self) -> pd.DataFrame:
        """A row for each series."""
        return pd.DataFrame({"statistic": self.statistic, "pvalue": self.pvalue})

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw the statistics beside the 5% and 1% critical values, on ``ax`` or in a new figure."""
        from pyuima_robust.report.realised_plots import plot_jump_test

        return plot_jump_test(self.statistic, ax)

    def _summary(self) -> Summary:
        title = f"Barndorff-Nielsen and Shephard's test for jumps ({self.type})"
        remarks = ["A small p-value is evidence of jumps."]
        if self.doubtful:
            remarks.append(
                f"But uneven steps or moves of 0 pass for jumps too, and {listed(self.doubtful)} "
                "has enough to matter.\nTest longer, even steps (resample)."
            )
        return titled_table(title, self.to_frame(), remarks)


@checks_keywords
def bns_test(
    x: Observed, r: Any = (1, 1, 1, 1), type: str = "standard", adj: bool = True
) -> JumpTest:
    """Test each series for jumps, by how far its realised variance exceeds its bipower variation.

    Barndorff-Nielsen and Shephard (2006): with RV, BV and the quarticity Q from ``mpv``, the
    standard statistic is √n (RV - BV)/√(θQ), where θ = π²/4 + π - 5 and, as in yuima, n counts the
    observations. It assumes even steps.

    Args:
        x: A Yuima or Data object, a frame with gaps, or a list or dict of Series.
        r: The powers that estimate Q, as for ``mpv``. They should sum to 4, each below 2.
        type: ``"standard"``; or ``"log"`` or ``"ratio"``, which put log(RV/BV) or 1 - BV/RV over
            √(θQ/BV²), and keep their level better in small samples.
        adj: In those two, raise Q/BV² to 1 where it is less.
    """
    ticks = read_ticks(x, "bns_test", one_clock=False)
    form, adj = choice(type, "type", ("standard", "log", "ratio")), flag(adj, "adj")
    tested = _with_powers(ticks.series, r)
    if any(not math.isclose(sum(powers), 4) or max(powers) >= 2 for _, powers in tested):
        warn(
            "The test is valid only for powers r that sum to 4, each below 2, such as [1, 1, 1, 1]."
        )
    found = [_statistic(series, powers, form, adj) for series, powers in tested]
    statistic = pd.Series(found, ticks.names, name="statistic")
    doubtful = tuple(series.name for series in ticks.series if _shift_without_jumps(series) > 1)
    return JumpTest(statistic, ndtr(-statistic).rename("pvalue"), form, doubtful)


def _shift_without_jumps(series: Series) -> float:
    """About what the statistic would be at a constant volatility, on these steps and with these zeros."""
    steps = np.diff(series.times) * (np.diff(series.values) != 0)
    roots = np.sqrt(steps if series.skipped is None else steps[~series.skipped])
    if not roots.any():
        return 0.0
    return (1 - roots[1:] @ roots[:-1] / (roots @ roots)) * math.sqrt(len(roots) / _THETA)


def _statistic(series: Series, powers: list[float], form: str, adj: bool) -> float:
    sizes = np.abs(series.moves)
    total, bipower, quarticity = (_variation(sizes, r, True) for r in ([2.0], [1.0, 1.0], powers))
    if not (bipower and quarticity):
        raise YuimaError(
            f"{series.name!r} never moves {max(len(powers), 2)} times in a row, so the test has no "
            "scale. Take longer steps (resample)."
        )
    if form == "standard":
        return (total - bipower) * math.sqrt((len(sizes) + 1) / _THETA / quarticity)
    excess = math.log(total / bipower) if form == "log" else 1 - bipower / total
    spread = quarticity / bipower**2
    return excess * math.sqrt((len(sizes) + 1) / _THETA / (max(spread, 1) if adj else spread))


def _variation(sizes: Floats, powers: list[float], normalize: bool) -> float:
    count = len(sizes) - len(powers) + 1
    raised = {power: sizes**power for power in set(powers)}
    products = math.prod(raised[power][k : k + count] for k, power in enumerate(powers))
    total = len(sizes) ** (sum(powers) / 2 - 1) * float(np.sum(products))
    moments = (2 ** (power / 2) * gamma((power + 1) / 2) / math.sqrt(math.pi) for power in powers)
    return total / math.prod(moments) if normalize else total


def _with_powers(series: list[Series], r: Any) -> list[tuple[Series, list[float]]]:
    """Each series with its own list of powers, checked."""
    entries = _entries(r)
    lists = entries if any(map(np.ndim, entries)) else [entries] * len(series)
    if len(lists) != len(series):
        raise YuimaError(
            f"r has {len(lists)} lists of powers for {len(series)} series. Give a list for each, "
            "or one flat list for all."
        )
    paired = []
    for one, given in zip(series, lists, strict=True):
        powers = [real(power, "A power in r") for power in _entries(given)]
        if not powers or min(powers) < 0:
            raise YuimaError(f"r must hold one or more powers of at least 0, not {given!r}.")
        moves = len(one.values) - 1 - (0 if one.skipped is None else one.skipped.sum())
        if len(powers) > moves:
            raise YuimaError(f"{one.name!r} has {moves} move(s), too few for {len(powers)} powers.")
        paired.append((one, powers))
    return paired


def _entries(given: Any) -> list[Any]:
    several = isinstance(given, list | tuple) or np.ndim(given) > 0
    return list(given) if several else [given]
