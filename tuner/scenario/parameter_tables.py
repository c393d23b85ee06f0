"""A study file's space: its [params.NAME] tables, over the parameters of the file that `space` names."""

from typing import TYPE_CHECKING, Any

from tuner.errors import InputError
from tuner.scenario.study_file import parameter_from
from tuner.space.parameters import Choice, Parameter

if TYPE_CHECKING:
    from tuner.scenario.spaces import SpaceFile


def with_nones(table: Any) -> Any:
    """TOML has no None, so an empty table stands for it among a table's values, and in its lists."""
    if not isinstance(table, dict):
        return table
    return {key: _none_if_empty(value) for key, value in table.items()}


def _none_if_empty(value: Any) -> Any:
    if isinstance(value, list):
        return [None if item == {} else item for item in value]
    return None if value == {} else value


def space_settings(tables: dict[str, dict[str, Any]], file: "SpaceFile | None", forbidden: Any) -> dict[str, Any]:
    """`space`, and with a file also `defaults` and `forbidden`."""
    if file is None:
        if not tables:
            raise InputError(
                "the solver needs parameters to tune: give them as [params.NAME] tables in a study file, "
                'or as space = "params.pcs"'
            )
        return {"space": {name: _parameter(name, table, None) for name, table in tables.items()}}
    space, defaults = dict(file.parameters), dict(file.defaults or {})
    for name, table in tables.items():
        base = file.parameters.get(name)
        table = _in_words_of(base, table) if isinstance(base, Choice) else table
        space[name] = _parameter(name, table, base)
        if "default" in table:
            defaults[name] = table["default"]
        elif "value" in table:
            defaults.pop(name, None)
    rules = [*file.forbidden, *forbidden] if isinstance(forbidden, list) else forbidden
    return {"space": space, "defaults": defaults or None, "forbidden": rules}


def _in_words_of(choice: Choice, table: dict[str, Any]) -> dict[str, Any]:
    """A PCS file's choices are text, and its conditions compare with that: 1 in the table means its "1"."""

    def word(value: Any) -> Any:
        return str(value) if isinstance(value, int | float) and str(value) in choice.values else value

    changed: dict[str, Any] = {key: word(table[key]) for key in ("value", "default") if key in table}
    if isinstance(table.get("values"), list):
        changed["values"] = list(map(word, table["values"]))
    return table | changed


def _parameter(name: str, table: dict[str, Any], base: Parameter | None) -> Parameter:
    if isinstance(table.get("values"), dict):
        raise InputError(f"parameter {name!r}: values must be a list, not a table", key=("params", name, "values"))
    if base is None:
        return parameter_from(name, table)
    inherited: dict[str, Any] = {"when": base.when} if base.when else {}
    if isinstance(base, Choice) and not table.keys() & {"value", "range"}:
        inherited["values"] = base.values
    return parameter_from(name, inherited | table, base)
