"""The 95% interval of a mean gain: Student's, widened for skewed and for coarse gains."""

import functools
import math
from typing import NamedTuple

import numpy as np

from tuner.storage.measured import Interval

INSTANCES_TO_GENERALISE = 5

_QUANTILE = 0.975
_NORMAL_QUANTILE = 1.96
# A sample that has missed a long tail looks less skewed than its source. So each end allows for this multiple of a
# skewness towards it, and for this many standard errors more. studies/benchmarks/calibration.py checks both.
_SKEW_MULTIPLE = 2.0
_SKEW_ERRORS = 2.5
_NORMAL_KURTOSIS = 3


class _Spread(NamedTuple):
    """How a mean varies from one sample to the next."""

    variance: float
    freedom: float


class Grouping:
    """Which instance each of some values belongs to."""

    def __init__(self, instances: np.ndarray) -> None:
        counts = np.bincount(instances)
        self.instances = counts.nonzero()[0]  # those that have a value
        self.counts = counts[self.instances]
        self.places = self.instances.searchsorted(instances)  # of each value's instance among them
        self.shares = 1 / (self.counts[self.places] * len(self.counts))  # of each value in the overall mean

    def __len__(self) -> int:
        return len(self.instances)

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.places, values)

    def means(self, values: np.ndarray) -> np.ndarray:
        return self.sums(values) / self.counts

    def mean(self, values: np.ndarray) -> float:
        """The mean of the instances' means, in which each instance counts once."""
        return math.fsum(self.means(values).tolist()) / len(self)


def variance(values: np.ndarray) -> float:
    deviations = values - values.sum() / len(values)
    return float(deviations @ deviations) / (len(values) - 1)


def mean_interval(gains: np.ndarray, groups: Grouping, step: float = 0.0) -> Interval:
    """Around the mean of the instances' means, from two gains or more. Coarse gains move by `step` at a time."""
    centre = groups.mean(gains)
    unit = max(float(np.abs(gains).max()), step) or 1.0  # keeps cubes within a float's range
    deviations = (gains - centre) / unit
    means = groups.means(deviations)

    if len(groups) >= INSTANCES_TO_GENERALISE:
        spread = _Spread(variance(means) / len(groups), len(groups) - 1)
    elif groups.counts.min() > 1:
        deviations -= means[groups.places]  # these instances are fixed, so only the seeds are a sample
        spread = _spread_over_seeds(deviations, groups)
    else:  # an instance with a single pair has no spread of its own, so all are pooled
        spread = _Spread(variance(deviations) * float(groups.shares @ groups.shares), len(gains) - 1)

    # Two imagined gains, a step up and a step down, keep a few equal gains from passing for a certainty.
    imagined = 2 * (step / unit / len(gains)) ** 2
    error = math.sqrt(spread.variance + imagined) * unit
    terms = deviations * groups.shares
    skews = [_skew_of_sum(terms)]  # as the pairs show it and, where they are a sample, as the instances do
    if len(groups) >= INSTANCES_TO_GENERALISE:
        skews.append(_skew_of_sum(means))
    count = _effective_count(terms)
    below = _errors_to_end(spread.freedom, -min(skews), count)
    above = _errors_to_end(spread.freedom, max(skews), count)
    return centre - below * error, centre + above * error


def _spread_over_seeds(deviations: np.ndarray, groups: Grouping) -> _Spread:
    parts = groups.means(deviations**2) / (groups.counts - 1)
    total = float(parts.sum())
    if not total:
        return _Spread(0.0, len(deviations) - len(groups))
    freedom = 1 / float(((parts / total) ** 2 / (groups.counts - 1)).sum())  # Welch and Satterthwaite's
    return _Spread(total / len(groups) ** 2, freedom)


def _skew_of_sum(terms: np.ndarray) -> float:
    """The skewness of the sum of these independent terms, whose means are 0."""
    squares = terms * terms
    scale = float(squares.sum()) ** 1.5
    return float(squares @ terms) / scale if scale else 0.0


def _effective_count(terms: np.ndarray) -> float:
    """How many normal terms would share a sum's variance as evenly. It is low where a few terms carry it all."""
    squares = terms * terms
    fourths = float(squares @ squares)
    if not fourths:
        return len(terms)
    return min(len(terms), _NORMAL_KURTOSIS * float(squares.sum()) ** 2 / fourths)


def _errors_to_end(freedom: float, skew_towards_end: float, count: float) -> float:
    """How many standard errors one end lies from the mean: Student's quantile, and Cornish and Fisher's skew term."""
    student = _student_quantile(freedom)
    skew_error = math.sqrt(6) / count  # a sample's skewness errs by √(6 / n), and a mean has 1 / √n of it
    if skew_towards_end > 0:
        skew_towards_end *= _SKEW_MULTIPLE
    skew = max(0.0, skew_towards_end + _SKEW_ERRORS * skew_error)
    return student + skew * (2 * student * _NORMAL_QUANTILE + 1) / 6


def student_over_normal(freedom: float) -> float:
    """How much wider Student's interval is than the normal one."""
    return _student_quantile(freedom) / _NORMAL_QUANTILE


@functools.lru_cache
def _student_quantile(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, _QUANTILE))
