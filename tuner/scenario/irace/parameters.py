"""irace's parameter file, and irace 3's file of forbidden rules."""

import graphlib
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from tuner.errors import InputError, warn
from tuner.scenario.irace.meaning import Translator, Vector, text_of
from tuner.scenario.irace.syntax import Syntax, one_expression, statements
from tuner.scenario.irace.terms import Kind, Term, applied, as_operand, converted
from tuner.scenario.places import MAX_SOURCE_BYTES, Place
from tuner.space.expressions import Node, parse
from tuner.space.parameters import Choice, Float, Int, Ordinal, Parameter, is_number
from tuner.space.space import MAX_PARAMETERS, Space
from tuner.targets.irace_runner import split_words
from tuner.text import number_in, positional, read_text, shown

DEFAULT_DIGITS = 4
MOST_DIGITS = 15
MAX_RULES = 10_000
MAX_VALUES = 10_000

# A parameter's line, field by field, each with what is said where it does not match.
_FIELDS = (
    (re.compile(r"""([\w.]++)(?=[\s"']|$)\s*"""), "a name holds only letters, digits, _ and ."),
    (re.compile(r"""("[^"]*"|'[^']*')\s*"""), 'the name must be followed by a switch in double quotes, such as "--x "'),
    (
        re.compile(r"([ir]\s*,\s*log|[ciro])\s*(?=\()", re.I),
        "the type must be c, o, i, r, i,log or r,log, before (...)",
    ),
)
_DOMAIN = re.compile(r"""(?:"[^"]*+"|[^|#])*+""")
_VALUE = re.compile(r'"([^"]*)"|([^,\s][^,]*)')
_SECTION = re.compile(r"\[\s*(\w+)\s*\]\s*(?:#.*)?")
_OPTION = re.compile(r"(\w+)\s*(?:=|<-)([^#]*)(?:#.*)?")


@dataclass(frozen=True)
class ParameterFile:
    space: Space
    switches: dict[str, str]
    rule_places: dict[str, Place]  # where each of the space's forbidden rules was written


@dataclass(frozen=True)
class _Line:
    place: Place
    name: str
    switch: str
    type: str
    domain: str
    condition: str | None

    @cached_property
    def choices(self) -> tuple[str, ...]:
        """As in irace, only double quotes are quotes, and a space before a comma belongs to the value."""
        found = _VALUE.finditer(self.domain) if self.type in ("c", "o") else ()
        return tuple(match[2] or match[1] for match in found)

    @property
    def term(self) -> Term:
        kind = Kind.TEXT if self.type in ("c", "o") else Kind.NUMBER
        return Term(Node("name", (self.name,)), kind, choices=self.choices)


def read_parameters(
    path: Path, encoding: str | None = None, digits: int = DEFAULT_DIGITS, forbidden_file: Path | None = None
) -> ParameterFile:
    """`digits` and `forbidden_file` come from an irace 3 scenario. The file's own `digits` goes first."""
    lines, rules_text, own_digits = _sections(path, read_text(path, encoding, MAX_SOURCE_BYTES))
    names = {name: [line.term] for name, line in lines.items()}
    # A bound has no use for text, so there a choice among numbers stands for its number.
    numbers = {name: [converted(term, Kind.NUMBER) if _is_numeric(term) else term] for name, (term,) in names.items()}
    parameters = {}
    for name, line in lines.items():
        with line.place.blamed(f"parameter {name!r}"):
            parameters[name] = _parameter(line, lines, names, numbers, digits if own_digits is None else own_digits)
        with line.place.blamed():
            parameters[name].check_definition(name)
    _check_cycles(lines, parameters)
    _check_quotes(lines)
    rules = _rules(rules_text, path, names)
    if forbidden_file:
        rules += _rules(read_text(forbidden_file, encoding, MAX_SOURCE_BYTES), forbidden_file, names)
    with Place(path).blamed():
        space = Space(parameters, [rule for rule, _ in rules], "binary")
    return ParameterFile(space, {name: line.switch for name, line in lines.items()}, dict(rules))


def _sections(path: Path, text: str) -> tuple[dict[str, _Line], str, int | None]:
    """The parameters' lines, the text with all but the forbidden rules blanked out, and the digits."""
    lines: dict[str, _Line] = {}
    rules, section, digits = [], "", None
    for number, row in enumerate(map(str.strip, text.split("\n")), 1):
        place = Place(path, number)
        rules.append("")
        if not row or row.startswith("#"):
            continue
        if heading := _SECTION.fullmatch(row):
            if (section := heading[1].lower()) not in ("forbidden", "global"):
                raise place.error(f"the sections are [forbidden] and [global], not {shown(row)}")
        elif section == "forbidden":
            rules[-1] = row
        elif section == "global" and (option := _OPTION.fullmatch(row)):
            if option[1] != "digits" or option[2].strip() not in map(str, range(MOST_DIGITS + 1)):
                raise place.error(f"[global] takes only digits = 0 to {MOST_DIGITS}, not {shown(row)}")
            digits = int(option[2])
        else:
            line = _split(row, place)
            if line.name in lines:
                raise place.error(f"parameter {line.name!r} is defined already, on line {lines[line.name].place.line}")
            if len(lines) == MAX_PARAMETERS:
                raise place.error(f"a space may have {MAX_PARAMETERS} parameters, and this is one more")
            if len(line.choices) > MAX_VALUES:
                raise place.error(f"a parameter may have {MAX_VALUES:,} values, not {len(line.choices):,}")
            lines[line.name] = line
    if not lines:
        raise Place(path).error("holds no parameter")
    return lines, "\n".join(rules), digits


