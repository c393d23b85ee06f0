"""Races on common cells, which drop a configuration as soon as a paired test finds it worse."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tuner.methods.finals import Standing, least_cells, ranked
from tuner.methods.ledger import Cell, Entry, Ledger

# One-sided. Lenient on purpose: dropping a good trial costs less than running every poor one in full.
TRIAL_DROP_LEVEL = 0.15
_FINALIST_DROP_LEVEL = 0.05
# Each step of a race takes a whole window of runs, so the steps are few and long.
_GROWTH = 4
# For run times: a trial is lost once it trails by this share of a usual run, times the root of its runs.
_HOPELESS = 0.5
# The t test may drop it only on cells that take the leader this share of its mean time, or more.
_HARD_ENOUGH = 0.8


class Lag(NamedTuple):
    """A race's standing against the leader."""

    excess: float  # the mean loss less the leader's; for run times, the logarithm of their ratio
    is_lost: bool


@dataclass
class Race:
    """One configuration against the leader, on more and more of the cells."""

    configuration: int
    cells: list[Cell]  # in this race's own order
    used: int = 0
    awaited: set[Cell] = field(default_factory=set)
    trials: list[int] = field(default_factory=list)  # the sampler's numbers for it

    @property
    def next_step(self) -> int:
        """The number of cells that it goes on to. A small remainder is not worth a step of its own."""
        cells = _GROWTH * self.used
        return cells if 1.5 * cells <= len(self.cells) else len(self.cells)

    @property
    def is_complete(self) -> bool:
        return self.used == len(self.cells)

    def lag(self, ledger: Ledger, leader: int) -> Lag:
        leaders, own = ledger.losses([leader, self.configuration], self.cells[: self.used])
        excess = float((own - leaders).mean())
        if self.is_complete:
            return Lag(excess, is_lost=excess >= 0)
        return Lag(excess, is_worse(own - leaders, TRIAL_DROP_LEVEL))

    def lag_in_time(self, ledger: Ledger, leader: int) -> Lag:
        """Only what is sure loses a race, and being slow on easy instances alone does not."""
        cells = self.cells[: self.used]
        leaders, guessed = ledger.losses([leader, self.configuration], cells)
        at_least = ledger.loss_bounds([self.configuration], cells)[0][0]
        times = np.minimum(ledger.losses([leader], self.cells)[0], ledger.cutoff_losses(self.cells))
        usual = times.mean()
        # One usual run stands in for the cells to come, so that a ratio on easy ones does not pass for the whole.
        to_come = usual * (1 - self.used / len(self.cells))
        totals = ledger.logarithms(np.array([leaders.sum(), guessed.sum()]) + to_come)
        excess = float(totals[1] - totals[0])

        behind = float(at_least.sum() - leaders.sum())
        if self.is_complete or behind <= 0:
            return Lag(excess, is_lost=self.is_complete and behind >= 0)
        is_hopeless = behind > _HOPELESS * np.linalg.norm(np.maximum(times[: self.used], usual))
        has_met_hard_cells = times[: self.used].mean() >= _HARD_ENOUGH * usual
        ratios = ledger.logarithms(at_least) - ledger.logarithms(leaders)
        return Lag(excess, bool(is_hopeless or (has_met_hard_cells and is_worse(ratios, TRIAL_DROP_LEVEL))))


class RunOff:
    """The finalists take fresh cells together. None waits for another: they are judged on the cells that all have."""

    def __init__(self, ledger: Ledger, finalists: list[int], defaults: int | None) -> None:
        self._ledger = ledger
        self._defaults = defaults
        self.favourite = finalists[0]
        self.finalists = finalists
        self.cells: list[Cell] = []

    def further_runs(self, fresh: list[Cell]) -> list[Entry]:
        self.cells = list(dict.fromkeys(self.cells + fresh))
        return [(finalist, cell) for cell in fresh for finalist in self.finalists]

    def judge(self) -> tuple[list[Standing], int]:
        """The finalists, best first, and the number of cells behind that order. Empty where those are too few.

        Finalists that are worse than the best are then dropped, but two always stay.
        """
        least = least_cells(self._ledger.instance_count)
        cells = self._ledger.common_cells(self.finalists, self.cells)
        if len(cells) < least:
            return [], 0
        standings = ranked(self._ledger, self.finalists, cells, favoured=(self.favourite, self._defaults))
        order = [standing.configuration for standing in standings]
        losses = self._ledger.losses(order, cells)
        self.finalists = order[:2]
        for finalist, row in zip(order[2:], losses[2:], strict=True):
            if not is_worse(row - losses[0], _FINALIST_DROP_LEVEL):
                self.finalists.append(finalist)
        return standings, len(cells)


def is_worse(excess: np.ndarray, level: float) -> bool:
    """The paired t test on a configuration's losses less the leader's."""
    from scipy.special import stdtrit

    if len(excess) < 2:
        return False
    error = excess.std(ddof=1) / math.sqrt(len(excess))
    return bool(excess.mean() > stdtrit(len(excess) - 1, 1 - level) * error)
