"""Conditions, forbidden rules and dependent bounds: a subset of Python, parsed into a tree and never run as code."""

import ast
import functools
import keyword
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from tuner.errors import InputError, unknown
from tuner.space.exact import as_plain
from tuner.space.operations import OPERATIONS, REAL_FUNCTIONS, UNKNOWN, Arithmetic, Operation

MAX_LENGTH = 20_000
MAX_DEPTH = 100


@dataclass(frozen=True)
class Node:
    """`op` is "literal", "name", "list", an operator or a function. The first two hold their value in `args`."""

    op: str
    args: tuple[Any, ...]
    arithmetic: Arithmetic = "exact"  # the root's counts for the whole tree

    def walk(self) -> Iterator["Node"]:
        yield self
        if self.op not in ("literal", "name"):
            for child in self.args:
                yield from child.walk()

    def names(self) -> list[str]:
        return list(dict.fromkeys(node.args[0] for node in self.walk() if node.op == "name"))

    def evaluate(self, values: Mapping[str, Any]) -> Any:
        """The value under the active parameters in `values`, or `UNKNOWN`."""
        return as_plain(self._value(values, OPERATIONS[self.arithmetic]))

    def holds(self, values: Mapping[str, Any]) -> bool:
        """Whether the expression is true; unknown is not."""
        result = self._value(values, OPERATIONS[self.arithmetic])
        return result is not UNKNOWN and bool(result)

    def _value(self, values: Mapping[str, Any], operations: Mapping[str, Operation]) -> Any:
        if self.op == "literal":
            return self.args[0]
        if self.op == "name":
            return values.get(self.args[0], UNKNOWN)
        if self.op in ("and", "or"):
            return self._connect(values, operations, decisive=self.op == "or")
        operands = [child._value(values, operations) for child in self.args]
        if self.op == "active":
            return operands[0] is not UNKNOWN
        if self.op == "list":
            return operands
        if self.op == "ifelse":
            return UNKNOWN if operands[0] is UNKNOWN else operands[1 if operands[0] else 2]
        for operand in operands:
            if operand is UNKNOWN:
                return UNKNOWN
        try:
            result = operations[self.op](*operands)
        except (ArithmeticError, ValueError):
            return UNKNOWN
        except TypeError:
            given = " and ".join(repr(as_plain(operand)) for operand in operands)
            raise InputError(f"cannot work out {self} with {given}") from None
        return UNKNOWN if isinstance(result, float) and math.isnan(result) else result

    def _connect(self, values: Mapping[str, Any], operations: Mapping[str, Operation], decisive: bool) -> Any:
        result: Any = not decisive
        for child in self.args:
            operand = child._value(values, operations)
            if operand is UNKNOWN:
                result = UNKNOWN
            elif bool(operand) == decisive:
                return decisive
        return result

    def __str__(self) -> str:
        """Text that `parse` reads back as this tree."""
        if self.op == "literal":
            return repr(self.args[0])
        if self.op == "name":
            name = self.args[0]
            return name if name.isascii() and name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"
        if self.op == "list":
            return f"[{', '.join(map(str, self.args))}]"
        if self.op in FUNCTIONS:
            return f"{self.op}({', '.join(map(str, self.args))})"
        operands = [f"({child})" if _needs_brackets(child, self) else str(child) for child in self.args]
        if self.op in ("not", "negative"):
            return ("not " if self.op == "not" else "-") + operands[0]
        return f" {self.op} ".join(operands)


def _needs_brackets(child: Node, parent: Node) -> bool:
    if child.op == "literal":
        return parent.op == "**" and str(child).startswith("-")
    if child.op in ("name", "list") or child.op in FUNCTIONS:
        return False
    return child.op in ("and", "or") or parent.op not in ("and", "or")


