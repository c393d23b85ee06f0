"""The gain of one configuration over another, with its interval. Validation, ablation and the report all use it.

A relative gain must not divide a pair's difference by that pair's own scores: their luck is in both, and shows as a
gain. So each pair is weighed by the other pairs on its instance, as in a jackknife instrumental-variable estimate,
and the gain is the weighted differences over the weighted scores of the defaults.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tuner.analysis.intervals import INSTANCES_TO_GENERALISE, Grouping, mean_interval, variance
from tuner.analysis.speedups import speedup_intervals
from tuner.scenario.definition import Definition
from tuner.storage.measured import Interval, Merit

# The defaults' mean is near zero where more than this share of their scores lie on the other side of zero, or where
# on one instance at least this share and this number do.
_STRAY_SHARE = 0.1
_STRAY_SHARE_ON_ONE = 0.25
_STRAYS_ON_ONE = 3
# Sizes whose logarithms spread more than this differ by instance, and luck is taken to be this share of a score.
_WIDEST_LUCK = 1.25
_USUAL_LUCK = 0.25
# An instance's size is the defaults' alone without noise, and all columns' once its squared relative error is a fifth.
_BLEND_BY_NOISE = 5.0
_ONE_PAIR = "one pair of runs cannot tell a gain from luck"


class Scores(NamedTuple):
    """Some configurations' scores on common seeds: a row for each instance and seed, the defaults' column first."""

    instances: np.ndarray  # each row's index into `Definition.all_instances`
    table: np.ndarray  # NaN where the run failed, and the cut-off itself where it timed out

    @classmethod
    def of(cls, instances: Sequence[int], rows: Sequence[Sequence[float | None]]) -> "Scores":
        """From lists, with None for a failed run."""
        table = np.array(rows, dtype=float) if rows else np.empty((0, 1))
        return cls(np.array(instances, dtype=int), table)


class GainEstimate(NamedTuple):
    """Positive where the second configuration is better. Where there is no interval, `reason` says why."""

    gain: float | None
    interval: Interval | None
    reason: str | None = None
    speedup: float | None = None  # only with a cut-off
    speedup_interval: Interval | None = None

    def merit(self, definition: Definition) -> Merit:
        if definition.cutoff is None:
            return Merit(self.gain, self.interval)
        return Merit(self.speedup, self.speedup_interval)


class Pairs:
    """Two columns of scores. A failed run takes the penalty or `failure_score`; with neither, its row is left out."""

    def __init__(self, definition: Definition, scores: Scores, before: int = 0, after: int = -1) -> None:
        instances, table = scores
        failed = np.isnan(table)
        if definition.cutoff is not None:
            table = np.where(failed | (table == definition.cutoff), definition.penalty * definition.cutoff, table)
        elif definition.failure_score is not None:
            table = np.where(failed, definition.failure_score, table)
        elif failed.any():
            needed = [0, before, after] if definition.aggregate == "relative" else [before, after]
            usable = ~failed[:, needed].any(axis=1)
            instances, table = instances[usable], table[usable]
        self.groups = Grouping(instances)
        self.before, self.after = table[:, before], table[:, after]
        self.defaults = table[:, 0]  # what a relative gain is a share of
        self.differences = definition.sign * (self.before - self.after) + 0.0
        self._table = table

    def __len__(self) -> int:
        return len(self.differences)

    @cached_property
    def sizes(self) -> np.ndarray:
        """Each row's mean absolute score. It is the same for any two columns, so an ablation's steps add up."""
        return np.nansum(np.abs(self._table), axis=1) / np.isfinite(self._table).sum(axis=1)

    @cached_property
    def default_means(self) -> np.ndarray:
        """For each row, the defaults' mean on its instance."""
        return self.groups.means(self.defaults)[self.groups.places]

    @cached_property
    def is_single(self) -> np.ndarray:
        """For each row, whether it is the only one on its instance."""
        return self.groups.counts[self.groups.places] == 1

    @property
    def are_whole(self) -> bool:
        return not (self.before % 1).any() and not (self.after % 1).any()


def is_exact(definition: Definition, instances: int) -> bool:
    """Whether a gain on so many instances leaves nothing to chance: no seed, and no sample of instances."""
    available = len(definition.test_instances or definition.instances)
    return definition.deterministic and available <= instances < INSTANCES_TO_GENERALISE


