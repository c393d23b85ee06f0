"""Runs on this machine: in the caller's thread, on joblib's threads, or in processes that those threads feed."""

import contextlib
import contextvars
import os
import queue
import threading
from collections.abc import Callable

import joblib

from tuner.runners.lanes import Lanes
from tuner.runners.mailbox import Mailbox
from tuner.targets.jobs import Job, Workload
from tuner.targets.result import Result
from tuner.targets.watch import Watch


def local_runner(workload: Workload, jobs: int | None, watch: Watch) -> "InlineRunner | PoolRunner":
    workers = jobs or joblib.cpu_count()
    return InlineRunner(workload, watch) if workers == 1 else PoolRunner(workload, workers, watch)


class InlineRunner:
    """One run at a time, in the caller's thread.

    A solver that changes the working folder or numpy's error state keeps those changes for its later runs, as it
    would in a worker, and the tuner never sees them.
    """

    workers = 1
    latency = 0.0

    def __init__(self, workload: Workload, watch: Watch) -> None:
        self._home = self._solvers_folder = _working_folder()
        self._solvers_context = contextvars.copy_context()
        self._lanes = self._solvers_context.run(Lanes, workload, 1, isolate=False, watch=watch)
        self._lane = self._lanes.new()

    def submit(self, job: Job, deliver: Callable[[Result], None]) -> None:
        if self._solvers_folder != self._home:
            _move_to(self._solvers_folder)
        try:
            result = self._solvers_context.run(self._lane, job)
        finally:
            self._solvers_folder = _working_folder()
            if self._solvers_folder != self._home:
                _move_to(self._home)
        deliver(result)

    def wait(self) -> None:
        """Each result was delivered before `submit` returned."""

    def close(self) -> None:
        self._lanes.close()


class PoolRunner:
    latency = 0.002

    def __init__(self, workload: Workload, workers: int, watch: Watch) -> None:
        self.workers = workers
        self._home = _working_folder()
        self._lanes = Lanes(workload, workers, isolate=True, watch=watch)
        self._waiting: queue.SimpleQueue[tuple[Job, Callable[[Result], None]] | None] = queue.SimpleQueue()
        self._mailbox = Mailbox()
        self._callers_context = contextvars.copy_context()  # which holds numpy's error state
        self._queued_at_last_submit = 0
        self._closed = False
        self._pool = threading.Thread(target=self._keep_lanes, daemon=True)
        self._pool.start()

    def _keep_lanes(self) -> None:
        # One task for each lane and not for each run: joblib looks for results every 10 ms, longer than many runs.
        parallel = joblib.Parallel(n_jobs=self.workers, backend="threading", batch_size=1)
        try:
            parallel(joblib.delayed(self._callers_context.copy().run)(self._serve) for _ in range(self.workers))
        except BaseException as error:
            self._mailbox.post(error)

    def _serve(self) -> None:
        lane = self._lanes.new()
        while (item := self._waiting.get()) and not self._closed:
            job, deliver = item
            try:
                result = lane(job)
                if not self._closed:
                    deliver(result)
            except BaseException as error:
                self._mailbox.post(error)
            else:
                # Waking the loop costs more than a very quick run, so it sleeps until the queue is half empty.
                if result.failed or 2 * self._waiting.qsize() <= self._queued_at_last_submit:
                    self._mailbox.post()

    def submit(self, job: Job, deliver: Callable[[Result], None]) -> None:
        self._mailbox.raise_errors()
        self._waiting.put((job, deliver))
        self._queued_at_last_submit = self._waiting.qsize()

    def wait(self) -> None:
        self._mailbox.wait()

    def close(self) -> None:
        self._closed = True
        self._lanes.close()
        for _ in range(self.workers):
            self._waiting.put(None)
        self._pool.join(timeout=1)
        _move_to(self._home)  # a solver on threads shares the working folder


def _working_folder() -> str | None:
    """None where it has been removed."""
    try:
        return os.getcwd()  # noqa: PTH109 (once a run, where a Path would cost ten times as much)
    except OSError:
        return None


def _move_to(folder: str | None) -> None:
    with contextlib.suppress(OSError):
        if folder is not None:
            os.chdir(folder)
