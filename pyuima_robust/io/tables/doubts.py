"""What the numbers themselves show to be amiss: several series, codes for missing, returns."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError, counted, listed, warn
from pyuima_robust.io.cells import header_key
from pyuima_robust.io.tables.columns import kind
from pyuima_robust.io.tables.table import Table

_NAMES_A_SERIES = re.compile(
    r"sym(bol|root)?|ticker|tic|ric|isin|cusip|permno|gvkey|instrument|security|stock|asset|pair"
    r"|(series|station|sensor|country|currency)(id|code|name)?"
)


def label_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Those that might tell one series from another."""
    return [
        k
        for k, column in enumerate(table.columns)
        if k not in taken
        and column.dtype.kind not in "mM"
        and (names_a_series(table.names[k]) or kind(column) == "text")
        and column.nunique() <= max(1, len(column) / 2)
    ]


def names_a_series(header: str) -> bool:
    return _NAMES_A_SERIES.fullmatch(header_key(header)) is not None


def require_one_series(
    name: str, labels: pd.Categorical, values: Floats, times: pd.Index | None
) -> None:
    """Labels part several series if the value leaps, or the time starts again, where they change."""
    if len(labels.categories) < 2:
        return
    known = ~np.isnan(values)
    codes, values = labels.codes[known], values[known]
    changes = np.flatnonzero(codes[1:] != codes[:-1])
    if not len(changes):
        return
    order = np.argsort(codes, kind="stable")
    within = np.diff(values[order])[np.diff(codes[order]) == 0]
    if len(within) < len(values) / 2:
        return
    leaps = values[changes + 1] - values[changes]
    size = np.sqrt(np.mean(leaps**2) / max(np.mean(within**2), 1e-300))
    by_name, mixed = names_a_series(name), len(changes) > max(4, len(values) / 20)
    overlap = False
    if times is not None and (by_name or size > 3 or not times.is_unique):
        stamps = times[known]
        ordered = stamps.is_monotonic_increasing or stamps.is_monotonic_decreasing
        if not ordered or stamps.duplicated().mean() > 1 / 3:
            steps = np.diff(stamps[order].asi8 if stamps.dtype.kind in "mM" else stamps[order])
            steps = steps[np.diff(codes[order]) == 0]
            overlap = bool((steps > 0).all() or (steps < 0).all())
    seen = [str(label) for label in labels.categories[np.unique(codes)]]
    remedy = f"Keep one with where= (--where {name}={seen[0]}), or fit each with --by {name}."
    if overlap or (by_name and (mixed or size > 10)) or (mixed and size > 30):
        raise YuimaError(
            f"Column {name!r} shows that the file holds {len(seen)} series: {listed(seen, 6)}. {remedy}"
        )
    if by_name or (
        size > 30 and np.sum(leaps**2) > np.sum(within**2) and len(seen) == len(changes) + 1
    ):
        warn(
            f"Column {name!r} changes ({listed(seen, 6)}), and all rows are read as one series. {remedy}"
        )


def warn_of_codes(name: str, values: Floats) -> None:
    """A row of nines that lies farther from the other values than they do from one another."""
    for extreme in (np.fmin.reduce(values), np.fmax.reduce(values)):
        text = f"{extreme:.10g}"
        if re.fullmatch(r"-99|-?(?=(\.?9){3})[9.]+", text):
            others = values[(values != extreme) & ~np.isnan(values)]
            if len(others) > 2 and np.abs(others - extreme).min() > np.ptp(others):
                warn(
                    f"Column {name!r} is {text} in {counted(int(np.sum(values == extreme)), 'row')}, far from "
                    f"its other values. If that stands for missing, say so with na={text} (--na={text})."
                )


def warn_of_returns(name: str, values: Floats) -> None:
    """Returns scatter about zero, and each tells nothing of the next."""
    sample = values[:20_000]
    sample = sample[~np.isnan(sample)]
    if len(sample) < 30 or not 0.25 < np.mean(sample < 0) < 0.75:
        return
    # The ratio is 1.41 for independent values, and near 0 for a path.
    if np.abs(np.diff(sample)).mean() > 1.1 * np.abs(sample - sample.mean()).mean():
        warn(
            f"Column {name!r} looks like returns, not levels, and differencing them again inflates "
            "the volatility. If they are returns, say so with returns=True (--returns)."
        )
