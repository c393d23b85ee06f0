"""Solver configs in TOML, JSON and YAML: reading one, and changing its values while all else stays as it was."""

import json
import re
from collections import deque
from collections.abc import Mapping, MutableMapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tuner.errors import InputError, listed, log
from tuner.export.splicing import WrittenTable
from tuner.space.parameters import Params
from tuner.text import decode, holds_data, read_bytes, read_text, without_repeats, write_atomically

MAX_CONFIG_BYTES = 4 * 2**20
PROVENANCE = "provenance"
_OPTIONAL_PROVENANCE = ("gain", "gain_ci", "speedup", "speedup_ci", "verdict", "command", "changes_only")
Table = MutableMapping[str, Any]
SYNTAXES = {".toml": "toml", ".json": "json", ".yaml": "yaml", ".yml": "yaml"}


@dataclass(frozen=True)
class Config:
    params: Params
    solver: str | None


def read_params(path: Path, encoding: str | None = None) -> Config:
    """The `params` table of a config or, where it has none, its top-level values."""
    text = read_text(path, encoding, MAX_CONFIG_BYTES)
    syntax = SYNTAXES.get(path.suffix.lower(), "json" if text.lstrip().startswith("{") else "toml")
    document = json.loads(json.dumps(_outline(parse(text, syntax, path)), default=str))
    source = document.pop(PROVENANCE, None)
    solver = document.pop("solver", None) or (source.get("solver") if isinstance(source, dict) else None)
    params = document.get("params", document)
    if not isinstance(params, dict) or not params:
        raise InputError(f"{path}: holds no parameters; they belong in a table named params")
    return Config(params, solver if isinstance(solver, str) else None)


def _outline(value: Any, depth: int = 2) -> Any:
    """Two levels are all that a config needs, and YAML's aliases can nest without end."""
    value = value.unwrap() if hasattr(value, "unwrap") else value
    if isinstance(value, Mapping):
        return {str(key): _outline(item, depth - 1) for key, item in value.items()} if depth else {}
    return [] if isinstance(value, list | tuple) else value


def parse(text: str, syntax: str, path: Path) -> Table:
    try:
        if syntax == "toml":
            import tomlkit

            document: Any = tomlkit.parse(text)
        elif syntax == "json":
            document = json.loads(text, object_pairs_hook=without_repeats) if text.strip() else {}
        else:
            from ruamel.yaml import YAML

            document = YAML().load(text)
    except Exception as error:  # each parser has errors of its own, and all name the line
        raise InputError(f"{path}: not valid {syntax.upper()}: {' '.join(str(error).split())[:300]}") from None
    if document is not None and not isinstance(document, MutableMapping):
        raise InputError(f"{path}: must hold names and their values, not a {type(document).__name__}")
    return {} if document is None else document


def new_config(params: Params, provenance: dict[str, Any], syntax: str) -> str:
    document = {"params": params, PROVENANCE: provenance}
    if syntax == "toml":
        return _new_toml(params, provenance)
    if syntax == "json":
        return json.dumps(document, indent=2, ensure_ascii=False) + "\n"
    from tuner.export.yaml_text import new_yaml

    return new_yaml(document)


def _new_toml(params: Params, provenance: dict[str, Any]) -> str:
    import tomlkit

    table = tomlkit.table()
    for name, value in params.items():
        if value is None:
            table.add(tomlkit.comment(f"{json.dumps(name, ensure_ascii=False)} is None"))
        else:
            table.add(name, value)
    return tomlkit.dumps({"params": table, PROVENANCE: provenance})


def update_config(path: Path, params: Params, provenance: dict[str, Any], syntax: str) -> None:
    """Set the values in the config, in its own encoding and line endings. A missing file is made."""
    raw, encoding = decode(read_bytes(path, MAX_CONFIG_BYTES), str(path)) if holds_data(path) else ("", "utf-8")
    text = raw.lstrip("\ufeff").replace("\r\n", "\n")
    if parse(text, syntax, path):
        changed = _with_values(text, params, provenance, syntax, path)
    else:
        comments = "".join(re.findall(r"(?m)^[ \t]*(?:#.*|%.*|---[ \t]*(?:#.*)?)(?:\n|\Z)\n*", text)).rstrip()
        changed = (f"{comments}\n\n" if comments else "") + new_config(params, provenance, syntax)
    if "\r\n" in raw:
        changed = changed.replace("\n", "\r\n")
    if raw.startswith("\ufeff"):
        changed = "\ufeff" + changed
    try:
        write_atomically(path, changed.encode(encoding))
    except UnicodeEncodeError as error:
        raise InputError(
            f"{path}: {changed[error.start]!r} cannot be written in its {encoding}; save it as UTF-8"
        ) from None


