"""The speed-up of one configuration over another, with its interval, from heavy-tailed and penalised times.

A mean of such times rests on its few slowest runs, and a sample has mostly missed the slowest of all. So the interval
is a Bayesian bootstrap's, in which each end is found with one more instance imagined. That is a twin of a real one,
on which one side is slower still, chosen to be the worst for that end. For time-outs alone, this gives Clopper and
Pearson's exact bound.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from tuner.analysis.intervals import INSTANCES_TO_GENERALISE, Grouping, student_over_normal
from tuner.scenario.settings import StudySettings
from tuner.storage.measured import Interval

_DRAWS = 2000
_END_DRAW = _DRAWS // 40  # the place of an interval's end among the sorted draws
_BLOCK = 64  # instances whose weights are drawn at once
# Past the slowest run, a log-normal tail falls faster than among the slowest: its scale is this share of theirs.
_TAIL_SHARE = 0.6
# A Pareto tail does not, and an exponential one falls faster still. How the logarithms lean tells them apart.
_LEAN_POWER = 0.3
_MOST_LEAN = 4.0
# Where both tails are alike, what a sample misses of them cancels. So what one has more counts this much on top.
_UNMATCHED_WEIGHT = 1.5
_LEAST_SHARE_OF_MEAN = 1e-3  # a time of 0 has no logarithm
_ROUNDING = 1e-12


class Speedup(NamedTuple):
    """Both intervals come from the same draws, so an end is above 1 in one exactly where it is above 0 in the other."""

    interval: Interval
    gain_interval: Interval


class _Tails(NamedTuple):
    """The mean steps of the logarithm among a side's slowest runs and its quickest, apart from the instances' sizes."""

    slow: float
    quick: float
    with_worst_luck: np.ndarray  # each run's time, had it been as unlucky as the unluckiest


class _Side(NamedTuple):
    times: np.ndarray  # penalised, of each pair
    units: np.ndarray  # their means on what is resampled: instances or, with few of those, pairs
    sums: np.ndarray  # of the weighted units, in each draw
    tails: _Tails


def speedup_intervals(settings: StudySettings, before: np.ndarray, after: np.ndarray, groups: Grouping) -> Speedup:
    """From two pairs of penalised times or more. Neither side's may all be 0."""
    bootstrap = _Bootstrap(settings, before, after, groups)
    low, least_gain = bootstrap.least_lead(bootstrap.after, bootstrap.before)
    inverse_high, least_loss = bootstrap.least_lead(bootstrap.before, bootstrap.after)
    return Speedup((low, 1 / inverse_high), (least_gain, -least_loss))