def estimate_gain(definition: Definition, pairs: Pairs) -> GainEstimate:
    if not pairs:
        return GainEstimate(None, None, "in every pair a run failed")
    with np.errstate(all="ignore"):  # a solver may have told numpy to raise on an underflow
        if definition.cutoff is not None:
            return _timed_estimate(definition, pairs)
        if definition.aggregate == "mean":
            return _plain_estimate(definition, pairs, np.ones(len(pairs)))
        return _relative_estimate(definition, pairs)


def _timed_estimate(definition: Definition, pairs: Pairs) -> GainEstimate:
    before, after = pairs.groups.mean(pairs.before), pairs.groups.mean(pairs.after)
    if not before or not after:  # no ratio can be given, but the difference can
        return _plain_estimate(definition, pairs, np.ones(len(pairs)))
    gain, speedup = before - after, before / after
    if is_exact(definition, len(pairs.groups)):
        return GainEstimate(gain, (gain, gain), None, speedup, (speedup, speedup))
    if len(pairs) == 1:
        return GainEstimate(gain, None, _ONE_PAIR, speedup)
    found = speedup_intervals(definition, pairs.before, pairs.after, pairs.groups)
    gain_interval = _hull(found.gain_interval, (gain, gain))
    return GainEstimate(gain, gain_interval, None, speedup, _hull(found.interval, (speedup, speedup)))


def _plain_estimate(definition: Definition, pairs: Pairs, weights: np.ndarray) -> GainEstimate:
    gain = pairs.groups.mean(weights * pairs.differences)
    if is_exact(definition, len(pairs.groups)):
        return GainEstimate(gain, (gain, gain))
    if len(pairs) == 1:
        return GainEstimate(gain, None, _ONE_PAIR)
    return GainEstimate(gain, _weighted_interval(pairs, weights))


def _relative_estimate(definition: Definition, pairs: Pairs) -> GainEstimate:
    obstacle = _obstacle_to_dividing(definition, pairs)
    if obstacle:
        reason = f"a relative gain divides by the defaults' mean score, which {obstacle}; aggregate 'mean' does not"
        return GainEstimate(None, None, reason)
    if not definition.deterministic and len(pairs) > 1:
        return GainEstimate(*_fair_ratio(pairs))

    plain = _plain_estimate(definition, pairs, 1 / np.abs(pairs.default_means))
    if plain.interval is None or is_exact(definition, len(pairs.groups)):
        return plain
    # A deterministic solver's gains are exact, so their mean stands. But its scores on an instance hold luck too.
    _, fair_interval = _fair_ratio(pairs)
    return GainEstimate(plain.gain, _hull(plain.interval, fair_interval))


def _obstacle_to_dividing(definition: Definition, pairs: Pairs) -> str | None:
    """What is wrong with the defaults' mean score, if anything is."""
    groups = pairs.groups

    def first_name(is_at_fault: np.ndarray) -> str:
        return definition.all_instances[groups.instances[is_at_fault.argmax()]].name

    if not pairs.default_means.all():
        return f"is 0 on {first_name(groups.means(pairs.defaults) == 0)}"
    has_both_signs = pairs.defaults.min() < 0 < pairs.defaults.max()
    if definition.deterministic or not has_both_signs:
        return None

    positive, negative = groups.sums(pairs.defaults > 0), groups.sums(pairs.defaults < 0)
    strays = np.minimum(positive, negative)
    is_near_zero = strays >= np.maximum(_STRAYS_ON_ONE, _STRAY_SHARE_ON_ONE * groups.counts)
    if is_near_zero.any():
        return f"is too near 0 on {first_name(is_near_zero)}"
    # Single scores of both signs may come from instances of both signs, or from means near zero.
    is_single = groups.counts == 1
    single_strays = min(positive[is_single].sum(), negative[is_single].sum())
    if strays.sum() + single_strays > _STRAY_SHARE * len(pairs):
        return "these runs cannot tell from 0"
    return None


