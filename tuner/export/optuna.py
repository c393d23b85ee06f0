"""The search as a study in an Optuna storage, for `optuna.load_study` and optuna-dashboard."""

import contextlib
import math
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from tuner.analysis import wording
from tuner.analysis.history import adjusted_search_runs
from tuner.errors import InputError, log
from tuner.export.pick import exported_values
from tuner.methods.optuna import quietly
from tuner.space.parameters import Choice, Int
from tuner.storage.records import Record
from tuner.text import check_writable, is_stream

_MARK = "exported_by_calibra_tuner"
# How long another process may keep the storage locked.
_WAIT_SECONDS = 30
# Optuna keeps a number as a float, which holds whole numbers up to this.
_LARGEST_EXACT = 2**53


def write(record: Record, format: str, path: Path, changes_only: bool) -> None:
    """Other studies in an existing storage stay. An earlier export of this one is replaced.

    Optuna writes a draft, which takes seconds. Its rows then enter the storage in one short transaction, under
    SQLite's own locks, so that a process that has the storage open goes on undisturbed.
    """
    name = record.folder.resolve().name if record.folder else record.definition.solver
    check_writable(path)
    if is_stream(path):
        raise InputError(f"{path}: an Optuna storage must be a file")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft.db")
        _write_draft(record, changes_only, name, draft)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with contextlib.closing(sqlite3.connect(path, timeout=_WAIT_SECONDS, isolation_level=None)) as storage:
                _add_draft(storage, draft, name, path)
        except (sqlite3.Error, OSError) as error:
            is_foreign = getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_NOTADB
            trouble = "exists, and is not an Optuna storage" if is_foreign else "cannot be written"
            raise InputError(f"{path}: {trouble}: {getattr(error, 'strerror', None) or error}") from None
    log.info("Open it with: optuna.load_study(study_name=%r, storage=%r)", name, f"sqlite:///{path}")


def _write_draft(record: Record, changes_only: bool, name: str, draft: Path) -> None:
    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(draft)
        connection.execute("PRAGMA synchronous = OFF")  # waiting for the disk would take most of the time
        return connection

    with quietly():
        storage = optuna.storages.RDBStorage("sqlite:///draft", engine_kwargs={"creator": connect})
        direction = optuna.study.StudyDirection[record.definition.direction.upper()]
        study = optuna.create_study(storage=storage, study_name=name, direction=direction)
        study.set_user_attr(_MARK, " ".join(wording.result_lines(record)))
        study.add_trials(_trials(record, changes_only))
        storage.remove_session()
        storage.engine.dispose()


def _add_draft(storage: sqlite3.Connection, draft: Path, name: str, path: Path) -> None:
    if _is_blank(storage):
        with contextlib.closing(sqlite3.connect(draft)) as source:
            source.backup(storage)
        return
    storage.execute("ATTACH ? AS draft", [str(draft)])
    _check_schema(storage, path)
    storage.execute("BEGIN IMMEDIATE")  # closing the connection undoes it
    # Taken before anything is deleted: a process that has the storage open remembers trials by their ids.
    shifts = {
        "study_id": _one(storage, "SELECT coalesce(max(study_id), 0) FROM main.studies"),
        "trial_id": _one(storage, "SELECT coalesce(max(trial_id), 0) FROM main.trials"),
    }
    columns = {table: _copied_columns(storage, table) for table in _tables(storage, "draft")}
    columns = {table: names for table, names in columns.items() if shifts.keys() & names}
    earlier = _one(storage, "SELECT max(study_id) FROM main.studies WHERE study_name = ?", name)
    if earlier is not None:
        _check_replaceable(storage, earlier, name, path)
        _delete_study(storage, earlier, columns)
    for table, names in columns.items():
        targets = ", ".join(f'"{column}"' for column in names)
        values = ", ".join(f'"{column}" + {shifts[column]}' if column in shifts else f'"{column}"' for column in names)
        storage.execute(f"INSERT INTO main.{table} ({targets}) SELECT {values} FROM draft.{table}")
    storage.execute("COMMIT")


def _one(storage: sqlite3.Connection, query: str, *values: object) -> Any:
    return storage.execute(query, values).fetchone()[0]


def _tables(storage: sqlite3.Connection, database: str) -> list[str]:
    return [name for (name,) in storage.execute(f"SELECT name FROM {database}.sqlite_master WHERE type = 'table'")]


def _is_blank(storage: sqlite3.Connection) -> bool:
    queries = ("SELECT count(*) FROM sqlite_master", "PRAGMA application_id", "PRAGMA user_version")
    return not any(_one(storage, query) for query in queries)


