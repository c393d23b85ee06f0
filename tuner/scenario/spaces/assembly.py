"""What the readers of PCS and ConfigSpace share: a space put together from entries that each know their place."""

import dataclasses
import graphlib
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tuner.errors import InputError, unknown
from tuner.scenario.places import Place
from tuner.space.expressions import Node, parse
from tuner.space.labels import with_labels
from tuner.space.objects import LiveValues
from tuner.space.operations import COMPARISONS
from tuner.space.parameters import Choice, Parameter, Params, is_plain, stored_form
from tuner.space.space import MAX_PARAMETERS, Space
from tuner.text import shown

MAX_RULES = 10_000
MAX_VALUES = 10_000
MAX_NESTING = 30


@dataclass(frozen=True)
class SpaceFile:
    parameters: dict[str, Parameter]
    defaults: Params | None  # also of the parameters that are inactive at the defaults
    forbidden: list[str]
    switches: dict[str, str] = field(default_factory=dict)  # as a `Program` takes them


def name_node(name: str) -> Node:
    return Node("name", (name,))


def literal(value: Any) -> Node:
    return Node("literal", (stored_form(value),))


def joined(connective: str, parts: list[Node]) -> Node:
    return parts[0] if len(parts) == 1 else Node(connective, tuple(parts))


def among(name: str, values: Iterable[Any]) -> Node:
    items = tuple(map(literal, values))
    if len(items) == 1:
        return Node("==", (name_node(name), items[0]))
    return Node("in", (name_node(name), Node("list", items)))


class Assembly:
    """Add every parameter before any condition or rule. `place_of` is called only for an error."""

    def __init__(self, path: Path, place_of: Callable[[Any], Place]) -> None:
        self._path = path
        self._place_of = place_of
        self.parameters: dict[str, Parameter] = {}  # with labels on objects
        self._defaults: Params = {}
        self._conditions: dict[str, list[Node]] = {}
        self._condition_origins: dict[str, Any] = {}
        self._rules: dict[str, Any] = {}

    def add_parameter(self, name: str, parameter: Parameter, default: Any) -> None:
        if not name.strip() or re.search(r"[`\x00-\x1f]", name):
            raise InputError(f"a name must be text without backticks or control characters, not {shown(name)}")
        if name in self.parameters:
            raise InputError(f"parameter {name!r} is defined twice")
        if len(self.parameters) == MAX_PARAMETERS:
            raise InputError(f"a space may have {MAX_PARAMETERS:,} parameters, and this is one more")
        if isinstance(parameter, Choice):
            if len(parameter.values) > MAX_VALUES:
                raise InputError(f"a parameter may have {MAX_VALUES:,} values, not {len(parameter.values):,}")
            parameter = with_labels(parameter)
        parameter.check_definition(name)
        self.parameters[name] = parameter
        try:
            self._defaults[name] = stored_form(parameter.checked(name, self._label_for(name, default)))
        except InputError as error:
            raise InputError(f"the default of {error}") from None

    def _label_for(self, name: str, value: Any) -> Any:
        if is_plain(value):
            return value
        return LiveValues.among({name: self.parameters[name]}).label_for(name, value)

    def parameter(self, name: str) -> Parameter:
        if name not in self.parameters:
            raise unknown("parameter", name[:80], self.parameters)
        return self.parameters[name]

    def value_of(self, name: str, value: Any) -> Any:
        """The stored form of a choice's value, or the number that a numeric parameter is compared with."""
        parameter = self.parameter(name)
        if isinstance(parameter, Choice):
            return stored_form(parameter.checked(name, self._label_for(name, value)))
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
            raise InputError(f"parameter {name!r} is a number, so cannot be compared with {value!r:.80}")
        return value

    def comparison(self, name: str, sign: str, value: Any) -> Node:
        """A parameter against one of its values. Ordinals compare by position."""
        parameter, value = self.parameter(name), self.value_of(name, value)
        if sign in ("==", "!=") or not isinstance(parameter, Choice):
            return Node(sign, (name_node(name), literal(value)))
        if not parameter.ordered:
            raise InputError(f"{sign} needs an ordinal or a number, and {name!r} is categorical")
        compare, bar = COMPARISONS[sign], parameter.index(value)
        return among(name, [each for index, each in enumerate(parameter.values) if compare(index, bar)])

    def add_condition(self, child: str, condition: Node, origin: Any) -> None:
        """All the conditions of one child must hold."""
        self.parameter(child)
        self._conditions.setdefault(child, []).append(condition)
        self._condition_origins[child] = origin

    def add_rule(self, rule: Node, origin: Any) -> None:
        if len(self._rules) == MAX_RULES:
            raise InputError(f"a file may have {MAX_RULES:,} forbidden rules, and this is one more")
        text = str(rule)
        parse(text)  # for its limits
        self._rules.setdefault(text, origin)

    def finished(self) -> SpaceFile:
        if not self.parameters:
            raise Place(self._path).error("holds no parameter")
        conditions = {child: joined("and", parts) for child, parts in self._conditions.items()}
        self._check_cycles(conditions)
        parameters = dict(self.parameters)
        for child, condition in conditions.items():
            parameters[child] = dataclasses.replace(parameters[child], when=self._text_of(child, condition))
        with Place(self._path).blamed():
            space = Space(parameters, list(self._rules))
            rule = space.broken_rule(space.active_part(self._defaults))
        if rule is not None:
            origin = list(self._rules.values())[space.forbidden.index(rule)]
            raise self._place_of(origin).error(f"this rule forbids the defaults: {shown(rule)}")
        return SpaceFile(parameters, space.live.applied(self._defaults), list(self._rules))

    def _text_of(self, child: str, condition: Node) -> str:
        text = str(condition)
        try:
            parse(text)
        except InputError as error:
            raise self._place_of(self._condition_origins[child]).error(f"the condition of {child!r}: {error}") from None
        return text

    def _check_cycles(self, conditions: dict[str, Node]) -> None:
        try:
            graphlib.TopologicalSorter({child: tree.names() for child, tree in conditions.items()}).prepare()
        except graphlib.CycleError as error:
            cycle = error.args[1]
            place = self._place_of(self._condition_origins[cycle[0]])
            raise place.error(f"conditions form a cycle: {' -> '.join(cycle)}") from None
