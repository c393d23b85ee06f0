"""Settings that the first release stored in another way."""

import dataclasses

from tuner.storage.records import Record


def in_todays_terms(record: Record) -> Record:
    return _with_solver_time(_with_clock(record))


def _with_clock(record: Record) -> Record:
    """Only its program said that a study's score was measured."""
    program = (record.sources.solver or {}).get("settings", {})
    if record.definition.is_measured or program.get("score") != "time":
        return record
    definition = dataclasses.replace(record.definition, score="time", is_score_in_digest=True)
    return dataclasses.replace(record, definition=definition)


def _with_solver_time(record: Record) -> Record:
    """irace's maxTime was `max_solver_seconds`, spent in stages of as many runs as seemed to fit."""
    seconds = record.definition.max_solver_seconds
    if seconds is None:
        return record
    definition = dataclasses.replace(record.definition, solver_time=seconds, max_solver_seconds=None)
    stages = []
    for stage in record.stages:
        if stage.solver_time is None:
            stage = stage._replace(runs=definition.runs, solver_time=seconds)
        stages.append(stage)
    return dataclasses.replace(record, definition=definition, stages=stages)
