"""From a store's tables to typed records. Reading never changes a study, whatever its format."""

import contextlib
import json
import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from tuner.errors import InputError
from tuner.methods.notes import note_from_json
from tuner.methods.protocol import PriorRun
from tuner.scenario.definition import Definition
from tuner.scenario.sources import Sources
from tuner.storage import faults, schema
from tuner.storage.first_release import in_todays_terms
from tuner.storage.measured import Ablation, Validation
from tuner.storage.records import Conclusion, Facts, LoggedRun, Record, Stage, StoredRun
from tuner.storage.schema import FILE_NAME, PENDING
from tuner.targets.result import SCORE, Result, Status

_RESULT_COLUMNS = "status, score, measures, seconds, cause, error, attempts"
_STATUSES = {status.value: status for status in Status}
_LOG_NAME = f"{FILE_NAME}-wal"


def read(folder: Path) -> Record | None:
    """The study in the folder, or None where there is none. It never blocks the study's writer."""
    path = folder / FILE_NAME
    if not path.is_file():
        return None
    try:
        with contextlib.closing(sqlite3.connect(path.absolute())) as connection:
            return record_from(connection, folder)
    except sqlite3.Error as error:
        if not faults.is_of_the_place(error):
            raise faults.explained(error, path) from None
    try:
        with contextlib.closing(private_copy(folder)) as connection:
            return record_from(connection, folder)
    except sqlite3.Error as error:
        raise faults.explained(error, path) from None


def private_copy(folder: Path) -> sqlite3.Connection:
    """The store in memory, for a folder in which SQLite can take no lock or cannot make its log's index."""
    with tempfile.TemporaryDirectory() as scratch:
        for name in (FILE_NAME, _LOG_NAME, f"{FILE_NAME}-journal"):
            try:
                shutil.copyfile(folder / name, Path(scratch, name))
            except FileNotFoundError:
                continue
            except OSError as error:
                raise InputError(f"{folder / name}: cannot be read: {error.strerror}") from None
        without_locks = "win32-none" if os.name == "nt" else "unix-none"
        address = f"{Path(scratch, FILE_NAME).as_uri()}?vfs={without_locks}"
        with contextlib.closing(sqlite3.connect(address, uri=True)) as copy:
            copy.execute("PRAGMA locking_mode = EXCLUSIVE")  # so the log is read without shared memory
            return _in_memory(copy)


def last_written(folder: Path) -> float:
    """When the study last changed. While it runs, changes go to the write-ahead log."""
    times = [0.0]
    for name in (FILE_NAME, _LOG_NAME):
        with contextlib.suppress(OSError):
            times.append((folder / name).stat().st_mtime)
    return max(times)


def record_from(
    connection: sqlite3.Connection,
    folder: Path | None,
    runs: list[StoredRun] | None = None,
    prior_runs: list[PriorRun] | None = None,
) -> Record | None:
    """A caller that has the finished runs or the priors' already saves their reading by giving them."""
    with _snapshot(connection, folder) as tables:
        return None if tables is None else _record(tables, folder, runs, prior_runs)


def logged_runs_from(connection: sqlite3.Connection, folder: Path | None) -> list[LoggedRun]:
    """Every run that was proposed, with or without a result, in the order of their ids."""
    with _snapshot(connection, folder) as tables:
        if tables is None:
            return []
        columns = "purpose, round, number, configuration, instance, seed, cutoff, id, proposed_at, finished_at"
        rows = tables.execute(f"SELECT {columns}, {_RESULT_COLUMNS} FROM runs ORDER BY id")
        return [_logged_run(row) for row in rows]


@contextlib.contextmanager
def _snapshot(connection: sqlite3.Connection, folder: Path | None) -> Iterator[sqlite3.Connection | None]:
    """The tables at one moment, while a writer goes on. An older format is migrated in a copy."""
    path = folder / FILE_NAME if folder else "memory"
    try:
        connection.execute("BEGIN")
        found = schema.format_of(connection, path)
        if found is None:
            yield None
        elif found == schema.FORMAT:
            yield connection
        else:
            with contextlib.closing(_in_memory(connection)) as copy:
                for statement in schema.migration(found):
                    copy.execute(*statement)
                yield copy
    except InputError:
        raise
    except (ValueError, LookupError, TypeError) as error:
        raise faults.explained(error, path) from None
    finally:
        connection.rollback()


