"""A search in rounds, written as a generator that needs all of one round's scores before it names the next."""

import math
from collections.abc import Generator, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from tuner.methods.duel import against_defaults
from tuner.methods.finals import least_cells, ranked, trimmed
from tuner.methods.ledger import Cell, Entry, Outcome
from tuner.methods.protocol import Task
from tuner.methods.search import Search, whole_passes

T = TypeVar("T")
# Yields the runs that it needs, and finds their scores in the ledger when it goes on.
Steps: TypeAlias = Generator[list[Entry], None, T]


class Rounds(Search):
    """A subclass writes `search`."""

    waits_for_rounds = True

    def __init__(self, task: Task, window: int) -> None:
        super().__init__(task, window)
        self._steps = self.search()
        self._round: list[Entry] = []
        self._heard: dict[Entry, Outcome] = {}

    def search(self) -> Steps[None]:
        raise NotImplementedError

    def hear(self, configuration: int, cell: Cell, outcome: Outcome) -> None:
        """Scores enter the ledger in the round's own order, so that not even a rounding depends on their arrival."""
        self._heard[configuration, cell] = outcome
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
            self._round = wanted[: self.request(wanted)]
            if len(self._round) < len(wanted):
                self._steps.close()
            if wanted:
                return

    def measure(self, configurations: Sequence[int], cells: Sequence[Cell]) -> Steps[np.ndarray]:
        """Losses of the configurations on the cells. Only runs not yet made are asked for."""
        yield self.ledger.missing(configurations, cells)
        return self.ledger.losses(configurations, cells)

    def run_off(self, finalists: Sequence[int]) -> Steps[None]:
        """Spend the remaining runs on the finalists, given best first. Each heat halves the field."""
        instances = len(self.instance_order)
        field = self._affordable_field(finalists)
        favoured = (field[0], self.defaults)
        cells: list[Cell] = []
        for heats_left in range(_heats(len(field)), 0, -1):
            if self.runs_left < len(field):
                return
            count = max(1, self.runs_left // heats_left // len(field))
            if heats_left > 1:
                count = whole_passes(count, instances)
            cells = list(dict.fromkeys(cells + self.fresh_cells(count)))
            yield self.ledger.missing(field, cells)
            if len(cells) < least_cells(instances):
                cells = self.ledger.common_cells(field, self.ledger.scores[field[0]])
            standings = ranked(self.ledger, field, cells, favoured)
            self.note_heat(standings, len(cells))
            field = self._survivors([standing.configuration for standing in standings])
            if len(cells) >= least_cells(instances):
                self.crown(field[0])

    def _affordable_field(self, finalists: Sequence[int]) -> list[int]:
        """A smaller field is better than a first heat that misses most instances."""
        least = least_cells(len(self.instance_order))
        if self.runs_left < 2 * least:  # too few to crown another, so they go to the leader
            finalists = [self.leader, *finalists]
        field = list(dict.fromkeys(finalists))
        size = len(field)
        while size > 2 and self.runs_left < least * size * _heats(size):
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
