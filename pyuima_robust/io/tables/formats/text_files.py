"""A sample of delimited text as rows of cells: find its encoding and its separator."""

import codecs
import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from pyuima_robust.errors import YuimaError
from pyuima_robust.io.cells import header_key, is_number, is_value, tidy
from pyuima_robust.io.tables.vocabulary import is_known_header

_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "mac_roman",
    "cp850",
)
_SEPARATORS = ("\t", ";", "|", ",")
_SAMPLE_ROWS = 300
# No text holds this, so it leaves each line as one cell.
WHOLE_LINE = "\x1f"


class Row(NamedTuple):
    line: int
    cells: list[str]


def encoding_of(sample: bytes, wanted: Sequence[str]) -> str:
    """The text's encoding. Among legacy code pages, one that shows the names ``wanted`` is chosen."""
    if sample.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
        return json.detect_encoding(sample)
    start = sample[:2000]
    for name, zeros in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if zeros.count(0) > 0.6 * len(zeros) > 0:
            return name
    return _code_page(sample, wanted) if _decoded(sample, "utf-8") is None else "utf-8"


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None


def _code_page(content: bytes, wanted: Sequence[str]) -> str:
    if names := [header_key(name) for name in wanted if not name.isascii()]:
        for page in _CODE_PAGES:
            start = header_key((_decoded(content, page) or "")[:10_000])
            if all(name in start for name in names):
                return page
    for page in _CODE_PAGES:  # The usual headers settle it too.
        cells = re.split(r'[,;|"\t\r\n]', (_decoded(content, page) or "")[:2000])
        if any(_is_foreign_header(cell) for cell in cells):
            return page
    # Among digits a detector has little to go on. Accents that stand alone are Western.
    if not re.search(rb"[\x80-\xff]{3}", content) and _decoded(content, "cp1252"):
        return "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(content).best()
    return guess.encoding if guess else "latin-1"


def _is_foreign_header(cell: str) -> bool:
    """Whether a known header is spelt with letters beyond ASCII, and is not known without them."""
    return (
        not cell.isascii()
        and is_known_header(cell)
        and not is_known_header(re.sub(r"[^ -~]", " ", cell))
    )


def split_rows(text: str, separator: str, line: int = 1) -> Iterator[Row]:
    """``line`` is the number of the text's first line in its file."""
    if "\0" in (text := text.rstrip("\0\x1a").replace("\ufeff", "")):
        raise YuimaError(
            "The file is not text, Excel, Parquet, Feather, JSON, or a file of R, Stata or SAS."
        )
    if separator == " ":
        text = re.sub(r"(?m)^ +| +(?=\r?$)", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    first = line
    try:
        for cells in reader:
            if reader.line_num + line - first > 20:
                raise csv.Error("a quotation mark there is never closed")
            yield Row(first, [tidy(cell) for cell in cells])
            first = reader.line_num + line
    except csv.Error as error:
        raise YuimaError(f"Line {first} cannot be read: {error}.") from None


def _sample(text: str, separator: str) -> list[list[str]]:
    rows = islice(split_rows(text[:200_000], separator), _SAMPLE_ROWS)
    return [row.cells for row in rows if any(row.cells)]


def separator_of(text: str) -> str:
    """The separator that cuts the most numbers and dates out of the rows."""
    if _is_one_column([cells[0] for cells in _sample(text, WHOLE_LINE)]):
        return WHOLE_LINE

    def values_found(separator: str) -> int:
        rows = [cells for cells in _sample(text, separator) if len(cells) > 1]
        width = max(Counter(map(len, rows)).most_common(1), default=(0, 0))[0]
        # A separator that leaves a rival inside a cell, as in "2020-01-02;25", cut a number.
        whole = [cells for cells in rows if len(cells) == width and not _holds_a_rival(cells)]
        return sum(is_value(cell) for cells in whole for cell in cells)

    best = max(_SEPARATORS, key=values_found)
    if values_found(best):
        return best
    return " " if values_found(" ") else WHOLE_LINE


def _holds_a_rival(cells: list[str]) -> bool:
    return any(re.search(r"[;\t|]\s*[-+]?[\d.]+$", cell) for cell in cells)


def _is_one_column(lines: list[str]) -> bool:
    """Whether a header without a separator stands over lines such as 25,56 or 1 234.5."""
    titles = [line for line in lines if any(character.isalpha() for character in line[:1])]
    values = [line for line in lines if is_number(line)]
    if not titles or len(values) < 0.8 * (len(lines) - 1):
        return False
    counted = all(line.startswith((f"{k},", f"{k} ")) for k, line in enumerate(values, 1))
    grouped = all(re.fullmatch(r"\S+(\s\d{3}\S*)*(\s\D)?", line) for line in values)
    header = lines[lines.index(values[0]) - 1] if values else ""
    return grouped and not counted and not re.search(r"[,;\t]", header)
