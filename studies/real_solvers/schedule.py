"""Which studies make up the benchmark, and how one is run."""

import importlib.util
import itertools
import pkgutil
import shutil
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata

from studies.real_solvers import store
from studies.real_solvers.allowance import TimeAllowance
from studies.real_solvers.judging import default_time, judge
from studies.real_solvers.scenario import SolverScenario
from studies.tuners.allowance import Pick
from tuner.errors import InputError
from tuner.space.parameters import Params

_INSTALLING = "see studies/real_solvers/README.md"
_FEW_RUNS = "studies.real_solvers.peers.few_runs"


@dataclass(frozen=True)
class Entrant:
    function: str
    seeds: int = 5
    long_seeds: int = 1
    needs: str = ""
    sizes: tuple[int, ...] = (store.FULL_SIZE, *store.SMALL_SIZES)
    is_timed_only: bool = False


TUNERS = {
    "auto": Entrant("studies.real_solvers.own:auto"),
    "auto-uncapped": Entrant(
        "studies.real_solvers.own:auto_uncapped", long_seeds=0, sizes=(store.FULL_SIZE,), is_timed_only=True
    ),
    "random": Entrant("studies.real_solvers.peers.random_search:tune"),
    "irace": Entrant("studies.real_solvers.peers.racing:irace", needs="irace"),
    "crace": Entrant("studies.real_solvers.peers.racing:crace", needs="crace"),
    "tpe-wilcoxon": Entrant("studies.tuners.peers.with_optuna:tpe_wilcoxon"),
    # Its own time is about a second for each run.
    "smac": Entrant("studies.real_solvers.peers.with_smac:tune", seeds=2, long_seeds=0, needs="smac"),
    "gp": Entrant(f"{_FEW_RUNS}:optuna_gp", long_seeds=0, needs="torch", sizes=store.SMALL_SIZES),
    "hebo": Entrant(f"{_FEW_RUNS}:hebo", long_seeds=0, needs="hebo", sizes=store.SMALL_SIZES),
}
PEERS = [name for name in TUNERS if not name.startswith("auto")]
WITH_LONG_RUNS = [name for name, entrant in TUNERS.items() if entrant.long_seeds]


@dataclass(frozen=True)
class PlannedStudy:
    tuner: str
    scenario: SolverScenario
    size: int
    seed: int

    def __str__(self) -> str:
        return f"{self.tuner} on {self.scenario.name}, size {self.size}, seed {self.seed}"


def missing(
    tuners: Sequence[str], scenarios: Sequence[SolverScenario], sizes: Sequence[int] = (), seeds: int = 0
) -> list[PlannedStudy]:
    """The studies without a stored result, seed by seed so that an interrupted benchmark is balanced."""
    studies = []
    for name, scenario in itertools.product(tuners, scenarios):
        entrant = TUNERS[name]
        if entrant.is_timed_only and not scenario.is_timed:
            continue
        for size in sizes or entrant.sizes:
            usual = entrant.long_seeds if size == store.LONG_SIZE else entrant.seeds
            studies += [PlannedStudy(name, scenario, size, seed) for seed in range(seeds or usual)]
    return sorted((study for study in studies if not is_stored(study)), key=lambda study: study.seed)


def is_stored(study: PlannedStudy) -> bool:
    picks = store.load(study.scenario).get(study.tuner, [])
    return any(pick.size == study.size and pick.seed == study.seed for pick in picks)


def check_tuner(name: str) -> None:
    needs = TUNERS[name].needs
    if needs == "irace":
        rscript = shutil.which("Rscript")
        if not rscript or subprocess.run([rscript, "-e", "find.package('irace')"], capture_output=True).returncode:
            raise InputError(f"irace needs Rscript on the PATH, with the package irace; {_INSTALLING}")
    elif needs and not importlib.util.find_spec(needs):
        raise InputError(f"{name} needs the package {needs}, which is not installed; {_INSTALLING}")


def check_solver(scenario: SolverScenario) -> None:
    package, wanted = scenario.requirement.split("==")
    try:
        found = metadata.version(package)
    except metadata.PackageNotFoundError:
        found = "none"
    if found != wanted:
        raise InputError(f"{scenario.name} needs {scenario.requirement}, but {found} is installed; {_INSTALLING}")


def search(study: PlannedStudy) -> tuple[Pick, TimeAllowance, float]:
    """The tuner's pick, what it spent, and its own seconds. The solver's are spent in another process."""
    tune = pkgutil.resolve_name(TUNERS[study.tuner].function)
    allowance = TimeAllowance(study.scenario, study.size, study.seed, default_time(study.scenario))
    started = time.process_time()
    pick = tune(allowance)
    return pick, allowance, time.process_time() - started + pick.seconds_elsewhere


def perform(study: PlannedStudy) -> store.JudgedPick:
    pick, allowance, own_seconds = search(study)
    return judged(
        study.scenario,
        pick.params,
        size=study.size,
        seed=study.seed,
        version=pick.version,
        spent=round(allowance.spent / allowance.total, 4),
        runs_used=allowance.runs_used,
        runs_capped=allowance.runs_capped,
        own_seconds=round(own_seconds, 2),
        settings=pick.settings,
    )


def judged(scenario: SolverScenario, params: Params, **facts: object) -> store.JudgedPick:
    return store.JudgedPick(
        scenario=scenario.name,
        fingerprint=scenario.fingerprint,
        gain=float(f"{judge(scenario, params):.6g}"),
        solver=scenario.requirement,
        processor=store.processor(),
        changes=scenario.changes(params),
        **facts,
    )
