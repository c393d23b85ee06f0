"""The one writer of a study's SQLite file."""

import contextlib
import dataclasses
import json
import sqlite3
import weakref
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from tuner.errors import InputError
from tuner.methods.notes import Note, note_as_json
from tuner.methods.protocol import PriorRun
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params
from tuner.space.space import key_of
from tuner.storage import faults, reading, schema
from tuner.storage.lock import take_lock
from tuner.storage.measured import Ablation
from tuner.storage.records import Conclusion, Facts, LoggedRun, Record, Stage, StoredRun
from tuner.storage.schema import FILE_NAME, PENDING, Statement
from tuner.targets.result import SCORE, Result

# Each run's commit writes whole pages, so small ones are quicker. The log is as large in bytes as by default.
_PAGE_BYTES, _LOG_PAGES = 1024, 4000
_PUT_RUN = f"INSERT OR REPLACE INTO runs VALUES ({', '.join('?' * 17)})"
_NO_RESULT = (PENDING, None, None, None, None, None, None)


class MemoryImage:
    """A copy of a store that has no folder, from which its study can go on."""

    def __init__(self, source: sqlite3.Connection) -> None:
        self._connection = sqlite3.connect(":memory:", check_same_thread=False)
        weakref.finalize(self, self._connection.close)
        source.backup(self._connection)

    def copy_into(self, target: sqlite3.Connection) -> None:
        self._connection.backup(target)


class Store:
    """Each write is one transaction, committed at once. Without a folder it all stays in memory.

    Any thread may use it, but only one at a time.
    """

    def __init__(self, folder: Path | None, image: MemoryImage | None = None) -> None:
        """Without a folder, it may start from the `image` of an earlier store."""
        self.folder = folder
        self._path = folder / FILE_NAME if folder else ":memory:"
        self._lock: sqlite3.Connection | None = None
        self._refusal: InputError | None = None  # why the study can be read but not written
        self._has_written = False
        self._prior_runs: list[PriorRun] | None = None  # once read, since they never change
        try:
            with self._explaining():
                self._connection = self._connect()
                if image:
                    image.copy_into(self._connection)
                self._format = schema.format_of(self._connection, self._path)
                self.found = reading.record_from(self._connection, folder)
        except BaseException:
            self.close()
            raise

    def _connect(self) -> sqlite3.Connection:
        if self.folder is None:
            return sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        _make_folder(self.folder)
        file = (self.folder / FILE_NAME).absolute()  # SQLite would read a name that starts with file: as an address
        try:
            self._lock = take_lock(self.folder)
        except sqlite3.Error as error:
            if not file.is_file():
                raise
            # A finished study can still be shown.
            self._refusal = faults.explained(error, self._path)
            return reading.private_copy(self.folder)
        return sqlite3.connect(file, isolation_level=None, check_same_thread=False)

    @property
    def is_writable(self) -> bool:
        return self._refusal is None

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise faults.explained(error, self._path) from None

    def record(self, runs: list[StoredRun] | None = None) -> Record:
        """A caller that has the finished runs already saves their reading by giving them."""
        with self._explaining():
            record = reading.record_from(self._connection, self.folder, runs, self._prior_runs)
        if record is None:
            raise InputError(f"{self.folder}: holds no study")
        self._prior_runs = record.prior_runs
        return record

    def image(self) -> MemoryImage:
        with self._explaining():
            return MemoryImage(self._connection)

    def logged_runs(self) -> list[LoggedRun]:
        with self._explaining():
            return reading.logged_runs_from(self._connection, self.folder)

    def write(self, statements: Sequence[Statement]) -> None:
        """Execute the statements as one transaction, which also migrates an older format."""
        try:
            if not self._has_written:
                self._begin_writing()
            if self._format is not None and self._format < schema.FORMAT:
                statements = [*schema.migration(self._format), *statements]
            if len(statements) == 1:
                self._connection.execute(*statements[0])
            else:
                with self._connection:
                    self._connection.execute("BEGIN")
                    for command, values in statements:
                        self._connection.execute(command, values)
            self._format = schema.FORMAT
        except sqlite3.Error as error:
            raise faults.explained(error, self._path) from None

    def _begin_writing(self) -> None:
        if self._refusal:
            raise self._refusal
        self._connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")  # only a new file heeds it
        self._connection.execute(f"PRAGMA wal_autocheckpoint = {_LOG_PAGES}")
        # A write-ahead log lets readers in, and commits without waiting for the disk.
        self._connection.execute("PRAGMA journal_mode = WAL")
        self._connection.execute("PRAGMA synchronous = NORMAL")
        self._has_written = True

    def create(
        self, definition: Definition, first_stage: Stage, facts: Facts, prior_runs: Sequence[PriorRun] = ()
    ) -> None:
        """Begin the study, in place of whatever the file held."""
        stored_facts = fact_rows(definition=definition.to_json(), **dataclasses.asdict(facts))
        self.write([*schema.creation(), *stored_facts, _row("stages", first_stage), *_prior_rows(prior_runs)])
        self._prior_runs = None

    def put_facts(self, **facts: Any) -> None:
        self.write(fact_rows(**facts))

    def put(self, *items: Stage | Conclusion) -> None:
        """Store stages and conclusions together or not at all."""
        self.write([_row("stages", item) if isinstance(item, Stage) else _conclusion_row(item) for item in items])

    def put_ablation(self, round_: int, ablation: Ablation) -> None:
        self.write([_row("analyses", (round_, "ablation", json.dumps(ablation.to_json())))])

    def touch(self) -> None:
        """Make this the latest study."""
        with contextlib.suppress(OSError):
            if self.folder:
                (self.folder / FILE_NAME).touch()

    def close(self) -> None:
        if connection := getattr(self, "_connection", None):
            if self._has_written:
                # Back to a single file, which can be copied. A connected reader prevents that, and does no harm.
                with contextlib.suppress(sqlite3.Error):
                    connection.execute("PRAGMA busy_timeout = 200")
                    connection.execute("PRAGMA wal_checkpoint")
                    connection.execute("PRAGMA journal_mode = DELETE")
            connection.close()
        if self._lock:
            self._lock.close()


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: the folder cannot be made: {error.strerror}; choose another --out") from None


