"""What a live function's compiled code and source show: the names that it reads, writes and mentions."""

import contextlib
import dis
import functools
import inspect
import itertools
import textwrap
import tokenize
from collections import deque
from dataclasses import dataclass, field
from types import CodeType, FunctionType
from typing import Any

from tuner.scenario.tracing.python_syntax import Import, Mentions, mentions_in


@dataclass
class Bookkeeping:
    """The names that the solver's own code assigns to or adds to, whose values say nothing of the solver."""

    variables: set[str] = field(default_factory=set)
    attributes: set[str] = field(default_factory=set)

    def note(self, code: CodeType) -> None:
        for step in instructions(code):
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF") and step.argval not in _own_cells(code):
                self.variables.add(step.argval)
            elif step.opname == "STORE_ATTR":
                self.attributes.add(step.argval)


@functools.lru_cache(maxsize=1024)
def instructions(code: CodeType) -> list[dis.Instruction]:
    """Its instructions, and those of the functions and classes inside it."""
    steps = list(dis.get_instructions(code))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            steps += instructions(constant)
    return steps


def _own_cells(code: CodeType) -> set[str]:
    """The local variables that it shares with functions inside it."""
    inner = (_own_cells(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_cellvars).union(*inner)


def is_record(variable: str, value: Any, code: CodeType) -> bool:
    """Whether it is a list that the code appends to."""
    return isinstance(value, list | deque) and any(
        step.argval == variable and following.argval in ("append", "extend")
        for step, following in itertools.pairwise(instructions(code))
    )


def globals_of(function: FunctionType) -> dict[str, Any]:
    names = [step.argval for step in instructions(function.__code__) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    return {name: function.__globals__[name] for name in names if name in function.__globals__ and name != "__file__"}


def closure_of(function: FunctionType) -> dict[str, Any]:
    variables = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # the variable has no value yet
            variables[name] = cell.cell_contents
    return variables


def output_variables(function: FunctionType) -> set[str]:
    return set(mentions_of(function).written_variables)


def mentions_of(function: FunctionType) -> Mentions:
    """From its source, or else from its compiled code, which shows less."""
    code = function.__code__
    with contextlib.suppress(OSError, TypeError, SyntaxError, tokenize.TokenError):
        mentions = mentions_in(textwrap.dedent(inspect.getsource(code)), True)
        if mentions is not None:
            return mentions
    steps = instructions(code)
    return Mentions(
        imports=[Import(step.argval) for step in steps if step.opname == "IMPORT_NAME"],
        texts=[step.argval for step in steps if step.opname == "LOAD_CONST" and isinstance(step.argval, str)],
    )
