"""The files of other programs that pandas or pyarrow reads: Stata, SAS, Parquet and Feather."""

import io
import re
from collections.abc import Callable, Iterable
from typing import IO, NamedTuple

import numpy as np
import pandas as pd

from pyuima_robust.errors import YuimaError, import_extra
from pyuima_robust.io.tables.coded_times import (
    MOST_DAYS_FROM_OWN_ORIGIN,
    SAS_AND_STATA_ORIGIN,
    SPREADSHEET_ORIGIN,
)
from pyuima_robust.io.tables.formats.frames import frame_table
from pyuima_robust.io.tables.table import Table
from pyuima_robust.objects.clock import instants

# The formats of SAS, by what their numbers count.
_SAS_FORMATS = {
    "instants": r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR)|NLDATM.*|(IS|[BE])8601(D[NTXZ]|LX)",
    "clocks": r"TIME(AMPM)?|TOD|HHMM|HOUR|MMSS|NLTIM.+|(IS|[BE])8601(T[MXZ]|LZ)",
    "days": r"DATE|DAY|DOWNAME|EURDF(DD|DE|MY|WDX|WKX)|JULDAY|JULIAN|MON(NAME|TH|YY)|NLDATE.*|QTRR?|YEAR"
    r"|(DDMMYY|MMDDYY|MMYY|YYMM|YYMMDD|YYMON|YYQR?)[BCDNPS]?|WEEK(DAY|[UVW])|(WEEK|WORD)DAT[EX]|(IS|[BE])8601DA",
}


def _dated(frame: pd.DataFrame, formats: Iterable[str]) -> pd.DataFrame:
    """Turn numbers into dates by their ``formats``, or by their header if they have lost theirs."""
    for (name, column), form in zip(list(frame.items()), formats, strict=True):
        if column.dtype.kind not in "fi":
            continue
        kind = next((k for k in _SAS_FORMATS if re.fullmatch(_SAS_FORMATS[k], form.upper())), None)
        in_range = column.between(10_000, MOST_DAYS_FROM_OWN_ORIGIN).all()
        if kind is None and name.lower().endswith("date") and in_range:
            kind = "days"
        if kind is not None:
            lengths = instants(column * (86400.0 if kind == "days" else 1)) - instants([0])[0]
            origin = np.datetime64(SAS_AND_STATA_ORIGIN, "s")
            frame[name] = lengths if kind == "clocks" else origin + lengths
    return frame


def _stata(stream: IO[bytes]) -> pd.DataFrame:
    # Value labels would turn codes into text.
    with pd.read_stata(stream, convert_categoricals=False, iterator=True) as reader:
        reader.variable_labels()  # This reads the header.
        # pandas overlooks dates that are set flush left, and times that count leap seconds.
        reader._fmtlist = [
            re.sub("^%-", "%", form).replace("%tC", "%tc") for form in reader._fmtlist
        ]
        return _dated(reader.read(), reader._fmtlist)


def _sas(stream: IO[bytes]) -> pd.DataFrame:
    with pd.read_sas(stream, format="sas7bdat", encoding="latin-1", iterator=True) as reader:
        return _dated(reader.read(), reader.column_formats)


def _sas_transport(stream: io.BytesIO) -> pd.DataFrame:
    """pandas leaves its dates as numbers, and its zeros as 5.4e-79."""
    if b"LIBV8" in (content := stream.getvalue())[:80]:
        raise YuimaError(
            "Only version 5 of SAS transport is read, and this is 8. Save it as 5, or as CSV."
        )
    if len(content) % 80:
        raise EOFError("it ends within a record")
    with pd.read_sas(stream, format="xport", encoding="latin-1", iterator=True) as reader:
        formats = [field["nform"].decode() for field in reader.fields]
        return _dated(reader.read().replace(16.0**-65, 0.0), formats)


def _parquet(stream: IO[bytes]) -> pd.DataFrame:
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
    return parquet.ParquetFile(stream).read().to_pandas(date_as_object=False)


def _feather(stream: IO[bytes]) -> pd.DataFrame:
    feather = import_extra("pyarrow.feather", "parquet", "Reading Feather")
    return feather.read_table(stream).to_pandas(date_as_object=False)


class Format(NamedTuple):
    """A pattern for the first bytes of its files, their reader, and the day that dates count from."""

    signature: bytes
    read: Callable[[io.BytesIO], pd.DataFrame]
    origin: str = SPREADSHEET_ORIGIN


FORMATS = {
    "Stata": Format(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01", _stata, SAS_AND_STATA_ORIGIN),
    "SAS": Format(rb"\0{12}\xc2\xea\x81\x60", _sas, SAS_AND_STATA_ORIGIN),
    "SAS transport": Format(rb"HEADER RECORD\*{7}LIB", _sas_transport, SAS_AND_STATA_ORIGIN),
    "Parquet": Format(b"PAR1", _parquet),
    "Feather": Format(rb"ARROW1|FEA1\0", _feather),
}


def typed_table(stream: IO[bytes], kind: str, path: object) -> Table:
    try:
        # A copy, since some readers close what they are given.
        frame = FORMATS[kind].read(io.BytesIO(stream.read()))
    except YuimaError:
        raise
    except Exception as error:  # Each reader has errors of its own.
        raise YuimaError(
            f"{path} is damaged, or no {kind} file that can be read ({error})."
        ) from None
    return frame_table(frame, FORMATS[kind].origin)
