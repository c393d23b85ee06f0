"""A study's way from phase to phase. Which one it needs next follows from its store alone."""

import functools
from collections.abc import Callable

from tuner.analysis.ablation import ablation_steps, check_ablatable
from tuner.analysis.validation import Measuring, validation_steps
from tuner.engine import costs, stages
from tuner.engine.logbook import Logbook
from tuner.engine.measurement import Measurement
from tuner.engine.phase import Phase
from tuner.engine.search import SearchStage
from tuner.numerics import usual_numpy_errors
from tuner.storage.measured import Ablation, Validation
from tuner.storage.records import BY_CALLBACK, Conclusion, LoggedRun, Record, Stage


class Course:
    """Finds the next run, and concludes each phase that is over. One thread at a time may use it."""

    def __init__(self, logbook: Logbook, record: Record, callback: Callable[[Record], bool] | None) -> None:
        self.logbook, self._callback = logbook, callback
        # A callback ends the search for one sitting, which is over once that pick is validated.
        self._is_past_callback = record.status == "stopped"
        self.phase: Phase | None = None
        self.has_ended = False
        self.handed_out: set[int] = set()  # the ids of runs that someone is making; `tell` removes them
        self._next: LoggedRun | None = None  # found, but not handed out yet
        self._head_start: Phase | None = None  # the part of validation that can run beside the search's last runs
        self._make_ablation: Callable[[Record], Phase] | None = None  # set while an ablation is wanted

    def peek(self) -> LoggedRun | None:
        """The next run to hand out; None where the study must wait, or has ended."""
        if self._next is None or self._next.result is not None:
            try:
                with usual_numpy_errors():
                    self._next = self._find_next()
            except BaseException:
                # It may have been stopped half-way, so a new one replays the logbook.
                self.phase = self._head_start = None
                raise
        return self._next

    def hand_out(self, run: LoggedRun) -> None:
        self.handed_out.add(run.id)
        self._next = None

    def _find_next(self) -> LoggedRun | None:
        while phase := self.current_phase():
            run = phase.next_run() or self._run_ahead(phase)
            if run is not None and run.id in self.handed_out:
                continue
            if run is not None or not phase.is_over or self.logbook.in_doubt:
                return run
            phase.conclude()
            if isinstance(phase, SearchStage) and phase.stopped == BY_CALLBACK:
                self._is_past_callback = False
            self.phase = self._head_start = None
            self.has_ended = self._make_ablation is not None
            self._make_ablation = None
        return None

    def _run_ahead(self, phase: Phase) -> LoggedRun | None:
        """The defaults' side of validation does not depend on the pick, so it can fill the search's idle end."""
        if not isinstance(phase, SearchStage) or not phase.awaits_last_results or not _may_run_ahead(self.logbook):
            return None
        if self._head_start is None:
            self._head_start = _defaults_validation(self.logbook, phase.last_stage)
        return self._head_start.next_run()

    def current_phase(self) -> Phase | None:
        if self.phase is None and not self.has_ended:
            record = self.logbook.record()
            with usual_numpy_errors():
                if self._make_ablation:
                    self.phase = self._make_ablation(record)
                else:
                    self.phase = self._next_phase(record)
            self.has_ended = self.phase is None
        return self.phase

    def _next_phase(self, record: Record) -> Phase | None:
        """None where the study has ended, or has been stopped."""
        if record.results and not record.results[-1].complete:
            return _validation(self.logbook, record, record.results[-1])
        stage = next((stage for stage in record.stages if not stage.ended), None)
        if stage is None or self._is_paused(record):
            return None
        return SearchStage(self.logbook, record, stages.begun(self.logbook, stage), self._callback)

    def _is_paused(self, record: Record) -> bool:
        if record.status != "stopped":
            return False
        if record.results[-1].stopped == BY_CALLBACK:
            return not self._is_past_callback
        limit = record.facts.max_seconds
        return limit is not None and record.facts.seconds >= limit

    def settle(self) -> None:
        """Conclude a phase that has had its last result."""
        if self.handed_out or (phase := self.current_phase()) is None:
            return
        done, total = phase.counts()
        if done == total or not isinstance(phase, SearchStage):  # to look at a search costs a fit, or a replay
            self.peek()

    def look_again(self) -> None:
        """For when the store calls for more than before."""
        self.phase = self._head_start = self._next = None
        self.has_ended = False
        self._is_past_callback = True

    def ablate(self, runs: int | None) -> None:
        """Have an ablation of the standing result, and nothing else, come next."""
        make_ablation = functools.partial(_ablation, self.logbook, runs=runs)
        with usual_numpy_errors():
            phase = make_ablation(self.logbook.record())
        self.look_again()
        self.phase, self._make_ablation = phase, make_ablation


def _validation(logbook: Logbook, record: Record, conclusion: Conclusion) -> Phase:
    def keep(validation: Validation | None) -> None:
        logbook.put(conclusion._replace(complete=True, validation=validation))

    allowance = costs.validation_runs(record, conclusion)
    if not allowance:
        return Measurement(logbook, "validation", conclusion.round, _no_steps(), keep)
    pick = record.configurations[conclusion.configuration]
    if costs.needs_pilot(record, conclusion, allowance):
        steps = _validation_with_pilot(logbook, record, conclusion)
    else:
        steps = validation_steps(record.definition, pick, allowance, conclusion.round)
    return Measurement(logbook, "validation", conclusion.round, steps, keep)


def _validation_with_pilot(logbook: Logbook, record: Record, conclusion: Conclusion) -> Measuring[Validation]:
    """Its first pairs tell how many fit. They are the first of the whole validation too, and are not made again."""
    definition, round_ = record.definition, conclusion.round
    pick = record.configurations[conclusion.configuration]
    pilot = next(validation_steps(definition, pick, 2 * costs.pilot_pairs(definition), round_))
    yield pilot
    made = logbook.runs("validation", round_)
    allowance = costs.runs_after_pilot(record, conclusion, [made[number].as_stored() for number in range(len(pilot))])
    return (yield from validation_steps(definition, pick, allowance, round_))


def _may_run_ahead(logbook: Logbook) -> bool:
    definition = logbook.definition
    # Where the score is a time, the sides must alternate, or a machine that slows down would favour one.
    return definition.asynchronous and definition.defaults is not None and not definition.is_timed


def _defaults_validation(logbook: Logbook, stage: Stage) -> Phase:
    """Its runs stay in the logbook, where the validation proper finds them."""
    definition = logbook.definition
    steps: Measuring[Validation | None] = _no_steps()
    if stage.validation_runs:
        steps = validation_steps(definition, definition.defaults or {}, stage.validation_runs, stage.runs)
    return Measurement(logbook, "validation", stage.runs, steps, keep=lambda _: None)


def _no_steps() -> Measuring[None]:
    yield []


def _ablation(logbook: Logbook, record: Record, runs: int | None) -> Phase:
    check_ablatable(record)
    round_ = record.result.round if record.result else 0

    def keep(ablation: Ablation) -> None:
        with logbook.lock:
            logbook.commit()
            logbook.store.put_ablation(round_, ablation)

    return Measurement(logbook, "ablation", round_, ablation_steps(record, runs), keep)
