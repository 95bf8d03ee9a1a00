"""Columns of labels: find the one that tells several series apart."""

import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import YuimaError, listed, suggestion
from pyuima_robust.io.cells import header_key, is_number, tidy
from pyuima_robust.io.tables.columns import rough_numbers
from pyuima_robust.io.tables.table import Table
from pyuima_robust.objects.doubt import Doubt, advise

_NAMES_A_SERIES = re.compile(
    r"sym(bol|root)?|ticker|tic|ric|isin|cusip|permno|gvkey|instrument|security|stock|asset|pair"
    r"|(series|station|sensor|country|currency)(id|code|name)?"
)


class _Parting(NamedTuple):
    """What grouping the rows by their labels does.

    Attributes:
        leap: The size of the moves where the label changes, over that of the moves within a label.
        dominant: Whether the first kind make up most of the variance.
        mixed, stacked: Whether the labels take turns, or each has one run of rows.
        overlap: Whether the times repeat or start again, and run one way within each label.
    """

    leap: float = 0.0
    dominant: bool = False
    mixed: bool = False
    stacked: bool = False
    overlap: bool = False


def label_text(label: Any) -> str:
    return str(int(label)) if isinstance(label, float) and label.is_integer() else tidy(str(label))


def wanted_texts(wanted: Any) -> list[str]:
    return [label_text(v) for v in (wanted if isinstance(wanted, list | tuple | set) else [wanted])]


def rows_with(labels: pd.Categorical, name: str, wanted: Any) -> Flags:
    """Which rows have the label ``wanted``, or one of several."""
    texts, values = [label_text(label) for label in labels.categories], wanted_texts(wanted)
    for text in (text for text in values if text not in texts):
        raise YuimaError(
            f"No row has {name} = {text!r}.{suggestion(text, texts)} It has {listed(texts)}."
        )
    return np.isin(labels.codes, np.flatnonzero(np.isin(texts, values)))


def names_a_series(header: str) -> bool:
    return _NAMES_A_SERIES.fullmatch(header_key(header)) is not None


def label_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Those that might tell one series from another: text or whole numbers that repeat."""
    return [
        k
        for k, column in enumerate(table.columns)
        if k not in taken
        and column.dtype.kind not in "mM"
        and column.nunique() <= max(1, len(column) / 2)
        and (
            names_a_series(table.names[k])
            or table.kinds[k] == "text"
            or (table.kinds[k] == "number" and (rough_numbers(column) % 1 == 0).all())
        )
    ]


def may_hold_several(values: Floats, times: pd.Index | None) -> bool:
    """Whether the times repeat or start again, or one move spans a good part of the values' range."""
    if times is not None and not (_one_way(times) and times.is_unique):
        return True
    values = values[known] if not (known := np.isfinite(values)).all() else values
    return len(values) > 1 and bool(np.ptp(np.diff(values)) > np.ptp(values) / 20)


def require_one_series(
    labels: Mapping[str, pd.Categorical], values: Floats, times: pd.Index | None
) -> None:
    """Labels part several series if the value leaps, or the time starts again, where they change."""
    if not labels:
        return
    known = np.isfinite(values)
    values, times = values[known], None if times is None else times[known]
    labels = {name: column[known].remove_unused_categories() for name, column in labels.items()}
    labels = {name: column for name, column in labels.items() if len(column.categories) > 1}
    words = [n for n, c in labels.items() if not all(map(is_number, map(str, c.categories[:20])))]

    def parting(names: list[str], plain: bool = False) -> _Parting:
        codes = np.zeros(len(values), int)
        for name in names:
            codes = pd.factorize(codes * len(labels[name].categories) + labels[name].codes)[0]
        return _parting(codes, values, times, plain)

    suspect = None
    for name in sorted(labels, key=lambda name: (not names_a_series(name), name not in words)):
        named = names_a_series(name)
        found = parting([name], plain=named or name in words)
        if (
            found.overlap
            or (named and (found.mixed or found.leap > 10))
            or (name in words and found.mixed and found.leap > 30)
        ):
            raise _several(name, labels[name])
        if named or (
            found.stacked
            and (found.leap > 10 if times is None else found.leap > 30 and found.dominant)
        ):
            suspect = suspect or name
    if len(words) > 1 and parting(words).overlap:  # Such as a country and an indicator.
        for name in reversed(words[:]):
            if len(words) > 1 and parting(rest := [n for n in words if n != name]).overlap:
                words = rest
        raise _several(words[0], labels[words[0]])
    if suspect:
        seen = _seen(labels[suspect])
        advise(
            f"Column {suspect!r} changes ({listed(seen, 6)}), and all rows are read as one series. "
            + _remedy(suspect, seen),
            where={suspect: seen[0]},
        )


def _parting(codes: Positions, values: Floats, times: pd.Index | None, plain: bool) -> _Parting:
    """Unless the labels are ``plain`` names, they may as well be the slots of each day."""
    changes = np.flatnonzero(codes[1:] != codes[:-1])
    order = np.argsort(codes, kind="stable")
    alike = np.diff(codes[order]) == 0
    within, leaps = np.diff(values[order])[alike], values[changes + 1] - values[changes]
    if not len(changes) or len(within) < len(values) / 2:
        return _Parting()
    leap = np.sqrt(np.mean(leaps**2) / max(np.mean(within**2), 1e-300))
    overlap = False
    if times is not None:
        ticks = times.asi8 if times.dtype.kind in "mM" else times.to_numpy()
        steps = np.diff(ticks[order])[alike]
        repeats = times.duplicated().mean() > 1 / 3
        strictly = (steps > 0).all() or (steps < 0).all()
        if _one_way(times):
            overlap = repeats and strictly and (plain or leap > 1.5)
        else:
            nearly = min(np.mean(steps > 0), np.mean(steps < 0)) < 0.01
            overlap = (strictly and repeats) or (nearly and leap > 3)
    return _Parting(
        leap=leap,
        dominant=np.sum(leaps**2) > np.sum(within**2),
        mixed=len(changes) > max(4, len(values) / 20),
        stacked=len(changes) == codes.max() and within.any(),
        overlap=overlap,
    )


def _one_way(times: pd.Index) -> bool:
    return times.is_monotonic_increasing or times.is_monotonic_decreasing


def _seen(labels: pd.Categorical) -> list[str]:
    return [label_text(label) for label in labels.unique()]


def _remedy(name: str, seen: list[str]) -> str:
    return f"Keep one with where= (--where {name}={seen[0]}), or fit each with --by {name}."


def _several(name: str, labels: pd.Categorical) -> Doubt:
    seen = _seen(labels)
    return Doubt(
        f"Column {name!r} shows that the file holds {len(seen)} series: {listed(seen, 6)}. "
        + _remedy(name, seen),
        where={name: seen[0]},
    )
