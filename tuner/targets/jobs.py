"""What a runner is given, and the one place where a Python solver is called."""

import inspect
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from tuner.space.objects import LiveValues
from tuner.space.parameters import Params
from tuner.targets.result import ABORTED, SCORE, Result, failure, returned

CLOCKS = ("time", "cpu")  # the values of `score` with which the tuner does the measuring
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
    live: LiveValues = field(default_factory=LiveValues)  # unpickled after the solver
    score: str | None = None  # for a function; a program has its own

    @property
    def clock(self) -> str | None:
        """Which of `CLOCKS` gives the score, if any."""
        return clock_of(self.solver, self.score)

    @cached_property
    def passes_cutoff(self) -> bool:
        return cutoff_parameter(self.solver) is not None


def clock_of(solver: Any, score: str | None) -> str | None:
    own = None if callable(solver) else getattr(solver, "score", None)
    for given in (own, score):
        if given in CLOCKS:
            return given
    return None


def cutoff_parameter(function: Any) -> inspect.Parameter | None:
    """The argument by which a function takes its cap: `cutoff`, after the three that every solver takes."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # a compiled function need not state its signature
        return None
    for place, parameter in enumerate(parameters):
        is_keyword = parameter.kind is parameter.KEYWORD_ONLY
        is_after_the_seed = parameter.kind is parameter.POSITIONAL_OR_KEYWORD and place >= 3
        if parameter.name == "cutoff" and (is_keyword or is_after_the_seed):
            return parameter
    return None


def warm_up(solver: Any) -> None:
    """Let a jitted solver compile before anything is timed."""
    if prepare := getattr(solver, "warm_up", None):
        prepare()


def call_function(workload: Workload, job: Job) -> Result:
    keywords = {}
    if job.cutoff is not None and workload.passes_cutoff:
        keywords["cutoff"] = job.cutoff
    began = time.perf_counter()
    try:
        params = workload.live.applied(job.params)
        result = workload.solver(params, workload.instances[job.instance], job.seed, **keywords)
        seconds = time.perf_counter() - began
        score = getattr(result, "score", result)
    except (Exception, SystemExit) as error:
        seconds = time.perf_counter() - began
        own_frames = error.__traceback__.tb_next if error.__traceback__ else None
        return failure("exception", seconds, "".join(traceback.format_exception(type(error), error, own_frames)))
    if workload.clock:  # the function need return nothing, but the measures that it gives are kept
        measures = score if isinstance(score, Mapping) else {}
        score = {**measures, SCORE: seconds}
    return returned(score, seconds)


def with_retries(attempt: Callable[[Job], Result], job: Job, retries: int) -> Result:
    result = attempt(job)
    if result.failed and (result.error or "").endswith(_ASKED_TO_STOP):
        result = attempt(job)  # no fault of its configuration, unless it happens again
    while result.failed and result.cause != ABORTED and result.attempts <= retries:
        result = attempt(job)._replace(attempts=result.attempts + 1)
    return result
