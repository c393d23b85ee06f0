"""What a run counts as, and what it costs, in a study whose score is a time."""

from tuner.scenario.settings import StudySettings
from tuner.targets.result import SCORE, Result, Status, failure

NEGATIVE_TIME = "negative time"


def censored(result: Result, cap: float | None) -> Result:
    """The result as a study with a cut-off takes it: at or past its cap, a run was cut off there."""
    if cap is None:
        return result
    if _is_endless(result):
        return Result(Status.CUT_OFF, {SCORE: cap}, result.seconds, attempts=result.attempts)
    if result.score is None:
        return result
    if result.score < 0:
        error = f"with cutoff the score is a time, which cannot be negative, but it was {result.score:g}"
        return failure(NEGATIVE_TIME, result.seconds, error)._replace(attempts=result.attempts)
    if result.score >= cap or result.status is Status.CUT_OFF:
        return result._replace(status=Status.CUT_OFF, measures={**result.measures, SCORE: cap})
    return result


def _is_endless(result: Result) -> bool:
    """Whether the solver gave infinity or the like, as many do for a run that did not finish."""
    return result.cause == "infinite score" and not (result.error or "").rpartition(" ")[2].startswith("-")


def is_capped(settings: StudySettings, result: Result) -> bool:
    """Whether the run was cut off before the full cut-off, so that its score is only a lower bound."""
    if result.status is not Status.CUT_OFF or settings.cutoff is None or result.score is None:
        return False
    return result.score < settings.cutoff


def penalised(settings: StudySettings, result: Result) -> float | None:
    """The run's score, with the penalty for a failure or a time-out. Without a cut-off, a failure has none."""
    if settings.cutoff is None or result.status is Status.FINISHED or is_capped(settings, result):
        return result.score
    return settings.penalty * settings.cutoff


def time_spent(settings: StudySettings, result: Result, cap: float | None) -> float:
    """What the run takes from `solver_time`.

    A failed run costs its seconds where the tuner measures. Otherwise nothing says how far it got: it costs its cap.
    """
    if settings.cutoff is None and settings.score is None:
        return result.seconds
    if result.score is not None:
        return result.score
    if settings.cutoff is None:
        return result.seconds
    most = settings.cutoff if cap is None else cap
    return most if settings.score is None else min(result.seconds, most)
