"""What the user has asked to see of the runs: their output as it comes, or a folder that is kept for each."""

import contextlib
import itertools
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tuner.errors import InputError
from tuner.targets.jobs import Job

OUTPUT_FILE = "output.txt"


@dataclass(frozen=True)
class Transcript:
    """Where one run's output goes, both streams as one."""

    shown: bool = False
    folder: Path | None = None

    @property
    def writer(self) -> Callable[[bytes], None] | None:
        return self.write if self.shown or self.folder else None

    def write(self, chunk: bytes) -> None:
        """A full disk or a closed terminal must not fail the run."""
        if self.folder:
            with contextlib.suppress(OSError), (self.folder / OUTPUT_FILE).open("ab") as file:
                file.write(chunk)
        if self.shown:
            with contextlib.suppress(OSError, ValueError):
                sys.stderr.write(chunk.decode(errors="replace"))
                sys.stderr.flush()


@dataclass(frozen=True)
class Watch:
    shown: bool = False
    kept_in: Path | None = None

    @classmethod
    def checked(cls, show_output: object, keep_runs: object) -> "Watch":
        if not isinstance(show_output, bool):
            raise InputError(f"show_output must be true or false, not {show_output!r}")
        if keep_runs is None:
            return cls(show_output)
        if not isinstance(keep_runs, str | Path) or not str(keep_runs):
            raise InputError(f"keep_runs must name a folder, not {keep_runs!r}")
        folder = Path(keep_runs).expanduser().absolute()
        if folder.exists() and not folder.is_dir():
            raise InputError(f"keep_runs must name a folder, but {folder} is a file")
        return cls(show_output, folder)

    @property
    def is_on(self) -> bool:
        return self.shown or self.kept_in is not None

    def transcript_for(self, job: Job) -> Transcript:
        if self.kept_in is None:
            return Transcript(self.shown)
        name = f"configuration{job.configuration}-instance{job.instance + 1}-seed{job.seed}"
        try:
            folder = _new_folder(self.kept_in, name)
            (folder / OUTPUT_FILE).touch()
        except (OSError, ValueError) as error:
            raise InputError(f"keep_runs: cannot make a folder in {self.kept_in}: {error}") from None
        return Transcript(self.shown, folder)


UNWATCHED = Watch()


def _new_folder(parent: Path, name: str) -> Path:
    """A run that is made again leaves its earlier tries as they are."""
    parent.mkdir(parents=True, exist_ok=True)
    folder, tries = parent / name, itertools.count(2)
    while True:
        try:
            folder.mkdir()
        except FileExistsError:
            folder = parent / f"{name}-try{next(tries)}"
        else:
            return folder
