"""Where a forecast sets out from."""

from typing import Any

import numpy as np

from pyuima_robust.arguments import real
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, listed, warn
from pyuima_robust.objects.data import Data, paths_of, row_labels
from pyuima_robust.objects.set_model import in_order_of_states
from pyuima_robust.report.summary import time_label
from pyuima_robust.stages.fitted import Fitted
from pyuima_robust.verdicts.record import Verdicts


def chosen_path(data: Data, label: Any) -> tuple[Data, int]:
    """The path to continue, and the row at which it begins."""
    if data.panel is None:
        if label is not None:
            raise YuimaError("path= chooses among pooled paths, and these data are one path.")
        return data, 0
    labels = data.panel.labels
    if label not in labels:
        problem = "A pool has no one future" if label is None else f"The pool has no path {label!r}"
        raise YuimaError(
            f"{problem}. Name the path to continue with path= (--path): one of {listed(labels)}."
        )
    return paths_of(data)[labels.index(label)], data.panel.firsts[labels.index(label)]


def given_start(xinit: Any, states: tuple[str, ...]) -> Floats:
    given = np.ravel(np.array(in_order_of_states(xinit, states), dtype=object))
    if len(given) != len(states):
        raise YuimaError(f"xinit has {len(given)} value(s) for the state(s) {listed(states)}.")
    return np.array([real(value, "xinit") for value in given])


def last_good_row(verdicts: Verdicts, path: Data, first: int) -> int:
    """The last row of ``path`` that is not taken for an error.

    The path begins at the row ``first`` of the fitted data.
    """
    last, bad = len(path) - 1, verdicts.bad[first : first + len(path)]
    if bad.all():
        raise YuimaError(
            "The fit left this whole path out as bad. Give its state with xinit= (--xinit)."
        )
    good = last - int(bad[::-1].argmin())
    latest = _as_xinit(path.values[last])
    if verdicts.jumped[first + last] and last and not bad[last - 1]:
        before = _as_xinit(path.values[last - 1])
        warn(
            f"The last move, from {before} to {latest}, is taken for a jump, since the data hold "
            f"others like it. If the value is an error, give xinit={before} (--xinit)."
        )
    if good == last:
        return last
    before = _as_xinit(path.values[good])
    warn(
        f"The last value, {latest}, lies so far off that it is taken for an error, and the forecast "
        f"starts from {before} at {time_label(row_labels(path)[good])}. If it is a real jump, "
        f"give xinit={latest} (--xinit)."
    )
    return good


def _as_xinit(state: Floats) -> str:
    text = ", ".join(f"{value:.7g}" for value in state)
    return text if len(state) == 1 else f"[{text}]"


def filtered_at(fitted: Fitted, row: int) -> tuple[float, float]:
    """The mean and variance of the noise in the value at ``row``, given the data up to it."""
    kalman, variance, nothing = fitted.filter, fitted.noise**2, np.empty(0)
    ending = kalman.increments.end_rows == row
    if not ending.any():
        return 0.0, variance
    pivot = fitted.filtered.pivots[ending].item()
    return kalman.noise_left(nothing)[ending].item(), variance * (1 - variance / pivot)
