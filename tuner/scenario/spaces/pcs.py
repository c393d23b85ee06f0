"""PCS files, in the dialect of ParamILS and in that of SMAC 2.10. As in SMAC, one file may mix them."""

import re
from pathlib import Path

from tuner.errors import InputError, warn
from tuner.scenario.places import Place
from tuner.scenario.spaces.assembly import Assembly, SpaceFile, among, joined
from tuner.scenario.spaces.pcs_rules import RuleReader
from tuner.scenario.spaces.pcs_words import listed_values, meant_value, number, unquoted
from tuner.space.expressions import MAX_LENGTH, Node
from tuner.space.parameters import Choice, Float, Int, Ordinal, Parameter
from tuner.text import shown

_PARAMETER = re.compile(
    r"""(?P<name>[^\s{}\[\]|]++) \s*+ (?P<type>[A-Za-z]*+) \s*+
    (?: \{ (?P<values>[^{}]*+) \} | \[ (?P<bounds>[^\[\]]*+) \] ) \s*+
    \[ (?P<default>[^\]]*+) \] (?P<rest>.*)""",
    re.VERBOSE,
)
# After the default: i for whole numbers, l or log for a log scale.
_MARKS = re.compile(r"(?:\s*+(?:log|integer|int|i|l))*+", re.IGNORECASE)
_MEMBERSHIP = re.compile(r"(\S++)\s++in\s*+\{([^{}]*+)\}", re.IGNORECASE)
_SIGN = re.compile(r"==|!=|<=|>=|<|>|=")
_HEADING = re.compile(r"[\w \t-]*+:|conditionals?|conditions|forbiddens?", re.IGNORECASE)
_TYPES = {"categorical": "values", "ordinal": "values", "real": "bounds", "integer": "bounds"}
_EXAMPLES = "a {x, y} [x], r [0.1, 5] [1] or n integer [1, 9] [2]"


def read_pcs(path: Path, text: str) -> SpaceFile:
    assembly = Assembly(path, lambda place: place)
    conditions, rules, skipped = [], [], []
    for line, row in enumerate(text.split("\n"), 1):
        clause = row.partition("#")[0].strip()
        if not clause:
            continue
        place = Place(path, line)
        match = _PARAMETER.fullmatch(clause)
        if match:
            with place.blamed():
                _add_parameter(assembly, match, place)
        elif clause.startswith("{"):
            rules.append((place, clause))
        elif "|" in clause:
            conditions.append((place, clause))
        elif re.search(r"[\[\]{}]", clause):
            raise place.error(f"expected a parameter with its default, such as {_EXAMPLES}; found {shown(clause)}")
        elif not _HEADING.fullmatch(clause):
            skipped.append((place, clause))
    if skipped and not assembly.parameters:
        raise skipped[0][0].error(f"not a PCS, ConfigSpace or irace file: it begins with {shown(skipped[0][1])}")
    if skipped:
        others = f", as are {len(skipped) - 1} more such lines" if len(skipped) > 1 else ""
        warn(f"{skipped[0][0]}: {shown(skipped[0][1])} is no parameter, condition or rule, and is skipped{others}")
    for place, clause in conditions:
        with place.blamed():
            child, _, condition = clause.partition("|")
            assembly.add_condition(unquoted(child), _condition(assembly, condition), place)
    reader = RuleReader(assembly)
    for place, clause in rules:
        with place.blamed("forbidden rule"):
            assembly.add_rule(reader.rule(clause), place)
    return assembly.finished()


def _add_parameter(assembly: Assembly, match: re.Match[str], place: Place) -> None:
    name, kind = unquoted(match["name"]), match["type"].lower()
    if kind and kind not in _TYPES:
        raise InputError(f"parameter {name!r}: the type must be one of {', '.join(_TYPES)}, not {shown(match['type'])}")
    if kind and match[_TYPES[kind]] is None:
        domain = "values in braces" if _TYPES[kind] == "values" else "two bounds in square brackets"
        raise InputError(f"parameter {name!r}: the type {kind} takes {domain}")
    marks = next(_MARKS.finditer(match["rest"]))[0]
    rest = match["rest"][len(marks) :]
    if rest[:1].isalnum() and marks:  # the start of a word, and no mark
        marks, rest = marks.rpartition(" ")[0], marks.rpartition(" ")[2] + rest
    if re.search(r"[\[\]{}|]", rest):
        raise InputError(f"parameter {name!r}: each clause needs a line of its own, and {shown(rest.strip())} follows")
    if rest.strip():
        warn(f"{place}: {shown(rest.strip())} after the default of {name!r} is ignored")
    parameter: Parameter
    if match["values"] is not None:
        parameter = (Ordinal if kind == "ordinal" else Choice)(listed_values(match["values"]))
    else:
        parameter = _numeric(name, kind, match["bounds"], marks.lower())
    assembly.add_parameter(name, parameter, meant_value(parameter, match["default"]))


def _numeric(name: str, kind: str, bounds: str, marks: str) -> Parameter:
    if bounds.count(",") != 1:
        raise InputError(f"parameter {name!r}: a range has two bounds, such as [0.1, 5], not {shown(f'[{bounds}]')}")
    low, high = (number(bound, f"parameter {name!r}: a bound") for bound in bounds.split(","))
    if kind == "real" and "i" in marks:
        raise InputError(f"parameter {name!r}: is real, and yet marked i for whole numbers")
    if kind == "integer" or "i" in marks:
        return Int(_whole(low), _whole(high), log="l" in marks)
    return Float(float(low), float(high), log="l" in marks)


def _whole(bound: float) -> float:
    return int(bound) if bound == int(bound) else bound


def _condition(assembly: Assembly, text: str) -> Node:
    """&& binds tighter than ||, and there are no parentheses."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"a condition may have {MAX_LENGTH:,} characters, not {len(text):,}")
    alternatives = []
    for alternative in text.split("||"):
        comparisons = [_comparison(assembly, part.strip()) for part in alternative.split("&&")]
        alternatives.append(joined("and", comparisons))
    return joined("or", alternatives)


def _comparison(assembly: Assembly, text: str) -> Node:
    membership = _MEMBERSHIP.fullmatch(text)
    if membership:
        name = unquoted(membership[1])
        parent = assembly.parameter(name)
        values = [assembly.value_of(name, meant_value(parent, word)) for word in listed_values(membership[2])]
        return among(name, values)
    signs = list(_SIGN.finditer(text))
    if not signs:
        raise InputError(f"expected a condition such as a in {{x, y}}, a == x or r > 1; found {shown(text)}")
    # A name may hold such a sign itself.
    sign = next((each for each in signs if unquoted(text[: each.start()]) in assembly.parameters), signs[0])
    name, word = unquoted(text[: sign.start()]), text[sign.end() :].strip()
    if name.startswith("(") and name not in assembly.parameters:
        raise InputError(f"a condition has no parentheses, and && binds tighter than ||; found {shown(text)}")
    if word.startswith("{") and word.endswith("}"):
        word = word[1:-1]
    value = meant_value(assembly.parameter(name), word)
    return assembly.comparison(name, "==" if sign[0] == "=" else sign[0], value)
