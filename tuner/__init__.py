"""Tune a randomised solver, and validate the gain. The names in `__all__` are the public interface."""

import importlib
from typing import TYPE_CHECKING, Any

from tuner import old_names
from tuner.errors import InputError, TunerWarning
from tuner.space.parameters import Choice, Float, Int, Ordinal, Weight

if TYPE_CHECKING:
    from tuner.api import ablate, resume, tune
    from tuner.engine.interruptions import interrupted_study
    from tuner.engine.tuning import PendingRun, Tuning
    from tuner.scenario.spaces import read_space
    from tuner.storage.measured import Validation
    from tuner.study import Study, load
    from tuner.targets.program import Program

__all__ = [
    "Choice",
    "Float",
    "InputError",
    "Int",
    "Ordinal",
    "PendingRun",
    "Program",
    "Study",
    "TunerWarning",
    "Tuning",
    "Validation",
    "Weight",
    "ablate",
    "front",
    "interrupted_study",
    "load",
    "read_space",
    "resume",
    "tune",
]

# Imported at first use: the solvers need only the names above, and --help must answer at once.
_LATER = {
    "ablate": "api",
    "resume": "api",
    "tune": "api",
    "interrupted_study": "engine.interruptions",
    "PendingRun": "engine.tuning",
    "Program": "targets.program",
    "Tuning": "engine.tuning",
    "read_space": "scenario.spaces",
    "Study": "study",
    "front": "nrp.fronts",
    "load": "study",
    "Validation": "storage.measured",
}

old_names.install()


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module 'tuner' has no attribute {name!r}")
    return getattr(importlib.import_module(f"tuner.{_LATER[name]}"), name)


def __dir__() -> list[str]:
    return __all__
