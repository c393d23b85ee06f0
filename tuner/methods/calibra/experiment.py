"""A design's rows as they were run, and what they say of each level."""

from dataclasses import dataclass

import numpy as np

from tuner.methods.finals import standard_error
from tuner.methods.ledger import Cell

# Rows whose means spread less than this many standard errors differ hardly more than noise makes them.
_FLAT = 1.3


@dataclass
class Experiment:
    levels: dict[int, list[int]]  # for each varied factor, its grid indices
    configurations: list[int]
    cells: list[Cell]
    losses: np.ndarray  # for run times, as `damped` gives them
    level_means: dict[int, np.ndarray]  # NaN for a level that no allowed row could take

    @property
    def is_flat(self) -> bool:
        """Whether narrowing further would only chase noise."""
        return bool(self.losses.mean(axis=1).std(ddof=1) < _FLAT * standard_error(self.losses))

    def effect(self, factor: int) -> float:
        return spread(self.level_means[factor])

    def predicted(self, centre: np.ndarray) -> np.ndarray:
        """The point that takes each factor's best level. A factor without any effect stays."""
        point = centre.copy()
        for factor, means in self.level_means.items():
            if self.effect(factor) > 0:
                point[factor] = self.levels[factor][int(np.nanargmin(means))]
        return point


def spread(level_means: np.ndarray) -> float:
    means = level_means[~np.isnan(level_means)]
    return float(np.ptp(means)) if len(means) else 0.0


def damped(logarithms: np.ndarray) -> np.ndarray:
    """Logarithms of times, a column for each cell, weighted so that no instance rules a row's mean.

    A cell counts by the square root of its usual time: hard instances make most of the mean time, but the easy
    ones are no worse a witness.
    """
    levels = logarithms.mean(axis=0)
    weights = np.exp((levels - levels.max()) / 2)
    return levels.mean() + (logarithms - levels) * weights / weights.mean()
