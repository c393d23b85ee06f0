"""A program's settings, from Python or a study file, checked and put in their plain form."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path, PurePath
from typing import Any

from tuner.errors import InputError
from tuner.targets.placeholders import as_word
from tuner.targets.switches import flag_forms
from tuner.targets.template import filled_name


def _refusal(key: str, expected: str, value: Any) -> InputError:
    return InputError(f"{key} must be {expected}, not {value!r}")


def _is_list_of(value: Any, kind: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(item, kind) for item in value)


def _command(key: str, value: Any) -> list[str]:
    if not _is_list_of(value, str | int | float | PurePath):
        raise _refusal(key, 'a list of arguments such as ["./solve", "{params}"]', value)
    return [str(word) for word in value]


def _folder(key: str, value: Any) -> str:
    if not isinstance(value, str | PurePath):
        raise _refusal(key, "a path", value)
    if Path(value).is_absolute():
        return str(value)
    return str(Path(value).expanduser().resolve())


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise _refusal(key, "text", value)
    return value


def _pattern(key: str, value: Any) -> str:
    try:
        re.compile(_text(key, value))
    except (re.error, OverflowError, RecursionError) as error:
        raise InputError(f"{key} {value!r} is no regular expression: {error}") from None
    return str(value)


def _codes(key: str, value: Any) -> list[int]:
    if not _is_list_of(value, int):
        raise _refusal(key, "a list of whole numbers", value)
    return list(value)


def _table(key: str, value: Any) -> Mapping[str, Any]:
    if not isinstance(value, Mapping) or not _is_list_of(list(value), str):
        raise _refusal(key, "a table by name", value)
    return value


def _switches(key: str, value: Any) -> dict[str, str]:
    return {name: _text(f"the switch of {name!r}", switch) for name, switch in _table(key, value).items()}


def _flags(key: str, value: Any) -> dict[str, list[str]] | None:
    return {name: flag_forms(name, flag) for name, flag in _table(key, value).items()} or None


def _variables(key: str, value: Any) -> dict[str, str] | None:
    for name, text in _table(key, value).items():
        if not name or "=" in name or "\0" in name:
            raise InputError(f"{key}: {name!r} cannot be the name of an environment variable")
        if not isinstance(text, str | int | float | PurePath):
            raise _refusal(f"{key}: {name}", 'text such as "{alpha}", or a number', text)
    return {name: as_word(text) for name, text in value.items()} or None


def _templates(key: str, value: Any) -> list[str] | None:
    paths = [value] if isinstance(value, str | PurePath) else value
    if not _is_list_of(paths, str | PurePath):
        raise _refusal(key, "a file's path, or a list of them", value)
    names = [filled_name(str(path)) for path in paths]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key}: two of them would be written to the scratch folder as {name}")
    return [str(path) for path in paths] or None


def _boolean(key: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise _refusal(key, "true or false", value)
    return value


def _score_file(key: str, value: Any) -> str:
    name = _text(key, os.fspath(value) if isinstance(value, PurePath) else value).removeprefix("{scratch}/")
    if not name or Path(name).is_absolute() or ".." in Path(name).parts or name.startswith(("{instance}", "{project}")):
        raise _refusal(key, "a path within the run's scratch folder, so that runs cannot read each other's", value)
    return name


def _decimal_mark(key: str, value: Any) -> str:
    if value not in (",", "."):
        raise _refusal(key, '"," or "."', value)
    return str(value)


def _optional(plain_form: Callable[[str, Any], Any]) -> Callable[[str, Any], Any]:
    return lambda key, value: None if value is None else plain_form(key, value)


PLAIN_FORMS: dict[str, Callable[[str, Any], Any]] = {
    "command": _command,
    "folder": _folder,
    "switches": _switches,
    "score_pattern": _optional(_pattern),
    "score": _text,
    "exit_codes": _codes,
    "flags": _optional(_flags),
    "env": _optional(_variables),
    "template": _optional(_templates),
    "scratch": _optional(_boolean),
    "score_file": _optional(_score_file),
    "decimal_mark": _optional(_decimal_mark),
    "cutoff_codes": _optional(_codes),
    "success_pattern": _optional(_pattern),
}
