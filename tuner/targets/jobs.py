"""What a runner is given, and the one place where a Python solver is called."""

import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from tuner.space.objects import LiveValues
from tuner.space.parameters import Params
from tuner.targets.result import Result, failure, returned

# How a run ends when a batch system or a shutdown asks every process to stop. The tuner itself sends SIGKILL alone.
_ASKED_TO_STOP = ("killed by SIGTERM", "killed by SIGHUP", "killed by SIGINT", "exited with code 143")


class Job(NamedTuple):
    params: Params
    instance: int
    seed: int
    configuration: int
    cutoff: float | None = None  # the run's cap


@dataclass(frozen=True)
class Workload:
    """All that stays the same from run to run, and so travels to each worker once."""

    solver: Any  # a function, or a Program
    instances: Sequence[Any]
    timeout: float | None = None
    retries: int = 0
    live: LiveValues = field(default_factory=LiveValues)  # last, so that it is unpickled after the solver


def warm_up(solver: Any) -> None:
    """Let a jitted solver compile before anything is timed."""
    if prepare := getattr(solver, "warm_up", None):
        prepare()


def call_function(workload: Workload, job: Job) -> Result:
    began = time.perf_counter()
    try:
        result = workload.solver(workload.live.applied(job.params), workload.instances[job.instance], job.seed)
        seconds = time.perf_counter() - began
        score = getattr(result, "score", result)
    except (Exception, SystemExit) as error:
        seconds = time.perf_counter() - began
        own_frames = error.__traceback__.tb_next if error.__traceback__ else None
        return failure("exception", seconds, "".join(traceback.format_exception(type(error), error, own_frames)))
    return returned(score, seconds)


def with_retries(attempt: Callable[[Job], Result], job: Job, retries: int) -> Result:
    result = attempt(job)
    if result.failed and (result.error or "").endswith(_ASKED_TO_STOP):
        result = attempt(job)  # no fault of its configuration, unless it happens again
    while result.failed and result.attempts <= retries:
        result = attempt(job)._replace(attempts=result.attempts + 1)
    return result
