"""The tuner's own loop: it asks a `Tuning` for runs, keeps a runner's workers fed, and tells the results."""

import contextlib
import functools
import logging
import time
from dataclasses import dataclass
from pathlib import Path

from tuner.analysis import wording
from tuner.engine import costs, interruptions, opening, outage
from tuner.engine.course import Course
from tuner.engine.logbook import Logbook
from tuner.engine.outputs import SolverOutputs
from tuner.engine.progress import Progress
from tuner.engine.reserve import Reserve
from tuner.engine.search import SearchStage
from tuner.engine.status import StudyStatus
from tuner.engine.tuning import Callback, PendingRun, Tuning
from tuner.engine.watchers import failure_details
from tuner.errors import InputError, log, warn
from tuner.runners import Runner, open_runner
from tuner.runners.cores import usable_cores
from tuner.scenario.checks import whole
from tuner.scenario.scenario import Scenario
from tuner.storage.store import Store
from tuner.study import Study
from tuner.targets.result import ABORTED, Result
from tuner.targets.watch import UNWATCHED, Watch

# Below this many pending runs for each worker, uneven run times leave many of them idle.
_LEAST_WINDOW_PER_WORKER = 2
_WINDOW_PER_WORKER_ADVISED = 4
_LEAST_WINDOW_ADVISED = 16


@dataclass(frozen=True)
class Machinery:
    """How runs are made and shown. Unless the study is asynchronous, none of it changes a result."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Progress | None = None
    watch: Watch = UNWATCHED

    def __post_init__(self) -> None:
        if self.jobs is not None:
            whole("jobs", self.jobs, 1, 10_000)


def run_scenario(
    scenario: Scenario,
    folder: Path | None,
    machinery: Machinery,
    command: str | None = None,
    callback: Callback | None = None,
) -> Study:
    """Run the scenario's study, or go on with it where the folder holds it already."""
    image = interruptions.image_for(scenario) if folder is None else None
    with contextlib.closing(Store(folder, image)) as store:
        opening.open_scenario(store, scenario, command)
        return drive(Tuning._of(store, scenario.workload, callback), machinery)


def drive(tuning: Tuning, machinery: Machinery) -> Study:
    """Make runs until the tuning is done, and close it. One that is done already starts no worker."""
    try:
        with tuning:
            if tuning._course.current_phase() is not None:
                _make_runs(tuning, machinery)
    except BaseException as error:
        interruptions.keep(tuning._last_study, error)
        raise
    interruptions.forget(tuning.study)
    wording.warn_if_corrected(tuning.study._record)
    return tuning.study


def _make_runs(tuning: Tuning, machinery: Machinery) -> None:
    workload = tuning._logbook.workload
    outputs = SolverOutputs(tuning._logbook)
    try:
        with contextlib.closing(open_runner(workload, machinery.jobs, machinery.scheduler, machinery.watch)) as runner:
            _say_what_to_expect(tuning._course, runner.workers, machinery)
            Loop(tuning, runner, machinery.progress, outputs).run()
    finally:
        with contextlib.suppress(InputError):  # where the store fails, the loop has said so
            outputs.note(tuning._logbook)


def _say_what_to_expect(course: Course, workers: int, machinery: Machinery) -> None:
    definition = course.logbook.definition
    if isinstance(course.phase, SearchStage):
        sentence = costs.validation_sentence(definition, course.phase.last_stage)
        if sentence and machinery.progress and not log.isEnabledFor(logging.INFO):
            machinery.progress.announce(sentence)
        elif sentence:
            log.info("%s", sentence)
    if definition.score == "time" and machinery.scheduler is None and workers > usable_cores():
        cores = wording.count(usable_cores(), "core")
        warn(
            f"{workers} runs at once share {cores}, so their wall times depend on one another; "
            f"set jobs to {usable_cores()}, or score to 'cpu'"
        )


