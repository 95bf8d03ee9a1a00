"""What people call a table's times, prices and subjects, in the common languages."""

import re
import unicodedata

from pyuima_robust.io.cells import header_key

_TIME_HEADERS = frozenset(
    "t time times date dates datetime timestamp day year month period seconds secs xvalue "  # noqa: SIM905
    "observationdate tradedate caldt datum zeit fecha дата 日期 交易日期 日付 날짜 일자".split()
)
_TIME_UNIT = re.compile(
    r"[(\[]([mµun]?s|sec\w*|min\w*|h|hours?|d|days?|y|years?|utc|gmt)[)\]]", re.I
)

_FRAMES = re.compile(r"frames?(no|nr|num|number|id|idx|index)?|timepoint")
# Words that a time's header may hold, though so may that of a measurement.
_OF_TIME = (
    r"time\w*|elapsed|date|epoch|ts|age|step|(sec|second|minute|hour|day|week|month|year)s?"
    r"|t ([mun]?s|h)|position t"
)
_OF_SERIES = (
    r"id|sym|symbol|symroot|ticker|tic|ric|isin|cusip|permno|gvkey|instrument|security|stock|asset|pair"
    r"|(series|station|sensor|country|currency|subject|patient|track|animal)(id|code|name)?|subj"
    r"|participant|individual|particle|trajectory|trial|replicate|identifier|usubjid"
)

# The headers of a time's parts, where each has its own column.
PART_HEADERS = {
    "year": "year yr yy yyyy y jahr année annee año ano anno год 年 년",
    "quarter": "quarter qtr q quartal trimestre",
    "month": "month mon mo mm mn m monat mois mes mês mese месяц 月 월",
    "day of the year": "doy dayofyear yday jday day",
    "day": "day dd dy da d tag jour día dia giorno день 日 일",
    "clock": "time hhmm hhmmss",
    "hour": "hour hr hh h hourending stunde heure hora ora час 时 時",
    "minute": "minute min mn mm mi m minuto 分",
    "second": "second seconds sec ss s sekunde seconde segundo 秒",
}

# Patterns for a header in small letters with no accents. In scripts with spaces, they match words.
_ADJUSTED = r"adj|adjusted|bereinigt\w*|angepasst\w*|ajust\w+|调整|复权|調整|수정"
_CLOSE = (
    r"close|closing|schluss(kurs)?|cloture|cierre|fechamento|chiusura|slotkoers|zamkniecie"
    r"|kapanıs|kapanis|закрыти[ея]|收盘|收盤|終値|종가"
)
_SETTLE = r"settle|settlement|结算价"
_PRICE = (
    r"prices?|preis|kurs|prix|cours|precio|preco|prezzo|prijs|koers|cena|цена|价格|價格|価格|가격"
)
_LAST = r"last|zuletzt|letzter|dernier|ultimo|ostatnio|последн\w+|最新价|現在値|현재가"
# What makes it another price, or no price at all.
_OTHER = (
    r"pre|prev|previous|prior|open|opening|high|low|min|max|bid|ask|strike|change|chg|diff|ret|returns?"
    r"|pct|time|date|year|week|size|qty|quantity|vol|volume|ratio|factor|id|前|昨|전일|%"
)


def is_time_header(name: str) -> bool:
    """Whether the header is a name for the time, with or without a unit as in "Time (s)"."""
    return header_key(_TIME_UNIT.sub("", name)) in _TIME_HEADERS


def counts_frames(name: str) -> bool:
    return _FRAMES.fullmatch(header_key(name)) is not None


def speaks_of_time(name: str) -> bool:
    return re.search(rf"\b({_OF_TIME})\b", _words(name)) is not None


def names_a_series(name: str) -> bool:
    """Whether the header or its last word is a name for an identifier, as in "Ticker" or "track_id"."""
    return any(
        re.fullmatch(_OF_SERIES, key) for key in (header_key(name), *_words(name).split()[-1:])
    )


def price_rank(name: str) -> tuple[int, bool] | None:
    """A key that sorts headers by how surely they name the price, or None if this one does not.

    The adjusted close comes first, then the close, the settlement, the price and the last.
    Of two that rank alike, the one with no further words comes first.
    """
    words = _words(name)

    def has(pattern: str) -> bool:
        return re.search(rf"(?<![a-zа-я])({pattern})(?![a-zа-я])", words) is not None

    if has(_OTHER):
        return None
    # quantmod calls its adjusted close AAPL.Adjusted.
    adjusted = has(_ADJUSTED) and (has(_CLOSE) or words.split()[-1] == "adjusted")
    for rank, fits in enumerate([adjusted, has(_CLOSE), has(_SETTLE), has(_PRICE), has(_LAST)]):
        if fits:
            return rank, len(words.split()) > 1
    return None


def is_known_header(name: str) -> bool:
    return is_time_header(name) or price_rank(name) is not None


def _words(name: str) -> str:
    """The header's words, in small letters and with no accents: "adjClose" gives "adj close"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=^adj)(?=close))", " ", name)
    letters = unicodedata.normalize("NFKD", spaced.casefold())
    bare = unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))
    return " ".join(re.findall(r"[^\W_]+|%", bare))
