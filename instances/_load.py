"""From what a user names (a built-in name, a file, a folder or a glob) to instances."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from instances import _public_format
from instances._amounts import Amount
from instances._instance import Instance
from instances._limits import MAX_FILE_BYTES
from instances._named import KNOWN, SETS, is_named, members, named
from tuner._errors import InputError, unknown
from tuner._text import read_text


def load(
    source: str | os.PathLike[str], ratio: Amount | None = None, budget: Amount | None = None, **reader_options: Any
) -> Instance:
    """One instance, by name or from a file. A `ratio` of the total cost, or a `budget`, replaces its own."""
    if isinstance(source, str) and is_named(source):
        if source.lower() in SETS:
            raise InputError(f"{source!r} is a set of instances; name one of them, such as {members(source)[0]}")
        return named(source, ratio, budget)
    path = Path(source)
    if not os.path.lexists(path):
        raise _not_found(str(source), path)
    instance, own_ratio = _public_format.parse(path, read_text(path, reader_options.get("encoding"), MAX_FILE_BYTES))
    if ratio is None and budget is None:
        if own_ratio is None:
            raise InputError(f"{path}: the file holds no budget; give --ratio (such as 0.3 of the cost) or --budget")
        ratio = own_ratio
    return instance.with_budget(ratio, budget)


def load_all(
    specs: Sequence[str | os.PathLike[str]],
    ratio: Amount | None = None,
    budget: Amount | None = None,
    base: Path | None = None,
    **reader_options: Any,
) -> list[Instance]:
    """The instances of names, sets, files, folders and globs, in the order given; paths are relative to `base`.

    A folder's or a glob's files are sorted by name. What is named twice is loaded once.
    """
    sources: list[str | Path] = []
    for spec in [specs] if isinstance(specs, str | os.PathLike) else specs:
        sources += (
            members(spec) if isinstance(spec, str) and is_named(spec) else _files(os.fspath(spec), base or Path())
        )
    return list(dict.fromkeys(load(source, ratio, budget, **reader_options) for source in dict.fromkeys(sources)))


def _files(spec: str, base: Path) -> list[Path]:
    path = base / os.path.expanduser(spec)  # noqa: PTH111 - Path's own raises for an unknown user
    if os.path.isdir(path):  # noqa: PTH112 - Path's own raises for a name that is too long
        found = [path / name for name in glob.glob("*", root_dir=path)]  # noqa: PTH207
    elif os.path.lexists(path):
        return [path]
    elif re.search(r"[*?[]", spec):
        found = [base / name for name in glob.glob(spec, root_dir=base, recursive=True)]  # noqa: PTH207
    else:
        raise _not_found(spec, path)
    files = sorted(file for file in found if file.is_file())
    if not files:
        raise InputError(f"{path}: no instance files there")
    return files


def _not_found(spec: str, path: Path) -> InputError:
    neighbours = [str(Path(spec).with_name(name)) for name in glob.glob("*", root_dir=path.parent)[:1000]]  # noqa: PTH207
    if len(Path(spec).parts) > 1 or path.suffix[1:].isalpha():
        return unknown("file", spec, neighbours) if neighbours else InputError(f"{path}: no such file")
    return unknown("instance", spec, [*KNOWN, *neighbours])