# Each function's least and most arguments.
FUNCTIONS = {
    "min": (1, math.inf),
    "max": (1, math.inf),
    "round": (1, 2),
    **dict.fromkeys(("abs", "active", "floor", "ceil", "trunc", "log", "log2", "log10", "float", "str"), (1, 1)),
    **dict.fromkeys(("signum", *REAL_FUNCTIONS), (1, 1)),
    "fmod": (2, 2),
    "ifelse": (3, 3),
}
_SYMBOLS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%", ast.Pow: "**",
    ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.In: "in",
    ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "negative",
}  # fmt: skip
# Strings come first so that nothing inside one is taken for a name.
_ODD_NAMES = re.compile(r"""('(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")|`([^`]+)`|\b(lambda)\b""")


def parse(text: str, arithmetic: Arithmetic = "exact") -> Node:
    """The tree of an expression. A name that Python would not take goes in backticks; `lambda` needs none."""
    if not isinstance(text, str):
        raise InputError(f"an expression must be text, not {text!r}")
    if len(text) > MAX_LENGTH:
        raise InputError(f"an expression may have {MAX_LENGTH} characters, not {len(text)}")
    return _parsed(text, arithmetic)


# A file's reader, its check and the study each parse the same texts.
@functools.lru_cache(maxsize=4096)
def _parsed(text: str, arithmetic: Arithmetic) -> Node:
    aliases: dict[str, str] = {}

    def alias(match: re.Match[str]) -> str:
        if match[1]:
            return match[1]
        stand_in = f"__name{len(aliases)}__"
        aliases[stand_in] = match[2] or match[3]
        return stand_in

    try:
        syntax = ast.parse(f"({_ODD_NAMES.sub(alias, text)}\n)", mode="eval").body
        tree = _Translator(aliases).node(syntax, depth=0)
        return Node(tree.op, tree.args, arithmetic)
    except InputError as error:
        raise InputError(f"in {text!r}: {error}") from None
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise InputError(f"cannot read the expression {text!r}: {getattr(error, 'msg', 'nested too deeply')}") from None


@dataclass
class _Translator:
    aliases: dict[str, str]

    def node(self, syntax: ast.expr, depth: int) -> Node:
        if depth > MAX_DEPTH:
            raise InputError(f"nested more than {MAX_DEPTH} deep")

        def branch(op: str, *children: ast.expr) -> Node:
            return Node(op, tuple(self.node(child, depth + 1) for child in children))

        match syntax:
            case ast.Constant(value=None | bool() | int() | float() | str() as value):
                return Node("literal", (value,))
            case ast.Name() | ast.Attribute():
                return Node(
                    "name", (".".join(self.aliases.get(part, part) for part in ast.unparse(syntax).split(".")),)
                )
            case ast.List(elts=items) | ast.Tuple(elts=items) | ast.Set(elts=items):
                return branch("list", *items)
            case ast.BoolOp(op=op, values=operands):
                return branch(_SYMBOLS[type(op)], *operands)
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self.node(operand, depth + 1)
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _SYMBOLS:
                return branch(_SYMBOLS[type(op)], operand)
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _SYMBOLS:
                return branch(_SYMBOLS[type(op)], left, right)
            case ast.Compare(left=first, ops=ops, comparators=rest) if not {ast.Is, ast.IsNot} & set(map(type, ops)):
                links = [
                    Node("not", (branch("in", a, b),))
                    if isinstance(op, ast.NotIn)
                    else branch(_SYMBOLS[type(op)], a, b)
                    for a, op, b in zip([first, *rest], ops, rest, strict=False)
                ]
                return links[0] if len(links) == 1 else Node("and", tuple(links))
            case ast.Call(func=ast.Name(id=function), args=arguments, keywords=[]):
                return _checked_call(branch(function, *arguments))
        raise InputError(
            f"{ast.unparse(syntax)!r} is not allowed; use names, literals, lists, arithmetic, comparisons, "
            f"in, and, or, not and {', '.join(FUNCTIONS)}"
        )


def _checked_call(call: Node) -> Node:
    if call.op not in FUNCTIONS:
        raise unknown("function", call.op, FUNCTIONS)
    least, most = FUNCTIONS[call.op]
    if not least <= len(call.args) <= most:
        raise InputError(f"{call.op}() cannot take {len(call.args)} arguments")
    if call.op == "active" and not call.args[0].names():
        raise InputError(f"active() takes a parameter's name, not {call.args[0]}")
    return call