def _fair_ratio(pairs: Pairs) -> tuple[float, Interval]:
    equal_weights = np.full(len(pairs), 1 / pairs.sizes.max())
    if len(pairs.groups) == 1:  # a single instance need not be weighed against others
        return _ratio(pairs, equal_weights)
    weights = _fair_weights(pairs)
    gain, (low, high) = _ratio(pairs, weights)
    if not pairs.is_single.any():
        return gain, (low, high)

    # A single pair is weighed by its own size. That is fair only where both sides vary alike, whereas equal weights
    # are always fair. So the interval stretches towards theirs, as far as its own weights can have misled it.
    _, (equal_low, equal_high) = _ratio(pairs, equal_weights)
    reach = _largest_bias(pairs, weights, gain) * pairs.groups.mean(pairs.is_single)
    stretched = max(equal_low, low - reach), min(equal_high, high + reach)
    return gain, _hull((low, high), stretched)


def _fair_weights(pairs: Pairs) -> np.ndarray:
    """One over each instance's size, as the other pairs on it show it. A single pair has only its own."""
    groups = pairs.groups
    if pairs.is_single.all():
        return 1 / pairs.sizes
    others = np.maximum(groups.counts[groups.places] - 1, 1)
    defaults = np.abs(pairs.defaults)

    # The noisier the defaults' scores, the more the other columns help to tell the size.
    deviations = defaults / groups.means(defaults)[groups.places] - 1
    noise = float(deviations @ deviations) / (len(pairs) - len(groups))
    blend = np.minimum(1.0, _BLEND_BY_NOISE * noise / others)
    sizes = (1 - blend) * defaults + blend * pairs.sizes

    sizes_of_others = (groups.sums(sizes)[groups.places] - sizes) / others
    scales = np.where(pairs.is_single, pairs.sizes, sizes_of_others)
    weights = np.where(scales > 0, 1 / scales, 0.0)
    if not weights @ defaults:  # so many scores are 0 that the other pairs tell nothing
        return 1 / groups.means(pairs.sizes)[groups.places]
    return weights


def _largest_bias(pairs: Pairs, weights: np.ndarray, gain: float) -> float:
    """By Cauchy and Schwarz, the spread of the gains times that of the luck in their weights."""
    defaults = np.abs(pairs.defaults)
    gain_spread = math.sqrt(variance(weights * pairs.differences)) / pairs.groups.mean(weights * defaults)
    size_spread = math.sqrt(variance(np.log(pairs.groups.means(pairs.sizes))))
    if size_spread > _WIDEST_LUCK:
        return gain_spread * (_USUAL_LUCK + gain_spread / 2)
    # Sizes so alike may differ by luck alone. Then the weights also hide a long tail, which the plain gains show.
    unweighted = (pairs.differences - gain * defaults) / pairs.groups.mean(defaults)
    return max(gain_spread, math.sqrt(variance(unweighted))) * size_spread


def _ratio(pairs: Pairs, weights: np.ndarray) -> tuple[float, Interval]:
    """The weighted differences over the defaults' weighted scores."""
    groups = pairs.groups
    bases = weights * np.sign(pairs.default_means) * pairs.defaults
    base = abs(groups.mean(bases)) or groups.mean(np.abs(bases))
    gains = weights * pairs.differences / base
    gain = groups.mean(gains)
    # The first interval is right if there is no gain. The second, the delta method's, is right if it is as found.
    if_none = _weighted_interval(pairs, weights / base)
    below, above = mean_interval(gains - gain * bases / base, groups)
    return gain, _hull(if_none, (gain + below, gain + above))


def _weighted_interval(pairs: Pairs, weights: np.ndarray) -> Interval:
    return mean_interval(weights * pairs.differences, pairs.groups, _step(pairs, weights))


def _step(pairs: Pairs, weights: np.ndarray) -> float:
    """The size of one step where scores are coarse, as ties or equal whole differences show. Otherwise 0."""
    differences = pairs.differences
    untied = np.count_nonzero(differences)
    if not untied:
        return float(weights.mean()) if pairs.are_whole else 0.0
    has_ties = untied < len(pairs)
    are_equal = differences.min() == differences.max()
    if has_ties or (are_equal and pairs.are_whole):
        return math.hypot(*(weights * differences).tolist()) / math.sqrt(untied)
    return 0.0


def _hull(first: Interval, second: Interval) -> Interval:
    return min(first[0], second[0]), max(first[1], second[1])
