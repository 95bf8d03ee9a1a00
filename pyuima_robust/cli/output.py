"""How the commands print, and where they may write."""

import codecs
import io
import json
import math
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyuima_robust.errors import YuimaError, warn

if TYPE_CHECKING:
    import pandas as pd

    from pyuima_robust.estimation.fit import Fit
    from pyuima_robust.objects.source import Source


def write_any_text() -> None:
    """Where the terminal's encoding lacks a letter, write its plain form: Holder for Hölder."""

    def plainly(error: UnicodeError) -> tuple[str, int]:
        assert isinstance(error, UnicodeEncodeError)
        letters = unicodedata.normalize("NFKD", error.object[error.start : error.end])
        bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
        return bare.encode("ascii", "backslashreplace").decode(), error.end

    codecs.register_error("pyuima-plainly", plainly)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pyuima-plainly")


def check_outputs(source: Path, outputs: Sequence[Path]) -> None:
    """Refuse a path that cannot serve before any work is done, so that no input or fit is lost."""
    for k, path in enumerate(outputs):
        if not path.resolve().parent.is_dir():
            raise YuimaError(f"Cannot write {path}: the folder {path.parent} does not exist.")
        if path.exists() and source.exists() and path.samefile(source):
            raise YuimaError(f"Writing {path} would overwrite the input. Choose another name.")
        if path.resolve() in (other.resolve() for other in outputs[:k]):
            raise YuimaError(f"Two outputs are both {path}. Give each its own name.")


def warn_under_table(notes: Sequence[str], shown: "Fit | None") -> None:
    """Give the warnings, worded as they read under the table of the fit that is ``shown``.

    That table already has the HAC intervals, so no warning then advises a refit to get them.
    """
    from pyuima_robust.estimation.fit import warnings_beside_table
    from pyuima_robust.objects.doubt import AdviceOnFit
    from pyuima_robust.review.findings import USE_HAC

    wordings = dict(zip(shown.warnings, warnings_beside_table(shown), strict=True)) if shown else {}
    for note in notes:
        beside, remedy = note, getattr(note, "remedy", None)
        for alone in (text for text in wordings if text in note):
            beside = beside.replace(alone, wordings[alone])
        if beside != note and remedy not in (None, USE_HAC.change):
            beside = AdviceOnFit(beside)
            beside.remedy = note.remedy  # type: ignore[attr-defined]
        warn(note if beside == note else beside)


def whole_table(table: "pd.DataFrame") -> str:
    from pyuima_robust.report.summary import figure_text

    return table.to_string(float_format=figure_text, na_rep="n/a")


def plain_rows(table: "pd.DataFrame") -> list[dict[str, Any]]:
    """A dict for each row, in JSON's own types. A missing number is None."""

    def plain(value: Any) -> Any:
        if isinstance(value, float):
            return value if math.isfinite(value) else None
        return value.isoformat() if hasattr(value, "isoformat") else value

    return [{name: plain(value) for name, value in row.items()} for row in table.to_dict("records")]


def rows_as_json(table: "pd.DataFrame", sources: Sequence["Source | None"]) -> str:
    """Each row ends with what was read for it, unless a column has taken the name."""
    key = "source_" if "source" in table else "source"
    pairs = zip(plain_rows(table), sources, strict=True)
    return json.dumps([row | {key: source_record(source)} for row, source in pairs], indent=2)


def source_record(source: "Source | None") -> dict[str, Any] | None:
    return None if source is None else source.record()


def under_source(source: "Source | None", text: str) -> str:
    """The ``text`` below the lines that say what was read."""
    if source is None:
        return text
    return "\n".join([*labelled_lines(source.facts()), "", text])


def labelled_lines(facts: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{label:<12}{value}" for label, value in facts]
