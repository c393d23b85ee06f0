"""A PCS file's forbidden clauses: lists such as {a=x, n=3}, and SMAC's expressions such as { r^2 > n && a != x }."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from tuner.errors import InputError, unknown
from tuner.scenario.spaces.assembly import MAX_NESTING, Assembly, among, joined, literal, name_node
from tuner.scenario.spaces.pcs_words import UNSIGNED_NUMBER, by_number, meant_value, number, number_or_none, unquoted
from tuner.space.expressions import MAX_DEPTH, MAX_LENGTH, Node
from tuner.space.operations import COMPARISONS, REAL_FUNCTIONS
from tuner.space.parameters import Choice
from tuner.text import shown

# From the loosest to the tightest. A sign before an operand comes next, and then ^.
_LEVELS = (("||",), ("&&",), ("==", "!="), ("<=", ">=", "<", ">"), ("+", "-"), ("*", "/", "%"))
_OPERATORS = {"||": "or", "&&": "and", "%": "fmod", "^": "**"}
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_FUNCTIONS = ("abs", "ceil", "floor", "log", "log2", "log10", "signum", *REAL_FUNCTIONS)
_EXPRESSION_SIGN = re.compile(r"==|!=|<=|>=|&&|\|\|")
_QUOTED = re.compile(r"\"[^\"]*\"|'[^']*'")
_WORD = re.compile(r"[^\s()<>=!&|,+\-*/%^]+")
# Names and values may hold the signs of arithmetic, as in sp-decay.
_LONG_WORD = re.compile(r"[^\s()<>=!&|,]{1,200}")


class _Word(NamedTuple):
    """A name, a value or a number. Which of them can depend on what it is compared with."""

    text: str


class _Computed(NamedTuple):
    node: Node
    is_truth: bool
    depth: int


_Operand = _Word | _Computed


@dataclass
class _Cursor:
    text: str
    position: int = 0

    def peek(self) -> str:
        while self.text[self.position : self.position + 1].isspace():
            self.position += 1
        return self.text[self.position : self.position + 1]

    def take(self, *signs: str) -> str | None:
        self.peek()
        for sign in signs:
            if self.text.startswith(sign, self.position):
                self.position += len(sign)
                return sign
        return None

    def unexpected(self, wanted: str) -> InputError:
        rest = self.text[self.position :].strip()
        return InputError(f"expected {wanted}, not {shown(rest) if rest else 'the end'}, in {shown(self.text.strip())}")


class RuleReader:
    def __init__(self, assembly: Assembly) -> None:
        self._assembly = assembly
        self._choices = {name: each for name, each in assembly.parameters.items() if isinstance(each, Choice)}
        self._values = {value for choice in self._choices.values() for value in choice.values}

    def rule(self, clause: str) -> Node:
        if len(clause) > MAX_LENGTH:
            raise InputError(f"a rule may have {MAX_LENGTH:,} characters, not {len(clause):,}")
        inside = clause[1:-1]
        if not clause.endswith("}") or "{" in inside or "}" in inside:
            raise InputError(f"a rule stands alone in one pair of braces, unlike {shown(clause)}")
        if "=" in inside and not _EXPRESSION_SIGN.search(inside):
            return joined("and", [self._assignment(pair) for pair in inside.split(",")])
        cursor = _Cursor(inside)
        whole = self._level(cursor, 0, nesting=0)
        if cursor.peek():
            raise cursor.unexpected("an operator")
        return self._truth(whole, "!=")

    def _assignment(self, pair: str) -> Node:
        name, equals, word = pair.partition("=")
        if not equals:
            raise InputError(f"expected name=value between the commas, not {shown(pair.strip())}")
        name = unquoted(name)
        return self._assembly.comparison(name, "==", meant_value(self._assembly.parameter(name), word))

    def _level(self, cursor: _Cursor, level: int, nesting: int) -> _Operand:
        if level == len(_LEVELS):
            return self._signed(cursor, nesting)
        left = self._level(cursor, level + 1, nesting)
        while sign := cursor.take(*_LEVELS[level]):
            left = self._applied(sign, left, self._level(cursor, level + 1, nesting))
        return left

    def _signed(self, cursor: _Cursor, nesting: int) -> _Operand:
        if nesting > MAX_NESTING:
            raise InputError(f"nested more than {MAX_NESTING} deep")
        sign = None if self._known_word(cursor) else cursor.take("-", "+")
        if sign:
            operand = self._signed(cursor, nesting + 1)
            if sign == "+":
                return operand
            if isinstance(operand, _Word) and UNSIGNED_NUMBER.fullmatch(operand.text):
                return _Word(f"-{operand.text}")
            return _computed(Node("negative", (self._number(operand),)), False, operand)
        base = self._atom(cursor, nesting)
        return self._applied("^", base, self._signed(cursor, nesting + 1)) if cursor.take("^") else base

    def _atom(self, cursor: _Cursor, nesting: int) -> _Operand:
        if cursor.take("("):
            return self._bracketed(cursor, nesting)
        word = self._known_word(cursor) or _other_word(cursor)
        cursor.position += len(word)
        if not cursor.take("("):
            return _Word(unquoted(word))
        argument = self._bracketed(cursor, nesting)
        if word.lower() not in _FUNCTIONS:
            raise unknown("function", word[:80], _FUNCTIONS)
        return _computed(Node(word.lower(), (self._number(argument),)), False, argument)

    def _bracketed(self, cursor: _Cursor, nesting: int) -> _Operand:
        inner = self._level(cursor, 0, nesting + 1)
        if not cursor.take(")"):
            raise cursor.unexpected("')'")
        return inner

    def _known_word(self, cursor: _Cursor) -> str | None:
        """The longest name or value that starts here, unless it is a number."""
        cursor.peek()
        run = _LONG_WORD.match(cursor.text, cursor.position)
        text = run[0] if run else ""
        ends = [sign.start() for sign in re.finditer(r"[+\-*/%^]", text)] + [len(text)]
        for word in (text[:end] for end in reversed(ends) if end):
            if word in self._assembly.parameters or (word in self._values and number_or_none(word) is None):
                return word
        return None

    def _applied(self, sign: str, left: _Operand, right: _Operand) -> _Computed:
        if sign in COMPARISONS:
            return _computed(self._comparison(sign, left, right), True, left, right)
        operator = _OPERATORS.get(sign, sign)
        if operator not in ("and", "or"):
            return _computed(Node(operator, (self._number(left), self._number(right))), False, left, right)
        first, last = self._truth(left, ">"), self._truth(right, ">")
        if first.op != operator or isinstance(left, _Word):
            return _computed(Node(operator, (first, last)), True, left, right)
        longer = _computed(Node(operator, (*first.args, last)), True, right)
        return longer._replace(depth=max(longer.depth, left.depth))

    def _comparison(self, sign: str, left: _Operand, right: _Operand) -> Node:
        if isinstance(left, _Word) and isinstance(right, _Word):
            for one, its_sign, other in ((left.text, sign, right.text), (right.text, _MIRRORED[sign], left.text)):
                node = self._choice_against(one, its_sign, other) if one in self._choices else None
                if node:
                    return node
        return Node(sign, (self._number(left), self._number(right)))

    def _choice_against(self, name: str, sign: str, word: str) -> Node | None:
        """None where the two compare as numbers."""
        choice = self._choices[name]
        value = meant_value(choice, word)
        is_equality = sign in ("==", "!=")
        if value in choice.values and (is_equality or choice.ordered):
            return self._assembly.comparison(name, sign, value)
        other = self._choices.get(word)
        if _holds_numbers(choice) and (other is None or _holds_numbers(other)):
            return None
        if other is not None and is_equality:
            return Node(sign, (name_node(name), name_node(word)))
        if other is not None:
            return self._ordinals_compared(name, sign, word)
        as_number = number_or_none(word)
        if as_number is not None and not is_equality:  # such as {off, 1, 10}: only its numbers compare with one
            numbers = {each: number_or_none(each) for each in choice.values}
            compare = COMPARISONS[sign]
            return among(name, [each for each, its in numbers.items() if its is not None and compare(its, as_number)])
        if word in self._assembly.parameters:
            return None
        return self._assembly.comparison(name, sign, word)  # an error that lists the values

    def _ordinals_compared(self, name: str, sign: str, other: str) -> Node:
        ours, theirs = self._choices[name], self._choices[other]
        scale = max(ours.values, theirs.values, key=len)
        if not (ours.ordered and theirs.ordered and {*ours.values, *theirs.values} == set(scale)):
            raise InputError(f"{sign} between {name!r} and {other!r} needs two ordinals with values on one scale")
        if len(ours.values) * len(theirs.values) > MAX_LENGTH:
            raise InputError(f"{name!r} and {other!r} have too many values to be compared")
        cases = []
        for value in ours.values:
            matching = [each for each in theirs.values if COMPARISONS[sign](scale.index(value), scale.index(each))]
            cases.append(Node("and", (among(name, [value]), among(other, matching))))
        return joined("or", cases)

    def _number(self, operand: _Operand) -> Node:
        if isinstance(operand, _Computed):
            return operand.node
        word = operand.text
        if word in self._choices:
            if not _holds_numbers(self._choices[word]):
                raise InputError(f"the values of {word!r} are not all numbers, so it can only be compared with them")
            return Node("float", (name_node(word),))
        if word not in self._assembly.parameters and number_or_none(word) is not None:
            return literal(number(word, "a constant"))
        self._assembly.parameter(word)
        return name_node(word)

    def _truth(self, operand: _Operand, sign: str) -> Node:
        """SMAC takes a number above 0 as true beside && and ||, and any but 0 as a whole rule."""
        if isinstance(operand, _Computed) and operand.is_truth:
            return operand.node
        return Node(sign, (self._number(operand), literal(0)))


def _other_word(cursor: _Cursor) -> str:
    for pattern in (_QUOTED, UNSIGNED_NUMBER, _WORD):
        match = pattern.match(cursor.text, cursor.position)
        if match:
            return match[0]
    raise cursor.unexpected("a name, a value or a number")


def _computed(node: Node, is_truth: bool, *operands: _Operand) -> _Computed:
    depth = 1 + max(operand.depth if isinstance(operand, _Computed) else 0 for operand in operands)
    if depth > MAX_DEPTH:
        raise InputError(f"nested more than {MAX_DEPTH} deep")
    return _Computed(node, is_truth, depth)


def _holds_numbers(choice: Choice) -> bool:
    return None not in by_number(tuple(choice.values))
