"""Instance lists, whose lines are `name`, `seed name`, `name info` or `seed name info`."""

import csv
import re
from dataclasses import dataclass, field
from pathlib import Path

from tuner.errors import InputError
from tuner.scenario.irace.instances import MAX_BYTES, MAX_INSTANCES, MAX_LINE
from tuner.scenario.places import Place
from tuner.text import read_text, shown

_SEED = re.compile(r"[+-]?[0-9]{1,19}")
_CELL = re.compile(r'"([^"]*+)"(?!\S)|(\S++)')
# The first cell decides, so that the comma in `name 1,5` is part of a word.
_DELIMITED_START = re.compile(r'(?:"[^"]*+"|[^\s",;]*+)\s*+([,;])')
_FORMS = "name, seed name, name info, or seed name info"


@dataclass
class ListedInstance:
    name: str
    info: str | None = None
    seeds: list[int] = field(default_factory=list)


def read_instance_list(path: Path, encoding: str | None, folder: Path) -> list[ListedInstance]:
    """Each instance once, in the list's order. `folder` is where relative names start."""
    found: dict[str, ListedInstance] = {}
    has_seeds = None
    count = 0
    for number, row in enumerate(read_text(path, encoding, MAX_BYTES).split("\n"), 1):
        line = row.strip()
        if not re.search(r'[^\s",;]', line) or line.startswith("#"):
            continue
        count += 1
        try:
            if count > MAX_INSTANCES:
                raise InputError(f"a list may have {MAX_INSTANCES:,} lines, and this is one more")
            cells = _cells(line, folder)
            if has_seeds is None:
                has_seeds = len(cells) > 1 and bool(_SEED.fullmatch(cells[0]))
            _add(found, cells, has_seeds, line)
        except InputError as error:
            raise Place(path, number).error(error) from None
    if not found:
        raise Place(path).error("holds no instance")
    return list(found.values())


def _cells(line: str, folder: Path) -> list[str]:
    if len(line) > MAX_LINE:
        raise InputError(f"a line may have {MAX_LINE:,} characters, not {len(line):,}")
    if re.search(r"[\s,;]", line) and is_file(folder, line):
        return [line]
    delimited = _DELIMITED_START.match(line)
    if delimited:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimited[1], skipinitialspace=True))]
        while not cells[-1]:
            cells.pop()
        return cells
    words = [match[2] or match[1] for match in _CELL.finditer(line)]
    return words[: words.index("#")] if "#" in words else words


def is_file(folder: Path, name: str) -> bool:
    try:
        return (folder / name).is_file()
    except OSError:  # a name too long for one
        return False


def _add(found: dict[str, ListedInstance], cells: list[str], has_seeds: bool, line: str) -> None:
    seeds = []
    if has_seeds:
        if len(cells) < 2 or not _SEED.fullmatch(cells[0]):
            raise InputError(f"the first line begins with a seed, so this one must too; found {shown(line)}")
        seeds, cells = [int(cells[0])], cells[1:]
    if len(cells) not in (1, 2) or not cells[0]:
        raise InputError(f"a line is {_FORMS}, with double quotes round a cell that has spaces; found {shown(line)}")
    name, info = cells[0], cells[1] if len(cells) == 2 else None
    instance = found.setdefault(name, ListedInstance(name, info))
    if instance.info != info:
        raise InputError(f"{shown(name)} has the information {info!r:.80} here, and {instance.info!r:.80} above")
    instance.seeds += seeds
