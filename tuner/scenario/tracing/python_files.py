"""From Python source to the modules, data and programs that it uses."""

import dataclasses
import functools
import glob
import importlib.machinery
import importlib.util
import json
import os
import re
import sys
import sysconfig
from collections.abc import Iterable
from pathlib import Path

from tuner.scenario import fingerprints
from tuner.scenario.tracing.python_syntax import Import, Mentions, mentions_in
from tuner.scenario.tracing.trace import (
    Role,
    ShellLead,
    Surroundings,
    Trace,
    find_program,
    is_code,
    is_file,
    is_folder,
    normal,
    places,
    start_of,
)

LARGEST_SOURCE = 2 * 2**20
_SITE_FOLDERS = ("site-packages", "dist-packages")
_OWN_PACKAGES = [normal(Path(__file__)).parents[3] / name for name in ("tuner", "solvers", "instances")]
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib"))
_MOST_TEXTS = 2000  # more than these are a table of data
_MODULE_SUFFIXES = (*importlib.machinery.EXTENSION_SUFFIXES, ".py")


def this_process() -> Surroundings:
    return Surroundings(Path.cwd(), python_path=tuple(normal(Path(entry)) for entry in sys.path))


def import_path(interpreter: Path | None, surroundings: Surroundings) -> tuple[Path, ...]:
    """Where that interpreter looks for modules, beside the script's folder."""
    prefix = interpreter.parent.parent if interpreter else Path(sys.prefix)
    sites = [*prefix.glob("lib/python*/*-packages"), *prefix.glob("Lib/site-packages")]
    sites += prefix.glob("local/lib/python*/*-packages")
    sites += Path(surroundings.variables.get("HOME", prefix)).glob(".local/lib/python*/site-packages")
    linked = []
    for site in sites:
        for file in sorted(site.glob("*.pth")):
            lines = start_of(file, LARGEST_SOURCE).decode(errors="replace").splitlines()
            linked += [place for line in lines for place in places(line, [site]) if is_folder(place)]
    return (*surroundings.search_path("PYTHONPATH"), *sites, *linked)


def add_main_module(trace: Trace, module: str, role: Role, surroundings: Surroundings) -> None:
    """What `python -m` runs."""
    files = _module_files(f"{module}.__main__", surroundings.python_path) or _files_by_finder(f"{module}.__main__")
    if files:
        trace.add_code(files[-1], role, surroundings, "python")
        for file in files[:-1]:
            add_module_file(trace, file, surroundings)
    elif module.partition(".")[0] not in sys.stdlib_module_names:
        trace.add_blind_spot(f"the module {module} was not found")


def read_code(trace: Trace, code: str, surroundings: Surroundings) -> None:
    """What `python -c` runs."""
    mentions = mentions_in(code, True)
    if mentions is None:
        trace.add_blind_spot("the code after -c cannot be read before its values are filled in")
    else:
        add_mentions(trace, mentions, surroundings.folder, surroundings)


def read_file(trace: Trace, path: Path, surroundings: Surroundings, is_main: bool) -> None:
    mentions = mentions_in(start_of(path, LARGEST_SOURCE), is_main)
    if mentions is None:
        return
    home = path.resolve().parent if is_main else path.parent
    if is_main:
        python_path = surroundings.python_path or import_path(None, surroundings)
        surroundings = dataclasses.replace(surroundings, python_path=(home, *python_path))
    add_mentions(trace, mentions, home, surroundings)


def add_mentions(trace: Trace, mentions: Mentions, home: Path, surroundings: Surroundings) -> None:
    """`home` is the folder of the file that the code stands in."""
    bases = list(dict.fromkeys([surroundings.folder, home]))
    texts = list(dict.fromkeys(mentions.texts))[:_MOST_TEXTS]
    named_folders = add_texts(trace, texts, bases, surroundings)
    for base in bases if texts else ():
        trace.add_home(base, surroundings)
    for text in mentions.composed_texts[:_MOST_TEXTS]:
        trace.spellings.add_text(text)
    for text in mentions.folders:
        trace.add_folder(text, bases)
    for text in mentions.written_texts:
        trace.add_written(text, bases)
        trace.add_written(os.path.dirname(text), bases)  # noqa: PTH120 (empty for a bare name)
    # Code often adds its own folder, one that it names or one above to sys.path.
    roots = (*surroundings.python_path, home, *named_folders, *list(home.parents)[:2])
    for each in mentions.imports:
        if not trace.effort.spend(len(roots) * (1 + len(each.names))):
            break
        for file in _imported_files(each, home, roots):
            add_module_file(trace, file, surroundings)
    if mentions.imports_by_computed_name:
        trace.add_blind_spot("it imports a module by a computed name")
    for words in mentions.commands:
        trace.add_possible_command(words, surroundings)
    for name in texts:  # a variable of the environment may name the program, or a file
        value = surroundings.variables.get(name, "")
        trace.add_named(value, [surroundings.folder], surroundings)
        program = find_program(value, surroundings)
        if program and is_code(program):
            trace.add_possible_command([str(program)], surroundings)
    for line in mentions.shell_lines:
        if not line.startswith("{}"):
            trace.leads.append(ShellLead(line, surroundings, Role.CODE))
    _note_computed_start(trace, mentions, surroundings)


