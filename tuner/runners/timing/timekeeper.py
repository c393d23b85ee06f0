"""The tuner's end of a lane's keeper."""

import time
from typing import IO, Any, cast

from tuner.errors import InputError
from tuner.runners.timing.host import FunctionOrder, FunctionSetup
from tuner.runners.timing.warm_up import WarmUp
from tuner.runners.worker import WorkerSetup, death, exchange, python_command, thread_limits
from tuner.targets.jobs import Job, Workload
from tuner.targets.launch import Ending, Launch, Limits
from tuner.targets.processes import Child, Supervisor
from tuner.targets.result import Result
from tuner.targets.watch import Transcript, Watch


class Timekeeper:
    """The keeper is started at need, and again after its death."""

    def __init__(self, supervisor: Supervisor, watch: Watch, function: FunctionSetup | None = None) -> None:
        self._supervisor = supervisor
        self._function = function
        self._echo = Transcript(shown=watch.shown).writer  # what the keeper shows comes here first
        self._child: Child | None = None

    def run_program(self, launch: Launch) -> Ending:
        return self.order(launch)

    def order(self, order: Launch | FunctionOrder) -> Any:
        """The keeper's reply. Where the keeper itself has died, that is an `Ending` with its exit status."""
        if self._child and self._child.process.poll() is not None:
            self._bury(self._child)  # it died while idle, which is no fault of this run
        child = self._child = self._child or self._start()
        child.is_idle = False
        began = time.perf_counter()
        reply = _ask(child, order)
        if reply is None:
            seconds = time.perf_counter() - began
            return Ending(self._bury(child), seconds, child.errors.text())
        child.is_idle = True
        if self._echo:
            child.errors.catch_up()
        if isinstance(reply, Exception):
            raise reply
        return reply

    def _start(self) -> Child:
        command = python_command("tuner.runners.timing.keeper")
        child = self._supervisor.start(command, fed=True, copy_errors=self._echo)
        if _ask(child, self._function) is None:
            self._bury(child)
            raise InputError(f"the process that times the runs cannot be started:\n{child.errors.text().strip()}")
        return child

    def _bury(self, child: Child) -> int:
        self._child = None
        return self._supervisor.bury(child)


def _ask(child: Child, message: object) -> Any:
    return exchange(cast(IO[bytes], child.process.stdin), child.stdout, message)


class TimedFunction:
    def __init__(self, keeper: Timekeeper, workload: Workload, watch: Watch, warm_up: WarmUp) -> None:
        self._keeper, self._workload, self._watch, self._warm_up = keeper, workload, watch, warm_up

    def __call__(self, job: Job) -> Result:
        limits = Limits(self._workload.clock, job.cutoff, self._workload.timeout)
        order = FunctionOrder(job, limits, self._watch.transcript_for(job), self._warm_up.job)
        try:
            reply = self._keeper.order(order)
        except OSError as error:
            raise InputError(f"a worker process cannot be started: {error}") from None
        if isinstance(reply, Ending):
            return death(reply.status, reply.seconds, reply.error_output)
        self._warm_up.note(job, reply)
        return reply.result


def function_setup(setup: WorkerSetup, threads: int) -> FunctionSetup:
    return FunctionSetup(python_command("tuner.runners.timing.timed_worker"), thread_limits(threads), setup)
