"""The labels by which a study stores and shows choices that are objects. They are the same in every process."""

import dataclasses
import enum
import functools
import math
import re
from collections import Counter
from typing import Any

from tuner.space.parameters import Choice, Labelled, Numeric, is_plain, plain, stored_form

_LONGEST_LABEL = 60
_MOST_ITEMS = 20
_DEEPEST = 4
_ADDRESS = re.compile(r"0x[0-9a-fA-F]{6,}")


def with_labels(choice: Choice) -> Choice:
    """The choice with a label on each object. Objects whose labels would be equal are numbered by their places."""
    if not isinstance(choice.values, tuple):
        return choice
    labels = {place: _label(value) for place, value in enumerate(choice.values) if _needs_label(value)}
    if not labels:
        return choice
    uses = Counter([*labels.values(), *(text for text in map(stored_form, choice.values) if isinstance(text, str))])
    values = list(choice.values)
    for place, label in labels.items():
        value = choice.values[place]
        if uses[label] > 1:
            # An object that is listed twice gets one label twice, which the choice then refuses.
            first = next(index for index, other in enumerate(choice.values) if is_same(other, value))
            label = f"{label} #{first + 1}"
        values[place] = Labelled(label, value)
    return dataclasses.replace(choice, values=values)


def _needs_label(value: Any) -> bool:
    """NaN, which equals nothing, and a parameter within a choice are left for the choice to refuse."""
    is_nan = isinstance(value, float) and math.isnan(value)
    return not (is_plain(stored_form(value)) or is_nan or isinstance(value, Numeric | Choice))


def is_same(one: Any, other: Any) -> bool:
    """Whether a user would take them for one value, although arrays and partials do not say so with ==."""
    if one is other:
        return True
    if isinstance(one, functools.partial) and isinstance(other, functools.partial):
        return is_same([one.func, one.args, one.keywords], [other.func, other.args, other.keywords])
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(is_same(one[key], other[key]) for key in one)
    if type(one) is type(other) and isinstance(one, list | tuple):
        return len(one) == len(other) and all(map(is_same, one, other))
    if isinstance(one, bool) != isinstance(other, bool) or getattr(one, "shape", ()) != getattr(other, "shape", ()):
        return False
    try:
        equal = one == other
        return bool(equal.all() if hasattr(equal, "all") else equal)
    except Exception:  # the comparison is the user's own
        return False


def _label(value: Any) -> str:
    text = " ".join(_written(value, _DEEPEST).split())
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 3] + "..."


def _written(value: Any, depth: int) -> str:
    value = plain(value)
    if isinstance(value, enum.Enum):
        return str(value.name)
    if isinstance(value, functools.partial):
        arguments = [_written(argument, depth - 1) for argument in value.args]
        arguments += [f"{key}={_written(argument, depth - 1)}" for key, argument in value.keywords.items()]
        return f"{_written(value.func, depth - 1)}({', '.join(arguments)})"
    if type(value).__name__ == "ndarray":
        is_small = value.size <= _MOST_ITEMS
        return _written(value.tolist(), depth) if is_small else f"array of {' x '.join(map(str, value.shape))}"
    if type(value) in (tuple, list, dict, set, frozenset):
        return _written_collection(value, depth - 1) if depth > 0 else "..."
    name = getattr(value, "__name__", None)
    if isinstance(name, str):
        return name.strip("<>")
    text = repr(value)
    return type(value).__name__ if _ADDRESS.search(text) or "\n" in text else text


def _written_collection(collection: Any, depth: int) -> str:
    if isinstance(collection, dict):
        items = [f"{_written(key, depth)}: {_written(item, depth)}" for key, item in collection.items()]
    elif isinstance(collection, set | frozenset):
        items = sorted(_written(item, depth) for item in collection)
    else:
        items = [_written(item, depth) for item in collection[:_MOST_ITEMS]]
    if isinstance(collection, tuple):
        return f"({items[0]},)" if len(items) == 1 else f"({', '.join(items)})"
    return f"[{', '.join(items)}]" if isinstance(collection, list) else f"{{{', '.join(items)}}}"
