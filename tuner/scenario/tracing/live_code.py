"""The code and values that a function from a script or notebook reaches.

The rest of the script does not count, so its settings and its analysis can be edited freely.
"""

import enum
import inspect
import itertools
import os
import sys
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from tuner.scenario.fingerprints import SCALARS, Describer
from tuner.scenario.tracing import python_files
from tuner.scenario.tracing.live_functions import (
    Bookkeeping,
    closure_of,
    globals_of,
    instructions,
    is_record,
    mentions_of,
    output_variables,
)
from tuner.scenario.tracing.live_values import (
    MOST_TEXTS,
    DataDescriber,
    is_constant,
    is_function_like,
    is_path_text,
    module_name,
    pieces_of,
    wrapped_by,
)
from tuner.scenario.tracing.trace import Role, Trace, is_file, normal

_MOST_INSTANCES = 100


def trace_function(trace: Trace, function: Any, instances: Iterable[Any]) -> None:
    # What one function assigns, another may read first, so a first walk only learns the bookkeeping.
    bookkeeping = Bookkeeping()
    _LiveWalk(Trace(trace.folder), function, bookkeeping).walk_code()
    walk = _LiveWalk(trace, function, bookkeeping)
    walk.walk_code()
    walk.add_instances(instances)
    walk.walk_data()


def trace_instances(trace: Trace, instances: Iterable[Any]) -> None:
    """An instance's class may hold part of the solver's work."""
    walk = _LiveWalk(trace, None, Bookkeeping())
    walk.add_instances(instances)
    walk.walk_data()


