"""What the operators and functions of an expression do, in each of two arithmetics.

"exact" works on numbers as they were written, so that 0.7 + 0.2 + 0.1 is 1. "binary" works on floats, as R does.
"""

import enum
import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any, Literal, TypeAlias

from tuner.space.exact import MOST_BITS, as_plain, as_written, bits

Arithmetic: TypeAlias = Literal["exact", "binary"]
Operation: TypeAlias = Callable[..., Any]

_NUMBERS = (int, float, Fraction)
# Floats further apart than this compare alike in both arithmetics.
_CLOSE = 1e-13
# Every float is a whole number at this many places, and none reaches so many before the point.
_MOST_PLACES = 400
REAL_FUNCTIONS = ("sqrt", "cbrt", "exp", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")


class _Unknown(enum.Enum):
    UNKNOWN = enum.auto()


# The third truth value: what an inactive parameter, and anything computed from one, evaluates to.
UNKNOWN = _Unknown.UNKNOWN


def _on_numbers(function: Operation) -> Operation:
    """Refuse text and lists, which Python would repeat or format without limit."""

    def checked(*operands: Any) -> Any:
        for operand in operands:
            if not isinstance(operand, _NUMBERS):
                raise TypeError
        return function(*operands)

    return checked


def _membership(equal: Operation) -> Operation:
    def contains(item: Any, items: Any) -> Any:
        if not isinstance(items, list):
            raise TypeError
        if item in items or (not isinstance(item, str) and any(equal(item, other) for other in items)):
            return True
        return UNKNOWN if UNKNOWN in items else False

    return contains


def _extreme(function: Operation) -> Operation:
    def over_items(*operands: Any) -> Any:
        items = operands[0] if len(operands) == 1 and isinstance(operands[0], list) else operands
        return UNKNOWN if UNKNOWN in items else function(items)

    return over_items


def _dividing(function: Operation) -> Operation:
    """Division by zero as floats have it, so that `a / b > 2` holds where `a` is positive and `b` is 0."""
    return lambda dividend, divisor: function(dividend, divisor) if divisor else dividend * math.inf


def _logarithm(function: Operation) -> Operation:
    return lambda number: function(number) if number else -math.inf


def _text(value: Any) -> str:
    return f"{float(value):.15g}" if isinstance(value, float | Fraction) else str(value)


_ARITHMETIC: dict[str, Operation] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _dividing(operator.truediv),
    "//": _dividing(operator.floordiv),
    "%": operator.mod,
    "**": math.pow,  # in floats, so that 9**9**9 overflows instead of filling the memory
    "negative": operator.neg,
    "abs": abs,
    "round": lambda number, digits=0: round(float(number), int(digits)),
    "floor": math.floor,
    "ceil": math.ceil,
    "trunc": math.trunc,
    "log": _logarithm(math.log),
    "log2": _logarithm(math.log2),
    "log10": _logarithm(math.log10),
    "fmod": math.fmod,
    "signum": lambda number: (number > 0) - (number < 0),
    **{name: getattr(math, name) for name in REAL_FUNCTIONS},
}
COMPARISONS: dict[str, Operation] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_BINARY: dict[str, Operation] = {
    **{name: _on_numbers(function) for name, function in _ARITHMETIC.items()},
    **COMPARISONS,
    "in": _membership(operator.eq),
    "not": operator.not_,
    "min": _extreme(min),
    "max": _extreme(max),
    "float": float,
    "str": _text,
}


def _exactly(function: Operation) -> Operation:
    def on_written(*operands: Any) -> Any:
        result = function(*map(as_written, operands))
        if type(result) is Fraction and bits(result) > MOST_BITS:
            return float(result)
        return result

    return _on_numbers(on_written)


def _exact_quotient(dividend: Any, divisor: Any) -> Any:
    if isinstance(dividend, int) and isinstance(divisor, int):
        return Fraction(dividend, divisor)
    return dividend / divisor


def _exact_power(base: Any, exponent: Any) -> Any:
    is_rational = not isinstance(base, float) and not isinstance(exponent, float) and exponent.denominator == 1
    if is_rational and bits(base) * abs(exponent) <= MOST_BITS:
        return Fraction(base) ** exponent
    return math.pow(base, exponent)


def _exact_rounding(number: Any, digits: Any = 0) -> Any:
    return round(number, min(max(int(digits), -_MOST_PLACES), _MOST_PLACES))


def _comparing_exactly(compare: Operation) -> Operation:
    def compared(left: Any, right: Any) -> Any:
        if isinstance(left, list) and isinstance(right, list):
            return compare(list(map(as_written, left)), list(map(as_written, right)))
        if not isinstance(left, _NUMBERS) or not isinstance(right, _NUMBERS):
            return compare(left, right)
        plain_left, plain_right = as_plain(left), as_plain(right)
        has_float = isinstance(plain_left, float) or isinstance(plain_right, float)
        if has_float and _are_close(plain_left, plain_right):
            return compare(as_written(left), as_written(right))
        return compare(plain_left, plain_right)

    return compared


def _are_close(left: float, right: float) -> bool:
    try:
        return math.isclose(left, right, rel_tol=_CLOSE)
    except OverflowError:  # a whole number past the largest float
        return False


_EXACT: dict[str, Operation] = {
    **_BINARY,
    **{name: _exactly(function) for name, function in _ARITHMETIC.items()},
    **{name: _comparing_exactly(compare) for name, compare in COMPARISONS.items()},
    "/": _exactly(_dividing(_exact_quotient)),
    "**": _exactly(_exact_power),
    "round": _exactly(_exact_rounding),
    "in": _membership(_comparing_exactly(operator.eq)),
}
OPERATIONS: dict[Arithmetic, dict[str, Operation]] = {"exact": _EXACT, "binary": _BINARY}
