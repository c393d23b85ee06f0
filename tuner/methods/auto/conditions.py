"""Which parameters are inactive at many points at once, and which points are forbidden."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from tuner.space.parameters import Params
from tuner.space.space import Space

_MOST_REMEMBERED = 50_000


class _Question(NamedTuple):
    names: list[str]  # of the parameters that its answer depends on, parents first
    holds: Callable[[Params], bool]


class Conditions:
    """Each condition or rule is worked out once for each combination of the values that it depends on."""

    def __init__(self, space: Space, values_at: Callable[[list[str], Sequence[float]], Params]) -> None:
        """`values_at` gives those of the named parameters that are active at a point."""
        self._space = space
        self._values_at = values_at
        self._ancestors: dict[str, set[str]] = {}
        for name in space.order:
            self._ancestors[name] = self._with_ancestors(space.parents(name))
        self._questions = [self._question(rule.names(), rule.holds) for rule in space.rules]
        self._conditional = [column for column, name in enumerate(space.free) if self._ancestors[name]]
        self._asked = self._add_conditions([space.free[column] for column in self._conditional])
        # A sum of arbitrary multiples of a point's positions names a question together with its case.
        rng = np.random.default_rng(0)
        is_read = [[name in question.names for question in self._questions] for name in space.free]
        shape = (len(space.free), len(self._questions))
        self._multiples = rng.uniform(1, 2, shape) * np.reshape(is_read, shape)
        self._offsets = rng.uniform(1, 2, len(self._questions))
        self._answers: dict[float, bool] = {}

    def _with_ancestors(self, names: list[str]) -> set[str]:
        return set(names).union(*(self._ancestors[name] for name in names))

    def _question(self, names: list[str], holds: Callable[[Params], bool]) -> _Question:
        needed = self._with_ancestors(names)
        return _Question([name for name in self._space.order if name in needed], holds)

    def _add_conditions(self, names: list[str]) -> list[int]:
        """For each parameter, the question of whether it is inactive. Those under one condition share it."""
        places: dict[object, int] = {}
        asked = []
        for name in names:
            key = (name,) if self._space.has_dependent_bounds(name) else self._space.parameters[name].when
            if key not in places:
                places[key] = len(self._questions)
                self._questions.append(self._question(self._space.parents(name), partial(self._is_inactive, name)))
            asked.append(places[key])
        return asked

    def _is_inactive(self, name: str, values: Params) -> bool:
        return self._space.resolved(name, values) is None

    def apply(self, points: np.ndarray) -> np.ndarray:
        """Blank the inactive parameters of these points, which have no NaN. Says which points are allowed."""
        if not self._questions:
            return np.ones(len(points), dtype=bool)
        if len(self._answers) > _MOST_REMEMBERED:
            self._answers.clear()
        sums = points @ self._multiples + self._offsets
        distinct, firsts, places = np.unique(sums.ravel(), return_index=True, return_inverse=True)
        cases = distinct.tolist()
        for case, first in zip(cases, firsts.tolist(), strict=True):
            if case not in self._answers:
                row, number = divmod(first, len(self._questions))
                question = self._questions[number]
                self._answers[case] = question.holds(self._values_at(question.names, points[row].tolist()))
        answers = np.array([self._answers[case] for case in cases], dtype=bool)[places].reshape(sums.shape)
        points[:, self._conditional] = np.where(answers[:, self._asked], np.nan, points[:, self._conditional])
        return answers[:, : len(self._space.rules)].sum(axis=1) == 0
