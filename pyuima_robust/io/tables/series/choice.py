"""Choose the column that holds the series, or ask which does."""

from pyuima_robust.errors import YuimaError, listed
from pyuima_robust.io.tables.columns import rough_numbers
from pyuima_robust.io.tables.series.across import runs_across
from pyuima_robust.io.tables.table import Table
from pyuima_robust.io.tables.times.parts import Parts, unnamed_times
from pyuima_robust.io.tables.vocabulary import (
    counts_frames,
    names_a_series,
    price_rank,
    speaks_of_time,
)
from pyuima_robust.objects.doubt import Choice, Doubt, advise

ACROSS = "The series seem to run along the rows. If they do, say so with across=True (--across)."


def chosen_series(table: Table, candidates: list[int], returns: bool, lacks_time: bool) -> int:
    """The only candidate, or the one whose name is plainly that of the price."""
    if len(candidates) == 1:
        return candidates[0]
    ranks = {k: rank for k in candidates if (rank := price_rank(table.names[k])) is not None}
    best = [k for k, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) == 1 and not returns:
        return best[0]
    if lacks_time and runs_across(table):
        raise Doubt(ACROSS, across=True)
    if not candidates:
        raise YuimaError(
            f"None of the columns {listed(table.names)} is a series of numbers. "
            "Name it with column= (--column) to see what is wrong with it."
        )
    raise _doubt_of_series(
        table, candidates, unnamed_times(table, candidates) if lacks_time else []
    )


def _doubt_of_series(table: Table, candidates: list[int], times: list[int]) -> Doubt:
    """Ask which column is the series.

    One is proposed only if each of the others is a time, a subject's number or a flag.
    """
    names = listed((table.names[k] for k in candidates), 30)
    message = f"The columns {names} all hold numbers. Choose with column= (--column)."
    measured = [
        table.names[k]
        for k in candidates
        if k not in times and not names_a_series(table.names[k]) and table.columns[k].nunique() > 2
    ]
    kind = Doubt if len(measured) == 1 else Choice
    if not (measured and times):
        return kind(message, column=(measured or [table.names[candidates[0]]])[0])
    time = [table.names[k] for k in times]
    message += f" {listed(time)} may be the time (--time)."
    return kind(message, column=measured[0], time=time if len(time) > 1 else time[0])


def advise_of_possible_time(table: Table, unused: list[int], parts: Parts) -> None:
    """Where the time only counts rows or frames, name any column such as "t_s" that mostly rises."""
    frames = [table.names[k] for k in parts.values()]
    if not all(map(counts_frames, frames)):
        return
    hinted = (k for k in unused if speaks_of_time(table.names[k]))
    steps = {table.names[k]: rough_numbers(table.columns[k]).diff() for k in hinted}
    if names := [name for name, step in steps.items() if (step > 0).sum() > 2 * (step < 0).sum()]:
        counting = (
            f"The time is taken from {frames[0]!r}, so rates are per frame."
            if frames
            else "No column is taken for the time, so each row is one step."
        )
        advise(
            f"{counting} If {listed(names)} holds the times, say so with time= (--time). "
            "If not, give the rows' step with delta= (--delta).",
            **({"time": names[0]} if len(names) == 1 else {}),
        )
