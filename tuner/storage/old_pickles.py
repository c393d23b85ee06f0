"""Stand-ins for classes that the first release pickled inside a `Study`. Each unpickles as today's record."""

from typing import Any

from tuner.methods.notes import note_from_json
from tuner.scenario.definition import Definition
from tuner.scenario.sources import Sources
from tuner.space.space import Space
from tuner.storage.first_release import in_todays_terms
from tuner.storage.measured import Ablation
from tuner.storage.records import Conclusion, Facts, Record, StoredRun
from tuner.targets.result import SCORE, Result, Status


def _become(stand_in: object, modern: object) -> None:
    """Pickle has handed the stand-in to whatever holds it already, so it must change in place."""
    vars(stand_in).update(vars(modern))
    object.__setattr__(stand_in, "__class__", type(modern))


class _OldRun:
    def __new__(cls, *fields: Any) -> Any:
        *place, score, seconds, cause, error, attempts = fields
        if cause:
            result = Result(Status.FAILED, {}, seconds, cause, error, attempts)
        else:
            result = Result(Status.FINISHED, {SCORE: score}, seconds, attempts=attempts)
        return StoredRun._make((*place, result, None))


class _OldSpace:
    def __new__(cls, *arguments: Any) -> Any:
        return Space(*arguments) if arguments else super().__new__(cls)

    def __setstate__(self, state: dict[str, Any]) -> None:
        _become(self, Space(state["parameters"], state["forbidden"]))


class _OldDefinition:
    def __setstate__(self, state: dict[str, Any]) -> None:
        state.pop("space", None)  # a cache
        _become(self, Definition(**state))


class _OldRecord:
    def __setstate__(self, state: dict[str, Any]) -> None:
        state.pop("search_runs", None)  # a cache
        facts = state["facts"]
        state["facts"] = Facts(**{**facts, "sources": Sources(**facts["sources"])})
        state["notes"] = [note_from_json(note.pop("stage"), note) for note in state["notes"]]
        state["ablations"] = {round_: Ablation.from_json(each) for round_, each in state["ablations"].items()}
        _become(self, in_todays_terms(Record(**state)))


OLD_CLASSES: dict[str, Any] = {
    "StoredRun": _OldRun,
    "Result": Conclusion,
    "Space": _OldSpace,
    "Definition": _OldDefinition,
    "Record": _OldRecord,
}
