"""What may end a search before its allowance does.

Each rule looks at the results as the method hears them, so it ends the search at the same run on any number of workers.
"""

import bisect
import dataclasses
import inspect
import math
from collections.abc import Callable, Iterable
from statistics import fmean
from typing import Any, Protocol, TypeAlias

import numpy as np

from tuner.engine.logbook import Logbook
from tuner.errors import InputError
from tuner.methods.protocol import Method
from tuner.scenario import timing
from tuner.scenario.definition import Definition
from tuner.space.space import key_of
from tuner.storage.records import BY_CALLBACK, OUT_OF_PATIENCE, Record, Stage, StoredRun

_MOST_FREE_RUNS = 1000

Losses: TypeAlias = dict[int, list[float]]  # by instance; lower is better


class StopRule(Protocol):
    reason: str

    def hear(self, run: StoredRun, is_replayed: bool) -> bool:
        """Whether the search should end, now that the method has heard this run."""


class Patience:
    """A model's incumbent moves a little with every fit. It counts as better only once its own runs show it."""

    reason = OUT_OF_PATIENCE

    def __init__(self, runs: int, method: Method, logbook: Logbook, known: Iterable[StoredRun]) -> None:
        self._runs, self._method, self._logbook = runs, method, logbook
        self._losses: dict[str, Losses] = {}  # by the configuration's key
        self._sorted_losses: Losses = {}  # of all configurations
        for run in known:
            self._note(run)
        self._to_beat = key_of(method.pick())
        self._runs_waited = 0

    def hear(self, run: StoredRun, is_replayed: bool) -> bool:
        self._note(run)
        self._runs_waited += 1
        incumbent = key_of(self._method.pick())
        if incumbent != self._to_beat and incumbent in self._losses and self._is_better(self._losses[incumbent]):
            self._to_beat = incumbent
            self._runs_waited = 0
        return self._runs_waited >= self._runs

    def _note(self, run: StoredRun) -> None:
        definition = self._logbook.definition
        score = timing.penalised(definition, run.result)
        if score is None:
            score = definition.failure_score
        if score is not None:
            losses = self._losses.setdefault(key_of(self._logbook.configurations[run.configuration]), {})
            losses.setdefault(run.instance, []).append(definition.sign * score)
            bisect.insort(self._sorted_losses.setdefault(run.instance, []), definition.sign * score)

    def _is_better(self, own: Losses) -> bool:
        """By more than a standard error. Without an instance in common, by their ranks on their own instances."""
        to_beat = self._losses.get(self._to_beat)
        if to_beat is None:
            return True
        if own.keys().isdisjoint(to_beat):
            return self._mean_rank(own) < self._mean_rank(to_beat)
        is_relative = self._logbook.definition.aggregate == "relative"
        gains = []
        for instance in sorted(own.keys() & to_beat.keys()):
            level = fmean(to_beat[instance])
            scale = abs(level) if is_relative and level else 1.0
            gains += [(level - loss) / scale for loss in own[instance]]
        if len(gains) < 2:
            return all(gain > 0 for gain in gains)
        return fmean(gains) > float(np.std(gains, ddof=1)) / math.sqrt(len(gains))

    def _mean_rank(self, losses: Losses) -> float:
        """From 0 to 1: the share of an instance's runs that are better, with ties counting half."""
        ranks = []
        for instance, own in losses.items():
            field = self._sorted_losses[instance]
            for loss in own:
                middle = (bisect.bisect_left(field, loss) + bisect.bisect_right(field, loss)) / 2
                ranks.append(middle / len(field))
        return fmean(ranks)


class FreeRuns:
    """Runs that take no time would never spend an allowance of it."""

    reason = f"its last {_MOST_FREE_RUNS:,} runs took no solver time"

    def __init__(self, definition: Definition) -> None:
        self._definition = definition
        self._in_a_row = 0

    def hear(self, run: StoredRun, is_replayed: bool) -> bool:
        is_free = not timing.time_spent(self._definition, run.result, run.cutoff)
        self._in_a_row = self._in_a_row + 1 if is_free else 0
        return self._in_a_row >= _MOST_FREE_RUNS


class UsersCallback:
    """Shows the callback the search as the method knows it. To be quick, that is not read from the store."""

    reason = BY_CALLBACK

    def __init__(
        self, callback: Callable[[Record], bool], method: Method, logbook: Logbook, record: Record, stage: Stage
    ) -> None:
        self._callback, self._method, self._logbook, self._record = callback, method, logbook, record
        self._runs = [run for run in record.search_runs if run.number < (stage.first or 0)]
        self._leaders = [(runs, leader) for runs, leader in record.leaders if runs <= len(self._runs)]
        self._earlier_notes = [note for note in record.notes if note.stage < stage.number]

    def hear(self, run: StoredRun, is_replayed: bool) -> bool:
        bisect.insort(self._runs, run, key=lambda each: each.number)
        if is_replayed:
            return False
        return self._callback(self._snapshot())

    def _snapshot(self) -> Record:
        configurations = dict(self._logbook.configurations)
        pick = self._method.pick()
        # An id is given out only with a proposal, or a callback would change the stored study.
        leader = self._logbook.known_configuration_id(pick)
        leaders = self._leaders
        if leader is None:
            leader = len(configurations) + 1
            configurations[leader] = pick
            leaders = list(leaders)
        if not leaders or leaders[-1][1] != leader:
            leaders.append((len(self._runs), leader))
        return dataclasses.replace(
            self._record,
            configurations=configurations,
            runs=list(self._runs),
            leaders=list(leaders),
            notes=self._earlier_notes + self._method.notes,
            results=[],
            ablations={},
        )


def check_callback(callback: Any) -> None:
    if callback is None:
        return
    if not callable(callback):
        raise InputError(f"callback must be a function callback(study), not {callback!r:.80}")
    try:
        signature = inspect.signature(callback)
    except ValueError:  # a compiled function need not state one
        return
    try:
        signature.bind(None)
    except TypeError:
        raise InputError(f"callback must take one argument, the study, not {signature}") from None
