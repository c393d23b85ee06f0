"""The digests of a solver's files and folders."""

import itertools
from pathlib import Path

from tuner.errors import InputError
from tuner.scenario import fingerprints
from tuner.scenario.tracing import python_files
from tuner.scenario.tracing.effort import Effort
from tuner.scenario.tracing.trace import Role, file_stamp, is_code, is_folder, looks_written

# Past this size, data counts by its length and time of change, so that a study still starts at once.
MOST_BYTES_READ = 128 * 2**20
_MOST_BYTES_READ_IN_ALL = 2**30
_MOST_FILES_IN_FOLDER = 5000
_STEPS_PER_FOLDERS_FILE = 5


def digest_of(path: Path, role: Role) -> str:
    return Reading().digest_of(path, role, MOST_BYTES_READ)


class Reading:
    """Takes the digests of a solver's parts. What is too large to read counts by its length and time of change."""

    def __init__(self) -> None:
        self.effort = Effort()
        self._bytes_left = _MOST_BYTES_READ_IN_ALL

    def digest_of(self, path: Path, role: Role, largest_read: int) -> str:
        try:
            if is_folder(path):
                return self._folder_digest(path)
            if path.suffix == ".ipynb" and (cells := python_files.notebook_code(path)) is not None:
                return fingerprints.of_text(*cells)
            largest = largest_read if role is Role.DATA else self._bytes_left
            if role is not Role.MAIN and not self._may_read(path.stat().st_size, largest):
                return fingerprints.of_text(stamp_of(path))
            return fingerprints.of_file(path)
        except (OSError, InputError):
            return "unreadable"

    def _may_read(self, size: int, largest: int) -> bool:
        if size > min(largest, self._bytes_left):
            return False
        self._bytes_left -= size
        return True

    def _folder_digest(self, folder: Path) -> str:
        files = [file for file in _files_in(folder, self.effort) if is_code(file) or not looks_written(file)]
        self.effort.spend(_STEPS_PER_FOLDERS_FILE * len(files))
        names = [file.relative_to(folder).as_posix() for file in files]
        if not self._may_read(sum(file.stat().st_size for file in files), MOST_BYTES_READ):
            return fingerprints.of_text(names, *map(stamp_of, files))
        return fingerprints.of_text(names, *map(fingerprints.of_file, files))


def _files_in(folder: Path, effort: Effort) -> list[Path]:
    files = (file for file in effort.files_under(folder) if file.suffix != ".pyc")
    return sorted(itertools.islice(files, _MOST_FILES_IN_FOLDER))


def stamp_of(path: Path) -> object:
    """Changes whenever the file, or one in the folder, is written."""
    if is_folder(path):
        return [(file, stamp_of(file)) for file in _files_in(path, Effort()) if not looks_written(file)]
    return file_stamp(path)
