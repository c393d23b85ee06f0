"""Study files: a study's definition in TOML."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tuner.errors import InputError, concerning, unknown
from tuner.scenario.settings import SETTINGS
from tuner.scenario.spaces import read_space_file
from tuner.space.parameters import Choice, Numeric, Parameter, Weight
from tuner.space.space import TYPES
from tuner.targets.program import Program
from tuner.text import read_text

MAX_STUDY_FILE_BYTES = 4 * 2**20
# Their values are checked with the settings. Instances are paths, so they are read here.
_PLAIN_KEYS = (*(name for name, each in SETTINGS.items() if each.is_file_key and name != "test_instances"), "jobs")
_PROGRAM_KEYS = (
    "score_pattern",
    "score_file",
    "decimal_mark",
    "exit_codes",
    "cutoff_codes",
    "success_pattern",
    "env",
    "template",
    "scratch",
)
_READER_KEYS = ("ratio", "budget")
_KEYS = (
    "solver",
    "command",
    "instances",
    "test_instances",
    "space",
    "params",
    *_PLAIN_KEYS,
    *_PROGRAM_KEYS,
    *_READER_KEYS,
)
_ELSEWHERE = {
    "out": "give the flag --out",
    "method": "the command chooses it, as in tuner calibra FILE",
    "async": "write asynchronous",
    "defaults": "give each parameter its default in its own table",
}
_FIELD_KEYS = ("step", "log", "digits", "values", "when", "group")
_PASSING_KEYS = ("switch", "flag", "env")  # how a program is given the parameter
_PARAMETER_KEYS = ("type", "range", "value", "default", *_FIELD_KEYS, *_PASSING_KEYS)


class Located(NamedTuple):
    """A solver's reference or a list of instances, with the folder that its paths start from."""

    given: Any
    folder: Path


def read_study_file(path: Path, encoding: str | None = None) -> dict[str, Any]:
    """Arguments of `make_scenario`, but with `params` tables for a space, and solver and instances still `Located`."""
    text = read_text(path, encoding, MAX_STUDY_FILE_BYTES)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    try:
        return _settings(document, path.resolve().parent, encoding)
    except InputError as error:
        raise located(error, path, encoding) from None


def located(error: InputError, path: Path, encoding: str | None = None) -> InputError:
    """The error with the file's name before it, and the line of its key."""
    line = _line_of(error.key, read_text(path, encoding, MAX_STUDY_FILE_BYTES))
    place = f"{path}, line {line}" if line else str(path)
    return InputError(f"{place}: {error}", key=error.key)


def _line_of(key: tuple[str, ...], text: str) -> int | None:
    """The line of the key's last part that the text has. tomllib keeps no lines, so this searches."""
    if key[:1] == ("params",) and len(key) > 1:
        name = _quotable(key[1])
        patterns = [rf"\[\s*params\.{name}\s*\]|(params\.)?{name}\s*[=.]"]
        key = key[2:]
    else:
        patterns = []
    patterns += [rf"\[*{_quotable(part)}\s*[=.\]]" for part in key]
    start, line = 0, None
    for pattern in patterns:
        found = re.compile(rf"(?m)^[ \t]*(?:{pattern})").search(text, start)
        if found:
            start = found.start()
            line = text.count("\n", 0, start) + 1
    return line


def _quotable(name: str) -> str:
    return rf"[\"']?{re.escape(name)}[\"']?"


def _settings(document: dict[str, Any], folder: Path, encoding: str | None) -> dict[str, Any]:
    if not document:
        raise InputError("the file is empty")
    for key in document:
        with concerning(key):
            _check_key(key)
    settings = {key: document[key] for key in _PLAIN_KEYS if key in document}
    settings["reader_options"] = {key: document[key] for key in _READER_KEYS if key in document}
    settings["params"] = tables = _tables(_typed(document, "params", dict, {}))
    for key in ("instances", "test_instances"):
        if key in document:
            given = [document[key]] if isinstance(document[key], str) else _typed(document, key, list)
            settings[key] = Located(given, folder)
    if "prior" in settings:
        settings["prior"] = _from_the_file(settings["prior"], folder)
    switches: Mapping[str, str] = {}
    if "space" in document:
        name = os.path.expanduser(_typed(document, "space", str))  # noqa: PTH111 (never raises)
        with concerning("space"):
            settings["space_file"] = read_space_file(folder / name, encoding)
        switches = settings["space_file"].switches
    if "command" in document:
        if "solver" in document:
            raise InputError("command and solver are both given; keep one", key=("command",))
        settings["solver"] = _program(document, tables, folder, switches)
        settings.pop("score", None)
    elif extra := [key for key in _PROGRAM_KEYS if key in document]:
        raise InputError(f"{extra[0]} is for a command, and none is given", key=(extra[0],))
    elif passed := [(name, key) for name, table in tables.items() for key in ("flag", "env") if key in table]:
        name, key = passed[0]
        raise InputError(f"parameter {name!r}: {key} is for a command, and none is given", key=("params", name, key))
    elif "solver" in document:
        settings["solver"] = Located(_typed(document, "solver", str), folder)
    return settings


