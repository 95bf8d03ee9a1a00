"""What a cell of a table looks like it holds."""

import re
import unicodedata

from pyuima_robust.objects.set_data import MISSING_MARKS

MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
CURRENCIES = "$€£¥₹"

_NUMBER = re.compile(
    rf"[-+−(]?[{CURRENCIES}]?\s?[-+−]?(\d[\d.,'’\s]*|[.,]\d+)([eE][-+]?\d+)?\s?[{CURRENCIES}%)-]?"
    r"|[-+]?inf(inity)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"\d{1,4}\s?[-/.年]\s?\d{1,2}\s?[-/.月]\s?\d{1,4}日?([ T,]+[\d:.,+\- ]*[a-z]{0,4}(\s?[-+][\d:]+)?)?"
    r"|\d{4}([-/]\d\d|[- ]?q[1-4]|m\d\d?|-?w\d\d)|\d\d?/\d{4}"
    r"|\d{8}( +|T)\d\d:?\d\d[\d:.]*z?|\d{1,2}:\d\d(:\d\d([.,]\d+)?)?(\s?[ap]m)?"
    rf"|([a-z]{{3,9}},? )?(\d{{1,2}}[a-z.]{{0,2}}[- /]?)?({'|'.join(MONTHS)})[a-z]{{0,6}}\.?[- /]?\d"
    r"[\d,:.+\- /]*([a-z]{1,3}[\d,:.+\- ]*){0,2}",
    re.IGNORECASE,
)
ZONE_NAME = re.compile(r" ([A-Z][A-Za-z]+/[A-Za-z_/]+)$")
_LONGEST = 64
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－＋／：", "0123456789.,-+/:")


def tidy(cell: str) -> str:
    """Drop padding, and the wrappers that force a spreadsheet to keep a cell as text."""
    cell = cell.strip().strip("\ufeff\u200b")
    cell = cell if cell.isascii() else cell.translate(_FULL_WIDTH)
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING_MARKS


def is_date(cell: str) -> bool:
    thousands = re.fullmatch(r"\d{1,3}(\.\d{3})+(,\d*)?", cell)
    if len(cell) > _LONGEST or thousands:
        return False
    return _DATE.fullmatch(ZONE_NAME.sub("", cell)) is not None


def is_number(cell: str) -> bool:
    return len(cell) <= _LONGEST and _NUMBER.fullmatch(cell) is not None and not is_date(cell)


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def header_key(name: str) -> str:
    """Headers match whatever their case, spaces, underscores and angle brackets."""
    return re.sub(r"[\s_.<>\-]+|^#(?=.)", "", unicodedata.normalize("NFKC", name).casefold())
