"""Split stamps into their day and their clock, so that only distinct days are read as text."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyuima_robust.arrays import Positions
from pyuima_robust.io.cells import tidy

_ZERO, _COLON, _POINT = b"0:."
_SECOND = 10**9


class Stamps(NamedTuple):
    """A column of dates or times, as runs of cells that differ only in their clock.

    Attributes:
        days, cells: Each run's first cell, with its clock set to zero and as it was, by line.
        lengths: The cells in each run.
        clock: The nanoseconds that were taken out of each cell.
    """

    days: pd.Series
    cells: pd.Series
    lengths: Positions
    clock: NDArray[np.int64]

    @classmethod
    def of(cls, texts: Any, lines: Any) -> "Stamps":
        """``texts`` is an array of bytes, or any sequence of strings."""
        if getattr(texts, "dtype", np.dtype(object)).kind != "S":
            texts = np.array([text.encode()[:96] for text in texts], "S")
        # In words of 8 bytes, which are quick to compare, with room to look past a clock's end.
        width = texts.dtype.itemsize // 8 * 8 + 16
        days = texts.astype(f"S{width}")
        clock = _take_clocks(days.view(np.uint8).reshape(len(days), width), texts.dtype.itemsize)
        words = days.view(np.uint64).reshape(len(days), width // 8).T
        changed = np.logical_or.reduce([word[1:] != word[:-1] for word in words])
        firsts = np.flatnonzero(np.append(True, changed)[: len(days)])

        def decoded(column: Any) -> pd.Series:
            cells = [cell.decode(errors="replace") for cell in column[firsts].tolist()]
            return pd.Series(cells, pd.Index(lines)[firsts], object)

        return cls(decoded(days), decoded(texts), np.diff(firsts, append=len(days)), clock)

    def text_at(self, line: int) -> str:
        """The cell on a line, less its clock unless it begins a run."""
        run = max(self.cells.index.searchsorted(line, side="right") - 1, 0)
        cell = tidy(self.cells.iloc[run])
        return cell if self.cells.index[run] == line else re.sub(r"[ T]*\d+:\d\d.*", "", cell)

    @classmethod
    def joined(cls, parts: Sequence["Stamps"]) -> "Stamps":
        days, cells, lengths, clock = zip(*parts, strict=True)
        return cls(pd.concat(days), pd.concat(cells), np.hstack(lengths), np.hstack(clock))


def _take_clocks(text: NDArray[np.uint8], used: int) -> NDArray[np.int64]:
    """Set the h:mm:ss.fff in each row of characters to zero, and give it in nanoseconds.

    No row has more than ``used`` characters. 24:00 is a valid clock. Digits that are not valid
    stay in the text, so that reading it as a date fails.
    """
    colons = np.flatnonzero(text[:1] == _COLON)
    if len(colons) and colons[0] > 1 and (text[:, colons[0]] == _COLON).all():
        return _take_clock(text, int(colons[0]), used)  # All cells have one form.
    clock, first = np.zeros(len(text), np.int64), (text == _COLON).argmax(axis=1)
    for colon in np.unique(first[first > 0]):
        part = text[rows := np.flatnonzero(first == colon)]
        clock[rows] = _take_clock(part, int(colon), used)
        text[rows] = part
    return clock


def _take_clock(text: NDArray[np.uint8], colon: int, used: int) -> NDArray[np.int64]:
    """``_take_clocks`` for rows that all have their first colon at the position ``colon``."""
    # The characters are transposed, since a pass down one column of a wide array is slow.
    columns = slice(max(colon - 2, 0), max(used, colon + 7))
    tail = np.ascontiguousarray(text[:, columns].T)
    digits, at = tail - np.uint8(_ZERO), min(colon, 2)

    def take(first: int, last: int, below: int, wanted: Any) -> tuple[Any, Any]:
        """Read up to two digits, and zero them, in the rows where they are in range."""
        tens = digits[first] * (first < last)
        if first < at:  # An hour may have one digit, with a space before it.
            tens = tens * (tens < 10)
        value = tens * np.uint8(10) + digits[last]
        valid = wanted & (tens < 10) & (digits[last] < 10) & (value < below)
        tail[first] -= tens * valid
        tail[last] -= digits[last] * valid
        return (value * valid).astype(np.int32), valid

    minutes, valid = take(at + 1, at + 2, 60, True)
    # Before AM or PM the hour stays in the text, since 12 AM is not 12 hours.
    twelve_hour = ((tail[at + 3 :] | 32) == ord("m")).any(axis=0)
    total = 60 * (minutes + 60 * take(0, at - 1, 25, valid & ~twelve_hour)[0])
    seconds, valid = take(at + 4, at + 5, 60, valid & (tail[at + 3] == _COLON))
    nanoseconds = np.multiply(total + seconds, _SECOND, dtype=np.int64)
    valid &= (tail[at + 6] == _POINT) | (tail[at + 6] == ord(","))
    for power, k in zip(range(8, -1, -1), range(at + 7, len(tail)), strict=False):
        if not (valid := valid & (digits[k] < 10)).any():
            break
        nanoseconds += take(k, k, 10, valid)[0] * 10**power
    text[:, columns] = tail.T
    return nanoseconds
