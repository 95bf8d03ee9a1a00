"""What a cell of a table looks like it holds."""

import re
import unicodedata
from functools import lru_cache

from pyuima_robust.objects.set_data import MISSING_MARKS

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
CURRENCIES = "$€£¥₹"

_NUMBER = re.compile(
    rf"[-+−(]?[{CURRENCIES}]?\s?[-+−]?(\d[\d.,'’\s]*|[.,]\d+)([eE][-+]?\d+)?\s?[{CURRENCIES}%)-]?"
    r"|[-+]?inf(inity)?",
    re.IGNORECASE,
)
# The alternatives, line by line: three numbers, perhaps with a Japanese era and a clock; the same
# between spaces; a year and a month's name; a month, quarter or week; 20240131 with a clock, or a
# clock alone; and a month's name before the year.
_DATE = re.compile(
    r"([mtshr]|明治|大正|昭和|平成|令和)?"
    r"\d{1,4}\s?[-/.年년]\s?\d{1,2}\s?[-/.月월]\s?\d{1,4}[.日일]?([ T,]+[\d:.,+\- ]*[a-z]{0,4}(\s?[-+][\d:]+)?)?"
    r"|(\d{4} +\d\d? +\d\d?|\d\d? +\d\d? +\d{4})( +\d\d?:[\d:.]+)?"
    rf"|\d{{4}}[- ]({'|'.join(MONTHS)})[a-z]{{0,6}}([- ]\d\d?( +\d\d?:[\d:.]+)?)?"
    r"|\d{4}([-/ ]\d\d|[- ]?q[1-4]|m\d\d?|-?w\d\d)|\d\d?/\d{4}"
    r"|\d{8}( +|T)\d\d:?\d\d[\d:.]*z?|\d+:\d\d(:\d\d([.,]\d+)?)?(\s?[ap]m)?"
    rf"|([a-z]{{3,9}},? )?(\d{{1,2}}[a-z.]{{0,2}}[- /]?)?({'|'.join(MONTHS)})[a-z]{{0,6}}\.?[- /]?\d"
    r"[\d,:.+\- /]*([a-z]{1,3}[\d,:.+\- ]*){0,2}",
    re.IGNORECASE,
)
ZONE_NAME = re.compile(r" ([A-Z][A-Za-z]+/[A-Za-z_/]+)$")
# The end of a period such as "08.01.2024 00:00 - 08.01.2024 01:00 (CET)", which its start stands for.
INTERVAL_END = re.compile(r"(?<=\d:\d\d)((?::\d\d)?)\s+[-–]\s+\d.*\d:\d\d.*$")
MISSING = MISSING_MARKS | {"-", "--", "–", "—", "..", "...", ":", "nd"}
_LONGEST_VALUE = 64
_ONE_DIGIT = str.maketrans("0123456789", "1" * 10)
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋／：", "0123456789.,-+/:")


def tidy(cell: str) -> str:
    """Drop padding, and the wrappers that force a spreadsheet to keep a cell as text."""
    cell = cell.strip().strip("\ufeff\u200b")
    cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_date(cell: str) -> bool:
    return _kind_of(cell.translate(_ONE_DIGIT)) == "date"


def is_number(cell: str) -> bool:
    return _kind_of(cell.translate(_ONE_DIGIT)) == "number"


def is_value(cell: str) -> bool:
    """Whether it is a number or a date, and not text."""
    return _kind_of(cell.translate(_ONE_DIGIT)) != "text"


@lru_cache(maxsize=4096)
def _kind_of(shape: str) -> str:
    """Whether a cell is a "date", a "number" or "text".

    Its ``shape`` has every digit replaced by 1. A column has few shapes, so the cache serves well.
    """
    if len(shape) > _LONGEST_VALUE:
        return "text"
    thousands = re.fullmatch(r"\d{1,3}(\.\d{3})+(,\d*)?", shape)
    if not thousands and _DATE.fullmatch(ZONE_NAME.sub("", INTERVAL_END.sub(r"\1", shape))):
        return "date"
    return "number" if _NUMBER.fullmatch(shape) else "text"


def header_key(name: str) -> str:
    """Headers match whatever their case, spaces, underscores and angle brackets."""
    return re.sub(r"[\s_.<>\-]+|^#(?=.)", "", unicodedata.normalize("NFKC", name).casefold())
