"""A space: parameters, the conditions and bounds that tie them together, and forbidden rules."""

import dataclasses
import graphlib
import json
import math
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from tuner.errors import InputError, concerning, unknown
from tuner.space import weights
from tuner.space.conditions import Condition
from tuner.space.exact import as_plain, as_written
from tuner.space.expressions import Node, parse
from tuner.space.labels import with_labels
from tuner.space.objects import LiveValues
from tuner.space.operations import UNKNOWN, Arithmetic
from tuner.space.parameters import (
    Choice,
    Float,
    Int,
    Numeric,
    Ordinal,
    Parameter,
    Params,
    Weight,
    is_number,
    is_plain,
    plain_number,
    stored_form,
)
from tuner.space.slips import warn_of_slips

MAX_PARAMETERS = 1000
TYPES: dict[str, type[Parameter]] = {"float": Float, "int": Int, "choice": Choice, "ordinal": Ordinal, "weight": Weight}
_SAMPLING_TRIES = 20_000
_MEANINGS = "meanings"

_encode = json.JSONEncoder(sort_keys=True).encode


def key_of(params: Mapping[str, Any]) -> str:
    """Text that is equal for equal configurations, and only for them."""
    return _encode(params)


class Space:
    """Methods see it as a unit cube with one axis for each of the `free` parameters: those not fixed.

    It holds plain values only. `live` has the objects that some of them stand for.
    """

    def __init__(
        self, parameters: Mapping[str, Any], forbidden: Sequence[str] = (), arithmetic: Arithmetic = "exact"
    ) -> None:
        if not isinstance(parameters, Mapping) or not parameters:
            raise InputError(f"the space must map one or more names to parameters, not be {parameters!r}")
        if len(parameters) > MAX_PARAMETERS:
            raise InputError(f"a space may have {MAX_PARAMETERS} parameters, not {len(parameters)}")
        if not isinstance(forbidden, list | tuple):
            raise InputError(f"forbidden must be a list of rules, not {forbidden!r}", key=("forbidden",))
        given = {name: _as_parameter(name, each) for name, each in parameters.items()}
        self.arithmetic = arithmetic
        self.live = LiveValues.among(given)
        self._names = set(given)
        self.parameters = {name: self._stored_parameter(name, each) for name, each in given.items()}
        with concerning("forbidden"):
            self.forbidden = [self._stored_text(rule, "forbidden rule") for rule in forbidden]
            self.rules = [self._parsed(rule, "forbidden rule") for rule in self.forbidden]
        self._prohibitions = [Condition(rule, self.parameters) for rule in self.rules]
        self._conditions = {
            name: Condition(self._parsed_for(name, parameter.when), self.parameters)
            for name, parameter in self.parameters.items()
            if parameter.when is not None
        }
        self._bounds = {
            name: [self._parsed_for(name, str(bound)) for bound in (parameter.low, parameter.high)]
            for name, parameter in self.parameters.items()
            if isinstance(parameter, Numeric) and str in (type(parameter.low), type(parameter.high))
        }
        self._groups = weights.groups_in(self.parameters)
        self._dependent = {*self._bounds, *self._groups}
        self.order = self._parents_first()
        self.free = [name for name, each in self.parameters.items() if name in self._dependent or each.levels > 1]

    def _stored_parameter(self, name: str, parameter: Parameter) -> Parameter:
        fields: dict[str, Any]
        if isinstance(parameter, Choice):
            fields = {"values": list(map(stored_form, parameter.values))}
        else:
            fields = {key: plain_number(getattr(parameter, key)) for key in ("low", "high", "step")}
        fields["when"] = parameter.when
        for key, value in fields.items():
            if isinstance(value, str):
                fields[key] = self._stored_text(value, f"parameter {name!r}")
        return dataclasses.replace(parameter, **fields)

    def _stored_text(self, text: str, where: str) -> str:
        """An expression as a stored study can read it, which knows no objects."""
        if not self.live.objects:
            return text
        try:
            tree = parse(text)
            stored = self.live.in_stored_terms(tree, self._names)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        return text if stored == tree else str(stored)

    def _parsed_for(self, name: str, text: str) -> Node:
        with concerning("params", name):
            return self._parsed(text, f"parameter {name!r}")

    def _parsed(self, text: str, where: str) -> Node:
        try:
            tree = parse(text, self.arithmetic)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        for name in tree.names():
            if name not in self.parameters:
                raise unknown("parameter", name, self.parameters, f"{where}: in {text!r}")
        return tree

    def parents(self, name: str) -> list[str]:
        """The parameters that decide whether this one is active and what its bounds are."""
        group = self.moving_with(name)
        trees = [self._conditions[member].tree for member in group if member in self._conditions]
        named = [parent for tree in trees + self._bounds.get(name, []) for parent in tree.names()]
        return list(dict.fromkeys(named + group[: group.index(name)]))

    def moving_with(self, name: str) -> list[str]:
        """The parameter, or for a weight its whole group: one weight cannot change alone."""
        return list(self._groups.get(name, [name]))

    def _parents_first(self) -> list[str]:
        try:
            return list(graphlib.TopologicalSorter({n: self.parents(n) for n in self.parameters}).static_order())
        except graphlib.CycleError as error:
            raise InputError(f"conditions and bounds form a cycle: {' -> '.join(error.args[1])}") from None

    def has_dependent_bounds(self, name: str) -> bool:
        return name in self._dependent

    def resolved(self, name: str, values: Mapping[str, Any]) -> Parameter | None:
        """The parameter with numbers for bounds, given its parents' values; None where it is inactive."""
        parameter = self.parameters[name]
        if name in self._conditions and not self._conditions[name].holds(values):
            return None
        if name not in self._dependent or not isinstance(parameter, Numeric):
            return parameter
        if name in self._groups:
            return self._weight_range(name, values)
        low, high = (bound.evaluate(values) for bound in self._bounds[name])
        if low is UNKNOWN or high is UNKNOWN:
            return None
        if not (is_number(low) and is_number(high)):
            problem = f"parameter {name!r}: its bounds must come out as numbers, not {low!r} and {high!r}"
            raise InputError(problem, key=("params", name))
        low, high = self._without_rounding(low), self._without_rounding(high)
        if isinstance(parameter, Int):
            low, high = math.ceil(low), math.floor(high)
        elif isinstance(parameter, Float) and parameter.digits is not None:
            scale = 10**parameter.digits
            low, high = math.ceil(round(low * scale, 6)) / scale, math.floor(round(high * scale, 6)) / scale
        else:
            low, high = float(low), float(high)
        return dataclasses.replace(parameter, low=low, high=high)

    def _weight_range(self, name: str, values: Mapping[str, Any]) -> Parameter:
        group = self._groups[name]
        active = [each for each in group if each not in self._conditions or self._conditions[each].holds(values)]
        place = active.index(name)
        earlier = [values.get(each, 0.0) for each in active[:place]]
        return weights.range_of(group[name], earlier, [group[each] for each in active[place + 1 :]])

    def _without_rounding(self, bound: float) -> float:
        """3 * 0.1 is 0.3 to the user."""
        if self.arithmetic == "exact" or isinstance(bound, int):
            return as_plain(as_written(bound))
        return float(f"{bound:.14g}")

    def build(self, choose: Callable[[str, Parameter], Any]) -> Params | None:
        """Ask `choose` for each active free parameter, parents first. None where the result is not allowed."""
        values: Params = {}
        for name in self.order:
            parameter = self.resolved(name, values)
            if parameter is None:
                continue
            if name in self._dependent and is_empty(parameter):
                return None
            values[name] = choose(name, parameter) if parameter.levels > 1 else parameter.value_at(0.5)
        return None if self.broken_rule(values) else self._in_given_order(values)

    def _in_given_order(self, values: Params) -> Params:
        return {name: values[name] for name in self.parameters if name in values}

    def broken_rule(self, values: Mapping[str, Any]) -> str | None:
        for text, rule in zip(self.forbidden, self._prohibitions, strict=True):
            if rule.holds(values):
                return text
        return None

    def decode(self, point: Any) -> Params | None:
        """The configuration at a point of the unit cube, or None where it is forbidden."""
        positions = dict(zip(self.free, point, strict=True))
        return self.build(lambda name, parameter: parameter.value_at(positions[name]))

    def encode(self, params: Mapping[str, Any]) -> list[float]:
        """The configuration's point in the unit cube, with NaN for inactive parameters."""
        point = []
        for name in self.free:
            parameter = self.resolved(name, params) if name in self._dependent else self.parameters[name]
            point.append(parameter.position(params[name]) if parameter and name in params else math.nan)
        return point

    def sample(self, uniform: Callable[[], float]) -> Params:
        """A random allowed configuration; `uniform` draws from [0, 1)."""
        for _ in range(_SAMPLING_TRIES):
            if (params := self.build(lambda _, parameter: parameter.value_at(uniform()))) is not None:
                return params
        raise InputError(
            f"none of {_SAMPLING_TRIES} random configurations is allowed: the forbidden rules {self.forbidden} "
            "or the dependent bounds leave (almost) nothing"
        )

    def check_usable(self) -> None:
        """Find before the first run what only evaluation shows: rules that forbid all, or mix text and numbers."""
        uniform = random.Random(0).random
        for _ in range(20):
            self.sample(uniform)
        if self.arithmetic == "binary":
            return  # translated from irace's files, whose reader has warned with the line and the user's own words
        for name, condition in self._conditions.items():
            warn_of_slips(condition.tree, self.parameters, f"parameter {name!r}: in {self.parameters[name].when!r}")
        for text, rule in zip(self.forbidden, self.rules, strict=True):
            warn_of_slips(rule, self.parameters, f"forbidden rule: in {text!r}")

    def checked(self, given: Mapping[str, Any], what: str, fallback: Mapping[str, Any] | None = None) -> Params:
        """A user's configuration made whole from fixed values and `fallback`, without its inactive parameters."""
        if not isinstance(given, Mapping):
            raise InputError(f"{what} must map parameter names to values, not be {given!r}")
        for name in given:
            if name not in self.parameters:
                raise unknown("parameter", name, self.parameters, what)
        known = {**(fallback or {}), **given}
        values: Params = {}
        for name in self.order:
            if (parameter := self.resolved(name, values)) is None:
                continue
            if name not in known and name in self.free:
                raise InputError(f"{what}: no value for the active parameter {name!r}", key=("params", name))
            try:
                value = self.live.label_for(name, known[name]) if name in known else parameter.value_at(0.5)
                if isinstance(parameter, weights.WeightRange):  # a wrong sum gets its own message below
                    values[name] = parameter.without_rounding(self.parameters[name].checked(name, value))
                else:
                    values[name] = parameter.checked(name, value)
            except InputError as error:
                raise InputError(f"{what}: {error}", key=("params", name)) from None
        for name, group in self._groups.items():
            if name == next(iter(group)):
                weights.check_sum(group, values, what)
        if rule := self.broken_rule(values):
            raise InputError(f"{what}: {values} is forbidden by the rule {rule!r}")
        return self._in_given_order(values)

    def active_part(self, values: Mapping[str, Any]) -> Params:
        """Of a value for every parameter, those that are active together."""
        active: Params = {}
        for name in self.order:
            if self.resolved(name, active) is not None:
                active[name] = values[name]
        return self._in_given_order(active)

    def allows(self, params: Mapping[str, Any]) -> bool:
        try:
            return self.checked(params, "") == params
        except InputError:
            return False

    def every_configuration(self, most: int) -> list[Params] | None:
        """All allowed configurations, or None where there are more than `most`."""
        found: list[Params] = []
        for tried, values in enumerate(self._combinations(most)):
            if values is None or tried > 20 * most:
                return None
            if not self.broken_rule(values):
                found.append(self._in_given_order(values))
            if len(found) > most:
                return None
        return found

    def _combinations(self, most: int) -> Iterator[Params | None]:
        stack: list[tuple[int, Params]] = [(0, {})]
        while stack:
            depth, values = stack.pop()
            if depth == len(self.order):
                yield values
            elif (parameter := self.resolved(self.order[depth], values)) is None:
                stack.append((depth + 1, values))
            elif not is_empty(parameter):
                options = _values_of(parameter, 20 * most)
                if options is None:
                    yield None
                stack += [(depth + 1, {**values, self.order[depth]: value}) for value in reversed(options or [])]

    def to_json(self, digest: Callable[[Any], str] | None = None) -> dict[str, Any]:
        """`digest` tells apart the objects that one label may stand for."""
        names = {kind: name for name, kind in TYPES.items()}
        tables = {
            name: {"type": names[type(each)], **dataclasses.asdict(each)} for name, each in self.parameters.items()
        }
        for name, table in tables.items():
            if meanings := self.live.meanings(name, digest):
                table[_MEANINGS] = meanings
        return json.loads(json.dumps({"params": tables, "forbidden": self.forbidden}, default=lambda item: item.item()))

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], arithmetic: Arithmetic = "exact") -> "Space":
        parameters = {
            name: TYPES[table["type"]](**{key: value for key, value in table.items() if key not in ("type", _MEANINGS)})
            for name, table in stored["params"].items()
        }
        return cls(parameters, stored["forbidden"], arithmetic)