def _split(row: str, place: Place) -> _Line:
    fields, rest = [], row
    for pattern, rule in _FIELDS:
        if not (match := pattern.match(rest)):
            raise place.error(f"{rule}; found {shown(rest or row)}")
        fields.append(match[1])
        rest = rest[match.end() :]
    name, switch, type_ = fields
    domain = next(_DOMAIN.finditer(rest))[0]
    if not domain.rstrip().endswith(")"):
        raise place.error(f"the domain must stand in brackets, and a condition after |; found {shown(rest)}")
    condition = rest[len(domain) + 1 :] if rest[len(domain) :].startswith("|") else None
    return _Line(place, name, switch[1:-1], "".join(type_.lower().split()), domain.rstrip()[1:-1].strip(), condition)


def _is_numeric(term: Term) -> bool:
    return all(number_in(choice) is not None for choice in term.choices)


def _parameter(
    line: _Line, lines: dict[str, _Line], names: dict[str, Vector], numbers: dict[str, Vector], digits: int
) -> Parameter:
    when = None
    if line.condition is not None:
        when = Translator(names, line.place).truth(one_expression(line.condition, line.place), line.name)
        when = None if when == "True" else when
    if line.type in ("c", "o"):
        return (Choice if line.type == "c" else Ordinal)(line.choices, when=when)
    log = line.type.endswith("log")
    bounds = _bounds(line, Translator(numbers, line.place))
    if line.type.startswith("i"):
        # irace cuts off the fraction of a bound that depends on other parameters.
        bounds = [b if b.is_constant or _is_whole(b.node, lines) else applied("trunc", b.kind, b) for b in bounds]
    low, high = (bound.value if bound.is_constant else text_of(bound) for bound in bounds)
    if line.type.startswith("i"):
        return Int(low, high, log=log, when=when)
    low, high, digits = _within_digits(line, [low, high], digits)
    return Float(low, high, log=log, when=when, digits=digits)


def _bounds(line: _Line, translator: Translator) -> list[Term]:
    try:
        both = one_expression(f"c({line.domain})", line.place)
    except InputError:
        both = None
    if both is None or both.kind != "call" or len(both.parts) != 2:
        raise InputError(f"a numeric domain has two bounds, such as (0.5, 10); found {shown(f'({line.domain})')}")
    parts = [one_expression(part.value, line.place) if _is_quoted(part) else part for part in both.parts]
    bounds = [converted(as_operand(translator.scalar(part)), Kind.NUMBER) for part in parts]
    if any(bound.is_constant and not is_number(bound.value) for bound in bounds):
        raise InputError(f"bounds must be finite numbers; found {shown(f'({line.domain})')}")
    return bounds


def _is_quoted(part: Syntax) -> bool:
    return part.kind == "constant" and isinstance(part.value, str)


def _is_whole(node: Node, lines: dict[str, _Line]) -> bool:
    if node.op == "name":
        return lines[node.args[0]].type.startswith("i")
    if node.op == "literal":
        return isinstance(node.args[0], int)
    if node.op in ("+", "-", "*", "%", "negative", "abs", "min", "max"):
        return all(_is_whole(child, lines) for child in node.args)
    return node.op in ("floor", "ceil", "trunc", "round") and len(node.args) == 1


def _within_digits(line: _Line, bounds: list[Any], digits: int) -> tuple[Any, Any, int]:
    """irace 3 rounds bounds that are finer than `digits`. Where no usable range is left, take more digits."""
    for places in range(digits, MOST_DIGITS + 1):
        low, high = (bound if isinstance(bound, str) else round(bound, places) for bound in bounds)
        collapsed = low == high and bounds[0] != bounds[1]
        if not collapsed and not (line.type.endswith("log") and low == 0 != bounds[0]):
            break
    else:
        raise InputError(f"the domain ({line.domain}) needs more than {MOST_DIGITS} digits")
    if places > digits:
        warn(f"{line.place}: ({line.domain}) does not fit digits = {digits}, so {line.name} gets {places} digits")
    if any(new != old and abs(new - old) > 1e-12 * abs(old) for new, old in zip((low, high), bounds, strict=True)):
        written = ", ".join(bound if isinstance(bound, str) else positional(bound) for bound in (low, high))
        warn(f"{line.place}: with digits = {places}, the domain of {line.name} is rounded to ({written})")
    return low, high, places


def _check_cycles(lines: dict[str, _Line], parameters: dict[str, Parameter]) -> None:
    parents = {}
    for name, parameter in parameters.items():
        texts = [parameter.when, getattr(parameter, "low", None), getattr(parameter, "high", None)]
        parents[name] = [parent for text in texts if isinstance(text, str) for parent in parse(text).names()]
    try:
        graphlib.TopologicalSorter(parents).prepare()
    except graphlib.CycleError as error:
        cycle = error.args[1]
        raise lines[cycle[0]].place.error(f"conditions and bounds form a cycle: {' -> '.join(cycle)}") from None


def _check_quotes(lines: dict[str, _Line]) -> None:
    """One parameter may open a quote on the command line and a later one close it. A lone one breaks the line."""
    unclosed = {}
    for line in lines.values():
        for text in (line.switch + value for value in line.choices or ("0",)):
            try:
                split_words(f"{text} ")
            except InputError as error:
                unclosed[line.name] = line.place.error(f"parameter {line.name!r}: {error}")
    if len(unclosed) == 1:
        raise unclosed.popitem()[1]


def _rules(text: str, path: Path, names: dict[str, Vector]) -> list[tuple[str, Place]]:
    rules: list[tuple[str, Place]] = []
    for place, syntax in statements(text, Place(path, 1)):
        if len(rules) == MAX_RULES:
            raise place.error(f"a file may have {MAX_RULES:,} forbidden rules, and this is one more")
        with place.blamed("forbidden rule"):
            rules.append((Translator(names, place).truth(syntax), place))
    return rules
