"""What a template must know of a config file's format: where its values stand, and how to write or leave out one.

These work on a text in which each placeholder has been replaced by a `TOKEN`, a plain word that any format can scan.
"""

import json
import re
import tomllib
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from tuner.targets.placeholders import Numeral, as_word
from tuner.text import number_in

TOKEN = re.compile(r"tunerslot(\d+)x")
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_KEY = rf"""(?:{_STRING}|'[^'\n]*'|[\w.-]+)\s*[:=]\s*"""


def token(number: int) -> str:
    return f"tunerslot{number}x"


class Span(NamedTuple):
    """A value that holds one token or more."""

    start: int
    end: int
    text: str  # without its quotes and escapes
    kind: str = "bare"  # or "quoted", or in XML "cdata"


class Format(Protocol):
    has_null: bool

    def spans(self, text: str) -> Iterator[Span]:
        """Tokens in comments are in none."""

    def written(self, value: object, kind: str) -> str:
        """Raises ValueError where the format cannot hold the value."""

    def without(self, text: str, slot: str) -> str:
        """The text without the entry whose value is this token."""

    def check(self, text: str) -> None:
        """Raises ValueError where the text is not of this format."""


def _literal(value: object) -> str:
    """As JSON, TOML and YAML all read it."""
    if isinstance(value, Numeral):
        return value
    if value is None or isinstance(value, bool | int | float):
        # YAML 1.1 takes 1e-05 for text.
        return re.sub(r"^(-?\d+)e", r"\1.0e", json.dumps(value))
    quoted = json.dumps(str(value), ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u2028\u2029\ufeff]", lambda match: f"\\u{ord(match[0]):04x}", quoted)


def _line_with(text: str, slot: str) -> tuple[int, int]:
    place = text.index(slot)
    return text.rfind("\n", 0, place) + 1, text.find("\n", place) + 1 or len(text)


def _without_item(text: str, slot: str) -> str:
    """For an item between brackets or braces. One comma goes with it."""
    entry = rf"(?<![\w.-])(?:{_KEY})?{slot}"
    for pattern in (rf"{entry}\s*,\s*", rf",\s*{entry}", entry):
        shorter, count = re.subn(pattern, "", text, count=1)
        if count:
            return shorter
    return text.replace(slot, "")


def _without_line_or_item(text: str, slot: str) -> str:
    start, end = _line_with(text, slot)
    alone = re.fullmatch(rf"(\s*)(- +)?(?:{_KEY})?(?:[!&]\S+ +)*{slot}\s*(?:#.*\s*)?", text[start:end])
    if not alone:
        return _without_item(text, slot)
    indent, dash = alone[1], alone[2]
    if dash and text.startswith(indent + " ", end):  # the first key of a YAML list's item, which has more
        return f"{text[:start]}{indent}-\n{text[end:]}"
    return text[:start] + text[end:]


class JsonFormat:
    has_null = True
    _LEXEME = re.compile(rf"(?P<comment>//.*|/\*[\s\S]*?\*/)|(?P<string>{_STRING})|(?P<bare>-?{TOKEN.pattern})")

    def spans(self, text: str) -> Iterator[Span]:
        for match in self._LEXEME.finditer(text):
            if match["string"] and TOKEN.search(match[0]):
                yield Span(*match.span(), json.loads(match[0]), "quoted")
            elif match["bare"]:
                yield Span(*match.span(), match[0])

    def written(self, value: object, kind: str) -> str:
        return _literal(value)

    def without(self, text: str, slot: str) -> str:
        return _without_item(text, slot)

    def check(self, text: str) -> None:
        """Many solvers' readers take comments."""
        json.loads(self._LEXEME.sub(lambda match: "\n" * match[0].count("\n") if match["comment"] else match[0], text))


class TomlFormat:
    has_null = False
    _STRINGS = (r'"""(?:[^\\]|\\[\s\S])*?"{3,5}', r"'''[\s\S]*?'{3,5}", _STRING, r"'[^'\n]*'")
    _LEXEME = re.compile(rf"#.*|(?P<string>{'|'.join(_STRINGS)})|(?P<bare>-?{TOKEN.pattern})")

    def spans(self, text: str) -> Iterator[Span]:
        for match in self._LEXEME.finditer(text):
            if match["string"] and TOKEN.search(match[0]):
                yield Span(*match.span(), tomllib.loads(f"text = {match[0]}")["text"], "quoted")
            elif match["bare"]:
                yield Span(*match.span(), match[0])

    def written(self, value: object, kind: str) -> str:
        return _literal(value)

    def without(self, text: str, slot: str) -> str:
        return _without_line_or_item(text, slot)

    def check(self, text: str) -> None:
        tomllib.loads(text)


