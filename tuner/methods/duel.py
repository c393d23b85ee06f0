"""Challengers against the defaults, each side judged by its own runs.

No model has a say here. Makers' defaults often sit on a spike, which a smooth model takes for noise.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.methods.ledger import Ledger

# In standard errors. A search looks at a margin many times, so the usual two would be too few.
_CLEAR = 3.0
_LEAST_DEGREES_OF_FREEDOM = 3
# Pairing by seed leaves out the unpaired runs, so it has to cut the error to this share to be preferred.
_WORTH_PAIRING = 0.7
_ROUNDING = 1e-12


class Margin(NamedTuple):
    gain: float  # the defaults' mean loss less the challengers', with every common instance weighing the same
    error: float  # its standard error; infinite where the runs are too few to tell
    # The gain takes capped runs at their caps. This says that it could vanish if they were run to the end.
    rests_on_caps: bool = False

    @property
    def is_better(self) -> bool:
        return self.gain > 0 and not self.rests_on_caps

    @property
    def is_clearly_better(self) -> bool:
        return self.gain > _CLEAR * self.error and not self.rests_on_caps

    @property
    def is_clear(self) -> bool:
        return abs(self.gain) > _CLEAR * self.error and not self.rests_on_caps


class _Runs(NamedTuple):
    is_default: np.ndarray
    instances: np.ndarray
    losses: np.ndarray


def against_defaults(ledger: Ledger, challengers: Sequence[int]) -> Margin | None:
    """The margin of the challengers' runs, taken together. None where they share no instance with the defaults'."""
    if ledger.defaults is None:
        return None
    sides = [ledger.defaults, *challengers]
    table = [(each == ledger.defaults, *cell, score) for each in sides for cell, score in ledger.scores[each].items()]
    if not table:
        return None
    flags, numbers, seeds, scores = np.array(table, dtype=float).T
    is_default, instances = flags.astype(bool), numbers.astype(int)
    margin = _margin(ledger, is_default, instances, seeds, scores)
    if margin is None or margin.gain <= 0 or not any(ledger.capped[each] for each in challengers):
        return margin
    capped = np.array([cell in ledger.capped[each] for each in sides for cell in ledger.scores[each]])
    at_worst = _margin(ledger, is_default, instances, seeds, ledger.at_worst(scores, capped))
    if at_worst is not None and at_worst.is_better:
        return at_worst
    return margin._replace(rests_on_caps=True)


def _margin(
    ledger: Ledger, is_default: np.ndarray, instances: np.ndarray, seeds: np.ndarray, scores: np.ndarray
) -> Margin | None:
    runs = _Runs(is_default, instances, ledger.as_losses(scores, instances))
    by_instance = _margin_within(instances, runs)
    if by_instance is None:
        return None
    if _only_the_defaults_fail(runs, np.isnan(scores), ledger.is_deterministic):
        return Margin(math.inf, 0.0)
    if ledger.is_deterministic:
        common = np.intersect1d(instances[is_default], instances[~is_default])
        is_exact = len(common) == ledger.instance_count
        return Margin(by_instance.gain, 0.0) if is_exact else by_instance
    by_cell = _margin_within(instances * 2.0**31 + seeds, runs)
    if by_cell is not None and by_cell.error < _WORTH_PAIRING * by_instance.error:
        return by_cell
    return by_instance


def _only_the_defaults_fail(runs: _Runs, failed: np.ndarray, is_deterministic: bool) -> bool:
    """Whether the challengers never fail, although they have met an instance on which the defaults always do."""
    if not failed.any() or failed[~runs.is_default].any():
        return False
    size = runs.instances.max() + 1
    tries = np.bincount(runs.instances[runs.is_default], minlength=size)
    failures = np.bincount(runs.instances[failed], minlength=size)
    beyond_chance = 1 if is_deterministic else 2
    is_hopeless = (failures == tries) & (failures >= beyond_chance)
    return bool(is_hopeless[runs.instances[~runs.is_default]].any())


def _margin_within(blocks: np.ndarray, runs: _Runs) -> Margin | None:
    """Compares the sides within each block of runs that holds both. A block lies within one instance."""
    shared = np.isin(blocks, np.intersect1d(blocks[runs.is_default], blocks[~runs.is_default]))
    if not shared.any():
        return None
    is_default, instances, losses = (column[shared] for column in runs)
    _, firsts, blocks = np.unique(blocks[shared], return_index=True, return_inverse=True)

    # The gain is a weighted sum of the losses.
    blocks_in_instance = np.bincount(instances[firsts])
    halves = 2 * blocks + is_default
    weights = 1 / (np.count_nonzero(blocks_in_instance) * blocks_in_instance[instances] * np.bincount(halves)[halves])
    gain = float(np.where(is_default, weights, -weights) @ losses)
    if abs(gain) <= _ROUNDING * np.abs(losses).max():
        gain = 0.0

    freedom = len(losses) - len(firsts) - 1
    if freedom < _LEAST_DEGREES_OF_FREEDOM:
        return Margin(gain, math.inf)
    # Each run's own residual stands for its noise, which differs between sides and between instances.
    levelled = losses - gain * is_default
    residuals = levelled - (np.bincount(blocks, levelled) / np.bincount(blocks))[blocks]
    # Less 2, which widens the error to the spread of Student's t.
    variance = ((weights * residuals) ** 2).sum() * len(losses) / (freedom - 2)
    return Margin(gain, math.sqrt(variance))
