"""The store's tables, and the way to them from each released format."""

import sqlite3
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from tuner.errors import InputError

FILE_NAME = "study.db"
FORMAT = 2
_APPLICATION_ID = 0x43414C42  # "CALB"
PENDING = "pending"

Statement: TypeAlias = tuple[str, Sequence[Any]]

# What may grow is JSON: facts, a run's measures, notes, a validation and the analyses.
_TABLES = {
    "facts": "(name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    "configurations": "(id INTEGER PRIMARY KEY, params TEXT NOT NULL)",
    "runs": """(purpose TEXT, round INTEGER, number INTEGER,
        configuration INTEGER NOT NULL, instance INTEGER NOT NULL, seed INTEGER NOT NULL, cutoff REAL,
        id INTEGER NOT NULL, proposed_at INTEGER NOT NULL, finished_at INTEGER,
        status TEXT NOT NULL, score REAL, measures TEXT, seconds REAL, cause TEXT, error TEXT, attempts INTEGER,
        PRIMARY KEY (purpose, round, number)) WITHOUT ROWID""",
    "stages": """(number INTEGER PRIMARY KEY, runs INTEGER NOT NULL, validation_runs INTEGER NOT NULL,
        first INTEGER, version TEXT, ended INTEGER NOT NULL, solver_time REAL)""",
    "leaders": "(runs INTEGER PRIMARY KEY, configuration INTEGER NOT NULL)",
    "notes": "(stage INTEGER, number INTEGER, note TEXT NOT NULL, PRIMARY KEY (stage, number))",
    "results": """(round INTEGER PRIMARY KEY, configuration INTEGER NOT NULL, stopped TEXT,
        complete INTEGER NOT NULL, validation TEXT)""",
    "analyses": "(round INTEGER, kind TEXT, analysis TEXT NOT NULL, PRIMARY KEY (round, kind))",
    "prior_configurations": "(id INTEGER PRIMARY KEY, params TEXT NOT NULL)",
    "prior_runs": """(number INTEGER PRIMARY KEY, configuration INTEGER NOT NULL, instance INTEGER NOT NULL,
        seed INTEGER NOT NULL, study INTEGER NOT NULL,
        status TEXT NOT NULL, score REAL, measures TEXT, seconds REAL, cause TEXT, error TEXT, attempts INTEGER)""",
}

# Format 1 kept no order of events, so all of its runs get the moment 0.
_FROM_FORMAT_1 = (
    "ALTER TABLE runs RENAME TO old_runs",
    f"CREATE TABLE runs {_TABLES['runs']}",
    """INSERT INTO runs SELECT purpose, round, number, configuration, instance, seed, NULL,
        row_number() OVER (ORDER BY round, purpose DESC, number), 0, 0,
        CASE WHEN cause IS NULL THEN 'finished' ELSE 'failed' END, score, NULL, seconds, cause, error, attempts
        FROM old_runs""",
    "DROP TABLE old_runs",
    f"CREATE TABLE analyses {_TABLES['analyses']}",
    "INSERT INTO analyses SELECT round, 'ablation', ablation FROM ablations",
    "DROP TABLE ablations",
    "ALTER TABLE stages ADD COLUMN solver_time REAL",
    f"CREATE TABLE prior_configurations {_TABLES['prior_configurations']}",
    f"CREATE TABLE prior_runs {_TABLES['prior_runs']}",
)
_MIGRATIONS = {1: _FROM_FORMAT_1}


def creation() -> list[Statement]:
    """What makes an empty store of today's format, in place of any that the file holds."""
    commands = [f"DROP TABLE IF EXISTS {table}" for table in _TABLES]
    commands += [f"CREATE TABLE {table} {columns}" for table, columns in _TABLES.items()]
    commands.append(f"PRAGMA application_id = {_APPLICATION_ID}")
    commands.append(f"PRAGMA user_version = {FORMAT}")
    return [(command, ()) for command in commands]


def migration(found: int) -> list[Statement]:
    """What brings a store of the format `found` to today's."""
    commands = [command for step in range(found, FORMAT) for command in _MIGRATIONS[step]]
    commands.append(f"PRAGMA user_version = {FORMAT}")
    return [(command, ()) for command in commands]


def format_of(connection: sqlite3.Connection, path: Path | str) -> int | None:
    """None for a file that was only just created; an error for anything but a study that this version reads."""
    [application] = connection.execute("PRAGMA application_id").fetchone()
    [found] = connection.execute("PRAGMA user_version").fetchone()
    [tables] = connection.execute("SELECT count(*) FROM sqlite_master").fetchone()
    if not found and not tables:
        return None
    if application != _APPLICATION_ID or found < 1:
        raise InputError(f"{path}: an SQLite file, but not a study's store")
    if found > FORMAT:
        raise InputError(f"{path}: has the newer format {found}, and this version reads up to {FORMAT}; upgrade it")
    return found
