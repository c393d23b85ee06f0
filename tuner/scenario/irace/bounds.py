"""irace's bound on a run, and its capping, as the settings of a study."""

from dataclasses import dataclass, field
from typing import Any

from tuner.scenario.irace.parameters import MOST_DIGITS
from tuner.scenario.irace.scenario_file import ScenarioFile

_ONLY_FOR_CAPPING = ("boundPar", "boundDigits")


@dataclass(frozen=True)
class Bounds:
    settings: dict[str, Any] = field(default_factory=dict)  # with capping, under which the cost is a time
    fixed: float | None = None  # without capping: what every run is given
    digits: int = 0
    idle_keys: tuple[str, ...] = _ONLY_FOR_CAPPING


def read_bounds(scenario: ScenarioFile, cmdline: str, flag: bool | None) -> Bounds:
    """`flag` is `--capping`. Where the scenario itself turns capping on, the cost is a time whatever the flag says."""
    bound = scenario.number("boundMax") or None
    key = scenario.number("capping", 1, whole=True)
    if key is None and flag is None:
        is_elitist = scenario.number("elitist", 1, whole=True) != 0 if bound else False
        cost_is_time = is_elitist and bool(scenario.number("maxTime"))
    else:
        cost_is_time = bool(key or flag)
    if not cost_is_time:
        return Bounds(fixed=bound)
    if bound is None:
        raise scenario.place("capping").error("capping needs boundMax, the most that a run may take, above 0")
    if "{bound}" not in cmdline:
        raise scenario.place("targetCmdline").error(f"with capping, targetCmdline must hold {{bound}}: {cmdline!r}")
    penalty = scenario.number("boundPar")
    if penalty is not None and penalty < 1:
        raise scenario.place("boundPar").error(f"boundPar must be 1 or more, not {penalty!r}")
    settings = {"cutoff": bound, "penalty": penalty or 1, "capping": flag is not False}
    return Bounds(settings, digits=scenario.number("boundDigits", MOST_DIGITS, whole=True) or 0, idle_keys=())
