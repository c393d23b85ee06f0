"""Bringing values into a study's space, and within its limit of changes."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tuner.errors import InputError, listed
from tuner.scenario.changes import counted_changes
from tuner.scenario.definition import Definition
from tuner.space.parameters import Numeric, Parameter, Params, is_number


class Placed(NamedTuple):
    params: Params  # allowed in this space
    outside: list[str]  # the parameters whose given value the space lacks


def placed(definition: Definition, given: Mapping[str, Any]) -> Placed | None:
    """The configuration nearest to the given values, or None where that is forbidden.

    A number outside its range is clipped, and one between two steps is rounded. A choice that is gone, and a value
    that is not given, take the default, or else the middle. Names that the space lacks are ignored.
    """
    space = definition.space
    defaults = definition.dormant_defaults | (definition.defaults or {})

    def choose(name: str, parameter: Parameter) -> Any:
        return nearest_value(name, parameter, given, defaults)

    params = space.build(choose)
    if params is None:
        return None
    moved = [name for name in params if name in given and given[name] != params[name]]
    return Placed(params, [name for name in moved if not _is_in_range(space.resolved(name, params), given[name])])


def nearest_value(name: str, parameter: Parameter, *sources: Mapping[str, Any]) -> Any:
    """From the first of the sources that has a value for it which fits, or can be made to."""
    for value in [source[name] for source in sources if name in source]:
        try:
            return parameter.checked(name, value)
        except InputError:
            if isinstance(parameter, Numeric) and is_number(value):
                low, high = parameter.bounds
                return parameter.nearest(min(max(value, low), high))
    return parameter.value_at(0.5)


def _is_in_range(parameter: Parameter | None, value: Any) -> bool:
    if not isinstance(parameter, Numeric) or not is_number(value):
        return False
    low, high = parameter.bounds
    return bool(low <= value <= high)


def is_within_limit(definition: Definition, params: Params) -> bool:
    """Of `max_changes`."""
    return definition.max_changes is None or len(counted_changes(definition, params)) <= definition.max_changes


def within_limit(definition: Definition, params: Params, rng: np.random.Generator) -> Params | None:
    """The configuration with changes taken back at random, as far as `max_changes` asks. None where none will do."""
    if definition.max_changes is None or is_within_limit(definition, params):
        return params
    changed = list(counted_changes(definition, params))
    order = [changed[place] for place in rng.permutation(len(changed))]
    for kept in range(definition.max_changes, -1, -1):
        taken_back = set(order[kept:])
        found = placed(definition, {name: value for name, value in params.items() if name not in taken_back})
        if found is not None and is_within_limit(definition, found.params):
            return found.params
    return None


def check_limit(definition: Definition) -> None:
    """Refuse a `max_changes` that a starting configuration breaks, or the space itself."""
    limit = definition.max_changes
    if limit is None or definition.defaults is None:
        return
    for params in definition.start:
        if not is_within_limit(definition, params):
            changed = list(counted_changes(definition, params))
            raise InputError(
                f"max_changes is {limit}, but a starting configuration changes {len(changed)}: {listed(changed)}",
                key=("max_changes",),
            )
    nearest = placed(definition, {})
    if nearest is None:
        problem = "max_changes counts from the defaults, which this space's forbidden rules leave out"
        raise InputError(problem, key=("max_changes",))
    if not is_within_limit(definition, nearest.params):
        forced = list(counted_changes(definition, nearest.params))
        raise InputError(
            f"max_changes is {limit}, but the space leaves out the defaults of {len(forced)}: {listed(forced)}",
            key=("max_changes",),
        )
