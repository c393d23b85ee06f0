"""The Python entry points that run a solver."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from tuner.analysis import wording
from tuner.analysis.ablation import check_ablatable
from tuner.engine import opening
from tuner.engine.loop import Machinery, drive, run_scenario
from tuner.engine.priors import with_priors
from tuner.engine.progress import Progress
from tuner.engine.stopping import check_callback
from tuner.engine.tuning import Callback, StudyOrFolder, Tuning
from tuner.errors import InputError
from tuner.methods import check_method
from tuner.scenario.checks import seconds
from tuner.scenario.scenario import make_scenario
from tuner.scenario.settings import SETTINGS, USUAL_RUNS
from tuner.scenario.stored import reopen
from tuner.storage.folders import find
from tuner.storage.records import Record
from tuner.storage.store import Store
from tuner.study import Study
from tuner.targets.jobs import Workload
from tuner.targets.program import Program
from tuner.targets.watch import Watch

Solver: TypeAlias = Callable[..., Any] | Program


# Off a terminal, a study shows no progress by default until it has proved to be a long one.
_QUIET_SECONDS = 60


@contextlib.contextmanager
def _machinery(jobs: int | None, scheduler: str | None, progress: bool | None, watch: Watch) -> Iterator[Machinery]:
    if progress is not None and not progress:
        yield Machinery(jobs, scheduler, watch=watch)
        return
    with Progress(quiet_seconds=0 if progress else _QUIET_SECONDS) as shown:
        yield Machinery(jobs, scheduler, shown, watch)


def tune(
    run: Solver,
    space: Mapping[str, Any],
    instances: Iterable[Any],
    *,
    test_instances: Iterable[Any] | None = None,
    defaults: Mapping[str, Any] | None = None,
    forbidden: Sequence[str] = (),
    start: Sequence[Mapping[str, Any]] = (),
    prior: Sequence[StudyOrFolder] | StudyOrFolder = (),
    method: str = "auto",
    sampler: str | None = None,
    direction: str | None = None,
    aggregate: str | None = None,
    runs: int = USUAL_RUNS,
    validation_runs: int | None = None,
    seed: int = 0,
    batch: int | None = None,
    deterministic: bool = False,
    asynchronous: bool | None = None,
    failure_score: float | None = None,
    retries: int = 0,
    timeout: float | None = None,
    max_seconds: float | None = None,
    cutoff: float | None = None,
    score: str | None = None,
    solver_time: float | None = None,
    penalty: float | None = None,
    capping: bool | None = None,
    max_changes: int | None = None,
    patience: int | None = None,
    callback: Callback | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    progress: bool | None = None,
    show_output: bool = False,
    keep_runs: str | Path | None = None,
) -> Study:
    """Search for good parameters, then validate them against the defaults on fresh runs.

    Args:
        run: `run(params, instance, seed)`, giving a number, a mapping of measures, or an object with `.score`.
            With `cutoff`, it takes the run's cap as a fourth argument of that name. Or a `Program`.
        space: Each parameter's `Float`, `Int`, `Choice` or `Ordinal`. A plain value is a fixed parameter.
        instances: What the search runs on: any objects.
        test_instances: What validation runs on. Without any, it uses `instances` with fresh seeds.
        defaults: The configuration to beat.
        forbidden: Expressions; a configuration for which one is true is never run.
        start: Further configurations to try first. What they omit comes from `defaults`.
        prior: Earlier studies or their folders. The search starts from their runs, which cost nothing of `runs`.
        method: "auto", "calibra" or "optuna".
        sampler: For Optuna: "tpe" (the default), "cmaes", "qmc", "random" or "gp".
        direction: "minimize" (the default) or "maximize". A built-in solver brings its own.
        aggregate: "mean" (the default), or "relative" to divide by the defaults' mean on each instance first.
        runs: The search's allowance. With `solver_time` it is no limit, unless given.
        validation_runs: Validation's allowance, on top: by default 30% of `runs` or of `solver_time`. 0 skips it.
        seed: The study's seed, from which every run's comes.
        batch: How many runs may be unfinished at once. Each method has its default.
        deterministic: Whether the solver ignores its seed, so that no run need be made twice.
        asynchronous: Whether every free worker gets a run at once. The result then depends on timing.
            It is the default where `cutoff` and `score` are set.
        failure_score: What a failed run scores. Without it, a failure is worse than any score.
        retries: How often a failed run is tried again.
        timeout: Seconds for one run.
        max_seconds: Seconds for the whole search.
        cutoff: The score is a time to minimise, in any unit, and this is the most that a run may take.
        score: "time" or "cpu": the tuner measures wall or processor seconds, and ends each run at its cap.
        solver_time: The search's allowance, as the sum of its runs' times.
        penalty: A run that fails or reaches `cutoff` counts as this many cut-offs; by default 10.
        capping: Whether a run may get a lower cap than `cutoff`, as it does by default.
        max_changes: The most parameters that the pick may change from `defaults`.
        patience: End the search after so many runs without a better incumbent. Validation follows.
        callback: `callback(study)` is called for each run of the search. A true value ends it; validation follows.
        jobs: Runs at once; by default one for each core. With 1 and no `timeout`, they run in this process.
        scheduler: The address of a Dask scheduler to run on.
        out: The study's folder. Called again with it, an interrupted study goes on. Without it nothing is written.
        progress: Whether to show progress; by default on a terminal, and elsewhere after the first minute.
        show_output: Whether to show what each run prints, on standard error. Runs are then made one at a time.
        keep_runs: A folder in which each run gets one of its own, with its output and its scratch files.

    Raises:
        InputError: For a bad definition, before the first run, where the first ten configurations all fail,
            or where runs that have worked begin to fail.
        KeyboardInterrupt: With the unfinished study as its `study`, which `interrupted_study` gives too.
            The same call goes on with it, also without `out`.
    """
    arguments = dict(locals())
    settings = {name: value for name, value in arguments.items() if name in SETTINGS}
    scenario = make_scenario(run, space, instances, **settings)
    check_method(scenario.definition)
    folder = None if out is None else Path(out).expanduser()
    check_callback(callback)
    watch = Watch.checked(show_output, keep_runs)
    scenario = with_priors(scenario, folder)
    with _machinery(jobs, scheduler, progress, watch) as machinery:
        return run_scenario(scenario, folder, machinery, callback=callback)


def resume(
    path: StudyOrFolder,
    *,
    runs: int | None = None,
    solver_time: float | None = None,
    validation_runs: int | None = None,
    max_seconds: float | None = None,
    callback: Callback | None = None,
    run: Solver | None = None,
    space: Mapping[str, Any] | None = None,
    instances: Iterable[Any] | None = None,
    test_instances: Iterable[Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    show_output: bool = False,
    keep_runs: str | Path | None = None,
) -> Study:
    """Go on with a stored study; with larger `runs` or `solver_time`, search further and validate on new seeds.

    Give `run` and the instances where the study cannot find them by itself: a function from a script or
    notebook, or instances that are more than numbers, text and paths. Likewise `space`, for choices that are objects.
    `path` may also be a `Study`. One that ran in this process needs none of these, and no folder.
    """
    max_seconds = None if max_seconds is None else seconds("max_seconds", max_seconds)
    check_callback(callback)
    watch = Watch.checked(show_output, keep_runs)
    with contextlib.closing(_store_of(path)) as store, _machinery(jobs, scheduler, progress, watch) as machinery:
        record = store.record()
        allowances = opening.Allowances(runs, solver_time, validation_runs)
        if record.status == "finished" and allowances == opening.Allowances():
            wording.warn_if_corrected(record)
            return Study(record, path._origin if isinstance(path, Study) else None)
        workload = _workload(path, record, run, instances, test_instances, space)
        opening.open_for_resuming(store, allowances, max_seconds)
        return drive(Tuning._of(store, workload, callback), machinery)


def ablate(
    path: StudyOrFolder,
    *,
    runs: int | None = None,
    run: Solver | None = None,
    space: Mapping[str, Any] | None = None,
    instances: Iterable[Any] | None = None,
    test_instances: Iterable[Any] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
    show_output: bool = False,
    keep_runs: str | Path | None = None,
) -> Study:
    """Measure by real runs which changes from the defaults bring the gain; see the result's `ablation`.

    `path`, `run`, `space` and the instances are as for `resume`.
    """
    watch = Watch.checked(show_output, keep_runs)
    with contextlib.closing(_store_of(path)) as store, _machinery(jobs, scheduler, progress, watch) as machinery:
        record = store.record()
        check_ablatable(record)
        tuning = Tuning._of(store, _workload(path, record, run, instances, test_instances, space))
        tuning._course.ablate(runs)
        return drive(tuning, machinery)


def _store_of(study: StudyOrFolder) -> Store:
    if not isinstance(study, Study):
        return Store(find(study))
    if study.path is not None:
        return Store(find(study.path))
    if study._origin is None or study._origin.image is None:
        raise InputError(
            "this study has no folder, so it can go on only where tune ran it, once that call has ended; "
            "to start from its runs, give it to tune as prior"
        )
    return Store(None, study._origin.image)


def _workload(
    study: StudyOrFolder,
    record: Record,
    run: Solver | None,
    instances: Iterable[Any] | None,
    test_instances: Iterable[Any] | None,
    space: Mapping[str, Any] | None,
) -> Workload:
    """What the caller does not give comes from a study that ran in this process, or else from its store."""
    if not isinstance(study, Study) or study._origin is None:
        return reopen(record, run, instances, test_instances, space)
    earlier = study._origin.workload
    if instances is None:
        training = len(study._record.definition.instances)
        instances, test_instances = earlier.instances[:training], earlier.instances[training:]
    return reopen(record, earlier.solver if run is None else run, instances, test_instances, space, earlier.live)
