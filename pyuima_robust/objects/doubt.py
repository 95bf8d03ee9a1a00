"""Errors and warnings that carry their own remedy, as arguments of ``read_data``."""

from typing import Any

from pyuima_robust.errors import YuimaError, warn


class Doubt(YuimaError):
    """The data are ambiguous, and ``remedy`` holds the arguments of ``read_data`` that settle it.

    A value of None in it takes that argument away. Where the file holds several series, ``by``
    lists the columns that name them, and ``where`` picks one.
    """

    def __init__(self, message: str, **remedy: Any) -> None:
        super().__init__(message)
        self.remedy = remedy


class Choice(Doubt):
    """A doubt that only the user can settle.

    Its ``remedy`` is never proposed. It is tried only to find what further doubts there are.
    """


class Advice(str):
    """The text of a warning, with the arguments that would end it."""

    remedy: dict[str, Any]


class AdviceOnFit(Advice):
    """Advice from a fit's review, which means little until the data are known to be read rightly."""


def advise(message: str, **remedy: Any) -> None:
    advice = Advice(message)
    advice.remedy = remedy
    warn(advice)
