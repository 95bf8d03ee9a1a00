"""Errors and warnings that carry their own remedy, as arguments of ``read_data``."""

from typing import Any

from pyuima_robust.errors import YuimaError, warn


class Doubt(YuimaError):
    """The data leave something open, and ``remedy`` is the answer that keeps their meaning.

    A value of None in it takes that argument away. Where the file holds several series, ``by``
    lists the columns that name them, and ``where`` picks one.
    """

    def __init__(self, message: str, **remedy: Any) -> None:
        super().__init__(message)
        self.remedy = remedy


class Choice(Doubt):
    """One that only the user can settle. Its ``remedy`` is tried to find further doubts, and not proposed."""


class Advice(str):
    """The text of a warning, with the arguments that would end it."""

    remedy: dict[str, Any]


class AdviceOnFit(Advice):
    """That which a fit's review gives. It counts for little while the reading of the data is in doubt."""


def advise(message: str, **remedy: Any) -> None:
    advice = Advice(message)
    advice.remedy = remedy
    warn(advice)
