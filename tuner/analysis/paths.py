"""The way from the defaults to the pick, a few changes at a time, through allowed configurations only."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from tuner.errors import InputError
from tuner.scenario.changes import counted_changes
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params

Group: TypeAlias = list[str]  # parameters that change together


class Paths:
    def __init__(self, definition: Definition, pick: Params) -> None:
        self.defaults = definition.defaults or {}
        self.pick = pick
        self._moving_with = definition.space.moving_with
        # Weights that sum to one change as one, and the first that differs stands for them all.
        firsts: dict[str, str] = {}
        for name in counted_changes(definition, pick):
            firsts.setdefault(self._moving_with(name)[0], name)
        self.changes = list(firsts.values())
        self._dormant = definition.dormant_defaults
        # Where the defaults lie outside a narrowed space, its rules say nothing of the path.
        self._space = definition.space if definition.space.allows(self.defaults) else None

    def made(self, current: Params, names: Group) -> Params | None:
        """`current` with these parameters as picked, and any that this makes active. None where that is not allowed."""
        return self._moved(current, self.pick, names)

    def taken_back(self, names: Group) -> Params | None:
        """The pick with these parameters at their defaults. None where that is not allowed."""
        return self._moved(self.pick, self.defaults, names)

    def values_of(self, params: Params, names: Group) -> Params:
        """Those of these parameters, and of any that must move with them."""
        return {each: params[each] for name in names for each in self._moving_with(name) if each in params}

    def _moved(self, current: Params, goal: Params, names: Group) -> Params | None:
        wanted = goal | current | self.values_of(goal, names)
        if self._space is None:
            return wanted
        try:
            return self._space.checked(wanted, "", self._dormant)
        except InputError:
            return None

    def through(self, groups: Sequence[Group]) -> list[Params]:
        """The defaults, then each group's changes on top of those before it, then all that is left in one step."""
        path, left = [self.defaults], list(groups)
        while left:
            taken, params = self._next_step(path[-1], left)
            left = [group for group in left if group not in taken]
            if params != path[-1]:
                path.append(params)
        if path[-1] != self.pick:
            path.append(self.pick)
        return path

    def _next_step(self, current: Params, left: list[Group]) -> tuple[list[Group], Params]:
        """The first group that is allowed. Groups that are only allowed together come as one."""
        singles = [[group] for group in left]
        firsts = [left[:count] for count in range(2, len(left) + 1)]
        for groups in singles + firsts:
            params = self.made(current, [name for group in groups for name in group])
            if params:
                return groups, params
        return left, self.pick


def differences(before: Params, after: Params) -> dict[str, list[Any]]:
    """Each differing parameter's two values, with None where it is inactive. Those active in both come first."""
    in_both = [name for name in before if name in after and before[name] != after[name]]
    in_one = [name for name in before | after if (name in before) != (name in after)]
    return {name: [before.get(name), after.get(name)] for name in in_both + in_one}
