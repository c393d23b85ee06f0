"""`Tuning`: the ask/tell core of a study. The command line, `tune` and a user's own loop all drive it."""

import contextlib
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeAlias

from tuner.engine import opening, telling
from tuner.engine.course import Course
from tuner.engine.logbook import Logbook
from tuner.engine.priors import with_priors
from tuner.engine.stopping import check_callback
from tuner.errors import InputError
from tuner.methods import check_method
from tuner.scenario.scenario import make_scenario
from tuner.scenario.settings import SETTINGS, USUAL_RUNS
from tuner.space.parameters import Params
from tuner.storage.records import Record
from tuner.storage.store import Store
from tuner.study import Origin, Study
from tuner.targets.jobs import Workload

Callback: TypeAlias = Callable[[Study], object]
StudyOrFolder: TypeAlias = Study | str | Path


@dataclass(frozen=True)
class PendingRun:
    """A run to make. Its `id` stays the same when the study is opened again."""

    id: int
    params: Params = field(hash=False)
    instance: Any = field(compare=False)
    seed: int
    cutoff: float | None
    purpose: str  # "search", "validation" or "ablation"
    _study: str = field(repr=False)  # stands for the study's definition


class Tuning:
    """A study whose runs you make yourself: `ask` for runs, and `tell` their scores in any order.

    The arguments are those of `tune`, without the solver and how it is run. With `out`, every run and result is
    stored at once. Opened again with the same arguments, the study goes on: it takes results for the runs that were
    pending, and hands out again those that get none. Several threads may share one `Tuning`.
    """

    def __init__(
        self,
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
        asynchronous: bool | None = None,
        deterministic: bool = False,
        failure_score: float | None = None,
        max_seconds: float | None = None,
        cutoff: float | None = None,
        solver_time: float | None = None,
        penalty: float | None = None,
        capping: bool | None = None,
        max_changes: int | None = None,
        patience: int | None = None,
        callback: Callback | None = None,
        out: str | Path | None = None,
    ) -> None:
        arguments = dict(locals())
        settings = {name: value for name, value in arguments.items() if name in SETTINGS}
        scenario = make_scenario(None, space, instances, **settings)
        check_method(scenario.definition)
        check_callback(callback)
        folder = None if out is None else Path(out).expanduser()
        scenario = with_priors(scenario, folder)
        store = Store(folder)
        try:
            opening.open_scenario(store, scenario)
            self._attach(store, Origin(scenario.workload), callback)
        except BaseException:
            store.close()
            raise

    @classmethod
    def _of(cls, store: Store, workload: Workload, callback: Callback | None = None) -> Self:
        """For the tuner's own loop, which has readied the store and has a solver."""
        tuning = cls.__new__(cls)
        tuning._attach(store, Origin(workload), callback)
        return tuning

    def _attach(self, store: Store, origin: Origin, callback: Callback | None) -> None:
        record = store.record()
        self._origin, self._callback = origin, callback
        self._is_in_callback = False  # stays set where it raises
        self._logbook = Logbook(store, record, origin.workload)
        self._mark = self._logbook.definition.folder_names("")[1]
        self._course = Course(self._logbook, record, self._call_back if callback else None)
        self._asking = threading.RLock()  # `tell` does not take it, so results are stored while a method thinks
        self._last_study: Study | None = None  # set once closed

    def _call_back(self, record: Record) -> bool:
        assert self._callback is not None
        self._is_in_callback = True
        should_stop = bool(self._callback(Study(record, self._origin)))
        self._is_in_callback = False
        return should_stop

    def _forget_doubts(self) -> None:
        """Go back to what the store holds, as if opened again. No run may be under way."""
        self._logbook.commit()
        self._attach(self._logbook.store, self._origin, self._callback)

    def _require_open(self) -> None:
        if self._last_study is not None:
            raise InputError("this Tuning is closed; to go on, open it again with the same arguments and its out")

    def ask(self) -> PendingRun | None:
        """The next run. None while the study must wait for a result, and once it is done."""
        workload = self._logbook.workload
        with self._asking:
            self._require_open()
            run = self._course.peek()
            if run is None:
                return None
            if workload.solver is None:  # the run may outlive this process, unlike those of the tuner's own loop
                self._logbook.commit()
            self._course.hand_out(run)
        params = workload.live.applied(self._logbook.configurations[run.configuration])
        return PendingRun(
            run.id, params, workload.instances[run.instance], run.seed, run.cutoff, run.purpose, self._mark
        )

    def tell(
        self,
        run: PendingRun | int,
        score: float | Mapping[str, float] | None,
        *,
        seconds: float = 0.0,
        error: str | None = None,
    ) -> None:
        """Store a run's result.

        Args:
            run: What `ask` gave, or its id.
            score: A number, a mapping of measures that holds "score", or None where the run failed.
            seconds: How long the run took.
            error: Why it failed.

        Raises:
            InputError: For an unknown run, one that has a result already, or a bad value. Nothing changes then.
        """
        with self._logbook.lock:
            self._require_open()
            if isinstance(run, PendingRun) and run._study != self._mark:
                raise InputError(f"unknown run: this run {run.id} was asked of another study")
            logged = telling.pending_run(self._logbook, run.id if isinstance(run, PendingRun) else run)
            result = telling.told_result(logged.id, score, seconds, error)
            if self._origin.workload.solver is None:
                telling.check_time(self._logbook.definition, logged.id, result)
            self._logbook.finish(logged, result)
            self._course.handed_out.discard(logged.id)

    @property
    def done(self) -> bool:
        """Whether the study needs no more runs. Until then, `ask` gives a run whenever all others are told."""
        with self._asking:
            if self._last_study is None and not self._course.handed_out:
                self._course.peek()
            return self._course.has_ended

    @property
    def study(self) -> Study:
        """The study as it stands: a snapshot, which is validated once the tuning is done."""
        with self._asking:
            if self._last_study is not None:
                return self._last_study
            self._course.settle()
            return self._snapshot()

    def _snapshot(self) -> Study:
        return Study(self._logbook.record(), self._origin)

    def extend(
        self, runs: int | None = None, *, solver_time: float | None = None, validation_runs: int | None = None
    ) -> None:
        """Raise the search's allowance to `runs` or `solver_time` in all. Its new pick is validated on new seeds."""
        with self._asking, self._logbook.lock:
            self._require_open()
            allowances = opening.Allowances(runs, solver_time, validation_runs)
            opening.raise_allowances(self._logbook.store, self._logbook.record(), allowances)
            self._course.look_again()

    def ablate(self, runs: int | None = None) -> None:
        """Add a phase that measures what each change from the defaults is worth; see `study.ablation`."""
        with self._asking:
            self._require_open()
            if not self.done:
                raise InputError("ablation explains a study's result, so call ablate once the tuning is done")
            self._course.ablate(runs)

    def close(self) -> None:
        """Free the study's folder. Pending runs stay pending, and `study` stays as it is now."""
        self._close(settle=True)

    def _close(self, settle: bool) -> None:
        with self._asking, self._logbook.lock:
            if self._last_study is not None:
                return
            try:
                if settle:
                    self._course.settle()
                    self._logbook.commit()
                else:  # the error under way may be the store's own, and must not be replaced by a second one
                    with contextlib.suppress(InputError):
                        self._logbook.commit()
            finally:
                try:
                    self._last_study = Study(self._logbook.record_as_stored(), self._origin)
                    if self._last_study.path is None and self._origin.workload.solver is not None:
                        self._origin.image = self._logbook.store.image()
                finally:
                    self._logbook.store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._close(settle=error is None)
