"""Every run of an open study, from its proposal to its result, and what of that the store may keep.

A failure may be the fault of the surroundings. So it stays *in doubt*, and out of the store, until a run that began
after it has worked. Whatever the study decides in the meantime waits with it. A study that stops then, for whatever
reason, has stored nothing that rests on such a failure, and makes those runs again.
"""

import threading
from collections import deque
from collections.abc import Iterable

from tuner.methods.protocol import Run
from tuner.scenario import timing
from tuner.space.parameters import Params
from tuner.space.space import key_of
from tuner.storage.records import Conclusion, LoggedRun, Record, Stage, StoredRun
from tuner.storage.schema import Statement
from tuner.storage.store import Store, configuration_row, run_row
from tuner.targets.jobs import Job, Workload
from tuner.targets.result import Result

SEARCH = "search"
FAILURES_IN_A_ROW = 5


class Logbook:
    """One thread proposes, while any others may finish runs."""

    def __init__(self, store: Store, record: Record, workload: Workload) -> None:
        self.store, self.definition, self.workload = store, record.definition, workload
        self.sources = record.sources
        self._stored_runs: list[StoredRun] | None = record.runs  # as last read; None once another is written
        self.lock = threading.RLock()  # held for every use of the store
        self.configurations = dict(record.configurations)
        self._configuration_ids = {key_of(params): number for number, params in self.configurations.items()}
        self._latest: tuple[Params, int] | None = None  # the last configuration looked up, with its id
        # A user's own loop knows its surroundings, and is taken at its word.
        self._doubts_failures = workload.solver is not None
        # Otherwise a replay proposes the same runs again, and nobody holds their ids.
        self._stores_proposals = workload.solver is None or self.definition.asynchronous
        self.in_doubt: deque[LoggedRun] = deque()
        self._is_suspicious = False
        self._unwritten: deque[tuple[int, Statement | LoggedRun]] = deque()  # each with its moment
        self.by_id = {run.id: run for run in store.logged_runs()}
        self._by_round: dict[tuple[str, int], dict[int, LoggedRun]] = {}
        for run in self.by_id.values():
            self.runs(run.purpose, run.round)[run.number] = run
        self.finished: list[LoggedRun] = []  # in the order in which their results came
        self.failures = self.failures_in_a_row = 0
        self.search_runs = 0
        self.search_time = 0.0  # what its runs have taken from `solver_time`
        with_results = [run for run in self.by_id.values() if run.result]
        for run in sorted(with_results, key=_last_moment):
            self._count(run)
        self.failures_in_a_row = 0
        self._moment = max(map(_last_moment, self.by_id.values()), default=0)
        self._last_id = max(self.by_id, default=0)

    def runs(self, purpose: str, round_: int = 0) -> dict[int, LoggedRun]:
        """By their numbers, with or without a result."""
        return self._by_round.setdefault((purpose, round_), {})

    def next_moment(self) -> int:
        with self.lock:
            self._moment += 1
            return self._moment

    def configuration_id(self, params: Params) -> int:
        """From 1, in the order first seen."""
        if self._latest and self._latest[0] is params:
            return self._latest[1]
        key = key_of(params)
        if key not in self._configuration_ids:
            number = self._configuration_ids[key] = len(self._configuration_ids) + 1
            self.configurations[number] = params
            self.defer([configuration_row(number, params)])
        self._latest = params, self._configuration_ids[key]
        return self._latest[1]

    def known_configuration_id(self, params: Params) -> int | None:
        return self._configuration_ids.get(key_of(params))

    def cap_of(self, run: Run) -> float | None:
        """The cap that the run gets. Some solvers take only round ones."""
        cutoff = self.definition.cutoff
        if cutoff is None or run.cutoff is None or not self.definition.capping:
            return cutoff
        round_up = getattr(self.workload.solver, "rounded_cap", float)
        return min(float(round_up(run.cutoff)), cutoff)

    def propose(self, purpose: str, round_: int, number: int, run: Run, moment: int) -> LoggedRun:
        """`moment` is when the results were gathered from which the run was chosen."""
        configuration = self.configuration_id(run.params)
        cap = self.cap_of(run)
        with self.lock:
            self._last_id += 1
            logged = LoggedRun(
                purpose, round_, number, configuration, run.instance, run.seed, cap, self._last_id, moment
            )
            self.by_id[logged.id] = self.runs(purpose, round_)[number] = logged
            self._unwritten.append((self._moment, logged))
        return logged

    def job_for(self, run: LoggedRun) -> Job:
        return Job(self.configurations[run.configuration], run.instance, run.seed, run.configuration, run.cutoff)

    def defer(self, statements: Iterable[Statement]) -> None:
        """Have these written with the next commit, once nothing that came before them is in doubt."""
        with self.lock:
            self._unwritten.extend((self._moment, statement) for statement in statements)

    def finish(self, run: LoggedRun, result: Result) -> None:
        result = timing.censored(result, run.cutoff)
        with self.lock:
            moment = self.next_moment()
            is_doubted = self._doubts_failures and (result.failed or self._rests_on_a_suspect(run))
            if not is_doubted:  # first the write: where that fails, the run is still pending
                self.commit(cleared_before=run.proposed_at, finished=_with_result(run, moment, result))
            run.finished_at, run.result = moment, result
            self._count(run)
            if is_doubted:
                self.in_doubt.append(run)
                self._is_suspicious |= self.failures_in_a_row >= FAILURES_IN_A_ROW

    def _rests_on_a_suspect(self, run: LoggedRun) -> bool:
        return self.has_suspects and run.proposed_at > _last_moment(self.in_doubt[0])

    @property
    def has_suspects(self) -> bool:
        """Whether the failures in doubt await a check, so that a success no longer clears them."""
        return self._is_suspicious and bool(self.in_doubt)

    def _count(self, run: LoggedRun) -> None:
        assert run.result is not None
        self.finished.append(run)
        self.failures += run.result.failed
        self.failures_in_a_row = self.failures_in_a_row + 1 if run.result.failed else 0
        if run.purpose == SEARCH:
            self.search_runs += 1
            self.search_time += timing.time_spent(self.definition, run.result, run.cutoff)

    @property
    def has_worked(self) -> bool:
        return self.failures < len(self.finished)

    def suspect(self) -> int | None:
        """Keep the failures in doubt so until they are checked. Gives the moment, or None where there are none."""
        with self.lock:
            self._is_suspicious = bool(self.in_doubt)
            return self.next_moment() if self.in_doubt else None

    def clear_doubts(self, before: int) -> None:
        """Store the failures that came before this moment as their configurations' own."""
        with self.lock:
            self.commit(cleared_before=before)
            self.failures_in_a_row = min(self.failures_in_a_row, len(self.in_doubt))
            self._is_suspicious = self.failures_in_a_row >= FAILURES_IN_A_ROW

    def commit(self, cleared_before: int = 0, finished: LoggedRun | None = None) -> None:
        """Write, in one transaction, all that rests on no failure in doubt."""
        with self.lock:
            cleared = []
            still_doubted = None
            for run in self.in_doubt:
                if _last_moment(run) >= cleared_before:
                    still_doubted = run
                    break
                cleared.append(run)
            ready = self._ready(still_doubted, finished)
            statements = []
            for item in ready:
                if not isinstance(item, LoggedRun):
                    statements.append(item)
                elif self._stores_proposals and (finished is None or item.id != finished.id):
                    statements.append(run_row(_as_proposed(item)))
            statements += map(run_row, cleared)
            if finished:
                statements.append(run_row(finished))
            if statements:
                self.store.write(statements)
            if cleared or finished:
                self._stored_runs = None
            for _ in ready:
                self._unwritten.popleft()
            for _ in cleared:
                self.in_doubt.popleft()

    def _ready(self, doubted: LoggedRun | None, finished: LoggedRun | None) -> list[Statement | LoggedRun]:
        """The unwritten things from before the first doubt, and in any case up to the finished run's proposal."""
        if doubted is None:
            return [item for _, item in self._unwritten]
        ready = []
        count = 0
        for moment, item in self._unwritten:
            ready.append(item)
            is_own_proposal = isinstance(item, LoggedRun) and finished is not None and item.id == finished.id
            if moment < _last_moment(doubted) or is_own_proposal:
                count = len(ready)
        return ready[:count]

    def put(self, *items: Stage | Conclusion) -> None:
        with self.lock:
            self.commit()
            self.store.put(*items)

    def record(self) -> Record:
        with self.lock:
            self.commit()
            return self.record_as_stored()

    def record_as_stored(self) -> Record:
        with self.lock:
            record = self.store.record(self._stored_runs)
            self._stored_runs = record.runs
            return record


def _last_moment(run: LoggedRun) -> int:
    return run.proposed_at if run.finished_at is None else run.finished_at


def _with_result(run: LoggedRun, moment: int | None, result: Result | None) -> LoggedRun:
    place = (run.purpose, run.round, run.number, run.configuration, run.instance, run.seed, run.cutoff)
    return LoggedRun(*place, run.id, run.proposed_at, moment, result)


def _as_proposed(run: LoggedRun) -> LoggedRun:
    """Without its result, which may be a failure in doubt."""
    return run if run.result is None else _with_result(run, None, None)
