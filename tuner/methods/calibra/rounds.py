"""A search in rounds, written as a generator that needs all of one round's scores before it names the next."""

import math
from collections.abc import Generator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from tuner.methods.capping import Pace
from tuner.methods.duel import against_defaults
from tuner.methods.finals import least_cells, ranked, trimmed
from tuner.methods.ledger import Cell, Entry, Observation
from tuner.methods.protocol import Task
from tuner.methods.search import Search, whole_passes

T = TypeVar("T")
# Yields the runs that it needs, all new or all capped, and finds their scores in the ledger when it goes on.
Steps: TypeAlias = Generator[list[Entry], None, T]
# A heat that the solver time cuts short is lost, so one ends with about so many cells' time left.
_CELLS_TO_SPARE = 4


class Rounds(Search):
    """A subclass writes `search`."""

    waits_for_rounds = True

    def __init__(self, task: Task, window: int) -> None:
        super().__init__(task, window)
        self._steps = self.search()
        self._pace = Pace(self.definition, self.ledger)
        self._pacemaker = self.leader  # whose times set the round's caps
        self._round: list[Entry] = []
        self._heard: dict[Entry, Observation] = {}

    def search(self) -> Steps[None]:
        raise NotImplementedError

    def cap(self, configuration: int, cell: Cell) -> float | None:
        if configuration == self._pacemaker:
            return None
        return self._pace.cap(self._pacemaker, cell)

    def hear(self, configuration: int, cell: Cell, observation: Observation) -> None:
        """Scores enter the ledger in the round's own order, so that not even a rounding depends on their arrival."""
        self._heard[configuration, cell] = observation
        if len(self._heard) < len(self._round):
            return
        for entry in self._round:
            self.ledger.add(entry[0], entry[1], *self._heard[entry])
        self._round, self._heard = [], {}
        self.crown(self.leader)

    def plan(self) -> None:
        if self._round:
            return
        for wanted in self._steps:
            requested = self.request(wanted) + self.request_again(wanted)
            self._round = wanted[:requested]
            if len(self._round) < len(wanted):
                self._steps.close()
            if wanted:
                return

    def measure(self, configurations: Sequence[int], cells: Sequence[Cell], pacemaker: int) -> Steps[np.ndarray]:
        """Losses of the configurations on the cells. Only runs not yet made are asked for."""
        self._pacemaker = pacemaker
        if self.is_capping:
            yield self.ledger.missing([pacemaker], cells)
        yield self.ledger.missing(configurations, cells)
        return self.ledger.losses(configurations, cells)

    def settle(self, field: Sequence[int], cells: Sequence[Cell]) -> Steps[None]:
        """Make capped runs again at higher caps, for as long as their configuration could be the field's best."""
        while self.ledger.capped_runs(field):
            at_least, _ = self.ledger.loss_bounds(field, cells)
            means = dict(zip(field, at_least.mean(axis=1), strict=True))
            to_beat = min((means[each] for each in field if not self.ledger.capped[each]), default=math.inf)
            contenders = [each for each in field if self.ledger.capped[each] and means[each] <= to_beat]
            if not contenders:
                return
            yield self.ledger.capped_runs(contenders)

    def uncap(self, configuration: int) -> Steps[None]:
        while self.ledger.capped[configuration]:
            yield self.ledger.capped_runs([configuration])

    def run_off(self, finalists: Sequence[int]) -> Steps[None]:
        """Spend the remaining runs on the finalists, given best first. Each heat halves the field."""
        instances = len(self.instance_order)
        field = self._affordable_field(finalists)
        favoured = (field[0], self.defaults)
        cells: list[Cell] = []
        for heats_left in range(_heats(len(field)), 0, -1):
            if self.allowance.expected_runs_left < len(field):
                return
            if self.allowance.is_timed:
                cells = yield from self._heat_by_time(field, cells, heats_left)
            else:
                count = max(1, self.runs_left // heats_left // len(field))
                if heats_left > 1:
                    count = whole_passes(count, instances)
                cells = yield from self._with_more_cells(field, cells, count)
            if len(cells) < least_cells(instances):
                cells = self.ledger.common_cells(field, self.ledger.scores[field[0]])
            yield from self.settle(field, cells)
            standings = ranked(self.ledger, field, cells, favoured)
            self.note_heat(standings, len(cells))
            field = self._survivors([standing.configuration for standing in standings])
            if len(cells) >= least_cells(instances):
                yield from self.uncap(field[0])
                self.crown(field[0])

    def _with_more_cells(self, field: list[int], cells: list[Cell], count: int) -> Steps[list[Cell]]:
        cells = list(dict.fromkeys(cells + self.fresh_cells(count)))
        pacemaker = self.leader if self.leader in field else field[0]
        yield from self.measure(field, cells, pacemaker)
        return cells

    def _heat_by_time(self, field: list[int], cells: list[Cell], heats_left: int) -> Steps[list[Cell]]:
        """What a run costs is only a guess, so the heat takes half of what seems left of its share, again and again."""
        spent = self.allowance.share_spent
        share_at_end = spent + (1 - spent) / heats_left
        count = self._cells_until(share_at_end, len(field))
        while True:
            known = len(cells)
            cells = yield from self._with_more_cells(field, cells, max(1, count // 2))
            count = self._cells_until(share_at_end, len(field))
            if count < _CELLS_TO_SPARE or len(cells) == known:
                return cells

    def _cells_until(self, share: float, finalists: int) -> int:
        """That the finalists can be expected to run on before this share of the allowance is spent."""
        spent = self.allowance.share_spent
        if spent >= share:
            return 0
        return int(self.allowance.expected_runs_left * (share - spent) / (1 - spent)) // finalists

    def _affordable_field(self, finalists: Sequence[int]) -> list[int]:
        """A smaller field is better than a first heat that misses most instances."""
        least = least_cells(len(self.instance_order))
        runs_left = self.allowance.expected_runs_left
        if runs_left < 2 * least:  # too few to crown another, so they go to the leader
            finalists = [self.leader, *finalists]
        field = list(dict.fromkeys(finalists))
        size = len(field)
        while size > 2 and runs_left < least * size * _heats(size):
            size -= 1
        return trimmed(field, size, self.defaults)

    def _survivors(self, best_first: list[int]) -> list[int]:
        """The better half, and the defaults until they are clearly beaten."""
        survivors = best_first[: math.ceil(len(best_first) / 2)]
        if self.defaults is not None and self.defaults in best_first[len(survivors) :]:
            margin = against_defaults(self.ledger, survivors)
            if margin is None or not margin.is_clearly_better:
                survivors.append(self.defaults)
        return survivors


def _heats(finalists: int) -> int:
    return math.ceil(math.log2(finalists))
