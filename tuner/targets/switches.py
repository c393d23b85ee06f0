"""One parameter as arguments: a switch with its value, or a flag that is there or not."""

from collections.abc import Sequence

from tuner.errors import InputError
from tuner.targets.placeholders import as_word

_ON = ("true", "1", "yes", "on")
_OFF = ("false", "0", "no", "off", "")
_OPTIONAL_NO = "[no-]"


def switch_words(switch: str, value: object) -> list[str]:
    """The switch is joined to the value where it ends in `=`, `:` or `-`. An empty value is no argument."""
    text, words = as_word(value), switch.split()
    if "{value}" not in switch:
        joined = words.pop() if switch.endswith(("=", ":", "-")) else ""
        words.append(joined + "{value}")
    if value is None or (not text and "{value}" in words):
        return []
    return [word.replace("{value}", text) for word in words]


def flag_forms(name: str, flag: object) -> list[str]:
    """What is passed for on, and what for off."""
    if flag is True:
        return [f"--{name}", ""]
    if isinstance(flag, str) and _OPTIONAL_NO in flag:
        return [flag.replace(_OPTIONAL_NO, ""), flag.replace(_OPTIONAL_NO, "no-")]
    forms = [flag, ""] if isinstance(flag, str) else flag
    is_pair = isinstance(forms, list | tuple) and len(forms) == 2 and all(isinstance(form, str) for form in forms)
    if not isinstance(forms, list | tuple) or not is_pair or forms[0] == forms[1]:
        examples = f'"--{name}", "--[no-]{name}" or ["--if-on", "--if-off"]'
        raise InputError(
            f"parameter {name!r}: flag must be like {examples}, not {flag!r}", key=("params", name, "flag")
        )
    return list(forms)


def flag_words(forms: Sequence[str], value: object) -> list[str]:
    on, off = forms
    return (on if as_word(value).lower() in _ON else off).split()


def check_flag_values(name: str, values: Sequence[object] | None) -> None:
    """`values` is None for a parameter with too many to list."""
    if values is None or any(as_word(value).lower() not in _ON + _OFF for value in values):
        given = "a range" if values is None else repr(list(values))
        rule = "a flag's values are true and false, yes and no, on and off, or 1 and 0"
        raise InputError(f"parameter {name!r}: {rule}, not {given}", key=("params", name, "flag"))
