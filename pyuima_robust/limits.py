"""Sizes past which input is refused at once, where it would otherwise hang or exhaust memory."""

from pyuima_robust.errors import YuimaError

FORMULA_CHARACTERS = 10_000
FORMULA_DEPTH = 100
INLINED_OPERATIONS = 20_000
STATES = 100
NOISES = 200
PARAMETERS = 1000
PATH_VALUES = 200_000_000
PATHS = 1_000_000
CHOLESKY_STEPS = 12_000
MARKS = 100_000_000
R_SEQUENCE = 50_000_000
UNPACKED_BYTES = 2_000_000_000
PACKING_RATIO = 200


def refuse_above(limit: int, size: float, what: str, remedy: str) -> None:
    if size > limit:
        raise YuimaError(f"{size:,.0f} {what} are more than the limit of {limit:,}. {remedy}")
