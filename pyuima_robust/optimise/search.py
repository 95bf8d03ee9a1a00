"""Reach the right maximum from any start: Newton first, then other starts, then a simplex."""

import math
from collections.abc import Callable, Iterable
from typing import Protocol

import numpy as np

from pyuima_robust.arrays import Floats
from pyuima_robust.optimise.health import examine
from pyuima_robust.optimise.newton import Objective, Summit
from pyuima_robust.optimise.steps import Box

# R's names for its optimisers, and SciPy's.
SCIPY_METHODS = {
    "L-BFGS-B": "L-BFGS-B",
    "BFGS": "BFGS",
    "CG": "CG",
    "Nelder-Mead": "Nelder-Mead",
    "Brent": "Powell",
}
# A climb longer than this began far away, so it may have ended on the wrong hill.
_LONG_CLIMB = 25
_OTHER_STARTS = 8


class Landscape(Protocol):
    @property
    def objective(self) -> Objective: ...

    @property
    def box(self) -> Box: ...

    def climb(self, start: Floats) -> Summit: ...

    def may_be_local(self, point: Floats) -> bool:
        """Whether a maximum here may well be only a local one."""


def search(
    landscape: Landscape,
    start: Floats,
    other_starts: Callable[[], Iterable[Floats]],
    method: str | None = None,
    thorough: bool = False,
) -> Summit:
    """The summit above ``start`` if it is sound, and otherwise the best of several."""
    objective, box = landscape.objective, landscape.box
    if method is not None:
        start = run_scipy(objective, start, box, SCIPY_METHODS[method])[0]
    best = landscape.climb(start)
    quick = is_sound(best, box) and best.steps <= _LONG_CLIMB
    if quick and not thorough and not landscape.may_be_local(best.point):
        return best

    best = best_of(best, map(landscape.climb, most_promising(objective, other_starts())))
    return past_kinks(best, objective, box, landscape.climb)


def is_sound(summit: Summit, box: Box) -> bool:
    return summit.converged and not examine(summit, box).unidentified


def most_promising(objective: Objective, starts: Iterable[Floats]) -> list[Floats]:
    scored = [(objective.value(point), point) for point in starts]
    usable = sorted((pair for pair in scored if math.isfinite(pair[0])), key=lambda pair: -pair[0])
    return [point for _, point in usable[:_OTHER_STARTS]]


def best_of(best: Summit, rivals: Iterable[Summit]) -> Summit:
    for rival in rivals:
        if _beats(rival, best):
            best = rival
    return best


def past_kinks(
    summit: Summit, objective: Objective, box: Box, climb: Callable[[Floats], Summit]
) -> Summit:
    """Finish a stalled climb by simplex. A parameter inside abs or max makes Newton stall."""
    if summit.converged or not summit.at.finite:
        return summit
    point, settled = run_scipy(objective, summit.point, box, "Nelder-Mead")
    polished = climb(point)
    if not polished.at.finite or polished.at.value < summit.at.value:
        return summit
    # A kink turns the slope by about one increment's share of it; a wall would leave more.
    slope, information = polished.at.gradient, polished.at.information.diagonal()
    level = (slope**2 < information) | (polished.point == box.lower) | (polished.point == box.upper)
    return polished._replace(converged=polished.converged or bool(settled and level.all()))


def _beats(rival: Summit, best: Summit) -> bool:
    if not rival.at.finite or not best.at.finite:
        return rival.at.finite
    # On a tie the earlier start stands, unless only the later one converged.
    margin = 1e-6 + 1e-12 * abs(best.at.value)
    only_rival_converged = rival.converged and not best.converged
    return rival.at.value > best.at.value + (-margin if only_rival_converged else margin)


def run_scipy(objective: Objective, start: Floats, box: Box, method: str) -> tuple[Floats, bool]:
    """Where one of SciPy's optimisers ends, if that is no worse, and whether it settled."""
    from scipy.optimize import Bounds, minimize

    with_slope = method in ("L-BFGS-B", "BFGS", "CG")
    unit = np.where(start == 0, 1.0, np.abs(start))

    def loss(scaled: Floats) -> float:
        value = objective.value(box.clip(scaled * unit))
        return -value if math.isfinite(value) else 1e300

    def loss_and_slope(scaled: Floats) -> tuple[float, Floats]:
        at = objective.quadratic(box.clip(scaled * unit))
        return (-at.value, -at.gradient * unit) if at.finite else (1e300, np.zeros(len(unit)))

    result = minimize(
        loss_and_slope if with_slope else loss,
        start / unit,
        jac=with_slope or None,
        method=method,
        bounds=None if method in ("BFGS", "CG") else Bounds(box.lower / unit, box.upper / unit),
        options={"xatol": 1e-8, "fatol": 1e-8} if method == "Nelder-Mead" else None,
    )
    if loss(result.x) > loss(start / unit):
        return start, False
    return box.clip(result.x * unit), bool(result.success)
