"""What a scenario needs to know of a solver, whatever its kind."""

from pathlib import Path
from typing import Any, Protocol, TypeVar, runtime_checkable

from tuner.targets.jobs import Job

Finding = TypeVar("Finding", covariant=True)


class Examiner(Protocol[Finding]):
    """Takes a solver's fingerprint. A target calls the one method that fits what it is made of."""

    def version(self, name: str, version: str) -> Finding:
        """A solver that is known by a text alone."""

    def module(self, name: str, function: str, file: Path, folder: Path) -> Finding:
        """A function that importing `file` gives."""

    def live_function(self, name: str, function: Any) -> Finding:
        """A function that exists only in this process, as in a script or notebook."""

    def program(
        self, command: list[str], folder: Path, settings: str, lines: list[list[str]], templates: list[Path]
    ) -> Finding:
        """`command` is as the user gave it. `lines` are the command lines to follow, with their placeholders."""


@runtime_checkable
class Target(Protocol):
    def check(self, names: list[str]) -> None:
        """Refuse before the first run what would fail every run. `names` are the parameters'."""

    def is_told(self, name: str) -> bool:
        """Whether a run's "instance", "seed" or "cutoff" reaches the solver."""

    def doubts(self, instances: int, deterministic: bool) -> list[str]:
        """What to warn of before the first run."""

    def examined_by(self, examiner: Examiner[Finding]) -> Finding: ...

    def source(self) -> dict[str, Any] | None:
        """Where a stored study finds the solver again, in plain JSON. None where only the caller has it."""

    def repeat_command(self, job: Job, instance: Any) -> str:
        """What a user can type to make this run again."""
