"""``resample``: from ticks or minutes to a regular grid."""

from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from pyuima_robust.arguments import checks_keywords
from pyuima_robust.arrays import Floats
from pyuima_robust.errors import YuimaError
from pyuima_robust.objects.clock import Duration, unix_dates
from pyuima_robust.objects.data import Data, require_one_path, row_labels, take_rows, timescale_of
from pyuima_robust.objects.marks import marks_of
from pyuima_robust.objects.sampling import from_grid
from pyuima_robust.objects.yuima import Yuima, data_of, with_data


@checks_keywords
def resample(x: Yuima | Data, every: Duration | float) -> Any:
    """The last observation at or before each mark of a regular grid, such as ``"5min"``.

    Marks fall on round times of day, and for a week, month or year at the start of its last day.
    None lies within a gap that ``max_gap`` left out, and the
    step across such a gap stays left out. The unit of time stays as it was.

    Args:
        x: The data, or a model with data.
        every: A length of time, or a number where the times were numbers.
    """
    if isinstance(x, pd.Series | pd.DataFrame):
        raise YuimaError(
            "resample takes a Data or a Yuima. For a Series, use setData(x, every=...)."
        )
    data = data_of(x, "resample")
    require_one_path(data, "resample")
    if timescale_of(data).unix and isinstance(every, Real):
        return with_data(x, _by_unix_numbers(data, every))
    stamps = row_labels(data)
    marks = marks_of(stamps, data.skipped, every)

    def elapsed(index: pd.Index) -> Floats:
        return np.asarray(index if data.dates is None else (index - stamps[0]).total_seconds())

    times = np.interp(elapsed(marks.stamps), elapsed(stamps), data.sampling.grid)
    taken = take_rows(data, marks.rows, from_grid(times))
    dates = None if data.dates is None else marks.stamps
    source = data.source
    # Data that are summed from returns have other rows than their file, so its counts stay.
    if source is not None and source.rows_used == len(data):
        noted = marks.noted_in(source, len(data))
        source = replace(noted, first=source.first, last=source.last) if dates is None else noted
    return with_data(x, replace(taken, dates=dates, skipped=marks.skipped, source=source))


def _by_unix_numbers(data: Data, every: Any) -> Data:
    """Unix times are dates and numbers at once. This resamples the numbers, and then dates them."""
    undated = resample(replace(data, dates=None, _timescale=None), every)
    microseconds = row_labels(data).as_unit("us").asi8
    at_marks = np.interp(undated.sampling.grid, data.sampling.grid, microseconds)
    return replace(undated, dates=unix_dates(pd.Index(at_marks), "us"), _timescale=data._timescale)