def _in_memory(connection: sqlite3.Connection) -> sqlite3.Connection:
    copy = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
    connection.backup(copy)
    return copy


def _record(
    tables: sqlite3.Connection, folder: Path | None, runs: list[StoredRun] | None, prior_runs: list[PriorRun] | None
) -> Record:
    facts = {name: json.loads(value) for name, value in tables.execute("SELECT * FROM facts")}
    definition = Definition.from_json(facts.pop("definition"))
    sources = Sources(**facts.pop("sources"))
    configurations = tables.execute("SELECT * FROM configurations ORDER BY id")
    notes = tables.execute("SELECT stage, note FROM notes ORDER BY stage, number")
    ablations = tables.execute("SELECT round, analysis FROM analyses WHERE kind = 'ablation' ORDER BY round")
    [pending] = tables.execute("SELECT count(*) FROM runs WHERE status = ?", (PENDING,)).fetchone()
    record = Record(
        folder=folder,
        definition=definition,
        facts=Facts(sources=sources, **facts),
        configurations={number: json.loads(params) for number, params in configurations},
        runs=_finished_runs(tables) if runs is None else runs,
        stages=[_stage(row) for row in tables.execute("SELECT * FROM stages ORDER BY number")],
        leaders=tables.execute("SELECT * FROM leaders ORDER BY runs").fetchall(),
        notes=[note_from_json(stage, json.loads(note)) for stage, note in notes],
        results=[_conclusion(*row) for row in tables.execute("SELECT * FROM results ORDER BY round")],
        ablations={round_: Ablation.from_json(json.loads(ablation)) for round_, ablation in ablations},
        pending=pending,
        prior_runs=_prior_runs(tables, definition) if prior_runs is None else prior_runs,
    )
    used = {run.configuration for run in record.runs}
    if not record.stages or not used <= record.configurations.keys():
        raise ValueError("rows are missing")
    return in_todays_terms(record)


def _finished_runs(tables: sqlite3.Connection) -> list[StoredRun]:
    rows = tables.execute(
        f"SELECT purpose, round, number, configuration, instance, seed, cutoff, {_RESULT_COLUMNS} FROM runs "
        "WHERE status != ? ORDER BY round, purpose DESC, number",
        (PENDING,),
    )
    return [StoredRun._make((*row[:6], _result(*row[7:]), row[6])) for row in rows]


def _prior_runs(tables: sqlite3.Connection, definition: Definition) -> list[PriorRun]:
    if not definition.prior:
        return []
    stored = tables.execute("SELECT * FROM prior_configurations")
    configurations = {number: json.loads(params) for number, params in stored}
    rows = tables.execute(
        f"SELECT configuration, instance, seed, study, {_RESULT_COLUMNS} FROM prior_runs ORDER BY number"
    )
    runs = []
    for configuration, instance, seed, study, *result in rows:
        is_same_solver = definition.prior[study].is_same_solver
        runs.append(PriorRun(configurations[configuration], instance, seed, _result(*result), study, is_same_solver))
    return runs


def _logged_run(row: Sequence[Any]) -> LoggedRun:
    run = LoggedRun(*row[:10])
    if run.finished_at is not None:
        run.result = _result(*row[10:])
    return run


def _result(
    status: str,
    score: float | None,
    others: str | None,
    seconds: float,
    cause: str | None,
    error: str | None,
    attempts: int,
) -> Result:
    measures = {} if score is None else {SCORE: score}
    if others:
        measures.update(json.loads(others))
    return Result(_STATUSES[status], measures, seconds, cause, error, attempts)


def _stage(row: Sequence[Any]) -> Stage:
    stage = Stage(*row)
    return stage._replace(ended=bool(stage.ended))


def _conclusion(round_: int, configuration: int, stopped: str | None, complete: int, stored: str | None) -> Conclusion:
    validation = Validation.from_json(json.loads(stored)) if stored else None
    return Conclusion(round_, configuration, stopped, bool(complete), validation)
