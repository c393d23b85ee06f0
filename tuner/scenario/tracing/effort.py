"""The work that one fingerprint may take, and the walks through folders that draw on it.

Work is counted and not timed, so the same project gives the same parts on any machine.
"""

import contextlib
import fnmatch
import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tuner.scenario.folder_instances import holds_study

# A step is about what it takes to ask whether a path is a file.
MOST_STEPS = 300_000
STEPS_PER_FILE = 20  # to open one, or a folder
_ENTRIES_PER_STEP = 10
_MOST_ENTRIES_OF_WALK = 50_000


class FolderEntries(NamedTuple):
    files: list[str]
    folders: list[str]


class Effort:
    def __init__(self) -> None:
        self.steps_left = MOST_STEPS

    @property
    def is_spent(self) -> bool:
        return self.steps_left < 0

    def spend(self, steps: int) -> bool:
        """Whether that much was left."""
        self.steps_left -= steps
        return not self.is_spent

    def listing(self, folder: Path, most: int = _MOST_ENTRIES_OF_WALK) -> FolderEntries:
        """Sorted. Empty once the effort is spent."""
        files: list[str] = []
        folders: list[str] = []
        if not self.spend(STEPS_PER_FILE):
            return FolderEntries(files, folders)
        seen = 0
        with contextlib.suppress(OSError, ValueError), os.scandir(folder) as entries:
            for entry in itertools.islice(entries, most):
                seen += 1
                with contextlib.suppress(OSError):  # a link that leads in a circle
                    if entry.is_file():
                        files.append(entry.name)
                    elif entry.is_dir():
                        folders.append(entry.name)
        self.spend(seen // _ENTRIES_PER_STEP)
        return FolderEntries(sorted(files), sorted(folders))

    def files_under(self, folder: Path) -> Iterator[Path]:
        """The nearest first, without hidden ones and without studies."""
        folders, seen = [folder], {os.path.realpath(folder)}
        for parent in folders:
            listing = self.listing(parent)
            yield from (parent / name for name in listing.files if not name.startswith("."))
            for inner in (parent / name for name in listing.folders if not name.startswith(".")):
                if not self.spend(1):
                    return
                real = os.path.realpath(inner)  # links may lead in a circle
                if real not in seen and not holds_study(inner):
                    seen.add(real)
                    folders.append(inner)

    def files_matching(self, folder: Path, pattern: str) -> Iterator[Path]:
        """As `glob` finds them, where `*` stays within one step of the path."""
        *steps, last = Path(pattern).parts
        folders = [folder]
        for step in steps:
            if "*" in step or "[" in step:
                folders = [each / name for each in folders for name in _matching(self.listing(each).folders, step)]
            else:
                folders = [each / step for each in folders]
        for each in folders:
            yield from (each / name for name in _matching(self.listing(each).files, last))


def _matching(names: list[str], pattern: str) -> list[str]:
    return [name for name in fnmatch.filter(names, pattern) if pattern.startswith(".") or not name.startswith(".")]
