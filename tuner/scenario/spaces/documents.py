"""JSON and YAML as plain data, within limits, and the line on which a part of it stands."""

import json
from pathlib import Path
from typing import Any

import yaml

from tuner.errors import InputError
from tuner.scenario.places import Place
from tuner.text import without_repeats

MAX_DEPTH = 64
MAX_ITEMS = 2_000_000

_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):
    """PyYAML is what ConfigSpace writes with, so its reading of `yes` or 1e3 is the one meant. It tags tuples."""


_Loader.add_constructor("tag:yaml.org,2002:python/tuple", lambda loader, node: loader.construct_sequence(node, True))


def loaded(path: Path, text: str, syntax: str) -> Any:
    try:
        if syntax == "YAML":
            _check_size(path, text)
            return yaml.load(text, _Loader)
        with Place(path).blamed():
            document = json.loads(text, object_pairs_hook=without_repeats)
            _check_depth(document)
        return document
    except InputError:
        raise
    except json.JSONDecodeError as error:
        found = text[error.pos : error.pos + 30]
        raise Place(path, error.lineno).error(f"not valid JSON: {error.msg}, at {found!r}") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise Place(path, line).error(f"not valid YAML: {error.problem}") from None
    except RecursionError:
        raise Place(path).error(f"nested more than {MAX_DEPTH} deep") from None
    except Exception as error:  # YAML's tags and dates, and very long numbers, fail each in a way of its own
        raise Place(path).error(f"not valid {syntax}: {' '.join(str(error).split())[:200]}") from None


def _check_depth(document: Any) -> None:
    layer = [document]
    for _ in range(MAX_DEPTH):
        values = [value for each in layer if isinstance(each, dict) for value in each.values()]
        layer = values + [item for each in layer if isinstance(each, list) for item in each]
    if layer:
        raise InputError(f"nested more than {MAX_DEPTH} deep")


def _check_size(path: Path, text: str) -> None:
    """Before anything is built: deep nesting overflows the loader's stack, and aliases multiply what they repeat."""
    items = 0
    sizes: dict[str, int] = {}  # of what each anchor names
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        anchor = getattr(event, "anchor", None)
        if isinstance(event, yaml.AliasEvent):
            # An alias within what it names has no size yet, and never ends.
            items += sizes.get(str(anchor), MAX_ITEMS if anchor in dict(opened) else 1)
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, items_before = opened.pop()
            sizes[str(anchor)] = items - items_before
        else:
            if isinstance(event, yaml.CollectionStartEvent):
                opened.append((anchor, items))
            items += 1
        if len(opened) > MAX_DEPTH:
            raise Place(path, event.start_mark.line + 1).error(f"nested more than {MAX_DEPTH} deep")
        if items > MAX_ITEMS:
            raise Place(path, event.start_mark.line + 1).error(f"more than {MAX_ITEMS:,} items, with aliases expanded")


def place_in(path: Path, text: str, section: str, index: int | None = None) -> Place:
    """Where a top-level key, or an entry of its list, begins. JSON is YAML, but for its tabs and escapes."""
    try:
        root = yaml.compose(text.replace("\t", " ").replace("\\u", "__"), _Loader)
        key, entries = next(pair for pair in root.value if pair[0].value == section)
        return Place(path, (key if index is None else entries.value[index]).start_mark.line + 1)
    except (yaml.YAMLError, StopIteration, IndexError, AttributeError):
        return Place(path)
