"""What has been measured, beside the scenarios: a line for each study, in a file for each tuner."""

import dataclasses
import json
import platform
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from studies.real_solvers.scenario import SolverScenario
from tuner.errors import InputError
from tuner.space.parameters import Params
from tuner.text import write_atomically

FULL_SIZE = 1000
SMALL_SIZES = (100, 200)
LONG_SIZE = 5000
BY_HAND = "hand"  # stands for the tuner where a configuration was offered


@dataclass(frozen=True)
class JudgedPick:
    scenario: str
    fingerprint: str
    size: int  # the allowance, in default runs
    seed: int
    gain: float
    version: str  # the tuner's
    solver: str
    processor: str
    changes: Params  # from the defaults
    spent: float = 0.0  # as a share of the allowance
    runs_used: int = 0
    runs_capped: int = 0
    own_seconds: float = 0.0  # processor time outside the solver
    settings: str = ""  # where the tuner could not keep its usual ones


@cache
def processor() -> str:
    description = Path("/proc/cpuinfo")
    lines = description.read_text().splitlines() if description.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.processor() or platform.machine()


def append(scenario: SolverScenario, tuner: str, pick: JudgedPick) -> None:
    """One write in append mode, so that processes can share a file."""
    scenario.results.mkdir(exist_ok=True)
    with (scenario.results / f"{tuner}.jsonl").open("a", encoding="utf-8") as file:
        file.write(json.dumps(dataclasses.asdict(pick), separators=(",", ":")) + "\n")


def load(scenario: SolverScenario) -> dict[str, list[JudgedPick]]:
    """The picks by tuner, for the scenario as it is now. Of a study stored twice, the later one counts."""
    found = {}
    for path in sorted(scenario.results.glob("*.jsonl")):
        latest = {}
        for pick in _read(path):
            if pick.scenario == scenario.name and pick.fingerprint == scenario.fingerprint:
                latest[pick.size, pick.seed] = pick
        if latest:
            found[path.stem] = list(latest.values())
    return found


def _read(path: Path) -> list[JudgedPick]:
    picks = []
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), 1):
        try:
            picks.append(JudgedPick(**json.loads(line)))
        except (ValueError, TypeError):
            raise InputError(f"{path}, line {number} is not a result; delete it to run its study again") from None
    return picks


def forget(scenario: SolverScenario, tuner: str) -> None:
    path = scenario.results / f"{tuner}.jsonl"
    if path.exists():
        kept = [pick for pick in _read(path) if pick.scenario != scenario.name]
        lines = [json.dumps(dataclasses.asdict(pick), separators=(",", ":")) + "\n" for pick in kept]
        write_atomically(path, "".join(lines))


def read_note(scenario: SolverScenario, kind: str) -> dict[str, Any]:
    """What `write_note` stored, or nothing where the scenario has changed since."""
    path = scenario.results / f"{kind}-{scenario.name}.json"
    note = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    return note if note.pop("fingerprint", None) == scenario.fingerprint else {}


def write_note(scenario: SolverScenario, kind: str, note: dict[str, Any]) -> None:
    scenario.results.mkdir(exist_ok=True)
    text = json.dumps({"fingerprint": scenario.fingerprint, **note}, indent=1) + "\n"
    write_atomically(scenario.results / f"{kind}-{scenario.name}.json", text)
