"""The study that an interrupt or an error last left unfinished, which without a folder would be lost."""

import contextlib

from tuner.engine.opening import is_replaceable
from tuner.errors import InputError, warn
from tuner.scenario.sameness import SolverComparison
from tuner.scenario.scenario import Scenario
from tuner.scenario.stored import differences_from
from tuner.storage.store import MemoryImage
from tuner.study import Study

_latest: list[Study] = []  # at most one


def keep(study: Study | None, error: BaseException) -> None:
    """Remember the study that this error has ended, and give it to the error as its `study`."""
    if study is None or is_replaceable(study._record):
        return
    _latest[:] = [study]
    with contextlib.suppress(AttributeError):  # a user's own kind of error may take no attributes
        error.study = study  # type: ignore[attr-defined]
        if study.path is None and not isinstance(error, InputError):
            error.add_note(
                f"The study keeps its {len(study._record.runs)} runs in this process: tuner.interrupted_study() "
                "gives it, and the same call again goes on with it."
            )


def forget(ended: Study) -> None:
    """Let go of the interrupted study, if it is this one, which has now come to its end."""
    study = interrupted_study()
    if study is not None and (study.path, study._record.definition) == (ended.path, ended._record.definition):
        _latest.clear()


def interrupted_study() -> Study | None:
    """The study that an interrupt or an error last ended in this process. Give it to `resume` to go on."""
    return _latest[0] if _latest else None


def image_for(scenario: Scenario) -> MemoryImage | None:
    """The store to go on from, if this is the interrupted study."""
    study = interrupted_study()
    if study is None or study._origin is None or study._origin.image is None:
        return None
    if differences_from(study._record, scenario):
        return None
    # Unlike a folder, which the user names, this study was not asked for. So any doubt is enough to leave it alone.
    comparison = SolverComparison(study._record, scenario.workload.solver, scenario.fingerprint)
    doubts = [f"{name} has changed" for name in comparison.doubtful_changes()]
    doubts += scenario.fingerprint.blind_spots
    if doubts:
        warn(
            f"this study starts anew, since its solver may not be the interrupted one's: {doubts[0]}. "
            "To go on with that study all the same, call tuner.resume(tuner.interrupted_study())"
        )
        return None
    return study._origin.image
