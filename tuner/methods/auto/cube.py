"""Many points of a space's unit cube at once: where configurations really are, and how they differ from home."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tuner.errors import InputError
from tuner.methods.auto.conditions import Conditions
from tuner.space.parameters import Choice, Numeric, Parameter, Params
from tuner.space.space import Space, is_empty

_MOST_SNAPPED_LEVELS = 200
_SMALL_SPACE, _LARGE_SPACE = 8, 40


class Cube:
    """A point is a row with a column for each free parameter, and NaN where that is inactive.

    `home` is the point of the defaults, dormant ones included. It has NaN where a parameter has no default.
    """

    def __init__(self, space: Space, defaults: Params | None = None, dormant: Params | None = None) -> None:
        self._space = space
        self._columns = {name: column for column, name in enumerate(space.free)}
        self.size = len(space.free)
        parameters = [space.parameters[name] for name in space.free]
        # How many values each unordered parameter has; 0 for the others.
        self.choices = np.array([0 if each.ordered else int(each.levels) for each in parameters], dtype=int)
        # From 0 for a space in which every parameter may matter, to 1 for one in which most do not.
        self.largeness = float(np.interp(self.size, (_SMALL_SPACE, _LARGE_SPACE), (0, 1)))
        self.ordered = np.flatnonzero(self.choices == 0)
        # A choice has an axis for each of its values, or one for both of two. These are their columns and values.
        self.chosen = np.repeat(np.arange(self.size), np.where(self.choices == 2, 1, self.choices))
        self._chosen_values = np.arange(len(self.chosen)) - np.searchsorted(self.chosen, self.chosen)
        self.stops = {
            column: _stops_of(parameter)
            for column, (name, parameter) in enumerate(zip(space.free, parameters, strict=True))
            if not space.has_dependent_bounds(name)
            and (self.choices[column] or parameter.levels <= _MOST_SNAPPED_LEVELS)
        }
        # One search snaps all columns, each of which is moved to a stretch of its own.
        self._snapped = np.array(list(self.stops), dtype=int)
        self._all_stops = np.concatenate([[], *self.stops.values()])
        apart = np.concatenate([[], *(stops + 2 * column for column, stops in self.stops.items())])
        self._borders = (apart[1:] + apart[:-1]) / 2
        self._defaults = (dormant or {}) | (defaults or {})
        self.home = np.array([self._place_of(name, self._defaults.get(name, math.nan)) for name in space.free])
        # Zero often means "off", so it is a value apart.
        self.zeros = np.array([self._place_of_zero(name) for name in space.free])
        self._is_counted = np.array([name in (defaults or {}) for name in space.free], dtype=bool)
        self._conditions = Conditions(space, self._values_at)

    def by_size(self, ends: tuple[float, float]) -> float:
        """Between a value for small spaces and one for large ones."""
        return ends[0] + self.largeness * (ends[1] - ends[0])

    def _place_of(self, name: str, value: Any) -> float:
        parameter = self._space.parameters[name]
        if self._space.has_dependent_bounds(name):
            parameter = self._space.resolved(name, self._defaults) or parameter
            if isinstance(parameter, Numeric) and str in (type(parameter.low), type(parameter.high)):
                return math.nan
        return parameter.position(value) if _can_take(parameter, name, value) else math.nan

    def _place_of_zero(self, name: str) -> float:
        if self._space.has_dependent_bounds(name) or not isinstance(self._space.parameters[name], Numeric):
            return math.nan
        return self._place_of(name, 0)

    def _values_at(self, names: list[str], point: Sequence[float]) -> Params:
        values: Params = {}
        for name in names:
            parameter = self._space.resolved(name, values)
            if parameter is not None and not is_empty(parameter):
                values[name] = self._value_at(name, parameter, point)
        return values

    def _value_at(self, name: str, parameter: Parameter, point: Sequence[float]) -> Any:
        """Home and zero give exactly their values, which the way through a position may miss by a rounding."""
        column = self._columns.get(name)
        if column is None or math.isnan(point[column]):
            return parameter.value_at(0.5)
        if point[column] == self.home[column]:
            default = self._defaults[name]
            if not self._space.has_dependent_bounds(name) or _can_take(parameter, name, default):
                return default
        if point[column] == self.zeros[column]:
            return parameter.checked(name, 0)
        return parameter.value_at(point[column])

    def decode(self, point: np.ndarray) -> Params | None:
        """The configuration at a point, or None where it is forbidden."""
        positions = np.where(np.isnan(point), self.home, np.clip(point, 0, 1)).tolist()
        return self._space.build(lambda name, parameter: self._value_at(name, parameter, positions))

    def encode(self, params: Params) -> np.ndarray:
        point = np.array(self._space.encode(params))
        for name, column in self._columns.items():
            # Where a parameter's bounds move, its default stays home.
            can_move = self._space.has_dependent_bounds(name) and math.isfinite(self.home[column])
            if can_move and params.get(name) == self._defaults[name]:
                point[column] = self.home[column]
        return point

    def settle(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points without NaN, put on their grids and with inactive parameters blanked; and which are allowed."""
        points = np.clip(points, 0.0, 1.0)
        places = self._borders.searchsorted(points[:, self._snapped] + 2 * self._snapped)
        points[:, self._snapped] = self._all_stops[places]
        return points, self._conditions.apply(points)

    def settled(self, points: np.ndarray) -> np.ndarray:
        """The allowed among the points, settled."""
        points, allowed = self.settle(points)
        return points[allowed]

    def filled(self, points: np.ndarray) -> np.ndarray:
        """With inactive parameters at their defaults, or in the middle where they have none."""
        return np.where(np.isnan(points), np.nan_to_num(self.home, nan=0.5), points)

    def unpacked(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions of the ordered parameters, and the axes of the choices, on which any two values are 1 apart.

        An inactive parameter stands at its default, or else in the middle.
        """
        known = np.where(np.isnan(points), self.home, points)
        positions, of_choices, counts = known[:, self.ordered], known[:, self.chosen], self.choices[self.chosen]
        positions[np.isnan(positions)] = 0.5
        is_chosen = np.where(np.isnan(of_choices), 1 / counts, np.floor(of_choices * counts) == self._chosen_values)
        return positions, is_chosen * np.where(counts == 2, 1, np.sqrt(0.5))

    def changed(self, points: np.ndarray) -> np.ndarray:
        """Where an active parameter has left its default."""
        return np.abs(points - self.home) > 0

    def counted_changes(self, points: np.ndarray) -> np.ndarray:
        """For each point, the number that `max_changes` limits."""
        return (self.changed(points) & self._is_counted).sum(axis=-1)


def _stops_of(parameter: Parameter) -> np.ndarray:
    values = parameter.values if isinstance(parameter, Choice) else parameter.grid()
    return np.array([parameter.position(value) for value in values])


def _can_take(parameter: Parameter, name: str, value: Any) -> bool:
    try:
        parameter.checked(name, value)
    except InputError:
        return False
    return True
