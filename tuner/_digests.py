"""Fingerprints of solvers and instances, by which a study notices that they have changed."""

import functools
import hashlib
import inspect
import os
import sys
from pathlib import Path
from types import CodeType
from typing import Any

from tuner._errors import InputError


def of_text(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:32]


def of_file(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def of_instance(instance: Any) -> str:
    """A file counts by its content, an object by its own `digest` if it has one, else by its value."""
    if isinstance(digest := getattr(instance, "digest", None), str):
        return digest
    if isinstance(instance, str | Path) and os.path.isfile(instance):  # noqa: PTH113 (long text is no error here)
        path = Path(instance)
        return of_file(path) if path.stat().st_size else of_text(path.name)
    if isinstance(instance, str | int | float | Path):
        return of_text(str(instance) if isinstance(instance, Path) else instance)
    import cloudpickle
    import joblib

    try:
        return str(joblib.hash(instance))
    except Exception:  # it holds a lambda or a local class
        try:
            return of_text(_described(instance, set()) if inspect.isfunction(instance) else cloudpickle.dumps(instance))
        except Exception:
            return of_text(instance)


def of_function(function: Any) -> str:
    """A module's function counts by its file. One from a script or notebook counts by its code and what that uses."""
    file = importable_file(function)
    return of_text(function.__name__, of_file(file)) if file else of_text(_described(function, set()))


def importable_file(function: Any) -> Path | None:
    """The file whose import gives this function by its name, unless that is the running script."""
    module = sys.modules.get(getattr(function, "__module__", None) or "__main__")
    file = getattr(module, "__file__", None)
    if file and module is not sys.modules.get("__main__") and Path(file).is_file():
        return Path(file).resolve() if getattr(module, getattr(function, "__name__", ""), None) is function else None
    return None


def _described(thing: Any, seen: set[int]) -> object:
    """Code and constants. Lists, dicts and objects are left out: they are as often counters and caches."""
    if thing is None or isinstance(thing, str | bytes | int | float):
        return thing
    if isinstance(thing, tuple):
        return [_described(item, seen) for item in thing]
    if isinstance(thing, frozenset):
        return sorted(map(repr, thing))
    if isinstance(thing, CodeType):
        return thing.co_code, thing.co_names, _described(thing.co_consts, seen)
    if isinstance(thing, functools.partial):
        return _described((thing.func, thing.args, tuple(thing.keywords.items())), seen)
    function = getattr(thing, "py_func", None) or getattr(thing, "__func__", thing)
    if not inspect.isfunction(function) and callable(thing) and not seen:
        function = type(thing).__call__
    if not inspect.isfunction(function) or id(function) in seen:
        return None
    seen.add(id(function))
    code = function.__code__
    used = [function.__globals__.get(name) for name in _names_in(code) if name not in _assigned_in(code)]
    used = [item for item in used if not callable(item) or getattr(item, "__module__", None) == function.__module__]
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        if name not in _assigned_in(code):
            used.append(cell.cell_contents)
    return _described((code, function.__defaults__, tuple(used)), seen)


def _names_in(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names_in(constant)]
    return [*code.co_names, *inner]


@functools.cache
def _assigned_in(code: CodeType) -> set[str]:
    import dis

    return {step.argval for step in dis.get_instructions(code) if step.opname in ("STORE_GLOBAL", "STORE_DEREF")}
