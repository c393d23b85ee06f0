"""A search's scores on the scale on which they are compared and modelled. With a cut-off, that is the logarithm."""

import math
from typing import NamedTuple

import numpy as np

from tuner.analysis.intervals import Grouping
from tuner.scenario import timing
from tuner.scenario.definition import Definition
from tuner.storage.records import Record

_ROUNDS = 20  # of estimating the capped runs' times and their spread in turn
_LEAST_SPREAD = 0.05
_LEAST_SHARE_OF_MEDIAN = 0.01  # a time of 0 has no logarithm
_RUNS_OF_AVERAGE = 0.5  # an instance's level starts from this many runs at the level of all
_SLOWDOWN_NEVER_CLIPPED = 30


class SearchScores(NamedTuple):
    """One entry for each search run. NaN stands for a failure without a score, and for a run that was made again."""

    configurations: np.ndarray
    instances: np.ndarray
    known: np.ndarray  # for a capped run, only a lower bound
    expected: np.ndarray  # for a capped run, an estimate
    is_capped: np.ndarray


def search_scores(record: Record) -> SearchScores:
    runs, definition = record.search_runs, record.definition
    configurations = np.array([run.configuration for run in runs], dtype=int)
    instances = np.array([run.instance for run in runs], dtype=int)
    scores = np.array([timing.penalised(definition, run.result) for run in runs], dtype=float)
    is_capped = np.array([timing.is_capped(definition, run.result) for run in runs], dtype=bool)
    if definition.failure_score is not None:
        scores[np.isnan(scores)] = definition.failure_score
    if definition.aggregate == "relative" and runs:
        scores /= _sizes(record, configurations, instances, scores)
    if definition.cutoff is None or not runs:
        return SearchScores(configurations, instances, scores, scores, is_capped)

    known = logarithms_of(scores)
    counts = ~(is_capped & are_made_again(record))
    known[~counts] = np.nan
    expected = known.copy()
    if is_capped[counts].any():
        beliefs = capped_times(instances[counts], known[counts], is_capped[counts])
        most = math.log(definition.penalty * definition.cutoff)
        expected[counts & is_capped] = np.minimum(beliefs.mean_logarithms(), most)
    return SearchScores(configurations, instances, known, expected, is_capped)


def least_fence(definition: Definition) -> float:
    """How far above the upper quartile a loss must lie at least, before a model takes it for an outlier.

    Once a search has settled its times lie close together, and the defaults' own would else be cut back.
    """
    return 0.0 if definition.cutoff is None else math.log(_SLOWDOWN_NEVER_CLIPPED)


def are_made_again(record: Record) -> np.ndarray:
    """For each search run, whether a later one had the same configuration, instance and seed."""
    identities = [(run.configuration, run.instance, run.seed) for run in record.search_runs]
    last = {identity: index for index, identity in enumerate(identities)}
    return np.array([last[identity] != index for index, identity in enumerate(identities)], dtype=bool)


def _sizes(record: Record, configurations: np.ndarray, instances: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """For each run, the defaults' mean score on its instance or, where they have none, that of all runs."""
    defaults = [number for number, params in record.configurations.items() if params == record.definition.defaults]
    has_score = ~np.isnan(scores)

    def means(values: np.ndarray, is_counted: np.ndarray) -> np.ndarray:
        sums = np.bincount(instances, np.where(is_counted, values, 0.0))
        return (sums / np.maximum(np.bincount(instances, is_counted), 1))[instances]

    of_defaults = np.abs(means(scores, has_score & np.isin(configurations, defaults)))
    sizes = np.where(of_defaults > 0, of_defaults, means(np.abs(scores), has_score))
    return np.where(sizes > 0, sizes, 1.0)


def logarithms_of(times: np.ndarray) -> np.ndarray:
    positive = times[times > 0]
    if not len(positive):
        return np.zeros(len(times))
    least = max(positive.min() / 2, _LEAST_SHARE_OF_MEDIAN * np.median(positive))
    return np.log(np.where(times > 0, times, least))


class CappedTimes(NamedTuple):
    """What is believed of capped runs: that their logarithms are normal around a level, and above a bound."""

    bounds: np.ndarray
    levels: np.ndarray
    spread: float

    @property
    def _standard_bounds(self) -> np.ndarray:
        return (self.bounds - self.levels) / self.spread

    def _hazards(self) -> np.ndarray:
        from scipy.special import erfcx

        return math.sqrt(2 / math.pi) / erfcx(self._standard_bounds / math.sqrt(2))

    def mean_logarithms(self) -> np.ndarray:
        return self.levels + self.spread * self._hazards()

    def variances(self) -> np.ndarray:
        hazards = self._hazards()
        return self.spread**2 * np.maximum(1 + hazards * (self._standard_bounds - hazards), 0)

    def mean_times(self, cutoff: float) -> np.ndarray:
        """How long each would have run, had only the cut-off ended it."""
        from scipy.special import log_ndtr

        low, high = self._standard_bounds, (math.log(cutoff) - self.levels) / self.spread
        past_bound = log_ndtr(-low)
        # Each is the mean time of the runs past a point, times their share of those past the bound.
        past_low, past_high = (
            np.exp(self.levels + self.spread**2 / 2 + log_ndtr(self.spread - point) - past_bound)
            for point in (low, high)
        )
        times = past_low - past_high + cutoff * np.exp(log_ndtr(-high) - past_bound)
        return np.clip(times, np.exp(self.bounds), cutoff)


def capped_times(instances: np.ndarray, logarithms: np.ndarray, is_capped: np.ndarray) -> CappedTimes:
    """A censored regression on the instances' levels, by expectation and maximisation."""
    groups = Grouping(instances)
    expected, variances = logarithms.copy(), np.zeros(len(logarithms))
    for _ in range(_ROUNDS):
        sums = groups.sums(expected) + _RUNS_OF_AVERAGE * expected.mean()
        levels = (sums / (groups.counts + _RUNS_OF_AVERAGE))[groups.places]
        spread = max(math.sqrt(np.mean((expected - levels) ** 2 + variances)), _LEAST_SPREAD)
        beliefs = CappedTimes(logarithms[is_capped], levels[is_capped], spread)
        expected[is_capped], variances[is_capped] = beliefs.mean_logarithms(), beliefs.variances()
    return beliefs