class YamlFormat:
    has_null = True

    def spans(self, text: str) -> Iterator[Span]:
        from ruamel.yaml import YAML, YAMLError
        from ruamel.yaml.tokens import ScalarToken

        try:
            scalars = [each for each in YAML(typ="safe", pure=True).scan(text) if isinstance(each, ScalarToken)]
        except YAMLError as error:
            raise _yaml_problem(error) from None
        for scalar in scalars:
            if TOKEN.search(scalar.value):
                start = scalar.start_mark.index
                length = len(
                    re.sub(r"\n\s*\Z", "", text[start : scalar.end_mark.index])
                )  # without a block's last break
                yield Span(start, start + length, scalar.value, "bare" if scalar.plain else "quoted")

    def written(self, value: object, kind: str) -> str:
        return _literal(value)

    def without(self, text: str, slot: str) -> str:
        return _without_line_or_item(text, slot)

    def check(self, text: str) -> None:
        from ruamel.yaml import YAML, YAMLError

        try:
            list(YAML(typ="safe", pure=True).parse(text))
        except YAMLError as error:
            raise _yaml_problem(error) from None


def _yaml_problem(error: Exception) -> ValueError:
    mark = getattr(error, "problem_mark", None)
    problem = getattr(error, "problem", None) or str(error).partition("\n")[0]
    return ValueError(f"{problem} (at line {mark.line + 1})" if mark else problem)


class XmlFormat:
    has_null = False
    _LEXEME = re.compile(rf"<!--[\s\S]*?-->|(?P<cdata><!\[CDATA\[[\s\S]*?\]\]>)|{TOKEN.pattern}")

    def spans(self, text: str) -> Iterator[Span]:
        for match in self._LEXEME.finditer(text):
            if match["cdata"]:
                for inner in TOKEN.finditer(text, *match.span()):
                    yield Span(*inner.span(), inner[0], "cdata")
            elif TOKEN.fullmatch(match[0]):
                yield Span(*match.span(), match[0])

    def written(self, value: object, kind: str) -> str:
        text = as_word(value)
        if re.search("[\x00-\x08\x0b\x0c\x0e-\x1f]", text):
            raise ValueError("XML cannot hold a control character")
        if kind == "cdata":
            return text.replace("]]>", "]]]]><![CDATA[>")
        named = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&apos;"}
        return re.sub("[&<>\"'\t\n\r]", lambda match: named.get(match[0], f"&#{ord(match[0])};"), text)

    def without(self, text: str, slot: str) -> str:
        """An element goes if it holds no other element or value. Else the attribute goes."""
        for element in re.finditer(r"<([\w:.-]+)(?:\s[^<>]*)?(?:/>|>[^<]*</\1\s*>)", text):
            if [match[0] for match in TOKEN.finditer(element[0])] == [slot]:
                return text[: element.start()] + text[element.end() :]
        for attribute in re.finditer(r"""\s[\w:.-]+\s*=\s*("[^"<]*"|'[^'<]*')""", text):
            if slot in attribute[0]:
                return text[: attribute.start()] + text[attribute.end() :]
        return text.replace(slot, "")

    def check(self, text: str) -> None:
        from xml.parsers import expat

        try:
            expat.ParserCreate().Parse(text, True)
        except expat.ExpatError as error:
            raise ValueError(str(error)) from None


class PlainFormat:
    """INI files, and any other with one setting on a line. They have no quoting in common, so none is added."""

    has_null = False
    _LEXEME = re.compile(rf"(?m)^[ \t]*(?:#(?![a-z])|;).*|{TOKEN.pattern}")  # #define is no comment

    def spans(self, text: str) -> Iterator[Span]:
        for match in self._LEXEME.finditer(text):
            if TOKEN.fullmatch(match[0]):
                yield Span(*match.span(), match[0])

    def written(self, value: object, kind: str) -> str:
        text = as_word(value)
        if "".join(text.splitlines()) != text:
            raise ValueError("a line break would start another setting")
        return text

    def without(self, text: str, slot: str) -> str:
        start, end = _line_with(text, slot)
        if len(TOKEN.findall(text[start:end])) > 1:
            return text.replace(slot, "")
        return text[:start] + text[end:]

    def check(self, text: str) -> None:
        """Any text will do."""


PLAIN = PlainFormat()
FORMATS: dict[str, Format] = {
    ".json": JsonFormat(),
    ".jsonc": JsonFormat(),
    ".toml": TomlFormat(),
    ".yaml": YamlFormat(),
    ".yml": YamlFormat(),
    ".xml": XmlFormat(),
}


def joined_value(text: str, parts: list[object]) -> object:
    """A bare value of several parts is a number where numbers alone make it one, as in `-{x}`."""
    are_numbers = all(isinstance(part, int | float | Numeral) for part in parts)
    return Numeral(text) if are_numbers and number_in(text) is not None else text