def _with_values(text: str, params: Params, provenance: dict[str, Any], syntax: str, path: Path) -> str:
    document = _editable(text, syntax, path)
    homes = _homes(document.root, list(params), path) if params else {}
    # TOML has no value for None: a missing key stands for it.
    written = {name: value for name, value in params.items() if value is not None or syntax != "toml"}
    added = [name for name in written if name not in homes[name]]
    for name, value in params.items():
        if isinstance(homes[name].get(name), Mapping | list):
            raise InputError(f"{path}: {name!r} is a table or list here, which a value would replace")
        if name in written:
            homes[name][name] = value
        elif name in homes[name]:
            del homes[name][name]
    # A record of other values would now be false. A config without one gets no new keys.
    stale = document.root.get(PROVENANCE)
    if isinstance(stale, MutableMapping) and "study" in stale:
        for key in _OPTIONAL_PROVENANCE:
            if key in stale and key not in provenance:
                del stale[key]
        stale.update(provenance)
    changed = document.changed()
    _check_read_back(changed, written, syntax, path)
    if added:
        log.info("%s had no %s, now added.", path, listed(added))
    if syntax == "yaml" and (followed := document.followed_names()):
        log.info("In %s, aliases or merges pass on the new value of %s to other places.", path, listed(followed))
    return changed


class _TomlText:
    def __init__(self, text: str, path: Path) -> None:
        self.root: Any = parse(text, "toml", path)

    def changed(self) -> str:
        return self.root.as_string()


def _editable(text: str, syntax: str, path: Path) -> Any:
    """A document whose `root` table takes changes, and whose `changed()` gives the new text."""
    if syntax == "toml":
        return _TomlText(text, path)
    if syntax == "json":
        from tuner.export.json_text import JsonText

        return JsonText(text)
    from tuner.export.yaml_text import YamlText

    return YamlText(text)


def _check_read_back(changed: str, params: Params, syntax: str, path: Path) -> None:
    """Each of these syntaxes has rare forms, and one that was misread must not cost the user the file."""
    try:
        tables = [_outline(table, depth=1) for table in _tables_in(parse(changed, syntax, path)).values()]
    except InputError:
        tables = []
    for name, value in params.items():
        spellings = [name]
        if syntax == "yaml" and not any(name in table for table in tables):  # a key such as 1e3 is read as a number
            spellings = [key for table in tables for key in table]
        if not any(key in table and table[key] == value for table in tables for key in spellings):
            raise InputError(f"{path}: {name!r} cannot be set in a file laid out like this; export to a new file")


def _homes(document: Table, names: list[str], path: Path) -> dict[str, Table]:
    """The table for each name: `params`; else the one that has it already; else the one that has most of the others."""
    tables = {} if "params" in document else _tables_in(document)
    holding = {place: _names_held(table, names) for place, table in tables.items()}
    fullest_first = sorted((place for place in holding if holding[place]), key=lambda place: -len(holding[place]))
    if not fullest_first:
        if document.get("params") is None:
            document["params"] = {}
        if not isinstance(document["params"], MutableMapping):
            raise InputError(f"{path}: params must be a table of names and values, not {document['params']!r}")
        return dict.fromkeys(names, document["params"])
    homes = {}
    for name in names:
        places = [place for place in fullest_first if name in holding[place]] or fullest_first[:1]
        if len(places) > 1 and len(holding[places[0]]) == len(holding[places[1]]):
            raise InputError(f"{path}: both {places[0]} and {places[1]} hold {name!r}; name the right table params")
        homes[name] = tables[places[0]]
    return homes


def _names_held(table: Table, names: list[str]) -> list[str]:
    """None where it has them all from YAML's merges, and so follows the table that they stand in."""
    if isinstance(table, WrittenTable) and table.entries.keys().isdisjoint(names):
        return []
    return [name for name in names if name in table]


def _tables_in(document: Table) -> dict[str, Table]:
    """Every table, however deep, by its dotted name. One that YAML's aliases repeat comes once."""
    tables: dict[str, Table] = {}
    seen = set()
    waiting = deque([("", document)])
    while waiting:
        place, table = waiting.popleft()
        if place != PROVENANCE and id(table) not in seen:
            seen.add(id(table))
            tables[place or "the top level"] = table
            inner = ((key, value) for key, value in table.items() if isinstance(value, MutableMapping))
            waiting += [(f"{place}.{key}".lstrip("."), value) for key, value in inner]
    return tables
