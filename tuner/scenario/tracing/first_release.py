"""Fingerprints as the first release took them, by which its studies know their solvers again."""

import ast
import contextlib
import itertools
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any, NamedTuple

from tuner.scenario import fingerprints
from tuner.scenario.tracing.trace import is_code, is_file, normal

_PLACEHOLDER = re.compile(r"\{(\{[\w.-]+\})\}|\{([^\W\d][\w.-]*)\}")
_MOST_DOUBTFUL_FILES = 6


class OldFingerprint(NamedTuple):
    name: str
    digest: str | None  # None where it was of a log, and cannot be taken again
    data: str | None  # of what the solver reads beside its code
    files: tuple[Path, ...] = ()  # that these two digests cover


class FirstReleaseExaminer:
    """Gives every fingerprint that the solver may have had, since its outputs may not have existed yet."""

    def __init__(self, watched: Collection[Path]) -> None:
        self._watched = watched  # today, which leaves out what the solver plainly writes

    def version(self, name: str, version: str) -> list[OldFingerprint]:
        return [OldFingerprint(name, version, None)]

    def module(self, name: str, function: str, file: Path, folder: Path) -> list[OldFingerprint]:
        digest = fingerprints.of_text(function, fingerprints.of_file(file))
        # The folder was searched for a solver that a study file named, and not for one given from Python.
        choices = [_local_imports(file, folder), _local_imports(file)]
        return [OldFingerprint(name, digest, _of_files(files), (file, *files)) for files in choices]

    def live_function(self, name: str, function: Any) -> list[OldFingerprint]:
        return [OldFingerprint(name, fingerprints.of_function(function), fingerprints.of_data(function))]

    def program(
        self, command: list[str], folder: Path, settings: str, lines: list[list[str]], templates: list[Path]
    ) -> list[OldFingerprint]:
        """The first file before any placeholder was taken for the solver, and the other files for its data."""
        lead = itertools.takewhile(lambda word: not _PLACEHOLDER.search(word), command)
        leading, named = _existing(lead, folder), _existing(command, folder)
        doubtful = [file for file in named if not is_code(file)][:_MOST_DOUBTFUL_FILES]
        found = []
        for count in range(len(doubtful) + 1):
            for missing in itertools.combinations(doubtful, count):
                main = [file for file in leading if file not in missing][:1]
                others = [file for file in named if file not in (*missing, *main)]
                name = Path(main[0] if main else command[0]).stem
                digest: str | None = fingerprints.of_text(settings, *map(fingerprints.of_file, main))
                if main and self._is_log(main[0]):
                    digest = None
                data = None if any(map(self._is_log, others)) else _of_files(others)
                found.append(OldFingerprint(name, digest, data, (*main, *others)))
        return found

    def _is_log(self, file: Path) -> bool:
        return file not in self._watched and not is_code(file)


def _existing(words: Iterable[str], folder: Path) -> list[Path]:
    return [normal(folder / word) for word in words if is_file(folder / word)]


def _of_files(files: list[Path]) -> str:
    return fingerprints.of_text(*map(fingerprints.of_file, files))


def _local_imports(file: Path, *roots: Path) -> list[Path]:
    """The Python files beside this one, or under the roots, that it imports, directly or through each other."""
    found = [file]
    for importer in found:
        with contextlib.suppress(OSError, SyntaxError, ValueError):
            for node in ast.walk(ast.parse(importer.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    files = dict.fromkeys(_candidates(node, [importer.parent, *roots]))
                    found += [each for each in files if each not in found and each.is_file()]
    return found[1:]


def _candidates(node: ast.Import | ast.ImportFrom, roots: list[Path]) -> list[Path]:
    package = (getattr(node, "module", None) or "").split(".")
    names = [package, *([*package, *alias.name.split(".")] for alias in node.names)]
    places = [Path(root, *name) for root in roots for name in names if any(name)]
    return [each for place in places for each in (place.with_suffix(".py"), place / "__init__.py")]
