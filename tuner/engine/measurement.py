"""Validation and ablation as phases: fresh runs that an analysis asks for, and what it makes of their scores."""

import itertools
from collections import deque
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from tuner.analysis.validation import Measuring
from tuner.engine.logbook import Logbook
from tuner.methods.protocol import Run
from tuner.storage.records import LoggedRun

T = TypeVar("T")


class Measurement(Generic[T]):
    """A run that the study has made for this purpose and round already is not made again."""

    def __init__(
        self, logbook: Logbook, purpose: str, round_: int, steps: Measuring[T], keep: Callable[[T], None]
    ) -> None:
        self.name = purpose.capitalize()
        self._logbook, self._purpose, self._round = logbook, purpose, round_
        self._steps, self._keep = steps, keep
        self._stored = logbook.runs(purpose, round_)
        self._by_identity = {(run.configuration, run.instance, run.seed): run for run in self._stored.values()}
        self._free_numbers = self._unused_numbers()
        self._wanted: deque[Run] = deque()  # of this step, and not handed out yet
        self._taken: list[LoggedRun] = []  # of this step, in the order wanted
        self._awaited: dict[int, LoggedRun] = {}  # by id
        self._earlier: set[int] = set()  # the ids of the runs of earlier steps
        self._findings: list[T] = []  # empty until the analysis has ended
        self._step(None)

    def _unused_numbers(self) -> Iterator[int]:
        return (number for number in itertools.count() if number not in self._stored)

    def next_run(self) -> LoggedRun | None:
        while not self.is_over:
            while self._wanted:
                run = self._logged(self._wanted.popleft())
                self._taken.append(run)
                if run.result is None and run.id not in self._awaited:
                    self._awaited[run.id] = run
                    return run
            # What the analysis makes of a failure cannot be taken back, so it waits until none is in doubt.
            if self._is_waiting() or self._logbook.in_doubt:
                return None
            self._step([run.result and run.result.score for run in self._taken])
        return None

    def _is_waiting(self) -> bool:
        self._awaited = {number: run for number, run in self._awaited.items() if run.result is None}
        return bool(self._awaited)

    def _logged(self, run: Run) -> LoggedRun:
        identity = (self._logbook.configuration_id(run.params), run.instance, run.seed)
        if identity not in self._by_identity:
            number, moment = next(self._free_numbers), self._logbook.next_moment()
            self._by_identity[identity] = self._logbook.propose(self._purpose, self._round, number, run, moment)
        return self._by_identity[identity]

    def _step(self, scores: list[float | None] | None) -> None:
        self._earlier.update(run.id for run in self._taken)
        self._taken = []
        try:
            self._wanted = deque(next(self._steps) if scores is None else self._steps.send(scores))
        except StopIteration as end:
            self._findings.append(end.value)

    @property
    def is_over(self) -> bool:
        return bool(self._findings)

    def conclude(self) -> None:
        self._keep(self._findings[0])

    def counts(self) -> tuple[int, int | None]:
        new = [run for run in self._taken if run.id not in self._earlier]
        done = sum(run.result is not None for run in new)
        return len(self._earlier) + done, len(self._earlier) + len(new) + len(self._wanted)