def _as_parameter(name: object, given: Any) -> Parameter:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"a parameter's name must be text, not {name!r}")
    if not isinstance(given, Numeric | Choice) and not _is_fixed_value(given):
        raise InputError(f"parameter {name!r}: write Float(low, high), Int(low, high) or Choice([...]), not {given!r}")
    parameter = given if isinstance(given, Numeric | Choice) else Choice([given])
    if isinstance(parameter, Choice):
        parameter = with_labels(parameter)
    with concerning("params", name):
        parameter.check_definition(name)
    return parameter


def _is_fixed_value(given: Any) -> bool:
    """Other objects need `Choice([...])`, since a list or another tuner's distribution is more likely a mistake."""
    is_type_of_parameter = isinstance(given, type) and (given in (int, float, bool) or given in TYPES.values())
    return is_plain(stored_form(given)) or (callable(given) and not is_type_of_parameter)


def is_empty(parameter: Parameter) -> bool:
    if not isinstance(parameter, Numeric):
        return False
    low, high = parameter.bounds
    return low > high or (parameter.log and low <= 0)


def _values_of(parameter: Parameter, most: int) -> Sequence[Any] | None:
    if isinstance(parameter, Choice):
        return parameter.values
    low, high = parameter.bounds
    step = parameter.step or (10**-digits if (digits := getattr(parameter, "digits", None)) is not None else 0)
    count = round((high - low) / step) + 1 if step and parameter.step is None else parameter.levels
    return [parameter.nearest(low + index * step) for index in range(int(count))] if count <= most else None
