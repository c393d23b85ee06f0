"""Tune a randomised solver, and validate the gain. The names in `__all__` are the public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from tuner._errors import InputError, TunerWarning
from tuner._params import Choice, Float, Int, Ordinal

if TYPE_CHECKING:
    from tuner._api import ablate, resume, tune
    from tuner._study import Study, load
    from tuner._validation import Validation

__all__ = [
    "Choice",
    "Float",
    "InputError",
    "Int",
    "Ordinal",
    "Study",
    "TunerWarning",
    "Validation",
    "ablate",
    "load",
    "resume",
    "tune",
]

# Imported at first use: the solvers need only the names above, and --help must answer at once.
_LATER = {
    "ablate": "_api",
    "resume": "_api",
    "tune": "_api",
    "Study": "_study",
    "load": "_study",
    "Validation": "_validation",
}


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module 'tuner' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tuner.{_LATER[name]}"), name)


def __dir__() -> list[str]:
    return __all__
