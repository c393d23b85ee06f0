"""ConfigSpace's JSON and YAML, from its version 0.4 to 1.2."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tuner.errors import InputError, listed, log, unknown, warn
from tuner.scenario.places import Place
from tuner.scenario.spaces.assembly import MAX_NESTING, Assembly, SpaceFile, among, joined, name_node
from tuner.space.expressions import Node
from tuner.space.parameters import Choice, Float, Int, Numeric, Ordinal, Parameter, is_number
from tuner.text import number_in

_NUMERIC_TYPES = ("uniform_float", "uniform_int", "normal_float", "normal_int", "beta_float", "beta_int")
_FIXED_TYPES = ("constant", "unparametrized")
_TYPES = (*_NUMERIC_TYPES, "categorical", "ordinal", *_FIXED_TYPES)
_CONNECTIVES = {"AND": "and", "OR": "or"}
_CONDITION_SIGNS = {"EQ": "==", "NEQ": "!=", "LT": "<", "GT": ">"}
_CLAUSE_SIGNS = {"EQUALS": "==", "CLAUSE_LT": "<", "CLAUSE_LE": "<=", "CLAUSE_GT": ">", "CLAUSE_GE": ">="}
_RELATION_SIGNS = {"LT": "<", "LE": "<=", "EQ": "==", "GT": ">", "GE": ">="}
_RULE_TYPES = (*_CONNECTIVES, "IN", *_CLAUSE_SIGNS, *(f"RELATION_{name}" for name in _RELATION_SIGNS))
# Before version 1, a relation had the type RELATION, and one of these as its `lambda`.
_OLD_RELATIONS = {"LESS": "LT", "EQUALS": "EQ", "GREATER": "GT"}
# ConfigSpace itself turns a normal distribution without bounds into a range of so many deviations each way.
_DEVIATIONS = 3

Entry = dict[Any, Any]


def read_configspace(path: Path, text: str, syntax: str) -> SpaceFile:
    from tuner.scenario.spaces.documents import loaded, place_in

    document = loaded(path, text, syntax)
    if not isinstance(document, dict) or "hyperparameters" not in document:
        raise Place(path).error(f"is {syntax}, but not ConfigSpace's: it has no list named hyperparameters")

    def entries(section: str) -> Iterator[tuple[tuple[str, int], Any]]:
        found = document.get(section)
        if not isinstance(found, list | None):
            raise place_in(path, text, section).error(f"{section} must be a list, not {found!r:.80}")
        return (((section, index), entry) for index, entry in enumerate(found or ()))

    @contextlib.contextmanager
    def blamed(origin: tuple[str, int]) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise place_in(path, text, *origin).error(f"entry {origin[1] + 1} of {origin[0]}: {error}") from None

    assembly = Assembly(path, lambda origin: place_in(path, text, *origin))
    with_priors = []
    for origin, entry in entries("hyperparameters"):
        with blamed(origin):
            name = _text(entry, "name")
            assembly.add_parameter(name, *_parameter(name, entry))
        if _type(entry).startswith(("NORMAL", "BETA")) or entry.get("weights") or entry.get("probabilities"):
            with_priors.append(name)
    for origin, entry in entries("conditions"):
        with blamed(origin):
            assembly.add_condition(_text(entry, "child"), _condition(assembly, entry, 0), origin)
    for origin, entry in entries("forbiddens"):
        with blamed(origin):
            assembly.add_rule(_rule(assembly, entry, 0), origin)
    if with_priors:
        log.info("%s: the priors of %s only steer sampling, and are ignored.", path, listed(with_priors))
    return assembly.finished()


def _field(entry: Any, key: str) -> Any:
    if not isinstance(entry, dict):
        raise InputError(f"expected keys and values, not {entry!r:.80}")
    if key not in entry:
        raise InputError(f"the key {key!r} is missing in {entry!r:.120}")
    return entry[key]


def _text(entry: Any, key: str) -> str:
    value = _field(entry, key)
    if not isinstance(value, str):
        raise InputError(f"{key} must be text, not {value!r:.80}")
    return value


def _type(entry: Any) -> str:
    return _text(entry, "type").upper()


def _items(entry: Entry, key: str) -> list[Any]:
    value = _field(entry, key)
    if not isinstance(value, list) or not value:
        raise InputError(f"{key} must be a list of one or more, not {value!r:.80}")
    return value


def _as_number(value: Any) -> Any:
    """YAML 1.1 reads 1e-5 as text."""
    number = number_in(value) if isinstance(value, str) else None
    return value if number is None else number


def _number(name: str, entry: Entry, key: str) -> Any:
    number = _as_number(_field(entry, key))
    if not is_number(number):
        raise InputError(f"parameter {name!r}: {key} must be a finite number, not {number!r:.80}")
    return number


def _parameter(name: str, entry: Entry) -> tuple[Parameter, Any]:
    """The parameter and its default."""
    kind = _type(entry).lower()
    if kind not in _TYPES:
        raise unknown("type", entry["type"][:80], _TYPES, f"parameter {name!r}")
    if kind in _FIXED_TYPES:
        return Choice([_field(entry, "value")]), entry["value"]
    default_key = "default_value" if "default_value" in entry else "default"
    default = entry.get(default_key)
    if kind in _NUMERIC_TYPES:
        return _numeric(name, kind, entry, _as_number(default))
    values = _items(entry, "sequence" if kind == "ordinal" else "choices")
    if default is None and not (default_key in entry and None in values):
        default = _likeliest(values, entry.get("weights") or entry.get("probabilities"))
    return (Ordinal if kind == "ordinal" else Choice)(values), default


def _likeliest(values: list[Any], weights: Any) -> Any:
    are_usable = isinstance(weights, list) and len(weights) == len(values) and all(map(is_number, weights))
    return values[weights.index(max(weights))] if are_usable else values[0]


def _numeric(name: str, kind: str, entry: Entry, default: Any) -> tuple[Numeric, Any]:
    is_whole, is_log = kind.endswith("int"), entry.get("log") or False
    low, high = _bounds(name, kind, entry)
    parameter: Numeric
    if is_whole:
        low, high = (int(bound) if bound == int(bound) else bound for bound in (low, high))
        parameter = Int(low, high, log=is_log)
    else:
        parameter = Float(float(low), float(high), log=is_log)
    parameter.check_definition(name)
    if default is None:
        middle = math.sqrt(low) * math.sqrt(high) if is_log else low / 2 + high / 2
        default = parameter.nearest(_number(name, entry, "mu") if "mu" in entry and not is_log else middle)
    elif not is_whole and is_number(default) and math.isclose(default, min(max(default, low), high), abs_tol=1e-10):
        default = min(max(default, low), high)  # ConfigSpace rounds a default, and not its bounds
    return _quantised(name, parameter, entry, default), default


def _bounds(name: str, kind: str, entry: Entry) -> tuple[Any, Any]:
    is_unbounded = kind.startswith("normal") and entry.get("lower") is None and entry.get("upper") is None
    if not is_unbounded:
        return _number(name, entry, "lower"), _number(name, entry, "upper")
    if entry.get("log"):
        raise InputError(f"parameter {name!r}: a normal distribution on a log scale needs lower and upper")
    mean, reach = _number(name, entry, "mu"), _DEVIATIONS * float(_number(name, entry, "sigma"))
    if not is_number(abs(mean) + abs(reach)):
        raise InputError(f"parameter {name!r}: mu {mean!r} and sigma {entry['sigma']!r} reach past what a float holds")
    return (round(mean - reach), round(mean + reach)) if kind.endswith("int") else (mean - reach, mean + reach)


def _quantised(name: str, parameter: Numeric, entry: Entry, default: Any) -> Numeric:
    """Before version 1, `q` put the values on a grid."""
    if entry.get("q") is None:
        return parameter
    stepped = type(parameter)(parameter.low, parameter.high, step=_number(name, entry, "q"), log=parameter.log)
    stepped.check_definition(name)
    try:
        stepped.checked(name, default)
    except InputError:
        warn(f"parameter {name!r}: its default {default!r:.80} is not on the grid of q = {entry['q']}, so q is ignored")
        return parameter
    return stepped


def _check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"AND and OR are nested more than {MAX_NESTING} deep")


def _condition(assembly: Assembly, entry: Any, depth: int) -> Node:
    _check_nesting(depth)
    kind = _type(entry)
    if kind in _CONNECTIVES:
        parts = [_condition(assembly, part, depth + 1) for part in _items(entry, "conditions")]
        return joined(_CONNECTIVES[kind], parts)
    if kind == "IN":
        return _membership(assembly, _text(entry, "parent"), entry)
    if kind not in _CONDITION_SIGNS:
        raise unknown("type of condition", entry["type"][:80], (*_CONDITION_SIGNS, "IN", *_CONNECTIVES))
    return _comparison(assembly, _text(entry, "parent"), _CONDITION_SIGNS[kind], entry)


def _rule(assembly: Assembly, entry: Any, depth: int) -> Node:
    _check_nesting(depth)
    kind = _type(entry)
    if kind in _CONNECTIVES:
        return joined(_CONNECTIVES[kind], [_rule(assembly, part, depth + 1) for part in _items(entry, "clauses")])
    if kind == "IN":
        return _membership(assembly, _text(entry, "name"), entry)
    if kind in _CLAUSE_SIGNS:
        return _comparison(assembly, _text(entry, "name"), _CLAUSE_SIGNS[kind], entry)
    relation = _text(entry, "lambda").upper() if kind == "RELATION" else kind.removeprefix("RELATION_")
    relation = _OLD_RELATIONS.get(relation, relation)
    if not kind.startswith("RELATION") or relation not in _RELATION_SIGNS:
        raise unknown("type of forbidden clause", (relation if kind == "RELATION" else kind)[:80], _RULE_TYPES)
    names = [_text(entry, "left"), _text(entry, "right")]
    for name in names:
        assembly.parameter(name)
    return Node(_RELATION_SIGNS[relation], tuple(map(name_node, names)))


def _typed_for(assembly: Assembly, name: str, value: Any) -> Any:
    return _as_number(value) if isinstance(assembly.parameter(name), Numeric) else value


def _comparison(assembly: Assembly, name: str, sign: str, entry: Entry) -> Node:
    return assembly.comparison(name, sign, _typed_for(assembly, name, _field(entry, "value")))


def _membership(assembly: Assembly, name: str, entry: Entry) -> Node:
    values = [_typed_for(assembly, name, value) for value in _items(entry, "values")]
    return among(name, [assembly.value_of(name, value) for value in values])
