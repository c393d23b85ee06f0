"""One stage of the search as a phase. Stored runs answer the method first, which is how a study resumes."""

import time
from collections import deque
from collections.abc import Callable

from tuner.engine import stages
from tuner.engine.feed import Feed
from tuner.engine.logbook import SEARCH, Logbook
from tuner.engine.stopping import FreeRuns, Patience, StopRule, UsersCallback
from tuner.engine.watchers import FirstFailures, ScoreChecks, TimeChecks
from tuner.errors import warn
from tuner.methods import method_class
from tuner.methods.protocol import Run, Task
from tuner.scenario import timing
from tuner.scenario.settings import MAX_RUNS
from tuner.space.parameters import Params
from tuner.storage.records import OUT_OF_TIME, LoggedRun, Record, Stage
from tuner.storage.store import fact_rows, leader_row, note_rows

_SECONDS_BETWEEN_CLOCK_WRITES = 0.5


class SearchStage:
    name = "Search"

    def __init__(
        self, logbook: Logbook, record: Record, stage: Stage, callback: Callable[[Record], bool] | None
    ) -> None:
        self._logbook, self._record, self._stage = logbook, record, stage
        self._stored = logbook.runs(SEARCH)
        self._first = stage.first or 0
        self._last_stored = max(self._stored, default=-1)
        self._left_pending = deque(run for run in self._stored.values() if run.result is None)
        task = _task(record, stage)
        self._known = len(task.known)
        self.method = method_class(record.definition.method)(task)
        self._feed = Feed(self.method, logbook, self._first, self._on_heard)
        self._stop_rules = self._rules_with(callback)
        self._first_failures = FirstFailures(logbook, self._first)
        self._score_checks = ScoreChecks(logbook)
        self._time_checks = TimeChecks(logbook)
        self.incumbent: Params | None = None
        self._notes_stored = 0
        self._clock: float | None = None  # starts with the first new run: replaying is not the search's time
        self._clock_written = 0.0
        self.stopped: str | None = None
        self._is_spent = False  # the stage's solver time
        self._unfinished: deque[LoggedRun] = deque(self._left_pending)  # may hold runs that have finished since
        self._has_ended = False  # the method has no further run
        self._has_diverged = False  # the stored runs cannot be replayed
        if stage.version != self.method.version():
            self._diverge(f"was version {stage.version}, now {self.method.version()}")

    def _rules_with(self, callback: Callable[[Record], bool] | None) -> list[StopRule]:
        definition = self._logbook.definition
        rules: list[StopRule] = []
        if callback:
            rules.append(UsersCallback(callback, self.method, self._logbook, self._record, self._stage))
        if definition.patience:
            known = [run for run in self._record.search_runs if run.number < self._first]
            rules.append(Patience(definition.patience, self.method, self._logbook, known))
        if self._stage.solver_time is not None and self._stage.runs == MAX_RUNS:
            rules.append(FreeRuns(definition))
        return rules

    def _on_heard(self, run: LoggedRun) -> bool:
        """Whether a rule has ended the search."""
        is_replayed = self._next_number <= self._last_stored
        # Once every run is under way, a rule has nothing left to stop.
        can_stop = not is_replayed and self._wants_more and self._runs_proposed < self._stage.runs
        for rule in list(self._stop_rules):
            if rule.hear(run.as_stored(), is_replayed) and not is_replayed:
                self._stop_rules.remove(rule)
                if can_stop:
                    self.stopped = self.stopped or rule.reason
        return self.stopped is not None

    def next_run(self) -> LoggedRun | None:
        is_caught_up = self._replay()
        while self._left_pending:
            run = self._left_pending.popleft()
            if run.result is None:
                return run
        self._first_failures.check()
        return self._new_run() if is_caught_up and self._wants_more else None

    @property
    def _next_number(self) -> int:
        return self._first + self._feed.proposed

    @property
    def _runs_proposed(self) -> int:
        """In this stage and the earlier ones."""
        return self._known + self._feed.proposed

    @property
    def _wants_more(self) -> bool:
        return not (self._has_diverged or self.stopped or self._is_spent or self._has_ended)

    def _replay(self) -> bool:
        """Take the method through the stored runs that come next. False where it cannot get past them now."""
        while self._wants_more and (stored := self._stored.get(self._next_number)):
            run = self._ask(stored.proposed_at)
            if run is None and self._feed.pending and not self._logbook.definition.asynchronous:
                return False
            if run is None or not self._is_same(run, stored):
                self._diverge("computes differently here")
                return False
            self._feed.add(stored)
        return True

    def _diverge(self, how: str) -> None:
        self._has_diverged = True
        runs = self._logbook.search_runs
        warn(f"the method {how}, so the study goes on from its {runs} runs and may end unlike an unbroken one")

    def _is_same(self, run: Run, stored: LoggedRun) -> bool:
        configuration = self._logbook.known_configuration_id(run.params)
        proposed = (configuration, run.instance, run.seed, self._logbook.cap_of(run))
        return proposed == (stored.configuration, stored.instance, stored.seed, stored.cutoff)

    def _new_run(self) -> LoggedRun | None:
        moment = self._logbook.next_moment()
        # Once every run is under way, a limit has nothing left to stop.
        if self._runs_proposed < self._stage.runs:
            self.stopped = self._reason_to_stop()
        if self.stopped or not self._has_solver_time():
            return None
        run = self._ask(moment)
        if self.stopped:
            return None
        if run is None:
            self._has_ended = not self._feed.pending
            if self._has_ended and self._next_number <= self._last_stored:
                self._diverge("computes differently here")
            return None
        if not self._logbook.definition.asynchronous:  # the window may have slid over a result that came just now
            moment = self._logbook.next_moment()
        logged = self._logbook.propose(SEARCH, 0, self._next_number, run, moment)
        self._feed.add(logged)
        if self._stage.solver_time is not None:
            self._unfinished.append(logged)
        self._keep_clock()
        self._score_checks.when_due()
        self._time_checks.look()
        return logged

    def _ask(self, moment: int) -> Run | None:
        run = self._feed.ask(moment)
        # Only with a proposal: how often a method is asked in vain depends on the workers.
        if run is not None:
            self._keep_progress()
        return run

    def seconds(self) -> float:
        """That the search has taken, in all of its stages."""
        running = 0.0 if self._clock is None else time.monotonic() - self._clock
        return self._record.facts.seconds + running

    def _keep_clock(self) -> None:
        now = time.monotonic()
        if self._clock is None:
            self._clock = now
        elif now - self._clock_written > _SECONDS_BETWEEN_CLOCK_WRITES:
            self._clock_written = now
            self._logbook.defer(fact_rows(seconds=self.seconds()))

    def _reason_to_stop(self) -> str | None:
        max_seconds = self._record.facts.max_seconds
        if max_seconds is not None and self.seconds() >= max_seconds:
            return OUT_OF_TIME
        return None

    def _has_solver_time(self) -> bool:
        """Whether the runs before the next one leave some of it. False too while that cannot be told yet."""
        allowed, definition = self._stage.solver_time, self._logbook.definition
        if allowed is None or self._next_number <= self._last_stored:  # a later run was let through before a kill
            return True
        with self._logbook.lock:
            spent = self._logbook.search_time
            self._unfinished = deque(run for run in self._unfinished if run.result is None)
        self._is_spent = spent >= allowed
        if definition.asynchronous:
            return not self._is_spent
        # Where the answer hangs on runs under way it waits for them, so the search ends alike on any number of workers.
        at_stake = sum(run.cutoff or 0.0 for run in self._unfinished)
        return spent + at_stake < allowed

    def _keep_progress(self, at_end: bool = False) -> None:
        """Store the incumbent when it changes, and the method's new notes."""
        if not self._feed.heard and not at_end:
            return
        pick = self.method.pick()
        if at_end or pick != self.incumbent:
            self.incumbent = pick
            runs = self._known + self._feed.heard
            self._logbook.defer([leader_row(runs, self._logbook.configuration_id(pick))])
        if new_notes := self.method.notes[self._notes_stored :]:
            self._logbook.defer(note_rows(self._stage.number, new_notes, self._notes_stored))
            self._notes_stored += len(new_notes)

    @property
    def is_over(self) -> bool:
        return not self._wants_more and self._logbook.search_runs == len(self._stored)

    @property
    def last_stage(self) -> Stage:
        return self._record.stages[-1]

    @property
    def awaits_last_results(self) -> bool:
        """Whether the whole search's allowance is proposed, and some of it still pending."""
        is_all_proposed = self._runs_proposed == self.last_stage.runs
        return self._wants_more and is_all_proposed and self._logbook.search_runs < self._runs_proposed

    def conclude(self) -> None:
        if self._has_diverged:
            stages.begin_again(self._logbook, self._record, self._stage)
            return
        self._feed.tell_all()
        if self._is_spent:
            self.method.ask()  # with nothing pending, a method that has spent its time settles its pick
        self._first_failures.check(at_end=not self.stopped)
        self._score_checks.at_end()
        self._time_checks.at_end(self._stage)
        self._keep_progress(at_end=True)
        self._logbook.defer(fact_rows(seconds=self.seconds()))
        stopped = self.stopped or self.method.stopped
        stages.end(self._logbook, self._record, self._stage, self.method.pick(), stopped)

    def counts(self) -> tuple[int, int | None]:
        return self._logbook.search_runs, stages.search_allowance(self._record)

    def share_done(self) -> float:
        """Of whichever limit is nearest."""
        used_and_allowed = [
            self.counts(),
            (self.seconds(), self._record.facts.max_seconds),
            (self._logbook.search_time, self.last_stage.solver_time),
        ]
        return min(1.0, max(used / allowed for used, allowed in used_and_allowed if allowed))

    @property
    def validation_share(self) -> float:
        """The runs that will follow the search, for each one of its own."""
        stage = self.last_stage
        if stage.solver_time is None or not stages.has_own_validation_runs(self._logbook.definition, stage):
            return stage.validation_runs / stage.runs
        return stage.validation_runs * self.share_done() / max(self._logbook.search_runs, 1)


def _task(record: Record, stage: Stage) -> Task:
    earlier_runs = [run for run in record.search_runs if run.number < (stage.first or 0)]
    known = [
        (Run(record.configurations[run.configuration], run.instance, run.seed, run.cutoff), run.result)
        for run in earlier_runs
    ]
    time_left = None
    if stage.solver_time is not None:
        spent = sum(timing.time_spent(record.definition, run.result, run.cutoff) for run in earlier_runs)
        time_left = max(stage.solver_time - spent, 0.0)
    leaders = [leader for runs, leader in record.leaders if runs <= len(known)]
    earlier_pick = record.configurations[leaders[-1]] if known and leaders else None
    return Task(
        record.definition, stage.number, stage.runs - len(known), known, earlier_pick, time_left, record.prior_runs
    )
