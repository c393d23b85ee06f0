"""What a run gives: one type, from the target to the store."""

import enum
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

ERROR_OUTPUT_KEPT = 2000
# Past this a score's square overflows. Such scores are C's DBL_MAX and the like, which mean "no solution".
LARGEST_SCORE = 1e150
SCORE = "score"
ABORTED = "aborted"  # the cause of a failure by which a solver asks for the study to stop


class Status(enum.StrEnum):
    FINISHED = "finished"
    CUT_OFF = "cut off"  # ended at a cap, so its score is only a lower bound
    FAILED = "failed"


class Result(NamedTuple):
    """A failed run has no measures, but a `cause` and the end of its error output."""

    status: Status
    measures: Mapping[str, float]
    seconds: float
    cause: str | None = None
    error: str | None = None
    attempts: int = 1

    def __hash__(self) -> int:
        return hash((self.status, self.score, self.seconds))

    @property
    def score(self) -> float | None:
        return self.measures.get(SCORE)

    @property
    def failed(self) -> bool:
        return self.status is Status.FAILED


def failure(cause: str, seconds: float, error: str) -> Result:
    kept = error[-ERROR_OUTPUT_KEPT:].encode(errors="replace").decode().strip()
    return Result(Status.FAILED, {}, seconds, cause, kept)


def cut_off(cap: float, seconds: float) -> Result:
    return Result(Status.CUT_OFF, {SCORE: cap}, seconds)


def scored(score: float, seconds: float, error: str = "") -> Result:
    if abs(score) < LARGEST_SCORE:
        return Result(Status.FINISHED, {SCORE: score}, seconds)
    cause = "NaN" if math.isnan(score) else "infinite score"
    return failure(cause, seconds, f"{error}\nthe score was {score}")


def as_number(value: Any) -> float | None:
    """None for text, and for anything else that is no number."""
    if isinstance(value, str | bytes):
        return None
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return None


def returned(value: Any, seconds: float) -> Result:
    """The result that a solver's return value stands for: a number, or a mapping of measures."""
    if isinstance(value, Mapping):
        return _measured(value, seconds)
    score = as_number(value)
    if score is None:
        expected = "a number, a mapping of measures or an object with .score"
        return failure("no score", seconds, f"the solver returned {value!r:.200}, not {expected}")
    return scored(score, seconds)


def _measured(given: Mapping[Any, Any], seconds: float) -> Result:
    """The finite numbers in the mapping are its measures. Whatever else it holds is not kept."""
    score = as_number(given.get(SCORE))
    if score is None:
        return failure("no score", seconds, f"the mapping {dict(given)!r:.200} has no number named 'score'")
    result = scored(score, seconds)
    if result.failed:
        return result
    measures = {}
    for name, value in given.items():
        number = as_number(value)
        if isinstance(name, str) and number is not None and math.isfinite(number):
            measures[name] = number
    return result._replace(measures=measures)
