"""The times at which a path is simulated or observed."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyuima_robust import limits
from pyuima_robust.arguments import checks_keywords, choice, positive, real, whole
from pyuima_robust.arrays import Floats, Values
from pyuima_robust.errors import YuimaError, through_bridge, warn
from pyuima_robust.laws.draws import Waits, waiting_laws
from pyuima_robust.objects.frozen import ArrayRecord

_INTERPOLATIONS = {
    "pt": "pt",
    "previous": "pt",
    "nt": "nt",
    "next": "nt",
    "linear": "linear",
    "lin": "linear",
}


@dataclass(frozen=True, eq=False, repr=False)
class Sampling(ArrayRecord):
    """``n + 1`` increasing times. ``delta`` is their step, or None where it is uneven.

    Attributes:
        interpolation: What ``subsampling`` takes where no observation falls on a time.
        random: The laws of the waits between random times, if the times are random.
    """

    grid: Floats
    delta: float | None
    interpolation: str = "pt"
    random: tuple[Waits, ...] = ()

    @property
    def Initial(self) -> float:
        """The first time."""
        return float(self.grid[0])

    @property
    def Terminal(self) -> float:
        """The last time."""
        return float(self.grid[-1])

    @property
    def n(self) -> int:
        """The number of steps."""
        return len(self.grid) - 1

    @property
    def regular(self) -> bool:
        """Whether all the steps are equally long."""
        return self.delta is not None and not self.random

    def __repr__(self) -> str:
        step = "uneven steps" if self.delta is None else f"delta={self.delta:.6g}"
        if self.random:
            return f"Sampling(random={', '.join(map(str, self.random))}, interpolation={self.interpolation})"
        if self.interpolation != "pt":
            step += f", interpolation={self.interpolation}"
        return f"Sampling(Initial={self.Initial:g}, Terminal={self.Terminal:g}, n={self.n}, {step})"


def step_lengths(sampling: Sampling) -> Values:
    """One number on an even grid, which spares a pass over the data wherever it is used."""
    return np.diff(sampling.grid) if sampling.delta is None else np.float64(sampling.delta)


def from_grid(grid: Floats) -> Sampling:
    """Times that are even but for floating-point rounding get their common step."""
    steps = np.diff(grid)
    mean = float(grid[-1] - grid[0]) / len(steps)
    # 15 digits is what R and spreadsheets keep when they write times to a file.
    rounding = min(1e-14 * max(abs(grid[0]), abs(grid[-1])), 1e-6 * mean)
    return Sampling(grid, mean if np.ptp(steps) <= 1e-10 * mean + 2 * rounding else None)


@checks_keywords
def setSampling(
    Initial: float | None = None,
    Terminal: float | None = None,
    n: int | None = None,
    delta: float | None = None,
    grid: ArrayLike | None = None,
    random: Any = None,
    *,
    interpolation: str = "pt",
) -> Sampling:
    """``n`` steps of length ``delta`` from ``Initial`` to ``Terminal``, or the times in ``grid``.

    Any two of Terminal, n and delta fix the third. The defaults are yuima's: 0, 1 and 100 steps.

    Args:
        Initial, Terminal: The first time and the last.
        n, delta: The number of steps, and their length.
        grid: The times themselves, which may be uneven.
        random: The law of the waits between random times: R's text, such as ``"rexp(x, rate=10)"``,
            or a function that gives ``x`` waits. A list gives each state its own times.
        interpolation: For ``subsampling``, the previous observation (``"pt"``), the next
            (``"nt"``), or the line between them (``"linear"``).
    """
    method = _INTERPOLATIONS[choice(interpolation, "interpolation", _INTERPOLATIONS)]
    if any(np.asarray(given).size > 1 for given in (Initial, Terminal, n, delta)):
        raise YuimaError(
            f"A Sampling has one grid for all states, not several. {through_bridge('setSampling')}"
        )
    if (laws := waiting_laws(random)) and any(given is not None for given in (n, delta, grid)):
        raise YuimaError(
            "Random times have no n, delta or grid. Give at most Initial and Terminal."
        )
    return replace(_times(Initial, Terminal, n, delta, grid), interpolation=method, random=laws)


def _times(Initial: Any, Terminal: Any, n: Any, delta: Any, grid: Any) -> Sampling:
    if grid is not None:
        if any(given is not None for given in (Initial, Terminal, n, delta)):
            raise YuimaError("grid fixes Initial, Terminal, n and delta. Give it alone.")
        return from_grid(_checked_grid(grid))

    start = 0.0 if Initial is None else real(Initial, "Initial")
    end = 1.0 if Terminal is None else real(Terminal, "Terminal")
    count = 100 if n is None else whole(n, "n")
    if end <= start and (Terminal is not None or delta is None):
        raise YuimaError(f"Terminal ({end:g}) must come after Initial ({start:g}).")
    step = (end - start) / count if delta is None else positive(delta, "delta")
    remedy = "Use fewer, longer steps."
    if delta is not None and Terminal is not None and n is None:
        limits.refuse_above(limits.PATH_VALUES, (end - start) / step, "steps", remedy)
        count = whole(math.floor((end - start) / step * (1 + 1e-9)), "(Terminal - Initial)/delta")
    limits.refuse_above(limits.PATH_VALUES, count, "steps", remedy)

    times = np.arange(count + 1, dtype=float)
    times *= step
    times += start
    if times[1] <= times[0] or times[-1] <= times[-2]:
        raise YuimaError(f"A step of {step:g} is lost in rounding at time {start:g}. Start at 0.")
    if math.isclose(count * step, end - start, rel_tol=1e-9):
        times[-1] = end
    elif Terminal is not None:
        warn(
            f"Terminal={end:g} does not agree with {count} steps of delta={step:g}. "
            f"n and delta win: Terminal is {times[-1]:g}."
        )
    return Sampling(times, step)


def _checked_grid(grid: ArrayLike) -> Floats:
    if getattr(getattr(grid, "dtype", None), "kind", "") in ("m", "M"):
        raise YuimaError("grid must hold numbers, not dates. Dates belong in setData's index.")
    try:
        times = np.array(grid, dtype=float).squeeze()
    except (TypeError, ValueError) as error:
        raise YuimaError(f"grid must be a list of numbers: {error}") from None
    if times.ndim != 1 or len(times) < 2 or not np.isfinite(times).all():
        raise YuimaError("grid must be one list of at least two finite times.")
    if len(backwards := np.flatnonzero(np.diff(times) <= 0)):
        at = backwards[0]
        raise YuimaError(f"grid must increase, but {times[at]:g} is followed by {times[at + 1]:g}.")
    return times
