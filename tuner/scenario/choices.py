"""Choices that are objects, as part of a study's identity: another object under the same label is another study."""

import functools
import inspect
from collections.abc import Mapping
from typing import Any

from tuner.errors import InputError, listed
from tuner.scenario import fingerprints
from tuner.scenario.definition import Definition
from tuner.space.objects import LiveValues
from tuner.space.references import Reference
from tuner.space.space import Space


def digest_of_choice(choice: Any) -> str:
    """Code counts without the lists and dicts around it, which may be mere counters. Data counts by its value."""
    if isinstance(choice, functools.partial):
        parts = [choice.func, *choice.args, *choice.keywords, *choice.keywords.values()]
        return fingerprints.of_text(*map(digest_of_choice, parts))
    is_code = inspect.isroutine(choice) or inspect.isclass(choice) or hasattr(choice, "py_func")
    if is_code and not inspect.ismethod(choice):
        return fingerprints.of_text(getattr(choice, "__name__", ""), fingerprints.of_function(choice))
    return fingerprints.of_data(choice)


def stored_choices(
    definition: Definition, references: list[Reference] | None, space: Mapping[str, Any] | None = None
) -> LiveValues:
    """A stored study's objects, from the caller's `space` or else found again, and checked to be the same ones."""
    live = LiveValues.for_running(references) if space is None else Space(space).live
    changed = [
        name
        for name, table in definition.parameters.items()
        if live.meanings(name, digest_of_choice) != table.get("meanings", [])
    ]
    if changed:
        raise InputError(
            f"new runs would not match the stored ones (the choices of {listed(changed)} have changed); "
            "undo that, or start a new study"
        )
    return live
