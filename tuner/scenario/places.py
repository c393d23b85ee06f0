"""Places in other tuners' files, so that every message can name one."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from tuner.errors import InputError

# For the files that people write by hand. The largest known has about 10 KiB.
MAX_SOURCE_BYTES = 2 * 2**20


class PlacedError(InputError):
    """An error that names its place already."""


class Place(NamedTuple):
    path: Path | str  # a file, or a flag
    line: int | None = None

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}" if self.line else str(self.path)

    def error(self, message: object) -> PlacedError:
        return PlacedError(f"{self}: {message}")

    @contextlib.contextmanager
    def blamed(self, subject: str = "") -> Iterator[None]:
        """Put this place, and what was being read, in front of errors that have no place yet."""
        try:
            yield
        except PlacedError:
            raise
        except InputError as error:
            raise self.error(f"{subject}: {error}" if subject else error) from None