class _LiveWalk:
    def __init__(self, trace: Trace, root: Any, bookkeeping: Bookkeeping) -> None:
        self._trace = trace
        self._root = root
        self._bookkeeping = bookkeeping
        self._surroundings = python_files.this_process()
        self._home = module_name(root)
        self._seen: dict[int, Any] = {}  # holds each object too, so that its id is not given out again
        self._data: deque[tuple[str, Any]] = deque()
        self._functions: list[FunctionType] = []
        self._texts: list[str] = []
        self._modules: list[ModuleType] = []

    def walk_code(self) -> None:
        self._visit(getattr(self._root, "__name__", "the solver"), self._root, Role.MAIN)

    def add_instances(self, instances: Iterable[Any]) -> None:
        for instance in itertools.islice(instances, _MOST_INSTANCES):
            kind = type(instance)
            if self._is_own(kind.__module__):
                self._visit(kind.__qualname__, kind, Role.VALUE)
            else:
                self._add_module(module_name(instance))

    def walk_data(self) -> None:
        """Lists, dicts and objects come last: runs may change them, so nothing found through them is evident."""
        while self._data:
            name, value = self._data.popleft()
            describer = DataDescriber(self._trace.folder)
            self._trace.add_value(name, Role.VALUE, describer.digest(value))
            self._texts += describer.texts[:MOST_TEXTS]
            for code in describer.code:
                self._visit(name, code, Role.VALUE)
        for function in self._functions:
            self._read_source(function)
        for module in self._modules:
            python_files.add_module_file(self._trace, Path(module.__file__ or ""), self._surroundings)
        bases = [self._surroundings.folder, self._trace.folder]
        python_files.add_texts(self._trace, list(dict.fromkeys(self._texts)), bases, self._surroundings)

    def _visit(self, name: str, value: Any, role: Role) -> None:
        if is_constant(value):
            describer = DataDescriber(self._trace.folder)
            self._trace.add_value(name, role, describer.digest(value))
            self._texts += describer.texts[:MOST_TEXTS]
            return
        if id(value) in self._seen:
            return
        self._seen[id(value)] = value
        if isinstance(value, ModuleType):
            self._add_loaded(value)
        elif isinstance(value, FunctionType):
            self._visit_function(value, role)
        elif isinstance(value, type):
            self._visit_class(value, role)
        elif (pieces := pieces_of(value)) is not None:
            for piece in pieces:
                self._visit(name, piece, role)
        else:
            self._visit_object(name, value, role)

    def _visit_object(self, name: str, value: Any, role: Role) -> None:
        wrapped = wrapped_by(value)
        if wrapped is not None:
            self._visit(name, wrapped, role)
        if inspect.isbuiltin(value):
            self._trace.add_value(name, role, value.__qualname__)
            self._add_module(value.__module__)
        elif wrapped is None or self._is_own(type(value).__module__):
            if self._is_own(type(value).__module__) or value is self._root:
                self._visit(name, type(value), role)
            self._data.append((name, value))

    def _visit_function(self, function: FunctionType, role: Role) -> None:
        code = function.__code__
        name = function.__qualname__.rpartition("<locals>.")[2]
        module = function.__globals__.get("__name__")
        variables = closure_of(function)
        if self._is_own(module):
            self._trace.add_value(name, role, Describer(with_data=False).digest(code))
            self._bookkeeping.note(code)
            self._functions.append(function)
            variables = globals_of(function) | variables
            for default in (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()):
                self._visit(f"a default of {name}", default, role)
        else:
            self._trace.add_value(name, role, f"{module}.{code.co_qualname}")
            self._add_module(module)
        outputs = output_variables(function) if self._is_own(module) else set()
        for variable, value in variables.items():
            if variable in outputs and isinstance(value, str | Path):
                self._trace.add_written(str(value), [self._surroundings.folder])
            elif variable not in self._bookkeeping.variables and not is_record(variable, value, code):
                self._visit(variable, value, role)
                self._visit_named_attributes(variable, value, code)
        if "__wrapped__" in vars(function):
            self._visit(name, vars(function)["__wrapped__"], role)

    def _visit_named_attributes(self, name: str, owner: Any, code: CodeType) -> None:
        """Those of a module or function, which a script can set without any file changing."""
        if not isinstance(owner, ModuleType | FunctionType):
            return
        is_users = isinstance(owner, FunctionType) or _is_users_module(owner)
        for attribute in dict.fromkeys(step.argval for step in instructions(code) if step.opname.startswith("LOAD_")):
            if not isinstance(attribute, str) or attribute not in vars(owner) or not is_users:
                continue
            value = vars(owner)[attribute]
            if isinstance(value, ModuleType) and value.__name__ == f"{owner.__name__}.{attribute}":
                self._add_loaded(value)
                self._visit_named_attributes(f"{name}.{attribute}", value, code)
            elif is_constant(value) and attribute not in self._bookkeeping.attributes:
                self._visit(f"{name}.{attribute}", value, Role.VALUE)

    def _visit_class(self, kind: type, role: Role) -> None:
        name = kind.__qualname__.rpartition("<locals>.")[2]
        if not self._is_own(kind.__module__):
            self._trace.add_value(name, role, f"{kind.__module__}.{name}")
            self._add_module(kind.__module__)
            for base in kind.__mro__:  # a decorator such as numba's jitclass derives its own class from the user's
                if base.__module__ == "__main__":
                    self._visit(name, base, role)
            return
        for attribute, member in list(vars(kind).items()):
            is_pythons_own = attribute == "_abc_impl" or (attribute.startswith("_") and attribute.endswith("_"))
            if isinstance(member, enum.Enum):
                member = member.value
            if callable(member) or pieces_of(member) is not None:
                if not is_pythons_own or is_function_like(member):
                    self._visit(f"{name}.{attribute}", member, role)
            elif not is_pythons_own and not inspect.isdatadescriptor(member):
                is_fixed = attribute not in self._bookkeeping.attributes and not is_path_text(member)
                self._visit(f"{name}.{attribute}", member, role if is_fixed else Role.VALUE)
        for base in kind.__bases__:
            self._visit(name, base, role)

    def _is_own(self, module: str | None) -> bool:
        """Whether its code is followed here, function by function. Other code is watched as whole files."""
        loaded = sys.modules.get(module or "__main__")
        if module == "__main__" or loaded is None:
            return True
        if module == self._home and _is_users_module(loaded):
            return True
        return getattr(loaded, "__spec__", None) is None and not getattr(loaded, "__file__", None)

    def _add_module(self, name: str | None) -> None:
        if name in sys.modules and name != "__main__":
            self._add_loaded(sys.modules[name])

    def _add_loaded(self, module: ModuleType) -> None:
        file = vars(module).get("__file__")
        if file and is_file(Path(file)) and module.__name__ != "__main__":
            self._modules.append(module)

    def _read_source(self, function: FunctionType) -> None:
        mentions = mentions_of(function)
        file = function.__globals__.get("__file__")
        home = normal(Path(file)).parent if file else self._surroundings.folder
        python_files.add_mentions(self._trace, mentions, home, self._surroundings)
        self._texts += mentions.texts
        starts_programs = bool(mentions.commands or mentions.shell_lines)
        for variable, value in (globals_of(function) | closure_of(function)).items():
            if variable in mentions.written_variables:
                continue
            may_be_folder = isinstance(value, str) and (os.sep in value or mentions.folders)
            if isinstance(value, Path) or may_be_folder:
                self._trace.add_folder(str(value), [self._surroundings.folder])
            if starts_programs:
                self._add_possible_command(value)

    def _add_possible_command(self, value: Any) -> None:
        words = value.split() if isinstance(value, str) else value
        if isinstance(words, list | tuple) and all(type(word) in SCALARS or isinstance(word, Path) for word in words):
            self._trace.add_possible_command(list(map(str, words[:MOST_TEXTS])), self._surroundings)


def _is_users_module(module: ModuleType) -> bool:
    file = vars(module).get("__file__")
    if file is None:  # a folder without __init__.py
        return "__path__" in vars(module)
    return python_files.is_users_file(normal(Path(file)))