class Loop:
    def __init__(self, tuning: Tuning, runner: Runner, progress: Progress | None, outputs: SolverOutputs) -> None:
        self._tuning, self._runner, self._outputs = tuning, runner, outputs
        self._progress = progress
        self._status = StudyStatus(self._course, progress) if progress else None
        self._reserve = Reserve(self._logbook.definition.asynchronous)
        self._last_made_again: tuple[str, int, int] | None = None  # where the last passing fault began
        self._has_warned_of_window = False
        self._abortion: InputError | None = None

    @property
    def _course(self) -> Course:
        return self._tuning._course

    @property
    def _logbook(self) -> Logbook:
        return self._tuning._logbook

    def run(self) -> None:
        try:
            self._keep_workers_fed()
        except Exception:
            if self._tuning._is_in_callback:
                self._await_runs_under_way()
            raise

    def _await_runs_under_way(self) -> None:
        """They may be hours in."""
        while self._course.handed_out:
            self._runner.wait()

    def _keep_workers_fed(self) -> None:
        while not self._tuning.done:
            if self._status:
                self._status.show(self._runner.workers)
            self._outputs.note_after_first_run(self._logbook)
            self._warn_of_small_window()
            under_way = len(self._course.handed_out)
            if self._abortion:
                self._await_runs_under_way()
                raise self._abortion
            if self._logbook.has_suspects and self._logbook.has_worked:
                self._check_surroundings()
            elif under_way < self._capacity() and (run := self._ask()):
                job = self._logbook.job_for(self._logbook.by_id[run.id])
                self._runner.submit(job, functools.partial(self._tell, run))
            elif under_way:
                self._runner.wait()
            elif self._logbook.in_doubt:  # no further run can clear these failures
                self._check_surroundings()

    def _capacity(self) -> int:
        workers = max(self._runner.workers, 1)
        return workers + self._reserve.size(workers, self._runner.latency)

    def _ask(self) -> PendingRun | None:
        began = time.perf_counter()
        run = self._tuning.ask()
        if run is not None:
            self._reserve.note_pause(time.perf_counter() - began, self._runner.workers)
        return run

    def _tell(self, run: PendingRun, result: Result) -> None:
        """Called on the runner's threads, so that a result is stored at once."""
        self._reserve.note_run(result.seconds)
        if result.cause == ABORTED:
            self._abort(run, result)
        else:
            self._tuning.tell(run, result)  # type: ignore[arg-type]

    def _abort(self, run: PendingRun, result: Result) -> None:
        """The run is not stored, so the study makes it again when it goes on."""
        logbook = self._logbook
        details = failure_details(logbook.definition, logbook.workload, logbook.job_for(logbook.by_id[run.id]), result)
        self._abortion = InputError(
            f"the wrapper has ended the tuning. Its run {details}\nOnce that is mended, the same command goes on."
        )
        self._course.handed_out.discard(run.id)

    def _check_surroundings(self) -> None:
        moment = self._logbook.suspect()
        if moment is None:
            return
        found = outage.find_outage(self._logbook, self._runner)
        first_doubted = self._logbook.in_doubt[0]
        place = (first_doubted.purpose, first_doubted.round, first_doubted.number)
        # What fails again after it was made again is no passing fault, and must not be repeated for ever.
        has_returned = found is not None and found.error is None and place == self._last_made_again
        if found is None or has_returned:
            self._logbook.clear_doubts(before=moment)
            return
        if found.error and self._course.handed_out:
            log.info("Runs that worked before now fail. The study stops once those under way have ended.")
        self._await_runs_under_way()
        if found.error:
            raise found.error
        log.info("The latest failures came from a fault that has passed, so those runs are made again.")
        self._last_made_again = place
        self._tuning._forget_doubts()
        if self._progress:
            self._status = StudyStatus(self._course, self._progress)

    def _warn_of_small_window(self) -> None:
        phase, workers = self._course.phase, self._runner.workers
        if self._has_warned_of_window or workers < 2 or not isinstance(phase, SearchStage):
            return
        definition, method = self._logbook.definition, phase.method
        if definition.asynchronous and not method.waits_for_rounds:
            window, least = definition.batch or workers, workers
        else:
            window, least = method.window, _LEAST_WINDOW_PER_WORKER * workers
        if window >= least:
            return
        self._has_warned_of_window = True
        advised = max(_WINDOW_PER_WORKER_ADVISED * workers, _LEAST_WINDOW_ADVISED)
        larger_batch = f"set --batch {advised}, with enough runs for ten times that many"
        if method.waits_for_rounds:
            advice = f"{definition.method} waits for each round, so {larger_batch}, or use tuner tune --async"
        elif definition.asynchronous:
            advice = "leave out --batch"
        else:
            advice = f"set --async or, for a result that repeats exactly, {larger_batch}"
        warn(f"at most {window} runs at a time will leave many of {workers} workers idle; {advice}")
