"""What a run counts as, and what it costs, in a study whose score is a time."""

from tuner.scenario.settings import StudySettings
from tuner.targets.result import Result, Status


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
    """What the run takes from `solver_time`. A failed run does not say how far it got, so it costs its cap."""
    if settings.cutoff is None:
        return result.seconds
    if result.score is not None:
        return result.score
    return settings.cutoff if cap is None else cap
