"""Live values: which are constants, which only hold or wrap functions, and how data is described."""

import contextlib
import functools
import inspect
import io
import logging
import os
import random
from collections.abc import Callable, Iterable
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from tuner.scenario.fingerprints import SCALARS, Describer

MOST_TEXTS = 200


class DataDescriber(Describer):
    """Leaves out what differs in every process, and keeps the code and the texts that it meets."""

    def __init__(self, folder: Path) -> None:
        super().__init__(with_data=True)
        self._folder = str(folder)
        self.code: list[Any] = []
        self.texts: list[str] = []

    def described(self, thing: Any) -> object:
        if isinstance(thing, str | Path):
            self.texts.append(str(thing))
            return self._portable(str(thing))
        if type(thing) in (tuple, list) and len(thing) <= MOST_TEXTS:
            return [self.described(item) for item in thing] if _is_flat(thing) else super().described(thing)
        if isinstance(thing, ModuleType):
            self.code.append(thing)
        return super().described(thing)

    def _portable(self, text: str) -> str:
        is_inside = text == self._folder or text.startswith(self._folder + os.sep)
        return "." + text.removeprefix(self._folder) if is_inside else text

    def code_of(self, thing: Any) -> object:
        self.code.append(thing)
        return thing.__qualname__

    def data_of(self, thing: Any) -> object:
        is_generator = isinstance(thing, random.Random) or type(thing).__module__.startswith("numpy.random")
        if is_generator or isinstance(thing, io.IOBase | logging.Logger | type(os.environ)):
            return None
        wrapped = wrapped_by(thing)
        if wrapped is not None and type(thing).__module__ == "functools":
            return self.described(wrapped)
        return super().data_of(thing)

    def opaque(self, thing: Any, shown: Callable[[Any], str]) -> object:
        return type(thing).__qualname__


def _is_flat(items: Iterable[Any]) -> bool:
    return all(type(item) in SCALARS for item in items)


def is_constant(value: Any) -> bool:
    if type(value) in (tuple, frozenset):
        return all(map(is_constant, value))
    return type(value) in SCALARS


def is_path_text(value: Any) -> bool:
    return isinstance(value, str) and os.sep in value


def is_function_like(member: Any) -> bool:
    return isinstance(member, FunctionType | staticmethod | classmethod | property) or wrapped_by(member) is not None


def pieces_of(value: Any) -> list[Any] | None:
    """What a value that only holds functions together is made of."""
    if isinstance(value, functools.partial | functools.partialmethod):
        return [value.func, *value.args, tuple(value.keywords), *value.keywords.values()]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, functools.cached_property):
        return [value.func]
    if isinstance(value, tuple):
        return list(value)
    return None


def wrapped_by(value: Any) -> Any:
    """The function inside numba's, numpy's, functools' or a like decorator's object."""
    for attribute in ("py_func", "pyfunc", "__wrapped__"):
        inner = inspect.getattr_static(value, attribute, None)
        if callable(inner):
            return inner
    return None


def module_name(thing: Any) -> str | None:
    """Of the code that runs when it is called."""
    while isinstance(thing, functools.partial):
        thing = thing.func
    with contextlib.suppress(ValueError):
        thing = inspect.unwrap(thing)
    return getattr(thing, "__module__", None)
