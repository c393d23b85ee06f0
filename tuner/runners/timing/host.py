"""A keeper's side of a Python solver: its worker, the spare, and one timed run."""

import contextlib
import os
import pickle
import socket
import subprocess
import time
from typing import IO, NamedTuple, cast

from tuner.runners.timing import family
from tuner.runners.timing.stopwatch import Awaited, Limit, Stopwatch, family_usage
from tuner.runners.timing.timed_worker import LEAVE_SPARE, READY
from tuner.runners.timing.warm_up import LONGEST_WARM_UP_SECONDS, Report
from tuner.runners.worker import WorkerSetup, cannot_load, death, exchange
from tuner.targets.jobs import Job
from tuner.targets.launch import Limits
from tuner.targets.processes import OutputTail
from tuner.targets.result import SCORE, Result, cut_off, failure
from tuner.targets.watch import Transcript

# A worker that has closed its pipe gets this long to exit with its own status.
_DYING_SECONDS = 1.0
# An idle one gets this long to flush its files at the end, which is less than the keeper itself gets.
_LEAVING_SECONDS = 2.5
_WARM_UP_TIMEOUT = 6 * LONGEST_WARM_UP_SECONDS


class FunctionSetup(NamedTuple):
    command: list[str]
    defaults: dict[str, str]  # of the worker's environment
    worker: WorkerSetup


class FunctionOrder(NamedTuple):
    job: Job
    limits: Limits
    transcript: Transcript
    warm_up: Job | None


class _LiveWorker(NamedTuple):
    pid: int
    requests: IO[bytes]
    replies: IO[bytes]
    output: OutputTail

    def ask(self, message: object) -> object:
        return exchange(self.requests, self.replies, message)

    def close_pipes(self) -> None:
        for pipe in (self.requests, self.replies):
            with contextlib.suppress(OSError):
                pipe.close()


class _Spare(NamedTuple):
    pid: int
    output: OutputTail  # which it shares with the worker that it is a copy of
    is_warm: bool


