"""A search's stages: how one begins and ends, and what follows it."""

from tuner.engine.logbook import SEARCH, Logbook
from tuner.methods import method_class
from tuner.scenario.definition import Definition
from tuner.scenario.settings import MAX_RUNS, validation_allowance
from tuner.space.parameters import Params
from tuner.storage.records import MAX_TIME_SPENT, PAUSES, Conclusion, Record, Stage


def first_stage(definition: Definition) -> Stage:
    return Stage(0, definition.runs, definition.validation_runs, solver_time=definition.solver_time)


def search_allowance(record: Record) -> int | None:
    """The most runs that the search may make; None where only solver time limits it."""
    last = record.stages[-1]
    if last.solver_time is not None and last.runs == MAX_RUNS:
        return None
    return last.runs


def begun(logbook: Logbook, stage: Stage) -> Stage:
    """The stage with its first run's number and its method's version, which are set until it has a run."""
    next_number = max(logbook.runs(SEARCH), default=-1) + 1
    if stage.first is not None and stage.first < next_number:
        return stage
    stage = stage._replace(first=next_number, version=method_class(logbook.definition.method).version())
    logbook.put(stage)
    return stage


def begin_again(logbook: Logbook, record: Record, stage: Stage) -> None:
    """End a stage that cannot be replayed. A new one takes its runs as known, and spends the rest of its allowance."""
    later = record.stages[stage.number :]
    renumbered = [each._replace(number=each.number + 1, first=None, version=None) for each in later]
    logbook.put(stage._replace(ended=True), *renumbered)


def end(logbook: Logbook, record: Record, stage: Stage, pick: Params, stopped: str | None) -> None:
    """Store the stage's end together with what follows: a further stage, or a pick to validate."""
    ended = stage._replace(ended=True)
    if stopped in PAUSES:  # the stage stays open, for a later resume
        logbook.put(_conclusion(logbook, record, pick, stopped))
        return
    if stage.number < record.stages[-1].number:
        logbook.put(ended)
        return
    is_irace = (record.sources.solver or {}).get("program") == "irace"
    if is_irace and stage.solver_time is not None and logbook.search_runs < stage.runs:
        stopped = stopped or MAX_TIME_SPENT
    logbook.put(ended, _conclusion(logbook, record, pick, stopped))


def _conclusion(logbook: Logbook, record: Record, pick: Params, stopped: str | None) -> Conclusion:
    if record.result and record.result.round == logbook.search_runs:  # no new run, so nothing new to validate
        return record.result._replace(stopped=stopped)
    return Conclusion(logbook.search_runs, logbook.configuration_id(pick), stopped)


def has_own_validation_runs(definition: Definition, stage: Stage | None = None) -> bool:
    """Whether the user chose a number in place of a share of the search: at the start, or for this stage."""
    if stage is not None and stage.validation_runs != validation_allowance(None, stage.runs):
        return True
    return definition.validation_runs != validation_allowance(None, definition.runs)


def stages_from(record: Record, conclusion: Conclusion) -> list[Stage]:
    """The stage that made the pick, from which its validation takes its allowance, and all later ones."""
    under_way = [stage.number for stage in record.stages if stage.first is not None and stage.first < conclusion.round]
    return record.stages[max(under_way, default=0) :]
