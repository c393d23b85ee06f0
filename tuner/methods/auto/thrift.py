"""What changes from the defaults cost, and taking back those that the runs do not support."""

from collections.abc import Callable

import numpy as np

from tuner.methods.auto.cube import Cube
from tuner.methods.auto.variation import Moves, moves_to

# What a change costs in a small space and in a large one, as a share of the whole gain.
PRICE = (0.001, 0.003)
# Past a handful of changes each costs this much more than the last, since people must read them.
_HANDFUL = 7
PRICE_GROWTH = 0.001
# Beyond its price, a change must gain so many of its standard errors.
SUPPORT = 0.3
# One that gains less than this share of the whole, in a small space and in a large one, needs firmer support.
SLIGHT = (0.03, 0.005)
FIRM_SUPPORT = 1.5
# In standardised losses: the least gain that prices are set by, and the cost of each change past `max_changes`.
_LEAST_GAIN = 0.1
_PAST_THE_LIMIT = 1e3

# How much each move raises the expected loss, and the standard error of that.
Appraisal = Callable[[Moves], tuple[np.ndarray, np.ndarray]]


class Thrift:
    def __init__(self, cube: Cube, gain: float, limit: int | None) -> None:
        self._cube = cube
        self._gain = max(gain, _LEAST_GAIN)
        self._limit = limit

    def costs(self, points: np.ndarray) -> np.ndarray:
        counts = self._cube.changed(points).sum(axis=1)
        surplus = np.maximum(counts - _HANDFUL, 0)
        costs = self._gain * (self._cube.by_size(PRICE) * counts + PRICE_GROWTH * surplus**2 / 2)
        if self._limit is not None:
            costs += _PAST_THE_LIMIT * np.maximum(self._cube.counted_changes(points) - self._limit, 0)
        return costs

    def trimmed(self, point: np.ndarray, appraise: Appraisal) -> np.ndarray:
        """The point with only the changes that pay their way. The idlest go first, half of them at a time."""
        while len((moves := reversions(self._cube, point)).columns):
            rises, errors = appraise(moves)
            costs = self.costs(moves.points)
            slight = self._cube.by_size(SLIGHT) * self._gain
            needed = np.clip(slight, SUPPORT * errors, FIRM_SUPPORT * errors)
            worths = rises - needed + costs[1:] - costs[0]
            idle = np.count_nonzero(worths < 0)
            if not idle:
                break
            if self._limit is not None and self._cube.counted_changes(point) > self._limit:
                idle = self._cube.counted_changes(point) - self._limit
            order = np.argsort(worths, kind="stable")
            is_taken = np.isin(np.arange(len(worths)), order[: max(idle // 2, 1)])
            together = self._cube.settled(moves.combined(-1.0 * is_taken[None]))
            point = together[0] if len(together) else moves.points[1 + order[0]]
        return point


def reversions(cube: Cube, point: np.ndarray) -> Moves:
    """Each move takes one of the point's changes back."""
    columns = np.flatnonzero(cube.changed(point))
    return moves_to(cube, point, columns, cube.home[columns])