class FunctionHost:
    def __init__(self, setup: FunctionSetup, adopts_orphans: bool) -> None:
        self._setup = setup
        self._can_have_spares = adopts_orphans
        self._process: subprocess.Popen[bytes] | None = None  # while the worker is one that was started afresh
        self._worker: _LiveWorker | None = None
        self._spare: _Spare | None = None
        self._hatch: socket.socket | None = None
        self._finished_runs = 0
        self._next_spare_after = 1
        self._is_warm = False  # the worker, or the one that it is a copy of, has got through a run
        self._can_warm_up = True

    def run(self, order: FunctionOrder) -> Report:
        self._ready_worker()
        if order.warm_up and self._can_warm_up and not self._is_warm:
            limits = Limits("time", cap=None, timeout=_WARM_UP_TIMEOUT)
            self._timed_run(FunctionOrder(order.warm_up, limits, Transcript(), None))
            self._can_warm_up = self._is_warm
            self._ready_worker()
        was_cold = not self._is_warm
        report = self._timed_run(order)
        if was_cold and self._is_warm and report.has_imported and report.result.seconds < LONGEST_WARM_UP_SECONDS:
            self._ready_worker()
            return self._timed_run(order)._replace(has_imported=True)
        return report._replace(has_imported=was_cold and report.has_imported)

    def _timed_run(self, order: FunctionOrder) -> Report:
        worker = cast(_LiveWorker, self._worker)
        worker.output.start_anew(order.transcript.writer)
        spare = self._spare.pid if self._spare else None
        # The worker counts its own time exactly. What its living children and its orphans use is counted here.
        by_processor = order.limits.clock == "cpu"
        others_before = family_usage((spare, worker.pid)).seconds if by_processor else 0.0
        stopwatch = Stopwatch(order.limits, spare)
        reply = Awaited(lambda: worker.ask(tuple(order.job)))
        limit = stopwatch.watch(reply, worker.pid)
        if limit or reply.value is None:
            return Report(self._ended_early(worker, order.limits, stopwatch, reply, limit))
        fields, own_seconds, has_imported = cast(tuple[tuple, float, bool], reply.value)
        result = Result(*fields)
        measured = result.seconds
        if by_processor:
            measured = max(own_seconds + family_usage((spare, worker.pid)).seconds - others_before, 0.0)
        worker.output.catch_up()
        if not result.failed:
            self._finished_runs += 1
            self._is_warm = True
        if order.limits.cap is not None and measured >= order.limits.cap:
            result = cut_off(order.limits.cap, result.seconds)
        elif result.cause:
            result = failure(result.cause, result.seconds, f"{worker.output.text()}\n{result.error}")
        else:
            result = result._replace(measures={**result.measures, SCORE: measured})
        return Report(result, has_imported and self._is_warm)

    def _ended_early(
        self, worker: _LiveWorker, limits: Limits, stopwatch: Stopwatch, reply: Awaited, limit: Limit | None
    ) -> Result:
        seconds = time.perf_counter() - stopwatch.began
        stopwatch.look()
        measured = stopwatch.processor_seconds if limits.clock == "cpu" else seconds
        status = self._end_worker(worker, patience=0 if limit else _DYING_SECONDS)
        if reply.has_ended.wait(_DYING_SECONDS):  # closing a pipe would wait for the thread that reads it
            worker.close_pipes()
        worker.output.catch_up()
        if limits.cap is not None and (limit is Limit.CAP or measured >= limits.cap):
            return cut_off(limits.cap, seconds)
        if limit is Limit.TIMEOUT:
            return failure("time-out", seconds, f"{worker.output.text()}\nstopped after {limits.timeout} s")
        return death(status, seconds, worker.output.text())

    def _end_worker(self, worker: _LiveWorker, patience: float) -> int:
        """End it with all that it has started, and give its exit status."""
        exited = Awaited(self._process.wait if self._process else lambda: _exit_status(worker.pid))
        exited.has_ended.wait(patience)
        family.end_descendants(spared=self._spare.pid if self._spare else None, awaited=worker.pid)
        exited.has_ended.wait(_DYING_SECONDS)
        self._worker = self._process = None
        return exited.value or 0

    def _ready_worker(self) -> None:
        if self._worker and self._worker.ask(READY) is None:  # it died while idle, which is no fault of this job
            dead = self._worker
            self._end_worker(dead, patience=0)
            dead.close_pipes()
        is_new = self._worker is None
        worker = self._worker = self._worker or self._woken_spare() or self._started_worker()
        # Later copies also hold what the solver has imported, compiled or cached in its runs.
        if is_new or self._finished_runs >= self._next_spare_after:
            self._next_spare_after = max(2 * self._finished_runs, 1)
            self._renew_spare(worker)

    def _renew_spare(self, worker: _LiveWorker) -> None:
        pid = worker.ask(LEAVE_SPARE)
        if not pid or not isinstance(pid, int):
            return
        if self._spare and self._spare.pid in family.descendants():
            family.kill(self._spare.pid)
            _exit_status(self._spare.pid)
        self._spare = _Spare(pid, worker.output, self._is_warm)

    def _woken_spare(self) -> _LiveWorker | None:
        spare, self._spare = self._spare, None
        if spare is None or self._hatch is None:
            return None
        (its_requests, requests), (replies, its_replies) = os.pipe(), os.pipe()
        with contextlib.suppress(OSError):  # it has died, which the reply will show
            socket.send_fds(self._hatch, [b"!"], [its_requests, its_replies])
        os.close(its_requests)
        os.close(its_replies)
        worker = _LiveWorker(spare.pid, os.fdopen(requests, "wb"), os.fdopen(replies, "rb"), spare.output)
        try:
            pickle.load(worker.replies)
        except EOFError:
            worker.close_pipes()
            return None
        self._is_warm = spare.is_warm
        return worker

    def _started_worker(self) -> _LiveWorker:
        its_hatch = None
        if self._can_have_spares:
            self._close_hatch()
            self._hatch, its_hatch = socket.socketpair()
        with its_hatch or contextlib.nullcontext():
            descriptor = its_hatch.fileno() if its_hatch else None
            process = self._process = subprocess.Popen(
                self._setup.command,
                env={**self._setup.defaults, **os.environ},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                pass_fds=[] if descriptor is None else [descriptor],
            )
        requests, replies, errors = cast(tuple[IO[bytes], ...], (process.stdin, process.stdout, process.stderr))
        worker = _LiveWorker(process.pid, requests, replies, OutputTail(errors))
        if worker.ask((self._setup.worker, descriptor)) is None:
            self._end_worker(worker, patience=_DYING_SECONDS)
            worker.close_pipes()
            worker.output.catch_up()
            raise cannot_load(worker.output.text())
        self._finished_runs, self._is_warm = 0, False
        return worker

    def _close_hatch(self) -> None:
        if self._hatch:
            self._hatch.close()

    def close(self) -> None:
        self._close_hatch()
        if self._worker:
            self._worker.close_pipes()
            self._end_worker(self._worker, patience=_LEAVING_SECONDS)


def _exit_status(pid: int) -> int:
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except ChildProcessError:
        return 0
