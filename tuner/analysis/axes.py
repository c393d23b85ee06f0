"""A parameter as an axis. A value's *coordinate* is the number itself, or a choice's index."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tuner.space.parameters import Choice, Int, Numeric, Parameter, Params, is_number
from tuner.storage.records import Record

_KNOTS = 33


@dataclass(frozen=True)
class Axis:
    name: str
    parameter: Parameter

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.parameter, Numeric)

    @property
    def is_ordered(self) -> bool:
        return self.parameter.ordered

    @property
    def is_log(self) -> bool:
        return isinstance(self.parameter, Numeric) and self.parameter.log

    @cached_property
    def ends(self) -> tuple[float, float]:
        if isinstance(self.parameter, Choice):
            return 0, len(self.parameter.values) - 1
        low, high = self.parameter.bounds
        return low, self.parameter.nearest(high) if self.parameter.step else high

    def coordinate(self, params: Params | None) -> float:
        """NaN where the parameter is inactive, or its value is none that the axis can hold."""
        if params is None or self.name not in params:
            return math.nan
        value = params[self.name]
        if isinstance(self.parameter, Numeric):
            return float(value) if type(value) is float or is_number(value) else math.nan
        try:
            return self.parameter.index(value)
        except (KeyError, TypeError):
            return math.nan

    def coordinates(self, configurations: Iterable[Params]) -> np.ndarray:
        return np.array([self.coordinate(params) for params in configurations], dtype=float)

    def place(self, coordinates: Any) -> Any:
        """Coordinates on a scale from 0 at the range's low end to 1 at its high end."""
        values, (low, high) = np.asarray(coordinates, dtype=float), self.ends
        if self.is_log:
            values, low, high = np.log(np.maximum(values, low / 10)), math.log(low), math.log(high)
        return (values - low) / (high - low) if high > low else values * 0 + 0.5

    @cached_property
    def knots(self) -> np.ndarray:
        """Coordinates that span the range: every value where they are few."""
        if isinstance(self.parameter, Choice):
            return np.arange(len(self.parameter.values), dtype=float)
        low, high = map(float, self.ends)
        if self.parameter.levels <= _KNOTS:
            return np.linspace(low, high, int(self.parameter.levels))
        spread = (np.geomspace if self.is_log else np.linspace)(low, high, _KNOTS)
        return np.unique([float(self.parameter.nearest(number)) for number in spread.tolist()])

    def spanning(self, coordinates: np.ndarray) -> "Axis | None":
        """A numeric axis from the least to the greatest of these, if they differ."""
        known = coordinates[coordinates > (0 if self.is_log else -np.inf)]
        if not isinstance(self.parameter, Numeric) or not len(known) or known.min() == known.max():
            return None
        number = int if isinstance(self.parameter, Int) else float
        return Axis(self.name, replace(self.parameter, low=number(known.min()), high=number(known.max())))

    def value(self, coordinate: float) -> Any:
        if isinstance(self.parameter, Choice):
            return self.parameter.values[int(coordinate)]
        return self.parameter.nearest(float(coordinate))

    def text(self, coordinate: float) -> str:
        return short(self.value(coordinate))


def short(value: object) -> str:
    """A parameter's value for a label."""
    if not isinstance(value, float):
        return str(value) or '""'
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def free_axes(record: Record) -> list[Axis]:
    """An axis for each parameter that can vary. One whose bounds depend on others spans the values tried."""
    space, axes = record.definition.space, []
    for name in space.free:
        axis = Axis(name, space.parameters[name])
        if not space.has_dependent_bounds(name):
            if float(axis.ends[0]) < float(axis.ends[1]):  # floats cannot tell 2**64 from 2**64 + 50
                axes.append(axis)
        elif spanned := axis.spanning(axis.coordinates(record.configurations.values())):
            axes.append(spanned)
    return axes


def points_of(axes: Sequence[Axis], configurations: Sequence[Params]) -> np.ndarray:
    """A row of coordinates for each configuration. Numbers skip `coordinate`, which takes seconds on a large study."""
    found = np.empty((len(configurations), len(axes)))
    numeric = [index for index, axis in enumerate(axes) if axis.is_numeric]
    names = [axes[index].name for index in numeric]
    try:
        found[:, numeric] = [list(map(params.get, names)) for params in configurations]
    except ValueError:  # defaults from outside the space may be text
        numeric = []
    for index in set(range(len(axes))) - set(numeric):
        found[:, index] = axes[index].coordinates(configurations)
    return found


def cell(params: Params | None, name: str) -> Any:
    """A parameter's value for a table, where None stands for an inactive parameter."""
    if params is None or name not in params:
        return None
    return str(value) if (value := params[name]) is None or isinstance(value, bool) else value
