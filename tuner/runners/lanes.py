"""Lanes: functions that each make one run at a time, as isolated as the solver needs."""

import functools
from collections.abc import Callable

import joblib

from tuner.runners.interpreter import InterpreterState
from tuner.runners.script import packed
from tuner.runners.timing.timekeeper import TimedFunction, Timekeeper, function_setup
from tuner.runners.timing.warm_up import WarmUp
from tuner.runners.worker import Worker, WorkerSetup
from tuner.targets.jobs import Job, Workload, call_function, warm_up, with_retries
from tuner.targets.processes import Supervisor
from tuner.targets.program import Program
from tuner.targets.program_runs import ProgramRuns
from tuner.targets.result import Result
from tuner.targets.watch import Watch


class Lanes:
    def __init__(self, workload: Workload, count: int, isolate: bool, watch: Watch) -> None:
        self._workload, self._watch = workload, watch
        self._threads = max(1, joblib.cpu_count() // count)
        self._warm_up = WarmUp()
        self._supervisor: Supervisor | None = None
        self._new_attempt: Callable[[], Callable[[Job], Result]]
        must_be_ended = workload.timeout is not None or workload.clock is not None
        needs_a_process = isolate and not getattr(workload.solver, "nogil", False)
        if isinstance(workload.solver, Program):
            runs = ProgramRuns(workload, watch)
            self._supervisor = Supervisor()
            self._new_attempt = functools.partial(self._program_attempt, self._supervisor, runs)
        elif must_be_ended or needs_a_process or watch.kept_in:
            warm_up(workload.solver)  # compile once, not in every worker
            setup = WorkerSetup(InterpreterState.of_this_process(), packed(workload), watch.is_on)
            self._supervisor = Supervisor()
            self._new_attempt = functools.partial(self._function_attempt, self._supervisor, setup)
        else:
            warm_up(workload.solver)
            self._new_attempt = lambda: functools.partial(call_function, workload)

    def _program_attempt(self, supervisor: Supervisor, runs: ProgramRuns) -> Callable[[Job], Result]:
        if self._workload.clock:
            return functools.partial(runs.make, supervisor, Timekeeper(supervisor, self._watch).run_program)
        return functools.partial(runs.make, supervisor, functools.partial(runs.launch_directly, supervisor))

    def _function_attempt(self, supervisor: Supervisor, setup: WorkerSetup) -> Callable[[Job], Result]:
        if self._workload.clock:
            keeper = Timekeeper(supervisor, self._watch, function_setup(setup, self._threads))
            return TimedFunction(keeper, self._workload, self._watch, self._warm_up)
        return Worker(supervisor, setup, self._workload.timeout, self._threads, self._watch)

    def new(self) -> Callable[[Job], Result]:
        attempt = self._new_attempt()
        if self._supervisor:
            attempt = functools.partial(_undisturbed, self._supervisor, attempt)
        return functools.partial(with_retries, attempt, retries=self._workload.retries)

    def close(self) -> None:
        if self._supervisor:
            self._supervisor.close()


def _undisturbed(supervisor: Supervisor, attempt: Callable[[Job], Result], job: Job) -> Result:
    """A solver that is asked to stop may print its best so far and exit well. That is no score of a whole run."""
    while True:
        before = supervisor.guardians_lost
        result = attempt(job)
        if supervisor.disturbances() == before:
            return result
