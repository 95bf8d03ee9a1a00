"""exp, log, sin and cos on whole vectors, to about two units in the last place, and powers from them.

LLVM would call the C library once for each lane, which takes longer than all the rest of a pass.
Each reduces its argument to a short interval, and sums a Taylor series there.
"""

import math
import struct
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from pyuima_robust.compiled.ir import Code

_LOG_TWO = Fraction("0.6931471805599453094172321214581765680755")
_PI = Fraction("3.14159265358979323846264338327950288419716939937510")
# Adding this rounds to a whole number, and leaves that number in the lowest bits.
_ROUNDER = 1.5 * 2.0**52
# Up to here, a multiple of pi is taken off exactly.
_LARGEST_ANGLE = 1e7
# A power loses about as many units in the last place as its logarithm is large.
_LARGEST_LOGARITHM = 16.0


def _pieces(constant: Fraction, count: int) -> list[float]:
    """Doubles that add up to it. All but the last are short, so their multiples are exact."""
    pieces = []
    for k in range(1, count):
        piece = Fraction(round(constant * 2 ** (27 * k)), 2 ** (27 * k))
        pieces.append(float(piece))
        constant -= piece
    return [*pieces, float(constant)]


def _less_multiple(code: Code, x: str, times: str, pieces: Sequence[float]) -> str:
    for piece in pieces:
        x = code.do("fsub", x, code.do("fmul", times, piece))
    return x


def _polynomial(code: Code, x: str, coefficients: Sequence[float]) -> str:
    """By Estrin's scheme, whose products do not wait for one another."""
    terms = [code.operand(coefficient) for coefficient in coefficients]
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        unpaired = terms[-1:] if len(terms) % 2 else []
        terms = [code.do("fadd", code.do("fmul", high, x), low) for low, high in pairs] + unpaired
        x = code.do("fmul", x, x)
    return terms[0]


def exp(code: Code, x: str) -> str:
    x = code.choose(code.do("fcmp olt", x, -750.0), -750.0, x)
    x = code.choose(code.do("fcmp ogt", x, 750.0), 750.0, x)
    # The exponent is biased twice over, because it is applied in two halves: that reaches the
    # subnormals and infinity by ordinary multiplication.
    rounder = _ROUNDER + 2 * 1023
    rounded = code.do("fadd", code.do("fmul", x, 1 / math.log(2)), rounder)
    rest = _less_multiple(code, x, code.do("fsub", rounded, rounder), _pieces(_LOG_TWO, 2))
    series = _polynomial(code, rest, [1 / math.factorial(k) for k in range(1, 13)])
    value = code.do("fadd", code.do("fmul", series, rest), 1.0)
    half = code.do("lshr", both := code.bits(rounded), 1)
    for exponent in (half, code.do("sub", both, half)):
        value = code.do("fmul", value, code.from_bits(code.do("shl", exponent, 52)))
    return value


def _bits_of(value: float) -> int:
    return struct.unpack("q", struct.pack("d", value))[0]


def log(code: Code, x: str) -> str:
    subnormal = code.do("fcmp olt", x, 2.0**-1022)
    bits = code.bits(code.choose(subnormal, code.do("fmul", x, 2.0**54), x))
    # The mantissa is taken between the roots of 1/2 and 2.
    shifted = code.do("add", bits, _bits_of(1.0) - _bits_of(0.5**0.5))
    mantissa = code.from_bits(
        code.do("add", code.do("and", shifted, 2**52 - 1), _bits_of(0.5**0.5))
    )
    biased = code.from_bits(code.do("or", code.do("lshr", shifted, 52), _bits_of(2.0**52)))
    exponent = code.do("fsub", biased, code.choose(subnormal, 2.0**52 + 1077, 2.0**52 + 1023))
    ratio = code.do("fdiv", code.do("fsub", mantissa, 1.0), code.do("fadd", mantissa, 1.0))
    series = _polynomial(code, code.do("fmul", ratio, ratio), [2 / k for k in range(1, 21, 2)])
    value = code.do("fadd", code.do("fmul", ratio, series), code.do("fmul", exponent, math.log(2)))
    value = code.choose(code.do("fcmp olt", x, math.inf), value, x)
    return code.choose(
        code.do("fcmp ugt", x, 0.0),
        value,
        code.choose(code.do("fcmp oeq", x, 0.0), -math.inf, math.nan),
    )


def power(code: Code, base: str, exponent: str) -> str:
    logarithm = code.do("fmul", exponent, log(code, base))
    return _or_from_c(code, exp, logarithm, _LARGEST_LOGARITHM, "pow", base, exponent)


def wave(code: Code, name: str, angle: str) -> str:
    """sin or cos."""
    series = partial(_sine, lead=0.5 if name == "cos" else 0.0)
    return _or_from_c(code, series, angle, _LARGEST_ANGLE, name, angle)


def _or_from_c(
    code: Code, usual: Callable[[Code, str], str], x: str, limit: float, name: str, *args: str
) -> str:
    """``usual`` at x, unless some lane of x is NaN or beyond the limit. Then C's function of ``args``.

    It branches, and so is a function of its own.
    """
    if (label := f"{name}.vector") not in code.definitions:
        own, real = Code(code.width, code.definitions), code.real
        inputs = [f"%arg{k}" for k in range(len(args))]
        far = own.do("fcmp ugt", own.intrinsic("fabs", "%x"), limit)
        lanes = own.let(f"bitcast {own.flag} {far} to i{own.width}")
        none = own.let(f"icmp eq i{own.width} {lanes}, 0")
        own.lines += [f"br i1 {none}, label %near, label %far", "far:"]
        own.lines += [f"ret {real} {own.from_c(name, *inputs)}", "near:"]
        own.lines += [f"ret {real} {usual(own, '%x')}"]
        signature = ", ".join(f"{real} {one}" for one in ("%x", *inputs))
        code.definitions[label] = f"define internal {real} @{label}({signature}) {{\n{own.text}\n}}"
    return code.call(label, x, *args)


def _sine(code: Code, x: str, lead: float) -> str:
    """sin(x + lead pi)."""
    rounded = code.do("fadd", code.do("fadd", code.do("fmul", x, 1 / math.pi), lead), _ROUNDER)
    turns = code.do("fsub", code.do("fsub", rounded, _ROUNDER), lead)
    rest = _less_multiple(code, x, turns, _pieces(_PI, 3))
    square = code.do("fmul", rest, rest)
    series = _polynomial(
        code, square, [(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 11)]
    )
    value = code.do("fadd", code.do("fmul", code.do("fmul", rest, square), series), rest)
    return code.from_bits(code.do("xor", code.bits(value), code.do("shl", code.bits(rounded), 63)))