def _row(table: str, values: Sequence[Any]) -> Statement:
    return f"INSERT OR REPLACE INTO {table} VALUES ({', '.join('?' * len(values))})", values


def fact_rows(**facts: Any) -> list[Statement]:
    return [_row("facts", (name, json.dumps(value, default=dataclasses.asdict))) for name, value in facts.items()]


def configuration_row(number: int, params: Params) -> Statement:
    return _row("configurations", (number, json.dumps(params)))


def leader_row(runs: int, configuration: int) -> Statement:
    return _row("leaders", (runs, configuration))


def note_rows(stage: int, notes: Iterable[Note], first: int) -> list[Statement]:
    return [_row("notes", (stage, number, json.dumps(note_as_json(note)))) for number, note in enumerate(notes, first)]


def run_row(run: LoggedRun) -> Statement:
    proposal = (run.purpose, run.round, run.number, run.configuration, run.instance, run.seed, run.cutoff)
    order = (run.id, run.proposed_at, run.finished_at)
    result = run.result
    if result is None:
        return _PUT_RUN, (*proposal, *order, *_NO_RESULT)
    return _PUT_RUN, (*proposal, *order, *_result_columns(result))


def _result_columns(result: Result) -> tuple[Any, ...]:
    others = None
    if len(result.measures) > 1:
        others = json.dumps({name: value for name, value in result.measures.items() if name != SCORE})
    return str(result.status), result.score, others, result.seconds, result.cause, result.error, result.attempts


def _prior_rows(runs: Sequence[PriorRun]) -> Iterator[Statement]:
    configurations: dict[str, int] = {}
    for number, run in enumerate(runs):
        key = key_of(run.params)
        if key not in configurations:
            configurations[key] = len(configurations)
            yield _row("prior_configurations", (configurations[key], json.dumps(run.params)))
        place = (number, configurations[key], run.instance, run.seed, run.study)
        yield _row("prior_runs", (*place, *_result_columns(run.result)))


def _conclusion_row(conclusion: Conclusion) -> Statement:
    validation = conclusion.validation and json.dumps(conclusion.validation.to_json())
    values = (conclusion.round, conclusion.configuration, conclusion.stopped, conclusion.complete, validation)
    return _row("results", values)
