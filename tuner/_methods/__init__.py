"""Methods: ask/tell over runs. A method does no I/O and knows no solver."""

import pkgutil

from tuner._definition import Definition
from tuner._errors import InputError
from tuner._methods.protocol import Method, Task

METHODS = {
    "auto": "tuner._methods.auto:Auto",
    "calibra": "tuner._methods.calibra:Calibra",
    "optuna": "tuner._methods.optuna:Optuna",
}


def method_class(name: str) -> type[Method]:
    return pkgutil.resolve_name(METHODS[name])


def check_method(definition: Definition) -> None:
    if definition.sampler is not None and definition.method != "optuna":
        raise InputError(f"sampler {definition.sampler!r} needs the method 'optuna', not {definition.method!r}")
    method_class(definition.method).check(Task(definition, stage=0, runs=definition.runs))
