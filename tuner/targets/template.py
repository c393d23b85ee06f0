"""A config file with placeholders, filled in for each run so that a value can never become structure."""

import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from tuner.errors import InputError
from tuner.targets.placeholders import PLACEHOLDER, as_word
from tuner.targets.template_formats import FORMATS, PLAIN, TOKEN, Span, joined_value, token
from tuner.text import decode, read_bytes

MAX_TEMPLATE_BYTES = 4 * 2**20
_TEMPLATE_SUFFIXES = (".in", ".template", ".tmpl", ".tpl")
_WITH_DOLLAR = re.compile(rf"\$?(?:{PLACEHOLDER.pattern})")
_BYTE_ORDER_MARK = "\ufeff"


def filled_name(template: str) -> str:
    """The name of a run's copy: that of `solver.json.in` is `solver.json`."""
    path = Path(template)
    return path.stem if path.suffix.lower() in _TEMPLATE_SUFFIXES else path.name


class _Placeholder(NamedTuple):
    name: str
    text: str
    place: int  # in the template


class Template:
    def __init__(self, path: Path, known: Collection[str]) -> None:
        """`${name}` is a placeholder too where the name is `known`, and else is left for the solver."""
        self.path = path
        self.name = filled_name(str(path))
        self._format = FORMATS.get(Path(self.name).suffix.lower(), PLAIN)
        text, self._encoding = decode(read_bytes(path, MAX_TEMPLATE_BYTES), str(path))
        self._mark = _BYTE_ORDER_MARK if text.startswith(_BYTE_ORDER_MARK) else ""
        line_end = re.search(r"\r\n?|\n", text)
        self._line_end = line_end[0] if line_end else "\n"
        self._placeholders: list[_Placeholder] = []  # by the number of their token
        self._slots: list[Span] = []
        self.lines: dict[str, int] = {}  # where each name first stands
        text = re.sub(r"\r\n?", "\n", text.removeprefix(_BYTE_ORDER_MARK))
        if TOKEN.search(text):
            raise InputError(f"{path}: holds a word such as {token(0)}, which the tuner needs for itself")
        try:
            self._skeleton = self._skeleton_of(_WITH_DOLLAR.sub(lambda match: self._token_for(match, known), text))
            self._note_lines(text)
            self._check_place_of_params()
            self._format.check(self._text(dict.fromkeys(self.lines, 1), []))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: not valid as a template for {self.name}: {error}") from None

    def _token_for(self, match: re.Match[str], known: Collection[str]) -> str:
        has_dollar = match[0].startswith("$")
        if match[1]:
            return "$" * has_dollar + match[1]
        if has_dollar and match[2] not in known:
            return match[0]
        self._placeholders.append(_Placeholder(match[2], match[0], match.start()))
        return token(len(self._placeholders) - 1)

    def _skeleton_of(self, text: str) -> str:
        """The text with one token, numbered as the slots are, for each value that holds placeholders."""
        pieces, end = [], 0
        for span in self._format.spans(text):
            pieces += [self._restored(text[end : span.start]), token(len(self._slots))]
            end = span.end
            self._slots.append(span)
        return "".join([*pieces, self._restored(text[end:])])

    def _note_lines(self, text: str) -> None:
        for slot in self._slots:
            for placeholder in self._placeholders_in(slot):
                if placeholder.name not in self.lines:
                    self.lines[placeholder.name] = text.count("\n", 0, placeholder.place) + 1

    def _restored(self, text: str) -> str:
        """What looks like a placeholder in a comment stays as it was."""
        return TOKEN.sub(lambda match: self._placeholders[int(match[1])].text, text)

    def _placeholders_in(self, slot: Span) -> list[_Placeholder]:
        return [self._placeholders[int(number)] for number in TOKEN.findall(slot.text)]

    def _names_in(self, slot: Span) -> list[str]:
        return [placeholder.name for placeholder in self._placeholders_in(slot)]

    def _check_place_of_params(self) -> None:
        if "params" in self.lines and self._format is not PLAIN:
            raise ValueError(f"{{params}} in line {self.lines['params']} is for plain files; here, name each parameter")

    def check_values(self, name: str, values: Iterable[object]) -> None:
        for value in values:
            try:
                self._format.written(value, "bare").encode(self._encoding)
            except ValueError as error:
                problem = f"parameter {name!r}: the value {value!r} cannot stand in {self.path}: {error}"
                raise InputError(problem, key=("params", name)) from None

    def filled(self, values: Mapping[str, object], settings: list[str]) -> bytes:
        """In the template's own encoding and line ends. `settings` are the lines for `{params}`. Raises ValueError."""
        text = self._text(values, settings)
        return (self._mark + text.replace("\n", self._line_end)).encode(self._encoding)

    def _text(self, values: Mapping[str, object], settings: list[str]) -> str:
        if not self._format.has_null:
            values = {name: value for name, value in values.items() if value is not None}
        skeleton = self._skeleton
        written = {}
        for number, slot in enumerate(self._slots):
            names = self._names_in(slot)
            if names == ["params"]:
                written[number] = "\n".join(self._format.written(line, slot.kind) for line in settings)
            elif all(name in values for name in names):
                written[number] = self._format.written(self._value_of(slot, values), slot.kind)
            elif token(number) in skeleton:
                skeleton = self._format.without(skeleton, token(number))
        return TOKEN.sub(lambda match: written[int(match[1])], skeleton)

    def _value_of(self, slot: Span, values: Mapping[str, object]) -> object:
        parts = [values[name] for name in self._names_in(slot)]
        if slot.kind != "quoted" and TOKEN.fullmatch(slot.text):
            return parts[0]
        text = TOKEN.sub(lambda match: as_word(values[self._placeholders[int(match[1])].name]), slot.text)
        return text if slot.kind == "quoted" else joined_value(text, parts)
