"""The part of R's grammar that irace's files use, parsed into a tree. Nothing here gives it a meaning."""

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from tuner.errors import InputError
from tuner.scenario.places import Place
from tuner.space.expressions import MAX_DEPTH, MAX_LENGTH
from tuner.text import shown


class Syntax(NamedTuple):
    """`kind` is "constant", "name", "operator", "call", or "named" for an argument such as `sep = ""`."""

    kind: str
    value: Any  # the constant, or the name of the rest
    parts: tuple["Syntax", ...] = ()
    depth: int = 0


class _Token(NamedTuple):
    kind: str
    text: str
    line: int


_TOKEN = re.compile(
    r"""(?P<skip>[^\S\n]+|\#.*)
      | (?P<end>[\n;])
      | (?P<number>(?:0[xX][0-9a-fA-F]+|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)L?)
      | (?P<name>(?:[^\W\d]|\.)[\w.]*(?:::[\w.]+)?|`[^`\n]+`)
      | (?P<text>"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+')
      | (?P<symbol><<-|<-|->|[<>=!]=|&&|\|\||\*\*|%[^%\s]*%|.)""",
    re.VERBOSE,
)
ASSIGNMENTS = ("=", "<-", "<<-", "->")
_COMPARING = 6
_STRENGTHS = {
    **dict.fromkeys(ASSIGNMENTS, 1),
    "|": 3,
    "&": 4,
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARING),
    **dict.fromkeys(("+", "-"), 7),
    **dict.fromkeys(("*", "/"), 8),
    **dict.fromkeys(("%in%", "%%", "%/%"), 9),
    ":": 10,
    "^": 12,
}
_PREFIX_STRENGTHS = {"!": 5, "-": 11, "+": 11}
_SYNONYMS = {"&&": "&", "||": "|", "**": "^"}
_CONSTANTS = {
    "TRUE": True,
    "FALSE": False,
    "NULL": None,
    "Inf": math.inf,
    **dict.fromkeys(("NA", "NaN", "NA_integer_", "NA_real_", "NA_character_"), math.nan),
}
_CODE_WORDS = ("function", "if", "for", "while", "repeat")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", **{character: character for character in "\\\"'` "}}


def statements(text: str, start: Place) -> Iterator[tuple[Place, Syntax]]:
    """Each statement of `text`, which begins at `start`, with its own place."""
    parser = _ExpressionParser(text, start.line or 1)
    while True:
        while parser.token.kind == "end":
            parser.advance()
        if parser.token.kind == "eof":
            return
        first = parser.token
        try:
            statement = parser.statement()
        except InputError as error:
            line = first.line if parser.token.kind == "eof" else parser.token.line
            source = text.split("\n")[first.line - (start.line or 1)].strip()
            raise Place(start.path, line).error(f"{error}, in {shown(source)}") from None
        yield Place(start.path, first.line), statement


def one_expression(text: str, place: Place) -> Syntax:
    found = [statement for _, statement in statements(text, place)]
    if len(found) != 1:
        raise place.error(f"expected one expression, not {shown(text.strip())}")
    return found[0]


def _tokens(text: str, line: int) -> Iterator[_Token]:
    brackets = 0
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "", match[0]
        brackets += (word == "(") - (word == ")")
        if kind != "skip" and not (word == "\n" and brackets > 0):
            yield _Token(kind, _SYNONYMS.get(word, word), line)
        line += word.count("\n")
    yield _Token("eof", "", line)


