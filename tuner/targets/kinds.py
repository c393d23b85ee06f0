"""The kinds of target. A new one is a file with a `Target`, and a line in `STORED_KINDS`."""

import pkgutil
from typing import Any

from tuner.targets.function import BuiltinFunction, CallersOwnRuns, LiveFunction, NamedFunction
from tuner.targets.protocol import Target

# The classes whose source is {"program": kind, "settings": their arguments}.
STORED_KINDS = {
    "command": "tuner.targets.program:Program",
    "irace": "tuner.targets.irace_runner:TargetRunner",
    "wrapper": "tuner.targets.wrapper:Wrapper",
}


def target_of(solver: Any) -> Target:
    if solver is None:
        return CallersOwnRuns()
    if getattr(solver, "builtin", None):
        return BuiltinFunction(solver)
    if isinstance(solver, Target):
        return solver
    return LiveFunction(solver)


def target_from(source: dict[str, Any]) -> Target:
    """The target whose `source()` this was."""
    if "function" in source:
        return NamedFunction(source["function"], source["folder"])
    return pkgutil.resolve_name(STORED_KINDS[source["program"]])(**source["settings"])
