"""irace's configurations file: a table with a header, one starting configuration a row."""

import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tuner.errors import InputError, listed, log, unknown, warn
from tuner.scenario.places import Place
from tuner.space.parameters import Choice, Float, Parameter, Params
from tuner.space.space import Space, key_of
from tuner.text import number_in, read_text, shown

MAX_BYTES = 16 * 2**20
MAX_ROWS = 10_000

_CELL = re.compile(r""""((?:[^"\\]|\\.)*+)"|'((?:[^'\\]|\\.)*+)'|(#.*)|([^\s#]+)""")
_MISSING = ("NA", "<NA>", "")


def read_configurations(
    path: Path, space: Space, encoding: str | None = None, rule_places: Mapping[str, Place] | None = None
) -> list[Params]:
    """The distinct rows in their order. As in irace, a forbidden one is left out with a warning."""
    rows = _rows(path, read_text(path, encoding, MAX_BYTES), space)
    if not (first := next(rows, None)):
        return []
    columns = _columns(*first, space)
    unruled = Space(space.parameters, arithmetic=space.arithmetic)
    found: dict[str, Params] = {}
    has_row_names = None
    for count, (place, cells) in enumerate(rows):
        if count == MAX_ROWS:
            raise place.error(f"a file may have {MAX_ROWS:,} configurations, and this is one more")
        # R prints a table with each row's name in front, under no heading.
        has_row_names = len(cells) == len(columns) + 1 if has_row_names is None else has_row_names
        if len(cells) != len(columns) + has_row_names:
            raise place.error(f"{len(cells)} values, where {len(columns) + has_row_names} are expected")
        with place.blamed():
            params = _configuration(dict(zip(columns, cells[has_row_names:], strict=True)), unruled)
        if rule := space.broken_rule(params):
            which = f"in {rule_places[rule]}" if rule_places else repr(rule)
            warn(f"{place}: this configuration is forbidden by the rule {which}, and is left out")
        else:
            found.setdefault(key_of(params), params)
    return list(found.values())


def _rows(path: Path, text: str, space: Space) -> Iterator[tuple[Place, list[str]]]:
    """The header and the rows under it. A spreadsheet may have put commas or semicolons between the cells."""
    lines = [
        (number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \t\xa0,;")[:1] not in "#"
    ]
    known = {name.lower() for name in space.parameters}

    def names_in(line: str) -> int:
        return len(known & set(re.findall(r"[\w.]+", line.partition("#")[0].lower())))

    header = max(range(min(len(lines), 5)), key=lambda index: names_in(lines[index][1]), default=0)
    if header:
        log.info("%s: the header is on line %d; what is above it is ignored.", path, lines[header][0])
    delimiter = next((mark for mark in ";," if lines and mark in lines[header][1].partition("#")[0]), None)
    tabbed = [bool(name.strip()) for name in lines[header][1].split("\t")] if lines else []
    width = None
    for number, line in lines[header:]:
        place = Place(path, number)
        with place.blamed():
            cells = _delimited(line, delimiter) if delimiter else _spaced(line)
            # Between tabs, a spreadsheet leaves a cell empty, or text with a space unquoted.
            if not delimiter and len(cells) != width == sum(tabbed) and line.count("\t") == len(tabbed) - 1:
                cells = list(itertools.compress(_delimited(line, "\t"), tabbed))
        if cells:
            width = width or len(cells)
            yield place, cells


def _spaced(line: str) -> list[str]:
    cells = []
    for match in _CELL.finditer(line):
        if match[4] and match[4][0] in "\"'":
            raise InputError(f"a quote is not closed in {shown(line[match.start() :])}")
        if not match[3]:
            cells.append(match[4] or re.sub(r"""\\(["'])""", r"\1", match[1] or match[2] or ""))
    return cells


def _delimited(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(str(error)) from None


def _columns(place: Place, header: list[str], space: Space) -> list[str]:
    """Each column's parameter, or "" for one that is not read."""
    folded = {name.lower(): name for name in space.parameters}
    cells = [cell.strip() for cell in header]
    columns = [cell if cell in space.parameters else folded.get(cell.lower(), "") for cell in cells]
    if twice := [name for name, count in Counter(columns).items() if name and count > 1]:
        raise place.error(f"the header names {twice[0]!r} twice")
    others = [cell for cell, name in zip(cells, columns, strict=True) if cell and not name]
    if others and not set(space.free) <= set(columns):
        raise place.error(unknown("parameter", others[0][:80], space.parameters, "in the header"))
    if others:
        warn(f"{place}: these columns name no parameter, and are ignored: {listed(others)}")
    return columns


def _configuration(cells: dict[str, str], space: Space) -> Params:
    """Values of inactive parameters are passed over, whatever they are."""
    values: Params = {}
    for name in space.order:
        if (parameter := space.resolved(name, values)) is None:
            continue
        if name not in cells and name in space.free:
            raise InputError(f"the parameter {name!r} is active here, but the header has no column for it")
        value = _value(name, parameter, cells[name]) if name in cells else parameter.value_at(0.5)
        values[name] = parameter.checked(name, value)
    return {name: values[name] for name in space.parameters if name in values}


def _value(name: str, parameter: Parameter, cell: str) -> Any:
    if isinstance(parameter, Choice) and cell in parameter.values:
        return cell
    if isinstance(parameter, Choice) and len(alike := [v for v in parameter.values if _is_alike(str(v), cell)]) == 1:
        return alike[0]
    if cell.strip() in _MISSING:
        raise InputError(f"the parameter {name!r} is active here, so needs a value and not {cell!r}")
    if isinstance(parameter, Choice):
        return cell
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", cell.strip()):
        raise InputError(f"parameter {name!r}: {cell!r} may have a decimal comma or a thousands one; write it without")
    if (number := number_in(re.sub(r"(?<=\d)\s(?=\d{3}\b)", "", cell).replace(",", "."))) is None:
        return cell
    number = (
        round(number, parameter.digits) if isinstance(parameter, Float) and parameter.digits is not None else number
    )
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _is_alike(choice: str, cell: str) -> bool:
    """Whether they differ only as a spreadsheet or a hand would make them: 0.10 and 0.1, true and TRUE."""
    choice, cell = (unicodedata.normalize("NFC", text).strip().strip("'").lower() for text in (choice, cell))
    return choice == cell or (number_in(choice) is not None and number_in(choice) == number_in(cell.replace(",", ".")))
