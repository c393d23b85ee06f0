"""A workload's way to a worker, with the functions and classes of the user's script or notebook.

A worker cannot import the script, which may have no `__main__` guard, so these travel by value. There they get
their names in `__main__` back, because `pickle`, and so every process pool, finds them by name.
"""

import contextlib
import decimal
import functools
import io
import pickle
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from types import FunctionType
from typing import Any

import cloudpickle

from tuner.errors import InputError
from tuner.targets.jobs import Workload

# What the solver does not name, but might look up, is sent only up to this size each.
_MOST_SPARE_BYTES = 4 * 2**20
_LOOKUPS = {"globals", "eval", "exec"}
_CACHED_FUNCTION = type(functools.cache(abs))


@dataclass(frozen=True)
class _Script:
    """What a worker needs to stand in for the script."""

    definitions: list[tuple[str, Any]]  # by qualified name
    any_function: FunctionType | None  # all of the script's share its globals
    module: str | None  # where it was started with python -m
    spare_names: list[str]
    looks_names_up: bool
    decimal_context: decimal.Context


class _ScriptPickler(cloudpickle.Pickler):
    """Notes the script's definitions as it meets them, and takes some everyday things that cloudpickle does not."""

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self.definitions: list[Any] = []
        self.functions: list[FunctionType] = []

    def reducer_override(self, thing: Any) -> Any:
        kind = type(thing)
        if kind is FunctionType and thing.__globals__.get("__name__") == "__main__":
            self.functions.append(thing)
        if issubclass(kind, type | FunctionType | _CACHED_FUNCTION) and thing.__module__ == "__main__":
            self.definitions.append(thing)
        if kind is _CACHED_FUNCTION and (thing.__module__ == "__main__" or "<" in getattr(thing, "__qualname__", "<")):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        if kind is functools.cached_property:
            return kind, (thing.func,), {"attrname": thing.attrname}
        return super().reducer_override(thing)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def packed(workload: Workload) -> bytes:
    """Three pickles that share their objects: the workload, the script, and its spare names.

    `pickle.loads` gives the workload alone.
    """
    stream = io.BytesIO()
    pickler = _ScriptPickler(stream)
    try:
        pickler.dump(workload)
    except Exception as error:
        raise InputError(
            f"the solver and its instances cannot be sent to a worker process ({error}); "
            "use jobs=1 without a time-out or a measured time to run them in this one"
        ) from None
    any_function = next(iter(pickler.functions), None)
    namespace = any_function.__globals__ if any_function else vars(sys.modules["__main__"])
    looks_names_up = any(_LOOKUPS & _names_in(function.__code__) for function in pickler.functions)
    spares = _spares(namespace, with_data=looks_names_up)
    # Of namesakes, such as a function and its decorated form, the one that the script has comes last, and so wins.
    definitions = sorted(pickler.definitions, key=lambda thing: namespace.get(thing.__qualname__) is thing)
    script = _Script(
        definitions=[(thing.__qualname__, thing) for thing in definitions],
        any_function=any_function,
        module=getattr(namespace.get("__spec__"), "name", None),
        spare_names=list(spares),
        looks_names_up=looks_names_up,
        decimal_context=decimal.getcontext(),
    )
    pickler.dump(script)
    pickler.dump(spares)
    return stream.getvalue()


def _names_in(code: Any) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, type(code)))
    return set(code.co_names).union(*inner)


def _spares(namespace: dict[str, Any], with_data: bool) -> dict[str, Any]:
    """What else the script defines or imports: a stored pickle may name a class that the solver's code does not."""
    return {
        name: thing
        for name, thing in list(namespace.items())
        if not name.startswith("__")
        and (with_data or issubclass(type(thing), type | FunctionType))
        and _is_light(thing)
    }


class _Scale:
    """A file that keeps nothing, and takes only so much."""

    def __init__(self) -> None:
        self._size = 0

    def write(self, data: Any) -> None:
        self._size += memoryview(data).nbytes
        if self._size > _MOST_SPARE_BYTES:
            raise OverflowError


def _is_light(thing: Any) -> bool:
    try:
        _ScriptPickler(_Scale()).dump(thing)
    except Exception:  # whatever the user's objects raise
        return False
    return True


def unpacked_in_worker(payload: bytes) -> Workload:
    """The workload, with this process's `__main__` standing in for the script."""
    unpickler = pickle.Unpickler(io.BytesIO(payload))
    workload = unpickler.load()
    script: _Script = unpickler.load()
    main = vars(sys.modules["__main__"])
    script_globals = script.any_function.__globals__ if script.any_function else {}
    decimal.setcontext(script.decimal_context)
    for name, thing in script.definitions:
        thing.__qualname__ = name  # cloudpickle loses a nested class's
        if name.isidentifier():
            main[name] = thing
            script_globals.setdefault(name, thing)
    # A pool that spawns its processes imports the script by these, just as it would from the script itself.
    if "__file__" in script_globals:
        main["__file__"] = script_globals["__file__"]
        main["__spec__"] = ModuleSpec(script.module, None) if script.module else None

    @functools.cache
    def load_spares() -> None:
        """Only at need, since they may import much that the solver never uses."""
        current = dict(script_globals)
        with contextlib.suppress(Exception):
            for name, thing in unpickler.load().items():
                main.setdefault(name, thing)
                script_globals.setdefault(name, thing)
        script_globals.update(current)  # loading a function sets its globals to what they were in the script

    def spare(name: str) -> Any:
        if name in script.spare_names:
            load_spares()
        if name not in main:
            raise AttributeError(f"the script's {name!r} is not in this worker process")
        return main[name]

    main["__getattr__"] = spare
    if script.looks_names_up:
        load_spares()
    return workload