def _note_computed_start(trace: Trace, mentions: Mentions, surroundings: Surroundings) -> None:
    if not mentions.computes_program and not mentions.hands_on_command:
        return
    commands = [*mentions.commands, *map(str.split, mentions.shell_lines)]
    programs = [find_program(words[0], surroundings) for words in commands if words]
    named_outright = set(filter(None, programs))
    if mentions.computes_program or not named_outright:
        trace.computed_starts.append(named_outright)


def add_texts(trace: Trace, texts: list[str], bases: list[Path], surroundings: Surroundings) -> list[Path]:
    """Watch what the texts name, alone or after a folder that another names. Gives those folders."""
    if not trace.effort.spend(len(texts) * len(bases)):
        return []
    folders = [place for text in texts for place in places(text, bases) if text.strip("/") and is_folder(place)]
    for text in texts:
        trace.spellings.add_quoted(text)
        trace.add_named(text, [*bases, *folders], surroundings)
        folder, slash, name = text.rpartition("/")
        is_pattern = not name or any(mark in name for mark in "*{%")
        if slash and is_pattern:
            trace.add_folder(folder, bases)
    return folders


def add_module_file(trace: Trace, file: Path, surroundings: Surroundings) -> None:
    file = normal(file)
    if any(map(file.is_relative_to, _OWN_PACKAGES)):
        return
    site = _site_of(file)
    if site is not None:
        package = file.relative_to(site).parts[0].partition(".")[0]
        name = f"the package {package}"
        if name not in trace.values:
            trace.add_value(name, Role.VALUE, _package_digest(site, package))
    elif is_users_file(file):
        trace.add_code(file, Role.CODE, surroundings, "module")


def is_users_file(file: Path) -> bool:
    """Whether it is neither installed, nor Python's, nor the tuner's."""
    return _site_of(file) is None and not any(map(file.is_relative_to, [_STANDARD_LIBRARY, *_OWN_PACKAGES]))


def _site_of(file: Path) -> Path | None:
    return next((parent for parent in file.parents if parent.name in _SITE_FOLDERS), None)


def _package_digest(site: Path, package: str) -> str:
    """By the installer's record of its files, which is far quicker than reading them, or else by its top folder."""
    records = sorted(site.glob(f"{glob.escape(package)}-*.dist-info/RECORD"))
    if records:
        return _record_digest(records[0], package, records[0].stat().st_mtime_ns)
    files = sorted((site / package).glob("*.*")) or sorted(site.glob(f"{glob.escape(package)}.*"))
    return fingerprints.of_text(*(start_of(each, LARGEST_SOURCE) for each in files[:_MOST_TEXTS]))


@functools.cache
def _record_digest(record: Path, package: str, modified: int) -> str:
    lines = start_of(record, 8 * LARGEST_SOURCE).decode(errors="replace").splitlines()
    return fingerprints.of_text(*sorted(line for line in lines if line.startswith(package) and _is_shipped(line)))


def _is_shipped(record_line: str) -> bool:
    return ".dist-info/" not in record_line and "__pycache__" not in record_line


def _imported_files(statement: Import, home: Path, roots: tuple[Path, ...]) -> list[Path]:
    if statement.level:
        roots = (normal(home.joinpath(*[".."] * (statement.level - 1))),)
    elif statement.module.partition(".")[0] in sys.stdlib_module_names:
        roots = (home,)  # only a namesake beside the code can matter
    modules = [statement.module, *(f"{statement.module}.{name}".lstrip(".") for name in statement.names)]
    files = [file for module in modules for file in _module_files(module, roots)]
    if statement.level:
        return files + _module_files("__init__", roots)
    return files or [file for module in modules for file in _files_by_finder(module)]


def _module_files(module: str, roots: Iterable[Path]) -> list[Path]:
    """The files that importing it runs: each package's on the way, and its own."""
    names = module.split(".")
    if not all(name.replace("-", "_").isidentifier() for name in names):
        return []
    for root in roots:
        files = []
        for depth in range(1, len(names) + 1):
            place = root.joinpath(*names[:depth])
            candidates = [place / "__init__.py", *(Path(f"{place}{suffix}") for suffix in _MODULE_SUFFIXES)]
            files += list(filter(is_file, candidates))[:1]
            if not is_folder(place):
                break
        if files:
            return files
    return []


def _files_by_finder(module: str) -> list[Path]:
    """An editable installation may be known to an import hook alone. Finding a top-level name imports nothing."""
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names or top == "__main__":
        return []
    try:
        specification = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return []
    if specification is None or not specification.has_location:
        return []
    origin = Path(specification.origin or "")
    return _module_files(module, [origin.parents[1] if origin.stem == "__init__" else origin.parent])


def notebook_code(path: Path) -> list[str] | None:
    """The code cells, without the outputs that running a notebook writes into it."""
    try:
        cells = json.loads(path.read_bytes())["cells"]
        return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    except (OSError, ValueError, LookupError, TypeError):
        return None


def read_notebook(trace: Trace, path: Path, surroundings: Surroundings) -> None:
    for cell in notebook_code(path) or ():
        without_magics = re.sub(r"(?m)^[%!].*", "", cell)
        add_mentions(trace, mentions_in(without_magics, True) or Mentions(), path.parent, surroundings)
