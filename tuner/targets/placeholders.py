"""`{name}` in a command, a variable or a template, and the text that a value is written as."""

import re
from collections.abc import Iterable, Mapping

# The first group is the text of an escaped placeholder, and the second a name.
PLACEHOLDER = re.compile(r"\{(\{[\w.-]+\})\}|\{([^\W\d][\w.-]*)\}")


class Numeral(str):
    """A number that is written out already. A template does not put it in quotes."""


def as_word(value: object) -> str:
    if value is None:
        return ""
    return str(value).lower() if isinstance(value, bool) else str(value)


def names_in(texts: Iterable[str]) -> list[str]:
    return [match[2] for text in texts for match in PLACEHOLDER.finditer(text) if match[2]]


def filled(text: str, values: Mapping[str, object]) -> str | None:
    """None where it names an inactive parameter. A value is put in as it is, and never split or searched again."""
    if not all(name in values for name in names_in([text])):
        return None
    return PLACEHOLDER.sub(lambda match: match[1] or as_word(values[match[2]]), text)
