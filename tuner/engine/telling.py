"""Checking what a user's own loop tells. A mistake raises an error before anything has changed."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from tuner.engine.logbook import Logbook
from tuner.errors import InputError, listed
from tuner.scenario.definition import Definition
from tuner.space.parameters import plain
from tuner.storage.records import LoggedRun
from tuner.targets.result import SCORE, Result, as_number, failure, returned

TOLD_FAILURE = "told as failed"


def pending_run(logbook: Logbook, given_id: Any) -> LoggedRun:
    if isinstance(given_id, bool) or not isinstance(given_id, Integral):
        raise InputError(f"tell takes the run that ask gave, or its id, which is a whole number; not {given_id!r:.80}")
    run = logbook.by_id.get(int(given_id))
    if run is None:
        pending = [each.id for each in logbook.by_id.values() if each.result is None]
        known = f"the pending runs are {listed(pending)}" if pending else "no run is pending"
        raise InputError(f"unknown run {given_id}; {known}")
    if run.result is not None:
        told = "as failed" if run.result.failed else f"with the score {run.result.score}"
        raise InputError(f"run {run.id} has been told already, {told}; that result stays")
    return run


def told_result(run_id: int, score: Any, seconds: Any, error: Any) -> Result:
    """As from a solver, NaN and infinity are failures. What is no number at all is refused."""
    if isinstance(score, Result):
        return score
    taken = as_number(seconds)
    if taken is None or not 0 <= taken < math.inf:
        raise _refusal(run_id, f"seconds must be a number of 0 or more, not {seconds!r:.80}")
    if score is None:
        return failure(TOLD_FAILURE, taken, "no reason was given" if error is None else str(error))
    if error is not None:
        raise _refusal(run_id, f"error goes with a failed run, whose score is None, not {score!r:.80}")
    if isinstance(score, Mapping):
        _check_measures(run_id, score)
        return returned(score, taken)
    number = getattr(score, SCORE, score)
    if not _is_number(number):
        expected = "a number, a mapping of measures, or None for a failure"
        raise _refusal(run_id, f"the score must be {expected}, not {score!r:.80}")
    return returned(number, taken)


def check_time(definition: Definition, run_id: int, result: Result) -> None:
    if result.score is None:
        return
    if definition.cutoff is not None and result.score < 0:
        raise _refusal(run_id, f"with cutoff the score is a time, which cannot be negative, not {result.score:g}")
    if definition.cutoff is None and definition.solver_time is not None and not result.seconds:
        raise _refusal(run_id, "without cutoff, solver_time sums the runs' seconds, so tell needs seconds= above 0")


def _check_measures(run_id: int, measures: Mapping[Any, Any]) -> None:
    if SCORE not in measures:
        raise _refusal(run_id, f"the measures must include 'score', but are {listed(map(repr, measures)) or 'empty'}")
    for name, value in measures.items():
        if not isinstance(name, str) or not _is_number(value):
            raise _refusal(run_id, f"a measure is a name with a number, not {name!r} with {value!r:.80}")


def _is_number(value: Any) -> bool:
    return not isinstance(plain(value), bool | complex) and as_number(value) is not None


def _refusal(run_id: int, rule: str) -> InputError:
    return InputError(f"run {run_id}: {rule}; the run is still pending")
