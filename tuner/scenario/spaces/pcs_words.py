"""Names, numbers and values as a PCS file writes them."""

import functools
import math
import re
from decimal import Decimal
from typing import Any

from tuner.errors import InputError
from tuner.space.parameters import Choice, Parameter
from tuner.text import shown

UNSIGNED_NUMBER = re.compile(r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]{1,4})?")
_LONGEST_NUMBER = 400


def unquoted(text: str) -> str:
    word = text.strip()
    is_quoted = len(word) >= 2 and word[0] == word[-1] and word[0] in "\"'"
    return word[1:-1] if is_quoted else word


def number_or_none(text: str) -> int | float | None:
    """A whole number keeps all its digits."""
    word = unquoted(text)
    digits = word[1:] if word.startswith(("+", "-")) else word
    if len(word) > _LONGEST_NUMBER or not UNSIGNED_NUMBER.fullmatch(digits) or not math.isfinite(float(word)):
        return None
    return int(Decimal(word)) if digits.isdigit() else float(word)


def number(text: str, what: str) -> int | float:
    found = number_or_none(text)
    if found is None:
        raise InputError(f"{what} must be a number, not {shown(text.strip())}")
    return found


def listed_values(text: str) -> list[str]:
    """What stands between braces."""
    for word in text.split(","):
        if unquoted(word) == word.strip() and len(word.split()) != 1:
            raise InputError(f"values are single words between commas, not {shown(word.strip())} in {shown(text)}")
    return [unquoted(word) for word in text.split(",")]


def meant_value(parameter: Parameter, text: str) -> Any:
    """The value that the text stands for, where 1.0 will do for the choice 1. Other text is left for an error."""
    word, as_number = unquoted(text), number_or_none(text)
    if not isinstance(parameter, Choice):
        return word if as_number is None else as_number
    if as_number is None or word in parameter.values:
        return word
    alike = by_number(tuple(parameter.values)).get(as_number, [])
    return alike[0] if len(alike) == 1 else word


@functools.lru_cache(maxsize=64)
def by_number(values: tuple[str, ...]) -> dict[float | None, list[str]]:
    """A choice's values by the numbers that they stand for, and under None those that are no numbers."""
    found: dict[float | None, list[str]] = {}
    for value in values:
        found.setdefault(number_or_none(value), []).append(value)
    return found
