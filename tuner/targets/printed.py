"""A number in a program's output: finding it in bounded memory, and reading it as programs print it."""

import contextlib
import io
import re
from collections.abc import Callable, Iterator
from typing import IO, cast

_LONGEST_LINE = 65536
# What a terminal obeys and does not show: colours and cursor moves, titles and links, and changes of character set.
COLOURS = re.compile(r"\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)|[()][0-9A-Z]|[78=>])|[\x0e\x0f]")

_WRAPPERS = (
    re.compile(r"\[1\]\s+(.+)"),  # R's print
    re.compile(r"(?:np\.\w+|tensor|array|Decimal)\(([^,()]+)(?:, \w+=.*)?\)"),  # Python's repr
    re.compile(r"\[([^\[\],]+)\]"),
    re.compile(r"[\"'](.+)[\"']"),
)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'’\u00a0\u2009\u202f])\d{3}(?:\1\d{3})*(?:(?!\1)[.,](\d+))?")
_SPECIAL = {"∞": "inf", "1.#inf": "inf", "1.#ind": "nan", "1.#qnan": "nan", "nan(": "nan"}


class AmbiguousNumberError(ValueError):
    """As 1,234 is."""


def read_number(text: str, decimal_mark: str | None = None) -> float:
    """Raises ValueError. `decimal_mark` settles what a comma or a point before three digits means."""
    if decimal_mark != "," or not _GROUPED.fullmatch(text.lstrip("+-")):
        with contextlib.suppress(ValueError):
            return float(text)
    for wrapper in _WRAPPERS:
        if match := wrapper.fullmatch(text):
            text = match[1].strip()
    text = text.replace("−", "-")
    unsigned = text[1:].lstrip() if text.startswith(("+", "-")) else text
    sign = "-" if text.startswith("-") else "+"
    for start, meaning in _SPECIAL.items():
        if unsigned.lower().startswith(start):
            return float(sign + meaning)
    if re.fullmatch(r"0x[\da-f.]+p[+-]?\d{1,3}", unsigned, re.IGNORECASE):
        return float.fromhex(sign + unsigned)
    digits, exponent = _split_at_exponent(unsigned)
    return float(sign + _with_plain_point(digits, decimal_mark, has_exponent=bool(exponent)) + exponent)


def _split_at_exponent(text: str) -> tuple[str, str]:
    # Fortran writes D or Q for E, and no letter at all before three digits.
    match = re.fullmatch(r"([\d.,]+)\s*(?:[eEdDqQ]|\*\^|[×x*]\s*10\^)([+-]?\d+)", text)
    match = match or re.fullmatch(r"(\d?\.\d+)([+-]\d{3})", text)
    return (match[1], f"e{match[2]}") if match else (text, "")


def _with_plain_point(digits: str, decimal_mark: str | None, has_exponent: bool) -> str:
    grouped = None if has_exponent else _GROUPED.fullmatch(digits)
    if grouped:
        separator, fraction = grouped[1], grouped[2]
        could_be_decimal = separator in ",." and fraction is None and digits.count(separator) == 1
        if could_be_decimal and separator == "," and decimal_mark is None:
            raise AmbiguousNumberError(digits)
        if not could_be_decimal or separator != (decimal_mark or "."):
            digits = digits.replace(separator, "")
    elif decimal_mark == ".":
        return digits
    return digits.replace(",", ".") if re.fullmatch(r"\d+,\d+", digits) else digits


def without_trimmings(match: str) -> str:
    """A pattern such as `(\\S+)` also takes the unit or the punctuation that follows a number."""
    return re.sub(r"(?<=\d)(?:\s?(?:s|%))?[.,;:)\]}]*$", "", match)


class Lookout:
    """Looks for a pattern in one stream's output, as it passes."""

    def __init__(self, pattern: str | None, passed_to: Callable[[bytes], None] | None) -> None:
        self._pattern = None if pattern is None else re.compile(pattern, re.MULTILINE)
        self._passed_to = passed_to
        self._last_line = b""
        self.has_seen = pattern is None

    def write(self, chunk: bytes) -> None:
        if self._pattern and not self.has_seen:
            data = self._last_line + chunk.replace(b"\0", b"").replace(b"\r", b"\n")
            self._last_line = data.rpartition(b"\n")[2][-_LONGEST_LINE:]
            self.has_seen = bool(self._pattern.search(COLOURS.sub("", data.decode(errors="replace"))))
        if self._passed_to:
            self._passed_to(chunk)


def last_find(stream: IO[bytes], pattern: str | None) -> str:
    """The last match of the pattern, or else the last line that is not blank."""
    found = ""
    for lines in whole_lines(stream):
        found = last_in(lines.decode(errors="replace"), pattern, found)
    return found


def last_in(output: str, pattern: str | None, earlier: str = "") -> str:
    text = COLOURS.sub("", output).replace("\r", "\n")
    found = earlier
    if pattern is None:
        found = text.rstrip().rpartition("\n")[2] or earlier
    else:
        for match in re.finditer(pattern, text, re.MULTILINE):
            found = match[1 if match.re.groups else 0] or ""
    return found.strip().lstrip("\ufeff")


def whole_lines(stream: IO[bytes]) -> Iterator[bytes]:
    """The output in pieces that end with a line, holding no more than a piece in memory."""
    rest, at_start = b"", True
    while chunk := cast(io.BufferedIOBase, stream).read1(65536):
        if at_start:
            chunk, at_start = chunk.removeprefix(b"\xff\xfe").removeprefix(b"\xfe\xff"), False
        data = rest + chunk.replace(b"\0", b"")  # without its zeros and mark, a number in UTF-16 reads as ASCII
        end = max(data.rfind(b"\n"), data.rfind(b"\r")) + 1
        lines, rest = data[:end], data[end:]
        if len(rest) > 2 * _LONGEST_LINE:
            # A pattern still sees all of an endless line, and the dots keep its end from passing for a number.
            lines, rest = data, b"..." + rest[-_LONGEST_LINE:]
        if lines:
            yield lines
    yield rest