def _from_the_file(given: Any, folder: Path) -> Any:
    """Studies that lie beside the file by their paths. Any other text may be a name under studies/."""
    if isinstance(given, list):
        return [_from_the_file(entry, folder) for entry in given]
    if isinstance(given, str) and given and os.path.exists(folder / given):  # noqa: PTH110 (never raises)
        return str(folder / given)
    return given


def _check_key(key: str) -> None:
    if key in _ELSEWHERE:
        raise InputError(f"unknown key {key!r}; {_ELSEWHERE[key]}")
    if key not in _KEYS:
        raise unknown("key", key, _KEYS)


def _typed(table: Mapping[str, Any], key: str, kind: type, default: Any = None) -> Any:
    if key in table and not isinstance(table[key], kind):
        expected = {"str": "text", "list": "a list", "dict": "a table"}[kind.__name__]
        raise InputError(f"{key} must be {expected}, not {table[key]!r}", key=(key,))
    return table.get(key, default)


def _tables(params: dict[str, Any]) -> dict[str, dict[str, Any]]:
    tables = {name: given if isinstance(given, dict) else {"value": given} for name, given in params.items()}
    for name, table in tables.items():
        for key in table:
            with concerning("params", name, key):
                _check_parameter_key(key, f"parameter {name!r}")
    return tables


def _check_parameter_key(key: str, where: str) -> None:
    if key in _KEYS and key not in _PARAMETER_KEYS:
        raise InputError(f"{where}: unknown key {key!r}; it belongs above the first table")
    if key in ("low", "high", "min", "max"):
        raise InputError(f"{where}: unknown key {key!r}; write range = [low, high]")
    if key not in _PARAMETER_KEYS:
        raise unknown("key", key, _PARAMETER_KEYS, where)


def _program(
    document: dict[str, Any], tables: dict[str, dict[str, Any]], folder: Path, switches: Mapping[str, str]
) -> Program:
    """`switches` are those of the space's own file."""
    if not document["command"]:
        problem = f'command must be a list of arguments such as ["./solve", "{{params}}"], not {document["command"]!r}'
        raise InputError(problem, key=("command",))
    options = {key: document[key] for key in ("score", *_PROGRAM_KEYS) if key in document}
    switches, flags = dict(switches), {}
    variables = dict(_typed(document, "env", dict, {}))
    for name, table in tables.items():
        ways = [key for key in _PASSING_KEYS if key in table]
        if len(ways) > 1:
            problem = f"parameter {name!r}: {ways[0]} and {ways[1]} are both given; keep one"
            raise InputError(problem, key=("params", name, ways[1]))
        if "switch" in table:
            switches[name] = _parameters_text(name, table, "switch")
        if "flag" in table:
            flags[name] = table["flag"]
        if "env" in table:
            variable = _parameters_text(name, table, "env")
            if variable in variables:
                raise InputError(
                    f"parameter {name!r}: the variable {variable} is set twice", key=("params", name, "env")
                )
            variables[variable] = f"{{{name}}}"
    options.update(flags=flags, env=variables)
    return Program(document["command"], str(folder), switches, **options)


def _parameters_text(name: str, table: Mapping[str, Any], key: str) -> str:
    if not isinstance(table[key], str):
        raise InputError(f"parameter {name!r}: {key} must be text, not {table[key]!r}", key=("params", name, key))
    return table[key]


def parameter_from(name: str, table: Mapping[str, Any], base: Parameter | None = None) -> Parameter:
    """The parameter that a table describes. What it leaves out comes from `base`, a built-in solver's own."""
    with concerning("params", name):
        return _parameter(f"parameter {name!r}", table, base)


def _parameter(where: str, table: Mapping[str, Any], base: Parameter | None) -> Parameter:
    if "value" in table:
        for key in table:
            if key not in ("value", "when", "type", *_PASSING_KEYS):
                raise InputError(f"{where}: has a fixed value, so it takes no {key}")
        return Choice([table["value"]], when=table.get("when"))
    fields = {key: table[key] for key in _FIELD_KEYS if key in table}
    if "flag" in table and base is None and "range" not in table:
        table = {"type": "choice", **table}
        fields.setdefault("values", [False, True])
    if "range" in table:
        if not isinstance(table["range"], list) or len(table["range"]) != 2:
            raise InputError(f"{where}: range must be [low, high], not {table['range']!r}")
        fields["low"], fields["high"] = table["range"]
    kind = _parameter_type(where, table, base)
    allowed = [field.name for field in dataclasses.fields(kind)]
    for key in fields:
        if key not in allowed:
            raise InputError(f"{where}: the type {kind.__name__.lower()} takes no {key.replace('low', 'range')}")
    if base is not None and type(base) is kind:
        fields = dataclasses.asdict(base) | fields
    if issubclass(kind, Numeric) and kind is not Weight and "low" not in fields:
        raise InputError(f"{where}: needs range = [low, high]")
    if issubclass(kind, Choice) and "values" not in fields:
        raise InputError(f"{where}: needs values = [...]")
    return kind(**fields)


def _parameter_type(where: str, table: Mapping[str, Any], base: Parameter | None) -> type[Parameter]:
    if "type" in table:
        if not isinstance(table["type"], str) or table["type"] not in TYPES:
            raise unknown("type", table["type"], TYPES, where)
        return TYPES[table["type"]]
    if base is None:
        raise InputError(f"{where}: needs a type, one of {', '.join(TYPES)}, or a fixed value")
    return type(base)
