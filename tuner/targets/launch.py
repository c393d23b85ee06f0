"""What it takes to start one run of a program, and how that run ended."""

from dataclasses import dataclass
from typing import NamedTuple

from tuner.targets.watch import Transcript


class Limits(NamedTuple):
    clock: str | None  # "time" or "cpu". Without one, the solver sees to its cap itself
    cap: float | None
    timeout: float | None


class Launch(NamedTuple):
    words: list[str]
    folder: str
    variables: dict[str, str | None]  # None unsets one
    limits: Limits
    transcript: Transcript
    success_pattern: str | None


@dataclass(frozen=True)
class Ending:
    status: int
    seconds: float
    error_output: str
    found: str = ""  # the part of standard output that holds the score
    measured: float | None = None  # by the clock
    timed_out: bool = False
    reached_cap: bool = False
    shows_success: bool = True
