"""Runs that are not counted, for a function whose first call imports or compiles something.

Otherwise a new worker could meet cap after cap before it gets to the solver's real work, and never become quick.
A first call is known by the modules that it imports, which a compiler such as numba does too.
"""

from typing import NamedTuple

from tuner.targets.jobs import Job
from tuner.targets.result import Result, Status

# Beside longer runs a slow first call matters little, and another run would cost much.
LONGEST_WARM_UP_SECONDS = 10.0


class Report(NamedTuple):
    result: Result
    has_imported: bool = False


class WarmUp:
    """What all lanes have learnt of one function."""

    def __init__(self) -> None:
        self._is_needed = False
        self._quickest: tuple[float, Job | None] = (LONGEST_WARM_UP_SECONDS, None)

    @property
    def job(self) -> Job | None:
        """A run for a new worker to make first."""
        return self._quickest[1] if self._is_needed else None

    def note(self, job: Job, report: Report) -> None:
        self._is_needed |= report.has_imported
        if report.result.status is Status.FINISHED and report.result.seconds < self._quickest[0]:
            self._quickest = report.result.seconds, job
