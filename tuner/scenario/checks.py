"""Checks of a single value. Each gives the value back in its plain form, or raises an error that carries its key."""

import os
from collections.abc import Iterable
from numbers import Integral
from typing import Any

from tuner.errors import InputError, concerning, unknown
from tuner.space.parameters import is_number

_LARGEST_WHOLE = 2**63 - 1


def _refused(key: str, rule: str, value: Any) -> InputError:
    return InputError(f"{key} must be {rule}, not {value!r}", key=(key,))


def one_of(key: str, value: Any, options: Iterable[str]) -> str:
    if not isinstance(value, str) or value not in options:
        with concerning(key):
            raise unknown(key, value, options)
    return value


def whole(key: str, value: Any, least: int, most: int = _LARGEST_WHOLE) -> int:
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if is_whole and least <= int(value) <= most:
        return int(value)
    if most == _LARGEST_WHOLE:
        raise _refused(key, f"a whole number of {least} or more", value)
    raise _refused(key, f"a whole number from {least} to {most:,}", value)


def finite(key: str, value: Any) -> float:
    if not is_number(value):
        raise _refused(key, "a finite number", value)
    return float(value)


def seconds(key: str, value: Any) -> float | None:
    if value is None:
        return None
    if not is_number(value) or value <= 0:
        raise _refused(key, "a number of seconds above 0", value)
    return float(value)


def positive(key: str, value: Any) -> float:
    if not is_number(value) or value <= 0:
        raise _refused(key, "a finite number above 0", value)
    return float(value)


def boolean(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise _refused(key, "true or false", value)
    return value


def configurations(key: str, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple):
        raise _refused(key, "a list of configurations", value)
    return list(value)


def studies(key: str, value: Any) -> list[Any]:
    """Folders or `Study` objects. One may stand alone."""
    if value is None:
        return []
    given = list(value) if isinstance(value, list | tuple) else [value]
    for each in given:
        is_folder = isinstance(each, str | os.PathLike) and str(each).strip() and "\0" not in str(each)
        if not is_folder and not hasattr(each, "_record"):
            raise _refused(key, "a list of earlier studies, each a folder or a Study", value)
    return given
