"""How another process finds a choice's object again: by its name, or as a literal. Nothing is pickled."""

import ast
import enum
import math
import sys
from collections.abc import Iterator
from typing import Any, TypeAlias

from tuner.space.parameters import stored_form

Reference: TypeAlias = dict[str, Any]

NOT_FOUND = object()
_LONGEST_LITERAL = 10_000


def reference_to_member(member: Any) -> Reference:
    """For an Enum member, or another subclass of int, float or str: its class makes it from the stored value."""
    return {
        "module": type(member).__module__,
        "class": type(member).__qualname__,
        "has_state": not isinstance(member, enum.Enum) and bool(getattr(member, "__dict__", None)),
    }


def reference_to_object(thing: Any) -> Reference:
    """Empty where only the caller has it, as for a lambda."""
    if type(thing) is float and math.isinf(thing):
        return {"literal": "1e999" if thing > 0 else "-1e999"}
    if _is_literal(thing) and len(repr(thing)) <= _LONGEST_LITERAL:
        return {"literal": repr(thing)}
    module, name = getattr(thing, "__module__", None), getattr(thing, "__qualname__", None)
    if isinstance(thing, enum.Enum):
        name = f"{type(thing).__qualname__}.{thing.name}"
    if isinstance(module, str) and isinstance(name, str) and _named(module, name) is thing:
        return {"module": module, "name": name}
    return {}


def _is_literal(thing: Any, depth: int = 10) -> bool:
    if type(thing) in (tuple, list, dict):
        items = [*thing, *thing.values()] if isinstance(thing, dict) else thing
        return depth > 0 and all(_is_literal(item, depth - 1) for item in items)
    return type(thing) in (type(None), bool, int, str, bytes) or (type(thing) is float and math.isfinite(thing))


def followed(reference: Reference) -> Any:
    """The object, or `NOT_FOUND`. Only modules that are loaded already are looked into."""
    try:
        if "literal" in reference:
            return ast.literal_eval(reference["literal"])
        if "name" in reference:
            return _named(reference["module"], reference["name"])
        return _member(reference) if "class" in reference else NOT_FOUND
    except Exception:  # the module or class is the user's, and may have changed in any way
        return NOT_FOUND


def _named(module: str, qualified_name: str) -> Any:
    found: Any = sys.modules.get(module, NOT_FOUND)
    for name in qualified_name.split("."):
        found = getattr(found, name, NOT_FOUND)
    return found


def _member(reference: Reference) -> Any:
    kind, stored = _loaded_class(reference["module"], reference["class"]), reference["stored"]
    if kind is None or reference["has_state"]:
        return NOT_FOUND
    member = kind(stored) if issubclass(kind, int | float | str) else _labelled_member(kind, stored)
    return member if stored_form(member) == stored else NOT_FOUND


def _labelled_member(kind: Any, label: str) -> Any:
    if not issubclass(kind, enum.Flag) or label in kind.__members__:
        return kind[label]
    member = kind(0)
    for name in set(label.split("|")) & set(kind.__members__):
        member |= kind[name]
    return member


def _loaded_class(module: str, qualified_name: str) -> type | None:
    if "<locals>" in qualified_name:  # defined inside a function, whose latest call is the one meant
        known = (kind for base in (enum.Enum, int, float, str) for kind in _subclasses(base))
        namesakes = [kind for kind in known if (kind.__module__, kind.__qualname__) == (module, qualified_name)]
        return namesakes[-1] if namesakes else None
    found = _named(module, qualified_name)
    return found if isinstance(found, type) else None


def _subclasses(base: type) -> Iterator[type]:
    direct: list[type] = type.__subclasses__(base)
    for kind in direct:
        yield kind
        yield from _subclasses(kind)
