"""Weights that sum to one: each in turn takes a part of what the earlier ones have left, and the last the rest."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from tuner.errors import InputError, listed
from tuner.space.exact import as_written
from tuner.space.parameters import Float, Parameter, Weight, is_number

# A sum may miss 1 by this much, as that of weights divided by their total does.
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class WeightRange(Float):
    """The values left to one weight. Even positions give every split of the whole the same chance.

    With `followers` weights still to come, the splits in which this one exceeds x number (`most` - x) ** `followers`.
    """

    _: KW_ONLY
    followers: int
    most: float  # what it would be with all followers at their lower bounds

    @cached_property
    def levels(self) -> float:
        low, high = self.bounds
        if self.step is None:
            return math.inf if high > low else 1
        return round((high - low) / self.step) + 1

    @cached_property
    def _reach(self) -> float:
        """From the range's start to where no split is left. On a grid, each follower adds half a step."""
        return self.most + self.followers * (self.step or 0) / 2 - self.edges[0]

    def _share_below(self, number: float) -> float:
        return 1 - max(1 - (number - self.edges[0]) / self._reach, 0.0) ** self.followers

    def value_at(self, position: float) -> float:
        if self.levels == 1:
            return self.bounds[0]
        start, end = self.edges
        above = max(1 - float(position) * self._share_below(end), 0.0)
        return self.nearest(start + self._reach * (1 - above ** (1 / self.followers)))

    def position(self, value: float) -> float:
        if self.levels <= 1:
            return 0.5
        return min(max(self._share_below(value) / self._share_below(self.edges[1]), 0.0), 1.0)

    def nearest(self, number: float) -> float:
        low, high = self.bounds
        return min(max(super().nearest(number), low), high)

    def without_rounding(self, value: float) -> float:
        """The bound that the value misses by a rounding error; else the value."""
        low, high = self.bounds
        within = min(max(value, low), high)
        return within if abs(within - value) <= _TOLERANCE else value


def groups_in(parameters: Mapping[str, Parameter]) -> dict[str, dict[str, Weight]]:
    """For each weight, all those of its group."""
    groups: dict[str, dict[str, Weight]] = {}
    for name, parameter in parameters.items():
        if isinstance(parameter, Weight):
            groups.setdefault(parameter.group, {})[name] = parameter
    for group in groups.values():
        _check_group(group)
    return {name: group for group in groups.values() for name in group}


def _check_group(group: dict[str, Weight]) -> None:
    key = ("params", next(iter(group)))
    if len(group) == 1:
        raise InputError(f"parameter {key[1]!r}: weights sum to 1, so its group needs a second weight", key=key)
    if len({weight.step for weight in group.values()}) > 1:
        raise InputError(f"the weights {listed(group)} must all have the same step", key=key)
    least = math.fsum(weight.bounds[0] for weight in group.values() if weight.when is None)
    most = math.fsum(weight.bounds[1] for weight in group.values())
    if least > 1 + _TOLERANCE or most < 1 - _TOLERANCE:
        problem = f"the weights {listed(group)} cannot sum to 1: their bounds allow {least:g} to {most:g}"
        raise InputError(problem, key=key)


def range_of(weight: Weight, earlier: Sequence[float], later: Sequence[Weight]) -> WeightRange:
    """What is open to the weight, given the values of the active ones before it, and the active ones after it."""
    left = 1 - _sum_as_written(earlier)
    most = float(left - _sum_as_written(each.bounds[0] for each in later))
    least = float(left - _sum_as_written(each.bounds[1] for each in later))
    low = float(max(weight.bounds[0], least))
    high = float(min(weight.bounds[1], most))
    if abs(high - low) < _TOLERANCE:
        high = low
    return WeightRange(
        low, high, step=weight.step, digits=weight.digits, when=weight.when, followers=len(later), most=most
    )


def _sum_as_written(numbers: Iterable[float]) -> Any:
    """So that 0.7 leaves 0.3, and two thirds leave a third."""
    return sum(map(as_written, numbers))


def check_sum(group: Mapping[str, Weight], values: Mapping[str, Any], what: str) -> None:
    active = {name: values[name] for name in group if is_number(values.get(name))}
    total = math.fsum(active.values())
    if active and abs(total - 1) > _TOLERANCE:
        problem = f"{what}: the weights {listed(active)} must sum to 1, not {total:.10g}"
        raise InputError(problem, key=("params", next(iter(active))))
