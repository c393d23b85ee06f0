"""A method's own account of its search, which the store keeps and the report shows.

Scores are means in the aggregate's units.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any, ClassVar

from tuner.space.parameters import Params


@dataclass(frozen=True)
class Row:
    params: Params
    score: float


@dataclass(frozen=True)
class Note:
    PHASE: ClassVar[str]  # the kind's name in the store

    stage: int
    runs: int  # made so far, in all stages


@dataclass(frozen=True)
class DesignNote(Note):
    """One of CALIBRA's designs as it was run."""

    search: int  # the number of the descent that it belongs to, from 1
    cells: int  # runs of each row
    levels: dict[str, list[Any]]
    level_scores: dict[str, list[float | None]]  # None for a level that no allowed row could take
    effects: dict[str, float]
    fixed: Params
    rows: list[Row]
    predicted: Row
    best: Row


class FactorialNote(DesignNote):
    PHASE = "factorial"


class TaguchiNote(DesignNote):
    PHASE = "taguchi"


@dataclass(frozen=True)
class OptimumNote(Note):
    PHASE = "optimum"

    search: int
    params: Params


@dataclass(frozen=True)
class HeatNote(Note):
    """One heat of a run-off."""

    PHASE = "run-off"

    rows: list[Row]  # best first
    cells: int


@dataclass(frozen=True)
class ChangeStep:
    params: Params
    changed: list[str]
    # Estimated, over the defaults: the logarithm of the speed-up with a cut-off, else in the aggregate's units.
    gain: float


@dataclass(frozen=True)
class ChangesNote(Note):
    """The best settings that a method's model knows with 1, 2, 3... of the pick's changes."""

    PHASE = "changes"

    steps: list[ChangeStep]  # each holds the changes of the one before, and the last is the pick


_KINDS: dict[str, type[Note]] = {
    kind.PHASE: kind for kind in (FactorialNote, TaguchiNote, OptimumNote, HeatNote, ChangesNote)
}


def note_as_json(note: Note) -> dict[str, Any]:
    fields = dataclasses.asdict(note)
    del fields["stage"]  # the store has a column for it
    return {"phase": note.PHASE, **fields}


def note_from_json(stage: int, stored: dict[str, Any]) -> Note:
    fields = dict(stored)
    kind = _KINDS[fields.pop("phase")]
    if "rows" in fields:
        fields["rows"] = [Row(**row) for row in fields["rows"]]
    if "steps" in fields:
        fields["steps"] = [ChangeStep(**step) for step in fields["steps"]]
    for name in ("predicted", "best"):
        if name in fields:
            fields[name] = Row(**fields[name])
    return kind(stage=stage, **fields)