class _Bootstrap:
    def __init__(self, settings: StudySettings, before: np.ndarray, after: np.ndarray, groups: Grouping) -> None:
        self._cutoff = settings.cutoff or math.inf
        self._penalised = settings.penalty * self._cutoff
        if len(groups) >= INSTANCES_TO_GENERALISE:
            self._unit_of = groups.places
            self._share_of_unit = 1 / groups.counts[groups.places]
        else:
            self._unit_of = np.arange(len(before))
            self._share_of_unit = groups.shares * len(before)
        shares = (before * self._share_of_unit, after * self._share_of_unit, self._share_of_unit)
        units = np.array([np.bincount(self._unit_of, each) for each in shares])
        sums = _weighted_sums(units)
        self.before = _Side(before, units[0], sums[0], _tails(before, after, groups, self._cutoff))
        self.after = _Side(after, units[1], sums[1], _tails(after, before, groups, self._cutoff))
        self._total_weights = sums[2]

        # A bootstrap is too sure of itself where a few units carry most of the time.
        sizes = (units[0] / units[0].sum() + units[1] / units[1].sum()) / 2
        effective_units = 1 / float(sizes @ sizes)
        self._widening = student_over_normal(max(effective_units - 1, 1))

    def least_lead(self, own: _Side, other: _Side) -> tuple[float, float]:
        """The low ends of the other side's mean over this side's, and of the other's less this side's."""
        ratio = float(other.units.sum() / own.units.sum())
        imagined = self._imagined_units(own, other)
        worst = int((ratio * imagined - other.units).argmax())
        weights = _imagined_weights()
        own_sums = own.sums + weights * imagined[worst]
        other_sums = other.sums + weights * other.units[worst]

        plain_end = min(_low_end(other_sums / own_sums), ratio)
        end = ratio * (plain_end / ratio) ** self._widening
        differences = (other_sums - own_sums * plain_end / end) / (self._total_weights + weights)
        return end, max(_low_end(differences), -self._penalised)

    def _imagined_units(self, own: _Side, other: _Side) -> np.ndarray:
        """This side's time on each unit, had it been less lucky there."""
        scale = _scale_of_tail(own, other)
        slowest = self._largest(own.times)
        unseen = self._times_beyond(np.maximum(slowest, self._largest(own.tails.with_worst_luck)), other, scale)
        with_a_slower_run = own.units + self._largest(self._share_of_unit) * (unseen - slowest)
        with_all_runs_slower = np.minimum(own.units * math.exp(scale), self._penalised)
        return np.maximum(with_a_slower_run, with_all_runs_slower)

    def _largest(self, values: np.ndarray) -> np.ndarray:
        """Of the runs on each unit."""
        largest = np.zeros(self._unit_of.max() + 1)
        np.maximum.at(largest, self._unit_of, values)
        return largest

    def _times_beyond(self, times: np.ndarray, other: _Side, scale: float) -> np.ndarray:
        """For each of these times, the penalised mean of the runs that are slower."""
        from scipy.special import exprel

        # The logarithm goes on by an exponential step.
        starts = np.clip(times, _LEAST_SHARE_OF_MEAN * times.mean(), self._cutoff)
        room = np.log(self._cutoff / starts)
        if_finished = starts * room / scale * exprel((1 - 1 / scale) * room)
        by_own_tail = if_finished + np.exp(-room / scale) * self._penalised

        # Where the other side's slower runs are mostly time-outs, runs stall, and this side may have been lucky.
        slower = len(other.times) - np.sort(other.times).searchsorted(starts, "right")
        stalls = np.count_nonzero(other.times >= self._cutoff) / np.maximum(slower, 1)
        return np.maximum(by_own_tail, starts + np.minimum(stalls, 1) * (self._penalised - starts))


def _tails(times: np.ndarray, other_times: np.ndarray, groups: Grouping, cutoff: float) -> _Tails:
    """A harder instance slows both sides, so what the other side's times foretell is no part of this side's tail."""
    logarithms = _logarithms(times, cutoff)
    levels = groups.means(_logarithms(other_times, cutoff))[groups.places]
    levels -= levels.mean()
    spread = float(levels @ levels)
    slope = 0.0
    if spread > _ROUNDING:
        slope = min(max(float(levels @ logarithms) / spread, 0.0), 1.0)
    ordered = np.sort(logarithms - slope * levels)
    count = min(math.ceil(len(times) ** (2 / 3)), len(times) - 1)
    slow = ordered[-count:].mean() - ordered[-count - 1]
    quick = ordered[count] - ordered[:count].mean()
    with_worst_luck = np.minimum(slope * levels + ordered[-1], logarithms.max())
    return _Tails(float(slow), float(quick), np.exp(with_worst_luck))


def _logarithms(times: np.ndarray, cutoff: float) -> np.ndarray:
    return np.log(np.minimum(np.maximum(times, _LEAST_SHARE_OF_MEAN * times.mean()), cutoff))


def _scale_of_tail(own: _Side, other: _Side) -> float:
    """The mean step of the logarithm past a run that was seen."""
    unmatched = max(own.tails.slow - other.tails.slow, 0.0)
    lean = own.tails.slow / max(own.tails.quick, _ROUNDING)
    lean = min(max(lean, 1 / _MOST_LEAN), _MOST_LEAN)
    scale = _TAIL_SHARE * lean**_LEAN_POWER * (own.tails.slow + _UNMATCHED_WEIGHT * unmatched)
    return max(scale, 1 / len(own.times))  # a few equal times are no certainty


def _low_end(draws: np.ndarray) -> float:
    return float(np.partition(draws, _END_DRAW)[_END_DRAW])


def _weighted_sums(units: np.ndarray) -> np.ndarray:
    """Each row's weighted sum in each draw."""
    sums = np.zeros((len(units), _DRAWS))
    for start in range(0, units.shape[1], _BLOCK):
        block = units[:, start : start + _BLOCK]
        sums += block @ _weights(1 + start)[: block.shape[1]]
    return sums


def _imagined_weights() -> np.ndarray:
    return _weights(0)[0]


@functools.lru_cache(maxsize=8)
def _weights(seed: int) -> np.ndarray:
    """Always the same, so that the same runs always give the same interval."""
    return np.random.default_rng(seed).standard_exponential((_BLOCK, _DRAWS))
