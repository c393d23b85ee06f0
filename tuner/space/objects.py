"""Choices that are objects: Enum members, functions, tuples or anything else.

A study stores a plain value for each, and methods, rules, reports and exports know only that. `LiveValues` puts the
objects back just before the solver is called.
"""

import contextlib
import dataclasses
import enum
import importlib
import sys
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from tuner.errors import InputError
from tuner.space.expressions import Node
from tuner.space.labels import is_same
from tuner.space.parameters import Choice, Labelled, Parameter, Params, Value, stored_form
from tuner.space.references import NOT_FOUND, Reference, followed, reference_to_member, reference_to_object

# A stored value as a key, where True is not 1.
_Key: TypeAlias = tuple[bool, Value]
_ORDERINGS = ("<", "<=", ">", ">=", "min", "max")


def _key(stored: Value) -> _Key:
    return isinstance(stored, bool), stored


@dataclass(frozen=True)
class LiveValues:
    """For each parameter that has any, what its stored values stand for: a member, or a `Labelled` object."""

    objects: dict[str, dict[_Key, Any]] = field(default_factory=dict)

    @classmethod
    def among(cls, parameters: Mapping[str, Parameter]) -> "LiveValues":
        objects: dict[str, dict[_Key, Any]] = {}
        for name, parameter in parameters.items():
            for value in parameter.values if isinstance(parameter, Choice) else ():
                stored = stored_form(value)
                if stored is not value:
                    objects.setdefault(name, {})[_key(stored)] = value
        return cls(objects)

    def applied(self, params: Mapping[str, Any]) -> Params:
        """A new dict, with each object in place of its stored value."""
        live = dict(params)
        for name, objects in self.objects.items():
            if name in live:
                found = objects.get(_key(live[name]), live[name])
                live[name] = found.value if isinstance(found, Labelled) else found
        return live

    def label_for(self, name: str, value: Any) -> Any:
        """The label of an object that a user gives for this parameter. Any other value stays as it is."""
        options = self._labelled(name)
        if isinstance(value, str) and any(value == option.label for option in options):
            return value
        identical = [option for option in options if option.value is value]
        matches = identical or [option for option in options if is_same(option.value, value)]
        return matches[0].label if matches else value

    def meanings(self, name: str, digest: Callable[[Any], str] | None = None) -> list[str]:
        """What the parameter's labels stand for, so that another object under the same label makes another study."""
        members = filter(_is_known_by_name, self._members(name))
        found = [f"{stored_form(member)} = {_described(member.value)}" for member in members]
        return found + [f"{option.label} = {(digest or _described)(option.value)}" for option in self._labelled(name)]

    def to_json(self) -> list[Reference]:
        """Where another process finds the objects again."""
        references = []
        for name, objects in self.objects.items():
            for (_, stored), live in objects.items():
                way = reference_to_object(live.value) if isinstance(live, Labelled) else reference_to_member(live)
                references.append({"parameter": name, "stored": stored, **way})
        return references

    @classmethod
    def for_running(cls, references: list[Reference] | None) -> "LiveValues":
        """All of a stored study's objects. Call it once the solver is loaded, whose modules are then the ones used."""
        for module in {each["module"] for each in references or () if "module" in each} - set(sys.modules):
            with contextlib.suppress(ImportError):
                importlib.import_module(module)
        found = cls.for_showing(references)
        for reference in references or ():
            name, stored = reference["parameter"], reference["stored"]
            if _key(stored) not in found.objects.get(name, {}):
                raise InputError(
                    f"parameter {name!r}: its value {stored!r} stands for {_sought(reference)} that cannot be found "
                    "from here; to go on, call tuner.tune again with the same arguments, or tuner.resume with space="
                )
        return found

    @classmethod
    def for_showing(cls, references: list[Reference] | None) -> "LiveValues":
        """Those that this process has already. Merely opening a study imports nothing."""
        objects: dict[str, dict[_Key, Any]] = {}
        for reference in references or ():
            live, stored = followed(reference), reference["stored"]
            if live is not NOT_FOUND:
                entry = live if "class" in reference else Labelled(stored, live)
                objects.setdefault(reference["parameter"], {})[_key(stored)] = entry
        return cls(objects)

    def in_stored_terms(self, tree: Node, parameters: Container[str]) -> Node:
        """The expression with stored values for the objects that it names: `Move.SWAP`, `swap` or `(8, 8)`."""
        if tree.op == "literal":
            return tree
        if tree.op == "name":
            return tree if tree.args[0] in parameters else self._object_named(tree)
        operands = [self.in_stored_terms(operand, parameters) for operand in tree.args]
        for name in [operand.args[0] for operand in operands if operand.op == "name"]:
            has_labels = self._labelled(name) or any(map(_is_known_by_name, self._members(name)))
            if tree.op in _ORDERINGS and has_labels:
                raise InputError(f"the objects that {name} chooses among have no order; compare with ==, != or in")
            if tree.op == "in" and operands[1].op == "list":
                operands[1] = Node("list", tuple(self._as_stored(name, item) for item in operands[1].args))
            elif tree.op in ("==", "!="):
                operands = [self._as_stored(name, operand) for operand in operands]
        return dataclasses.replace(tree, args=tuple(operands))

    def _members(self, name: str) -> list[enum.Enum]:
        return [live for live in self.objects.get(name, {}).values() if isinstance(live, enum.Enum)]

    def _labelled(self, name: str) -> list[Labelled]:
        return [live for live in self.objects.get(name, {}).values() if isinstance(live, Labelled)]

    def _object_named(self, node: Node) -> Node:
        owner, _, last = node.args[0].rpartition(".")
        for kind in (type(live) for name in self.objects for live in self._members(name)):
            if owner.rpartition(".")[2] == kind.__name__ and last in kind.__members__:
                return Node("literal", (stored_form(kind[last]),))
        if any(option.label == last for name in self.objects for option in self._labelled(name)):
            return Node("literal", (last,))
        return node

    def _as_stored(self, name: str, node: Node) -> Node:
        """The stored value of the parameter that a constant means, where it means one."""
        if node.names():
            return node
        value = node.evaluate({})
        if not isinstance(value, list) and _key(value) in self.objects.get(name, {}):
            return node
        for member in self._members(name):
            is_value = isinstance(member.value, int | float | str) and member.value == value
            if is_value or value in (member.name, f"{type(member).__name__}.{member.name}"):
                return Node("literal", (stored_form(member),))
        for option in self._labelled(name):
            if is_same(_with_lists(option.value), value):
                return Node("literal", (option.label,))
        return node


def _with_lists(value: Any) -> Any:
    """An expression does not tell a tuple or an array from a list."""
    if type(value).__name__ == "ndarray":
        return value.tolist()
    return list(map(_with_lists, value)) if isinstance(value, tuple | list) else value


def _is_known_by_name(member: enum.Enum) -> bool:
    return not isinstance(member, int | float | str)


def _sought(reference: Reference) -> str:
    if "class" in reference:
        return f"a {reference['module']}.{reference['class']}"
    return f"an object, {reference['module']}.{reference['name']}," if "name" in reference else "an object"


def _described(value: Any) -> str:
    """The same in every process, which most objects' `repr` is not."""
    if isinstance(value, tuple | list):
        return f"({', '.join(map(_described, value))})"
    if value is None or isinstance(value, int | float | str | bytes):
        return repr(value)
    return getattr(value, "__qualname__", type(value).__qualname__)
