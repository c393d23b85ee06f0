"""irace's instances: the lines of a list, or the files of a folder."""

import itertools
import os
from pathlib import Path
from typing import NamedTuple

from tuner.errors import InputError
from tuner.scenario.folder_instances import instance_files
from tuner.scenario.places import Place
from tuner.targets.irace_runner import split_words
from tuner.text import read_text

MAX_BYTES = 64 * 2**20
MAX_INSTANCES = 1_000_000
MAX_LINE = 100_000


class InstanceEntry(NamedTuple):
    """The target runner gets `path`, which is never split, joined to `line`, which is."""

    path: str
    line: str = ""

    def under(self, folder: Path) -> "InstanceEntry":
        return InstanceEntry(os.path.join(folder, ""), self.line)  # noqa: PTH118 (for the separator at its end)

    def exists(self, base: Path) -> bool:
        """Whether its first word names a file or folder, seen from `base`."""
        return os.path.exists(base / (self.path + "".join(split_words(self.line)[:1])))  # noqa: PTH110 (never raises)

    def identity(self, bases: list[Path]) -> str:
        """What the study knows it by: its file, whose content then counts, or else its text."""
        words = split_words(self.line) or [""]
        for base in bases if len(words) == 1 else ():
            if os.path.isfile(file := base / (self.path + words[0])):  # noqa: PTH113 (never raises)
                return os.path.normpath(file)
        folder = Path(self.path)
        return f"{folder.name}/{self.line}" if self.path else self.line


def read_list(path: Path, encoding: str | None = None) -> list[InstanceEntry]:
    entries: list[InstanceEntry] = []
    for number, row in enumerate(read_text(path, encoding, MAX_BYTES).split("\n"), 1):
        if line := row.partition("#")[0].strip():
            if len(entries) == MAX_INSTANCES:
                raise Place(path, number).error(f"a list may have {MAX_INSTANCES:,} instances, and this is one more")
            with Place(path, number).blamed():
                entries.append(checked_entry(line))
    if not entries:
        raise Place(path).error("holds no instance")
    return entries


def checked_entry(line: str) -> InstanceEntry:
    if len(line) > MAX_LINE:
        raise InputError(f"an instance may have {MAX_LINE:,} characters, not {len(line):,}")
    split_words(line)
    return InstanceEntry("", line)


def read_folder(folder: Path) -> list[InstanceEntry]:
    files = [str(file) for file in itertools.islice(instance_files(folder), MAX_INSTANCES + 1)]
    if len(files) > MAX_INSTANCES:
        raise InputError(f"{folder} holds more than {MAX_INSTANCES:,} files")
    if not files:
        raise InputError(f"{folder} holds no file")
    return [InstanceEntry(file) for file in sorted(files)]
