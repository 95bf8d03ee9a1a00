"""Columns of text to numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, warn
from pyuima_robust.io.cells import CURRENCIES, is_missing, tidy
from pyuima_robust.objects.doubt import Choice, Doubt


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}'’\s]\d{{2,3}})*[{thousands}'’\s]\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_GROUPING = {".": re.compile(r"[,'’\s]"), ",": re.compile(r"[.'’\s]")}
_PLAIN = re.compile(r"-?\d+\.?\d*")
_FROM_SPREADSHEET = re.compile(r"-?\d\.\d{17}e[-+]\d+")


def spreadsheet_text(number: float) -> str:
    """A true number, written so that neither decimal mark can change it."""
    return str(int(number)) if number.is_integer() else f"{number:.17e}"


def to_number(cell: str, decimal: str) -> float | None:
    """The cell's number, NaN if it is missing, or None if it is text."""
    if _PLAIN.fullmatch(cell) if decimal == "." else _FROM_SPREADSHEET.fullmatch(cell):
        return float(cell)
    if is_missing(cell):
        return np.nan
    cell = re.sub(rf"\s*[{CURRENCIES}]\s*", "", cell[:400].replace("−", "-"))
    cell = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", cell)  # Accountants write -3 as (3) or 3-.
    digits = cell.removesuffix("%").rstrip()
    if not _PATTERNS[decimal].fullmatch(digits):
        return None
    return float(_GROUPING[decimal].sub("", digits).replace(",", ".")) / (100 if "%" in cell else 1)


def decimal_mark(columns: Mapping[str, pd.Series], separator: str | None) -> str:
    """The mark that the cells prove, or else the one that cannot be wrong by a factor of 1000."""
    votes, doubtful = {".": 0, ",": 0}, None
    for name, column in columns.items():
        for line, cell in column.items() if column.dtype == object else ():
            if ("." in cell or "," in cell) and not _FROM_SPREADSHEET.fullmatch(cell):
                point, comma = to_number(cell, "."), to_number(cell, ",")
                if (point is None) != (comma is None):
                    votes["," if point is None else "."] += 1
                elif point is not None and not is_missing(cell):
                    doubtful = doubtful or (name, line, cell)
                if max(votes.values()) >= 50:
                    break
    usual = "," if separator == ";" else "."
    if doubtful is None or any(votes.values()):
        return max(votes, key=lambda mark: (votes[mark], mark == usual))
    name, line, cell = doubtful
    if usual in cell and not _crosses_a_thousand(columns[name], usual):
        if separator is None:  # A workbook's true numbers are not text.
            warn(
                f"{cell!r} in column {name!r} is read with a decimal point. "
                "If it groups thousands, give decimal=',' (--decimal)."
            )
        return usual
    raise Choice(
        f"{cell!r} in row {line} of column {name!r} may hold a decimal mark or a thousands "
        "separator, and no other cell settles it. Say which is the decimal mark: decimal='.' or "
        "decimal=',' (--decimal).",
        decimal=usual,
    )


def _crosses_a_thousand(column: pd.Series, mark: str) -> bool:
    """Whether 998 stands among cells such as 1.003, so that the mark may group thousands."""
    sizes = pd.Series([to_number(cell, mark) for cell in column], column.index, float)
    marked = column.str.contains(mark, regex=False)
    return bool(500 * sizes[marked].min() < sizes[~marked].max() < 1000)


def to_numbers(column: pd.Series, name: str, decimal: str, na: Collection[str] = ()) -> pd.Series:
    """The column as floats. For speed, each distinct cell of text is read only once."""
    if column.dtype.kind in "mM":
        raise YuimaError(f"Column {name!r} holds dates, not numbers. Choose another (--column).")
    if column.dtype.kind == "f":
        return column
    codes, cells = pd.factorize(column)
    values = [
        np.nan if cell in na else to_number(cell, decimal) for cell in map(tidy, map(str, cells))
    ]
    if None in values:
        at = int(np.argmax(codes == values.index(None)))
        message = (
            f"Column {name!r} holds {column.iloc[at][:60]!r} in row {column.index[at]}, which is not "
            f"a number (the decimal mark is {decimal!r}). Correct it, or name it as missing with na= (--na)."
        )
        words = [
            tidy(str(cell)) for cell, value in zip(cells, values, strict=True) if value is None
        ]
        # A mark for missing holds no digit, unless it is a spreadsheet's #DIV/0!.
        if len(words) > 3 or any(re.match(r"(?!#).*\d", word) for word in words):
            raise YuimaError(message)
        raise Doubt(message, na=words)
    return pd.Series(np.array([*values, np.nan])[codes], column.index)
