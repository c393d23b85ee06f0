"""What an R expression means, as the project's own tree. Types are known beforehand, so R's coercions are spelt out.

As in R, every value is a vector, operators work element by element, and an inactive parameter is NA.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import TypeAlias

from tuner.errors import InputError, unknown, warn
from tuner.scenario.irace.slips import EqualityTest, warn_of_slips
from tuner.scenario.irace.syntax import ASSIGNMENTS, Syntax
from tuner.scenario.irace.terms import Kind, Term, among, applied, as_operand, constant, converted, is_known
from tuner.scenario.places import Place
from tuner.space.expressions import parse
from tuner.space.operations import UNKNOWN
from tuner.text import number_in

Vector: TypeAlias = list[Term]
MAX_VECTOR = 10_000

_ARITHMETIC = {"+": "+", "-": "-", "*": "*", "/": "/", "^": "**", "%%": "%", "%/%": "//"}


class Translator:
    """`names` are the parameters of a condition, or the variables of a scenario."""

    noun = "parameter"

    def __init__(self, names: Mapping[str, Vector], place: Place) -> None:
        self.names, self.place = names, place
        self._comparisons: list[EqualityTest] = []

    def truth(self, syntax: Syntax, governed: str | None = None) -> str:
        """The condition of the parameter `governed`, or else a forbidden rule, as a `Space` takes it."""
        self._comparisons = []
        text = text_of(converted(self.scalar(syntax), Kind.LOGICAL))
        warn_of_slips(self._comparisons, text, governed, self.place)
        return text

    def scalar(self, syntax: Syntax) -> Term:
        vector = self.vector(syntax)
        if len(vector) != 1:
            raise InputError(f"this gives {len(vector)} values where one is needed; to allow several, write %in%")
        return vector[0]

    def vector(self, syntax: Syntax) -> Vector:
        if syntax.kind == "constant":
            return [] if syntax.value is None else [constant(syntax.value)]
        if syntax.kind == "name":
            return self.lookup(syntax.value)
        if syntax.kind == "call":
            return self.call(syntax)
        if syntax.kind == "named" or syntax.value in ASSIGNMENTS:
            hint = "to compare, write == or < with a space after it"
            raise InputError(f"{'=' if syntax.kind == 'named' else syntax.value} assigns a value in R; {hint}")
        return self._operate(syntax.value, [self.vector(part) for part in syntax.parts])

    def lookup(self, name: str) -> Vector:
        if name in self.names:
            return self.names[name]
        if name in ("T", "F", "pi"):
            return [constant(math.pi if name == "pi" else name == "T")]
        if any(name in term.choices for vector in self.names.values() for term in vector):
            raise InputError(f'unknown {self.noun} {name!r}; a value needs quotes: "{name}"')
        raise unknown(self.noun, name, self.names)

    def call(self, syntax: Syntax) -> Vector:
        name = syntax.value
        if name != "c" and name not in _REDUCING and name not in _ELEMENTWISE:
            raise InputError(f"the R function {name}() is not supported")
        parts = [part.parts[0] if (part.kind, part.value) == ("named", "digits") else part for part in syntax.parts]
        if named := [part.value for part in parts if part.kind == "named"]:
            raise InputError(f"the argument {named[0]} of {name}() is not supported")
        arguments = [self.vector(part) for part in parts]
        if name == "c":
            return _joined(arguments)
        if name in _REDUCING:
            return [_REDUCING[name](*_joined(arguments))]
        least, most, function = _ELEMENTWISE[name]
        if not least <= len(arguments) <= most:
            raise InputError(f"{name}() cannot take {len(arguments)} arguments")
        return elementwise(function, arguments)

    def _operate(self, symbol: str, operands: list[Vector]) -> Vector:
        if symbol == ":":
            return _range(*operands)
        if symbol == "%in%":
            return elementwise(lambda item: self._contained(item, operands[1]), operands[:1])
        if symbol in ("&", "|", "!"):
            return elementwise(partial(_logic, {"&": "and", "|": "or", "!": "not"}[symbol]), operands)
        if len(operands) == 1:
            return elementwise(partial(_arithmetic, "negative") if symbol == "-" else as_operand, operands)
        if symbol in _ARITHMETIC:
            return elementwise(partial(_arithmetic, _ARITHMETIC[symbol]), operands)
        return elementwise(partial(self._compared, symbol), operands)

    def _compared(self, symbol: str, left: Term, right: Term) -> Term:
        if symbol in ("==", "!="):
            self._comparisons += [EqualityTest(left, [right]), EqualityTest(right, [left])]
        left, right = _alike([left, right])
        result = applied(symbol, Kind.LOGICAL, left, right)
        if left.kind == Kind.TEXT and symbol not in ("==", "!=") and _order_surprises(symbol, left, right):
            warn(
                f"{self.place}: {result.node} compares text, as irace does, so that '10' is less than '7'; "
                "to compare numbers, write as.numeric() around the parameter"
            )
        return result

    def _contained(self, item: Term, table: Vector) -> Term:
        """`%in%` is never NA: it finds NA only where the table holds NA too."""
        self._comparisons.append(EqualityTest(item, table))
        item, *table = _alike([item, *table])
        values = [each.value for each in table if each.is_constant and each.value is not UNKNOWN]
        ways = [_logic("and", is_known(item), among(item, values))] if values else []
        for other in table:
            if not other.is_constant or other.value is UNKNOWN:
                ways.append(_logic("and", is_known(item), is_known(other), applied("==", Kind.LOGICAL, item, other)))
                ways.append(_logic("and", _is_na(item), _is_na(other)))
        return _logic("or", *ways)


def text_of(term: Term) -> str:
    text = str(term.node)
    parse(text)  # so that the limits on length and depth are met while the line is known
    return text


def elementwise(function: Callable[..., Term], vectors: list[Vector]) -> Vector:
    """Shorter vectors are repeated, as in R."""
    length = max(map(len, vectors)) if all(vectors) else 0
    return [function(*(vector[index % len(vector)] for vector in vectors)) for index in range(length)]


def _alike(terms: Vector) -> Vector:
    """In one type. Truth values count as numbers just as they are."""
    kind = max((term.kind for term in terms), default=Kind.LOGICAL)
    return [converted(term, kind) for term in terms] if kind == Kind.TEXT else terms


def _joined(vectors: list[Vector]) -> Vector:
    _check_length(sum(map(len, vectors)))
    terms = [term for vector in vectors for term in vector]
    kind = max((term.kind for term in terms), default=Kind.LOGICAL)
    return [converted(term, kind) for term in terms]


def _range(first: Vector, last: Vector) -> Vector:
    ends = [as_operand(term) for term in first[:1] + last[:1]]
    if len(ends) != 2 or not all(end.is_constant and end.node.op == "literal" for end in ends):
        raise InputError("both ends of a range a:b must be fixed numbers")
    start, end = (end.value for end in ends)
    _check_length(abs(end - start) + 1)
    steps = range(math.floor(abs(end - start) + 1e-10) + 1)
    return [constant(start + step if end >= start else start - step) for step in steps]


def _check_length(length: float) -> None:
    if length > MAX_VECTOR:
        raise InputError(f"a vector may hold {MAX_VECTOR:,} values, not {length:,.0f}")


def _order_surprises(symbol: str, left: Term, right: Term) -> bool:
    """Whether both sides are always numbers, and for some of them the order of their text is another."""
    sides = [(side.value,) if side.is_constant else side.choices[:100] for side in (left, right)]
    if any(word is UNKNOWN or number_in(word) is None for side in sides for word in side):
        return False
    compare = partial(applied, symbol, Kind.LOGICAL)
    return any(
        compare(constant(a), constant(b)) != compare(constant(float(a)), constant(float(b)))
        for a, b in itertools.product(*sides)
    )


def _logic(op: str, *terms: Term) -> Term:
    return applied(op, Kind.LOGICAL, *(converted(term, Kind.LOGICAL) for term in terms))


def _arithmetic(op: str, *terms: Term) -> Term:
    return applied(op, Kind.NUMBER, *map(as_operand, terms))


def _is_na(term: Term) -> Term:
    return _logic("not", is_known(term))


def _extreme(op: str, *terms: Term) -> Term:
    if not terms:
        raise InputError(f"{op}() needs a value")
    alike = _alike(list(terms))
    return applied(op, max(Kind.NUMBER, alike[0].kind), *alike)


def _sum(*terms: Term) -> Term:
    """Added in halves, which keeps the tree shallow."""
    if len(terms) < 2:
        return converted(as_operand(terms[0]), Kind.NUMBER) if terms else constant(0)
    return _arithmetic("+", _sum(*terms[: len(terms) // 2]), _sum(*terms[len(terms) // 2 :]))


def _log(number: Term, base: Term | None = None) -> Term:
    return _arithmetic("log", number) if base is None else _arithmetic("/", _log(number), _log(base))


def _ifelse(test: Term, yes: Term, no: Term) -> Term:
    if (yes.kind == Kind.TEXT) != (no.kind == Kind.TEXT):
        raise InputError("ifelse() must give text in both cases or in neither")
    return applied("ifelse", max(yes.kind, no.kind), converted(test, Kind.LOGICAL), yes, no)


def _is_exactly(truth: bool, term: Term) -> Term:
    if term.kind != Kind.LOGICAL:
        return constant(False)
    return _logic("and", is_known(term), term if truth else _logic("not", term))


_REDUCING: dict[str, Callable[..., Term]] = {
    "min": partial(_extreme, "min"),
    "max": partial(_extreme, "max"),
    "any": partial(_logic, "or"),
    "all": partial(_logic, "and"),
    "sum": _sum,
}
# Each function's least and most arguments, and its translation.
_ELEMENTWISE: dict[str, tuple[int, float, Callable[..., Term]]] = {
    **{name: (1, 1, partial(_arithmetic, name)) for name in ("abs", "floor", "trunc", "log2", "log10")},
    "ceiling": (1, 1, partial(_arithmetic, "ceil")),
    "round": (1, 2, partial(_arithmetic, "round")),
    "sqrt": (1, 1, lambda term: _arithmetic("**", term, constant(0.5))),
    "exp": (1, 1, partial(_arithmetic, "**", constant(math.e))),
    "log": (1, 2, _log),
    "pmin": (1, math.inf, _REDUCING["min"]),
    "pmax": (1, math.inf, _REDUCING["max"]),
    "ifelse": (3, 3, _ifelse),
    "xor": (2, 2, lambda *terms: applied("!=", Kind.LOGICAL, *(converted(term, Kind.LOGICAL) for term in terms))),
    "is.na": (1, 1, _is_na),
    "isTRUE": (1, 1, partial(_is_exactly, True)),
    "isFALSE": (1, 1, partial(_is_exactly, False)),
    "as.numeric": (1, 1, partial(converted, kind=Kind.NUMBER)),
    "as.double": (1, 1, partial(converted, kind=Kind.NUMBER)),
    "as.integer": (1, 1, lambda term: _arithmetic("trunc", converted(term, Kind.NUMBER))),
    "as.character": (1, 1, partial(converted, kind=Kind.TEXT)),
    "as.logical": (1, 1, partial(converted, kind=Kind.LOGICAL)),
}
