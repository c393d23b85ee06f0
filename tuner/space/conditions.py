"""Conditions and rules as a space asks them, many thousand times in a search."""

import math
from collections.abc import Mapping
from typing import Any

from tuner.space.expressions import Node
from tuner.space.operations import UNKNOWN
from tuner.space.parameters import Choice, Parameter

_MOST_REMEMBERED = 4096


class Condition:
    """One that reads a few choices remembers its answers."""

    def __init__(self, tree: Node, parameters: Mapping[str, Parameter]) -> None:
        self.tree = tree
        self._names = tree.names()
        self._missing = [UNKNOWN] * len(self._names)
        self._answers: dict[tuple[Any, ...], bool] = {}
        cases = math.prod(_cases(parameters[name]) for name in self._names)
        self._remembers = cases <= _MOST_REMEMBERED

    def holds(self, values: Mapping[str, Any]) -> bool:
        if not self._remembers:
            return self.tree.holds(values)
        case = tuple(map(values.get, self._names, self._missing))
        answer = self._answers.get(case)
        if answer is None:
            answer = self._answers[case] = self.tree.holds(values)
        return answer


def _cases(parameter: Parameter) -> float:
    """How many keys its values make. True and 1 would share one, although `str` tells them apart."""
    if isinstance(parameter, Choice) and len(set(parameter.values)) == len(parameter.values):
        return len(parameter.values) + 1.0
    return math.inf
