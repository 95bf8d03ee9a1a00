"""``pool``: many independent paths as one Data."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from pyuima_robust.arguments import checks_keywords, choice
from pyuima_robust.errors import YuimaError, collected_warnings, counted, listed, warn
from pyuima_robust.objects.clock import Duration
from pyuima_robust.objects.data import Data, Panel, timescale_of, with_timescale
from pyuima_robust.objects.frozen import FrozenDict
from pyuima_robust.objects.sampling import Sampling
from pyuima_robust.objects.set_data import setData
from pyuima_robust.objects.timescale import Timescale
from pyuima_robust.objects.yuima import Yuima, data_of

T = TypeVar("T")

_ORIGINS = ("own", "common")


@checks_keywords
def pool(
    series: Sequence[Any] | Mapping[Any, Any],
    *,
    delta: float | None = None,
    time_unit: Duration | None = None,
    max_gap: Duration | float | None = None,
    origin: Literal["own", "common"] | None = None,
) -> Data:
    """Hold independent paths that share their parameters: tracks, trials, a basket of shares.

    The paths may differ in length and times. Each keeps its own clock and covariates, and no
    increment joins two. Results are labelled by path and time.

    Args:
        series: A list of paths, or a dict or a pandas ``groupby`` that labels them. Each is a
            ``Data``, a ``Yuima``, or whatever ``setData`` takes.
        delta, time_unit, max_gap: As for ``setData``, for paths that are not ``Data`` yet.
        origin: For dated paths, whether the time starts again on each (``"own"``), or runs from the
            earliest date of all (``"common"``), as a season needs. If not given it starts again, and
            a fit warns where that may matter.
    """
    if isinstance(series, SeriesGroupBy | DataFrameGroupBy):
        series = dict(iter(series))
    if isinstance(series, str | pd.Series | pd.DataFrame) or not hasattr(series, "__len__"):
        raise YuimaError(
            f"pool takes a list or a dict of paths, not a {type(series).__name__}. "
            "For a frame with a path in each column, give dict(frame.items())."
        )
    given = dict(series) if isinstance(series, Mapping) else dict(enumerate(series))
    if not given:
        raise YuimaError("pool needs at least one path.")
    options = {"delta": delta, "time_unit": time_unit, "max_gap": max_gap}
    options = {name: value for name, value in options.items() if value is not None}
    with collected_warnings() as notes:
        paths = {_storable(label): _path(label, one, options) for label, one in given.items()}
    if len(paths) < len(given):
        raise YuimaError("Two of the paths' labels read the same as text. Rename one.")
    if notes:
        warn(f"The paths gave {counted(len(notes), 'warning')}. The first: {notes[0]}")
    _require_alike(paths)
    _warn_of_mixed_units(paths.values())
    joined = _joined(tuple(paths), list(paths.values()))
    return joined if origin is None else _from_origin(joined, choice(origin, "origin", _ORIGINS))


def _from_origin(data: Data, origin: str) -> Data:
    if data.dates is None or data.panel is None:
        raise YuimaError(
            "origin= is for paths that all have dates. Numeric times are kept as they are."
        )
    grid, firsts = data.sampling.grid, np.array(data.panel.firsts)
    if origin == "common":
        lasts = np.append(firsts[1:], len(data)) - 1
        seconds = np.asarray((data.dates - data.dates.min()).total_seconds())
        # Model time per second. It is exact for elapsed time, and an average where rows are counted.
        pace = (grid[lasts] - grid[firsts]).sum() / (seconds[lasts] - seconds[firsts]).sum()
        starts = grid[firsts[seconds[firsts].argmin()]] + pace * seconds[firsts]
        grid = grid + np.repeat(starts - grid[firsts], lasts - firsts + 1)
    sampling = Sampling(grid, data.sampling.delta)
    return with_timescale(replace(data, sampling=sampling), origin=origin)


def starts_may_mislead(data: Data) -> bool:
    """Whether the time starts again on paths that begin on different dates, though nobody asked."""
    if data.panel is None or data.dates is None or timescale_of(data).origin == "own":
        return False
    firsts = list(data.panel.firsts)
    return data.dates[firsts].nunique() > 1 and not np.ptp(data.sampling.grid[firsts])


def _storable(label: Hashable) -> str | int | float:
    """A label that JSON can store."""
    label = label.item() if isinstance(label, np.generic) else label
    return label if isinstance(label, str | int | float) else str(label)


def _path(label: Hashable, given: Any, options: Mapping[str, Any]) -> Data:
    try:
        if not isinstance(given, Data | Yuima):
            return setData(given, **options)
        if options:
            raise YuimaError(f"It has its times already, so leave out {listed(options)}.")
        if (data := data_of(given, "pool")).panel is not None:
            raise YuimaError("It is a pool itself. Give all the paths in one call.")
    except YuimaError as error:
        raise YuimaError(f"Path {label!r}: {error}") from None
    return data


def _require_alike(paths: Mapping[Any, Data]) -> None:
    (first_label, first), *others = paths.items()
    for label, data in others:
        # Columns with unrelated names, such as those of two shares, are paired by position.
        share_a_name = len(data.names) > 1 and not set(data.names).isdisjoint(first.names)
        if data.values.shape[1] != first.values.shape[1]:
            own, expected = f"{data.values.shape[1]} column(s)", str(first.values.shape[1])
        elif share_a_name and data.names != first.names:
            own, expected = f"the columns {listed(data.names)}", listed(first.names)
        elif set(data.covariates) != set(first.covariates):
            own, expected = f"the covariates {listed(data.covariates)}", listed(first.covariates)
        else:
            continue
        raise YuimaError(
            f"Path {label!r} has {own}, where path {first_label!r} has {expected}. "
            "Pooled paths must be alike in that."
        )


def _warn_of_mixed_units(paths: Iterable[Data]) -> None:
    units = {timescale_of(data).unit or "" for data in paths} - {""}
    if len(units) > 1:
        warn(
            f"The paths measure time in the units {listed(sorted(units))}. Unless these are equally "
            "long, one volatility or rate cannot hold for them all. Give them one time_unit."
        )


def _joined(labels: tuple[Any, ...], paths: Sequence[Data]) -> Data:
    first, ends = paths[0], np.cumsum([len(data) for data in paths])
    firsts = np.append(0, ends[:-1])
    skipped = np.zeros(ends[-1] - 1, bool)
    skipped[firsts[1:] - 1] = True
    for row, data in zip(firsts.tolist(), paths, strict=True):
        if data.skipped is not None:
            skipped[row : row + len(data.skipped)] = data.skipped

    def shared(given: Iterable[T], otherwise: T) -> T:
        values = set(given)
        return values.pop() if len(values) == 1 else otherwise

    timescale = shared(map(timescale_of, paths), Timescale("mixed"))
    grid = np.concatenate([data.sampling.grid for data in paths])
    covariates = {
        name: np.concatenate([data.covariates[name] for data in paths]) for name in first.covariates
    }
    return Data(
        np.concatenate([data.values for data in paths]),
        Sampling(grid, shared((data.sampling.delta for data in paths), None)),
        names=shared((data.names for data in paths), ()),
        covariates=FrozenDict(covariates),
        dates=_dates(paths),
        skipped=skipped,
        clock=str(timescale),
        panel=Panel(labels, tuple(firsts.tolist())),
        _timescale=timescale,
    )


def _dates(paths: Sequence[Data]) -> pd.DatetimeIndex | None:
    """In the first path's zone. Unless every path has dates of one kind, the model's times serve."""
    dates = [data.dates for data in paths if data.dates is not None]
    if len(dates) < len(paths) or len({one.tz is None for one in dates}) > 1:
        return None
    zone = dates[0].tz
    return dates[0].append([one.tz_convert(zone) if zone else one for one in dates[1:]])
