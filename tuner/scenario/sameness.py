"""Whether a solver is the one that a stored study's runs came from."""

import datetime
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any, Protocol

from tuner.errors import listed
from tuner.scenario.definition import Definition
from tuner.scenario.sources import Sources
from tuner.scenario.tracing.digests import digest_of
from tuner.scenario.tracing.examiner import Fingerprint
from tuner.scenario.tracing.first_release import FirstReleaseExaminer, OldFingerprint
from tuner.scenario.tracing.trace import Part, Role, is_file, normal
from tuner.targets.kinds import target_of

_CLOCK_SLACK_SECONDS = 2  # a study's start is stored in whole seconds


class StoredFacts(Protocol):
    @property
    def created(self) -> str: ...


class StoredStudy(Protocol):
    """As much of a stored study as says what it was of."""

    @property
    def folder(self) -> Path | None: ...
    @property
    def definition(self) -> Definition: ...
    @property
    def sources(self) -> Sources: ...
    @property
    def status(self) -> str: ...
    @property
    def facts(self) -> StoredFacts: ...


def first_release_fingerprints(solver: Any, today: Fingerprint) -> list[OldFingerprint]:
    return target_of(solver).examined_by(FirstReleaseExaminer(set(today.paths.values())))


class SolverComparison:
    def __init__(self, record: StoredStudy, solver: Any, fingerprint: Fingerprint) -> None:
        self.fingerprint = fingerprint
        self._record = record
        self._solver = solver
        self._is_old = record.sources.digest is None
        stored_parts = record.sources.parts or {}
        self._stored_parts = {name: Part(Role(role), digest) for name, (role, digest) in stored_parts.items()}

    def evident_change(self) -> str | None:
        """In words, if this is another solver."""
        if self._matching_old if self._is_old else self._record.sources.digest == self.fingerprint.digest:
            return None
        name = self._record.definition.solver
        if name != self.fingerprint.name:
            return f"solver: was {name}"
        changed = self._changed([Role.MAIN])
        return f"the solver {name} has changed" + (f": {listed(changed, most=3)}" if changed else "")

    def doubtful_changes(self) -> list[str]:
        """The names of further parts that have changed."""
        if not self._is_old:
            return self._changed([Role.CODE, Role.DATA, Role.VALUE])
        stored = self._record.sources.data
        if stored is None or any(old.data in (stored, None) for old in self._matching_old):
            return []
        suspects = [name for name, part in self.fingerprint.parts.items() if part.role is not Role.MAIN]
        suspects = [name for name in suspects if not name.startswith("the package ")]
        return self._saved_since_start(suspects) or [" or ".join(suspects[:3]) or "a file, list, dict or object"]

    def unwatched_changes(self) -> list[str]:
        """For a study of the first release: the code that it did not watch, and that has been saved since."""
        if not self._is_old:
            return []
        watched = {normal(file) for old in self._matching_old for file in old.files}
        unwatched = [
            name
            for name, path in self.fingerprint.paths.items()
            if path not in watched and self.fingerprint.parts[name].role is not Role.DATA
        ]
        return self._saved_since_start(unwatched)

    def _changed(self, roles: list[Role]) -> list[str]:
        outputs = self._record.sources.outputs or []
        return [
            name
            for name, part in self._stored_parts.items()
            if part.role in roles and name not in outputs and not self._is_unchanged(name, part)
        ]

    def _is_unchanged(self, name: str, stored: Part) -> bool:
        parts = self.fingerprint.parts
        if name in parts:
            return parts[name].digest == stored.digest
        if stored.role is Role.VALUE:
            # Unless another name has taken its place, whatever led to it has changed, and speaks for it.
            newcomers = self._values_with_new_names()
            return not newcomers or stored.digest in newcomers
        namesakes = [part for other, part in parts.items() if PurePath(other).name == PurePath(name).name]
        if any(part.digest == stored.digest for part in namesakes):  # it has moved
            return True
        # Data that the solver finds from the working folder is not found from another one.
        folder = self.fingerprint.folder
        return stored.role is Role.DATA and folder is not None and digest_of(folder / name, Role.DATA) == stored.digest

    def _values_with_new_names(self) -> set[str]:
        """Their digests."""
        parts = self.fingerprint.parts
        return {parts[name].digest for name in parts.keys() - self._stored_parts if parts[name].role is Role.VALUE}

    @cached_property
    def _matching_old(self) -> list[OldFingerprint]:
        definition = self._record.definition
        return [
            old
            for old in first_release_fingerprints(self._solver, self.fingerprint)
            if old.digest == definition.solver_digest
            or (old.digest is None and old.name == definition.solver and self._has_same_source())
        ]

    def _has_same_source(self) -> bool:
        return target_of(self._solver).source() == self._record.sources.solver

    def _saved_since_start(self, names: list[str]) -> list[str]:
        start = datetime.datetime.fromisoformat(self._record.facts.created).timestamp() + _CLOCK_SLACK_SECONDS
        files = {name: path for name, path in self.fingerprint.paths.items() if name in names and is_file(path)}
        return [name for name, path in files.items() if path.stat().st_mtime > start]