class _ExpressionParser:
    def __init__(self, text: str, line: int) -> None:
        self._tokens = _tokens(text, line)
        self.token = next(self._tokens)
        self._taken = 0  # in this statement

    def advance(self) -> _Token:
        self._taken += 1
        token, self.token = self.token, next(self._tokens, self.token)
        return token

    def unexpected(self) -> InputError:
        if self.token.kind == "eof":
            return InputError("the expression is not complete")
        if self.token.text in "\"'":
            return InputError("a quote is not closed")
        hint = " (write plain quotes)" if self.token.text in "“”„‘’" else ""
        return InputError(f"unexpected {shown(self.token.text)}{hint}")

    def statement(self) -> Syntax:
        self._taken = 0
        statement = self.expression(0, 0)
        if self.token.kind not in ("end", "eof"):
            raise self.unexpected()
        return statement

    def expression(self, weakest: int, nesting: int) -> Syntax:
        """An operand, and every operator after it that binds more strongly than `weakest`."""
        _check_depth(nesting)
        if self._taken > MAX_LENGTH:
            raise InputError(f"the expression is too large: it has more than {MAX_LENGTH} parts")
        left = self._operand(nesting + 1)
        compared = False
        while (strength := _STRENGTHS.get(self.token.text, 0)) > weakest:
            if compared and strength == _COMPARING:
                raise InputError("R cannot chain comparisons; join them with &")
            compared = strength == _COMPARING
            symbol = self.advance().text
            from_the_right = symbol == "^" or symbol in ASSIGNMENTS
            parts = [left, self.expression(strength - from_the_right, nesting + 1)]
            while symbol in ("&", "|") and self.token.text == symbol:  # kept flat, as these chains can be long
                self.advance()
                parts.append(self.expression(strength, nesting + 1))
            left = _branch("operator", symbol, parts)
        return left

    def _operand(self, nesting: int) -> Syntax:
        while self.token.text == "\n":
            self.advance()
        kind, text, _ = self.token
        if kind not in ("number", "text", "name") and text not in ("(", *_PREFIX_STRENGTHS):
            raise self.unexpected()
        if text in _CODE_WORDS:
            raise InputError(f"{text!r} begins R code, which is not run here")
        self.advance()
        if kind == "number":
            return Syntax("constant", _number(text.removesuffix("L")))
        if kind == "text":
            return Syntax("constant", re.sub(r"\\(u[0-9a-fA-F]{4}|.)", _unescaped, text[1:-1]))
        if text in _PREFIX_STRENGTHS:
            return _branch("operator", text, [self.expression(_PREFIX_STRENGTHS[text], nesting)])
        if text == "(":
            inner = self.expression(0, nesting)
            self._expect(")")
            return inner
        if text in _CONSTANTS:
            return Syntax("constant", _CONSTANTS[text])
        if self.token.text == "(":
            return _branch("call", text.rpartition("::")[2], self._arguments(nesting))
        return Syntax("name", text.strip("`"))

    def _arguments(self, nesting: int) -> list[Syntax]:
        self.advance()
        arguments: list[Syntax] = []
        while self.token.text != ")":
            if arguments:
                self._expect(",")
            argument = self.expression(_STRENGTHS["="], nesting)
            if self.token.text == "=" and argument.kind == "name":
                self.advance()
                argument = _branch("named", argument.value, [self.expression(_STRENGTHS["="], nesting)])
            arguments.append(argument)
        self.advance()
        return arguments

    def _expect(self, symbol: str) -> None:
        if self.token.text != symbol:
            raise self.unexpected()
        self.advance()


def _branch(kind: str, value: str, parts: list[Syntax]) -> Syntax:
    depth = 1 + max((part.depth for part in parts), default=0)
    _check_depth(depth)
    return Syntax(kind, value, tuple(parts), depth)


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise InputError(f"nested more than {MAX_DEPTH} deep")


def _number(text: str) -> float:
    try:
        return float.fromhex(text) if text[:2].lower() == "0x" else float(text)
    except OverflowError:
        return math.inf


def _unescaped(match: re.Match[str]) -> str:
    if len(match[1]) > 1 and not 0xD800 <= (code := int(match[1][1:], 16)) <= 0xDFFF and code:
        return chr(code)
    if match[1] not in _ESCAPES:
        raise InputError(f"{match[0]} is no escape in R; write paths with / or \\\\")
    return _ESCAPES[match[1]]
