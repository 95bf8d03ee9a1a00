"""Find the columns that tell several series apart.

Labels name series if the rows make better paths label by label than as they stand: their times
no longer repeat or start again, or their values no longer leap.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyuima_robust.analysis.spans import PERIODS
from pyuima_robust.arrays import Flags, Floats, Positions
from pyuima_robust.errors import listed
from pyuima_robust.io.cells import header_key, is_number
from pyuima_robust.io.tables.series.labels import (
    joint_codes,
    label_of_row,
)
from pyuima_robust.io.tables.times.dates import in_order
from pyuima_robust.io.tables.vocabulary import names_a_series, speaks_of_time
from pyuima_robust.objects.doubt import Doubt, advise

Labels = Mapping[str, pd.Categorical]

# Bid-ask bounce can make the moves between two sides of one market five times those within each.
_BEYOND_BOUNCE = 5**2


class _Grouping(NamedTuple):
    """How the values move when the rows are grouped by their labels.

    Attributes:
        inflation: The mean squared move from row to row, over that within labels.
        z_score: By how many standard errors that inflates the volatility.
        stacked: Whether each label has one run of rows.
        interleaved: Whether the labels keep taking turns.
        wanders: Whether the values within labels move as a path does, and do not just scatter.
    """

    inflation: float
    z_score: float
    stacked: bool
    interleaved: bool
    wanders: bool


def require_one_row_a_time(labels: Labels, values: Floats, times: pd.Index | None) -> None:
    """Refuse rows that are no observations, and series that run over the same times."""
    labels = _varying(labels, known := np.isfinite(values))
    for name in labels:
        if header_key(name) in ("evid", "mdv"):
            raise Doubt(
                f"As NONMEM has it, only the rows in which {name!r} is 0 are observations. Keep "
                f"those with where= (--where {name}=0).",
                where={name: "0"},
            )
    if not labels or times is None or (in_order(times) and times.is_unique):
        return
    if times.is_unique:  # The years of one series may have been joined in any order.
        labels = {name: column for name, column in labels.items() if not speaks_of_time(name)}
    ranks = pd.factorize(times[known], sort=True)[0]
    as_they_stand = np.arange(len(ranks))
    # The rows may also have been shuffled.
    for rows in [as_they_stand] if in_order(times) else [as_they_stand, np.argsort(ranks)]:
        ordered = {name: column[rows] for name, column in labels.items()}
        if names := _naming_columns(ordered, values[known][rows], ranks[rows]):
            message, remedy = _offer(names, labels)
            raise Doubt(f"The times repeat or start again: {message}", **remedy)


def require_one_path(labels: Labels, values: Floats) -> None:
    """Refuse series that take turns. Those that follow one another may be one, and get a warning."""
    labels, suspects = _varying(labels, known := np.isfinite(values)), []
    for name in (name for name in labels if not speaks_of_time(name)):
        if (found := _grouping(joint_codes([labels[name]]), values[known])) is None:
            continue
        is_id = names_a_series(name)
        take_turns = not found.stacked and (is_id or found.interleaved)
        leaps = take_turns and found.inflation > _BEYOND_BOUNCE
        if leaps and _holds_names(name, labels):
            message, remedy = _offer([name], labels)
            raise Doubt(f"The values leap from row to row: {message}", **remedy)
        suspect_id = is_id and (found.stacked or found.z_score > 0)
        leaps_at_joins = found.stacked and found.z_score > 2
        if suspect_id or leaps_at_joins or (leaps and found.wanders):
            suspects.append((not is_id, -found.z_score, name))
    if suspects:
        message, remedy = _offer([min(suspects)[2]], labels)
        advise(f"All the rows are read as one path, but it seems that {message}", **remedy)


def _varying(labels: Labels, rows: Flags) -> Labels:
    """The labels that change within the ``rows``, with the likeliest to name a series first."""
    kept = {name: column[rows] for name, column in labels.items()}
    names = [name for name, column in kept.items() if len(column) and np.ptp(column.codes)]
    names.sort(key=lambda name: (not names_a_series(name), not _holds_names(name, kept)))
    return {name: kept[name] for name in names}


def _holds_names(name: str, labels: Labels) -> bool:
    """Whether a column holds words, or has a header such as "id".

    Numbers under any other header may be measurements, or the slots of a day.
    """
    words = any(label and not is_number(label) for label in labels[name].categories[:20])
    return words or names_a_series(name)


def _naming_columns(labels: Labels, values: Floats, ranks: Positions) -> list[str] | None:
    """The fewest columns within whose labels the times keep moving on. ``ranks`` order the times."""

    def codes_of(names: list[str]) -> Positions:
        return joint_codes([labels[name] for name in names])

    def explains(names: list[str]) -> bool:
        codes = codes_of(names)
        after = _share_out_of_order(codes, ranks)
        if after >= before / 5 or (found := _grouping(codes, values)) is None:
            return False
        follow_in_time = np.count_nonzero(np.diff(codes[np.argsort(ranks)])) == codes.max()
        if follow_in_time:  # They may be the pieces of one series.
            return names_a_series(names[0])
        if before < 0.1:  # The clocks may just have gone back.
            return found.z_score > 2 if found.stacked else found.inflation > _BEYOND_BOUNCE
        are_names = all(_holds_names(name, labels) for name in names)
        return found.stacked or found.inflation > 2 or (are_names and after == 0)

    before = _share_out_of_order(np.zeros_like(ranks), ranks)
    for name in labels:
        if explains([name]):
            return [name]
    # It may take several, such as a country and an indicator. Try all, and drop the needless.
    names = [n for n in labels if _holds_names(n, labels) or len(labels[n].categories) <= 20]
    if len(names) < 2 or (least := _share_out_of_order(codes_of(names), ranks)) >= before / 5:
        return None
    for name in names[::-1]:
        rest = [n for n in names if n != name]
        if rest and _share_out_of_order(codes_of(rest), ranks) <= least:
            names = rest
    return names if explains(names) else None


def _share_out_of_order(codes: Positions, ranks: Positions) -> float:
    """The share of rows whose time does not pass all those before it that have its label.

    The times may run either way, and the smaller share counts.
    """
    order = _by_label(codes)
    either_way = (codes[order] * len(ranks) + sign * ranks[order] for sign in (1, -1))
    return min(float(np.mean(t[1:] <= np.maximum.accumulate(t)[:-1])) for t in either_way)


def _by_label(codes: Positions) -> Positions:
    """The rows in the order of their labels. NumPy sorts small integers in linear time."""
    return np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")


def _grouping(codes: Positions, values: Floats) -> _Grouping | None:
    """None if the labels leave too few steps to be those of series."""
    order = _by_label(codes)
    steps = np.diff(values[order])[np.diff(codes[order]) == 0]
    if len(steps) < len(values) / 2 or not steps.any():
        return None
    within = np.mean(steps**2)
    inflation = np.mean(np.diff(values) ** 2) / within
    changes = np.count_nonzero(np.diff(codes))
    levels = np.bincount(codes, values) / np.bincount(codes)
    return _Grouping(
        inflation,
        z_score=(inflation - 1) * np.sqrt(len(steps) / 2),
        stacked=changes == codes.max(),
        interleaved=bool(changes > max(4, len(values) / 20)),
        wanders=within < np.mean((values - levels[codes]) ** 2),
    )


def _offer(names: list[str], labels: Labels) -> tuple[str, dict[str, object]]:
    """What to say of the series that these columns name, and a remedy that picks one of them."""
    columns = [labels[name] for name in names]
    # A header matches in any case, and --by takes "day" for the calendar's.
    names = [name.upper() if name in PERIODS else name for name in names]
    by = " ".join(f"--by {_quoted(name)}" for name in names)
    _, firsts, sizes = np.unique(joint_codes(columns), return_index=True, return_counts=True)
    seen = listed((label_of_row(columns, row) for row in firsts[:7]), 6)
    example = firsts[np.argmax(sizes >= np.median(sizes) / 2)]
    where = {name: column[example] for name, column in zip(names, columns, strict=True)}
    options = " ".join(f"--where {_quoted(f'{name}={label}')}" for name, label in where.items())
    return (
        f"the file holds {len(firsts)} series, told apart by {listed(names)}: {seen}. Fit each with {by}, "
        f"fit them together with {by} --pool (in Python, pool), or keep one with where={where!r} ({options}).",
        {"where": where, "by": names},
    )


def _quoted(word: str) -> str:
    """Double quotes hold a space in every shell."""
    return f'"{word}"' if " " in word else word