def _check_schema(storage: sqlite3.Connection, path: Path) -> None:
    if not {"studies", "trials", "version_info", "alembic_version"} <= set(_tables(storage, "main")):
        raise InputError(f"{path}: is a database, but not an Optuna storage; export to another file")
    query = "SELECT max(version_num) FROM {}.alembic_version"
    theirs, ours = (_one(storage, query.format(database)) for database in ("main", "draft"))
    if theirs != ours:
        raise InputError(
            f"{path}: has version {theirs} of Optuna's tables, and Optuna {optuna.__version__} writes {ours}; "
            "export to another file"
        )


def _copied_columns(storage: sqlite3.Connection, table: str) -> list[str]:
    """All but a row's own id, where nothing refers to it: the storage gives it a new one."""
    columns = storage.execute("SELECT name, pk FROM pragma_table_info(?, 'draft')", [table])
    return [name for name, is_id in columns if not is_id or name in ("study_id", "trial_id")]


def _check_replaceable(storage: sqlite3.Connection, study: int, name: str, path: Path) -> None:
    marks = "SELECT count(*) FROM main.study_user_attributes WHERE study_id = ? AND key = ?"
    if not _one(storage, marks, study, _MARK):
        raise InputError(f"{path}: has a study of its own named {name!r}; export to another file")
    others_trials = """
        SELECT count(*) FROM main.trials
        WHERE study_id = ? AND trial_id NOT IN (SELECT trial_id FROM main.trial_user_attributes WHERE key = 'pick')
    """
    if _one(storage, others_trials, study):
        raise InputError(f"{path}: its study {name!r} has gained trials since its export; export to another file")


def _delete_study(storage: sqlite3.Connection, study: int, columns: dict[str, list[str]]) -> None:
    its_trials = "SELECT trial_id FROM main.trials WHERE study_id = ?"
    for table in [table for table in columns if "study_id" not in columns[table]]:
        storage.execute(f"DELETE FROM main.{table} WHERE trial_id IN ({its_trials})", [study])
    for table in [table for table in columns if "study_id" in columns[table]]:
        storage.execute(f"DELETE FROM main.{table} WHERE study_id = ?", [study])


def _trials(record: Record, changes_only: bool) -> Iterator[FrozenTrial]:
    """One for each configuration. Those that only look better than the pick are pruned, so `best_trial` is the pick."""
    table = _configurations(record)
    distributions = {name: _distribution(record, name) for name in record.definition.parameters}
    sign, bar = record.definition.sign, table["mean"].get(record.best, math.nan)
    for number, mean, runs, capped_runs, least in table.itertuples():
        is_pick = bool(number == record.best)
        attributes: dict[str, Any] = {"configuration": int(number), "runs": int(runs), "pick": is_pick}
        if record.definition.cutoff is not None:
            attributes["capped_runs"] = int(capped_runs)
        if capped_runs:
            attributes["at_least"] = float(least)
        if capped_runs and (not is_pick or math.isnan(mean)):
            state, value = TrialState.PRUNED, None
        elif math.isnan(mean):
            state, value = TrialState.FAIL, None
        elif not is_pick and sign * mean <= sign * bar:
            state, value = TrialState.PRUNED, mean
        else:
            state, value = TrialState.COMPLETE, mean
        params = exported_values(record, changes_only, record.configurations[number])
        yield optuna.trial.create_trial(
            state=state,
            value=value,
            params=params,
            distributions={name: distributions[name] for name in params},
            user_attrs=attributes,
        )


def _configurations(record: Record) -> pd.DataFrame:
    """For each, the mean of its runs that were not capped, and the least that the mean of all its runs can be."""
    runs = adjusted_search_runs(record)
    is_bound = runs["capped"] & runs["least"].notna()  # and not one that was made again
    groups = runs.assign(known=runs["adjusted"].where(~is_bound), is_bound=is_bound).groupby("configuration")
    table = groups.agg(
        mean=("known", "mean"), runs=("known", "size"), capped=("is_bound", "sum"), least=("least", "mean")
    )
    if record.definition.cutoff is not None:
        table[["mean", "least"]] = np.exp(table[["mean", "least"]])
    return table


def _distribution(record: Record, name: str) -> BaseDistribution:
    space = record.definition.space
    parameter = space.parameters[name]
    seen = [params[name] for params in record.configurations.values() if name in params]
    if isinstance(parameter, Choice):
        # A solver's own defaults may lie outside the space.
        outside = [value for value in dict.fromkeys(seen) if value not in parameter.values]
        return CategoricalDistribution([*parameter.values, *outside])
    if isinstance(parameter, Int) and any(abs(value) > _LARGEST_EXACT for value in seen):
        return CategoricalDistribution(sorted(set(seen)))
    # Optuna's bounds are fixed numbers, so where ours depend on others they span the values seen.
    ends = seen + [bound for bound in (parameter.low, parameter.high) if not isinstance(bound, str)]
    kind = IntDistribution if isinstance(parameter, Int) else FloatDistribution
    return kind(min(ends, default=1), max(ends, default=1), log=parameter.log)
