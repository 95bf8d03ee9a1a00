"""Errors and warnings that carry their own remedy, as arguments of ``read_data``."""

from typing import Any

from pyuima_robust.errors import YuimaError, warn


class Doubt(YuimaError):
    """The data leave something open, and ``remedy`` is the likeliest answer.

    A value of None in it takes that argument away.
    """

    def __init__(self, message: str, **remedy: Any) -> None:
        super().__init__(message)
        self.remedy = remedy


class Advice(str):
    """The text of a warning, with the arguments that would end it."""

    remedy: dict[str, Any]


class AdviceOnFit(Advice):
    """That which a fit's review gives. It counts for little while the reading of the data is in doubt."""


def advise(message: str, **remedy: Any) -> None:
    advice = Advice(message)
    advice.remedy = remedy
    warn(advice)
