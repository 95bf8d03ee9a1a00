"""What a fitted volatility is measured in."""

from pyuima_robust.io.tables.vocabulary import price_rank
from pyuima_robust.objects.data import Data, prefix_of, timescale_of
from pyuima_robust.review.grids import is_intraday, step_lengths

_ROWS_A_YEAR = {252: "trading days", 365: "days", 52: "weeks", 12: "months", 4: "quarters"}


def unit_of_volatility(data: Data, series: str) -> str:
    """A sentence that says what a constant volatility of this series measures."""
    measure = "so 0.01 is about 1% of the price" if prefix_of(data) else "in the data's own units"
    return f"The volatility is the standard deviation of the change in {series} over {_unit_of_time(data)}, {measure}."


def _unit_of_time(data: Data) -> str:
    timescale = timescale_of(data)
    if timescale.delta is not None:
        count = 1 / float(step_lengths(data).min())
        rows = _ROWS_A_YEAR.get(round(count, 6))  # type: ignore[call-overload]
        if count == 1:
            return "one row"
        return f"{count:.6g} rows" + (f" (a year, if rows are {rows})" if rows else "")
    if timescale.kind == "rows":
        return "one row"
    unit = timescale.unit or timescale.unix or "unit of the data's time"
    return unit if unit[0].isdigit() else f"one {'second' if unit == 's' else unit}"


def notes_on_price(data: Data) -> list[str]:
    """If the series is named as a price, say what unit its volatility is in, and what is usual."""
    timescale = timescale_of(data)
    if not (data.names and price_rank(data.names[0])) or timescale.from_returns:
        return []
    notes = [unit_of_volatility(data, prefix_of(data) + data.names[0])]
    if not prefix_of(data) and data.values.min() > 0:
        notes.append("For a price, --log is usual, which makes it a share of the price.")
    if timescale.kind == "rows" and timescale.delta is None and not is_intraday(data):
        notes.append("If the rows are trading days, --delta 1/252 makes it annual.")
    return notes
