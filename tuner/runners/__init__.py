"""Making runs: on this machine with joblib, or on a Dask cluster."""

from collections.abc import Callable
from typing import Protocol

from tuner.errors import InputError, log
from tuner.targets.jobs import Job, Workload
from tuner.targets.result import Result
from tuner.targets.watch import UNWATCHED, Watch


class Runner(Protocol):
    latency: float  # about how many seconds pass between a run's end and the next one's start, if none is queued

    @property
    def workers(self) -> int: ...

    def submit(self, job: Job, deliver: Callable[[Result], None]) -> None:
        """Start the job once a worker is free. `deliver` may be called on any thread, and before this returns."""

    def wait(self) -> None:
        """Return once a result has been delivered, or after a moment. Raises what the runner's threads have met."""

    def close(self) -> None:
        """End the runs under way. None of them is delivered."""


def open_runner(
    workload: Workload, jobs: int | None = None, scheduler: str | None = None, watch: Watch = UNWATCHED
) -> Runner:
    if watch.shown:
        if scheduler is not None:
            raise InputError("--show-output cannot show runs on a cluster; keep their output with --keep-runs")
        if jobs != 1:
            log.info("Runs are made one at a time, so that their output can be shown.")
        jobs = 1
    if scheduler is not None:
        from tuner.runners.cluster import ClusterRunner

        return ClusterRunner(workload, scheduler, watch)
    from tuner.runners.local import local_runner

    return local_runner(workload, jobs, watch)


def run_now(runner: Runner, job: Job) -> Result:
    """Make one run, and wait for it."""
    results: list[Result] = []
    runner.submit(job, results.append)
    while not results:
        runner.wait()
    return results[0]
