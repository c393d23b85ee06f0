"""A solver's fingerprint: a digest of what it evidently is, and one of each further part that it may depend on."""

import itertools
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tuner.errors import InputError
from tuner.scenario import fingerprints
from tuner.scenario.folder_instances import holds_study, instance_files
from tuner.scenario.tracing import live_code, python_files
from tuner.scenario.tracing.commands import follow_command
from tuner.scenario.tracing.net import Net
from tuner.scenario.tracing.other_files import follow_file
from tuner.scenario.tracing.shell import ShellReader
from tuner.scenario.tracing.trace import (
    CommandLead,
    Part,
    Role,
    ShellLead,
    Surroundings,
    Trace,
    file_stamp,
    is_code,
    is_file,
    is_folder,
    looks_written,
    normal,
)

_MOST_LEADS = 20_000  # commands may name each other in a circle
_MOST_FILES_IN_FOLDER = 5000
# Past this size, data counts by its length and time of change, so that a study still starts at once.
_MOST_BYTES_READ = 128 * 2**20
_LARGEST_READ_MATCH = 2**18  # a pattern may match hundreds of files
_MOST_CASTS = 10


@dataclass(frozen=True)
class Fingerprint:
    name: str
    digest: str  # of the main parts
    parts: dict[str, Part] = field(default_factory=dict)
    paths: dict[str, Path] = field(default_factory=dict)  # of the parts that are files or folders
    blind_spots: list[str] = field(default_factory=list)  # why the parts may not be all
    folder: Path | None = None  # where the parts' names start from


class TracingExaminer:
    def __init__(self, instances: Sequence[Any] = ()) -> None:
        self._instances = instances

    def version(self, name: str, version: str) -> Fingerprint:
        return Fingerprint(name, version)

    def module(self, name: str, function: str, file: Path, folder: Path) -> Fingerprint:
        trace = Trace(folder)
        trace.add_code(file, Role.MAIN, python_files.this_process(), "module")
        live_code.trace_instances(trace, self._instances)
        _complete(trace)
        return _fingerprint(trace, name, fingerprints.of_text(function, fingerprints.of_file(file)))

    def live_function(self, name: str, function: Any) -> Fingerprint:
        script = getattr(sys.modules.get("__main__"), "__file__", None)
        is_own_script = script and python_files.is_users_file(normal(Path(script)))
        trace = Trace(Path(script).parent if script and is_own_script else Path.cwd())
        live_code.trace_function(trace, function, self._instances)
        if script:  # what the function uses of it is known already, so it is neither read nor watched
            trace.files.setdefault(normal(Path(script)), Role.MAIN)
        _complete(trace)
        if script:
            trace.files.pop(normal(Path(script)), None)
        main_digests = [part.digest for part in trace.values.values() if part.role is Role.MAIN]
        return _fingerprint(trace, name, fingerprints.of_text(*main_digests))

    def program(
        self, command: list[str], folder: Path, settings: str, lines: list[list[str]], templates: list[Path]
    ) -> Fingerprint:
        trace = Trace(folder)
        trace.leads.extend(CommandLead(words, Surroundings(trace.folder), Role.MAIN) for words in lines)
        for template in templates:
            trace.add_code(template, Role.MAIN, Surroundings(trace.folder))
        _complete(trace)
        main_files = [path for path, role in trace.files.items() if role is Role.MAIN and path not in trace.written]
        digest = fingerprints.of_text(settings, *(digest_of(path, Role.MAIN) for path in main_files))
        return _fingerprint(trace, _program_name(command, folder, main_files), digest)


def _program_name(command: list[str], folder: Path, main_files: list[Path]) -> str:
    """The script's where the command names it first. A log must not name a study, since it is not there at first."""
    first_files = [path for word in command if is_file(path := normal(folder / word))][:1]
    if first_files and first_files[0] in main_files:
        return first_files[0].stem
    return Path(command[0]).stem


def _complete(trace: Trace) -> None:
    _follow_leads(trace)
    # The net may catch code that never runs, such as the script that once wrote the solver's data.
    surely_read = trace.files.keys() - trace.written
    net = Net(trace)
    for _ in range(_MOST_CASTS):
        count = len(trace.files)
        net.cast()
        _follow_leads(trace)
        if len(trace.files) == count:
            break
    trace.written -= surely_read
    programs = {path for path, role in trace.files.items() if role is Role.CODE} - trace.modules
    if any(programs <= named_outright for named_outright in trace.computed_starts):
        trace.add_blind_spot("it starts a program by a computed name")


def _follow_leads(trace: Trace) -> None:
    for _ in range(_MOST_LEADS):
        if not trace.leads:
            return
        lead = trace.leads.popleft()
        try:
            if isinstance(lead, CommandLead):
                follow_command(trace, lead)
            elif isinstance(lead, ShellLead):
                ShellReader(trace, lead.surroundings).read(lead.text, lead.role)
            else:
                follow_file(trace, lead)
        except (OSError, ValueError, RecursionError) as error:  # any text of the user's may be tried as a path
            trace.add_blind_spot(f"a part of it could not be read ({error})")
    trace.add_blind_spot("it has too many parts")


def _fingerprint(trace: Trace, name: str, digest: str) -> Fingerprint:
    parts, paths = dict(trace.values), {}
    for path, role in trace.files.items():
        if not _is_output(trace, path):
            largest_read = _LARGEST_READ_MATCH if path in trace.matched else _MOST_BYTES_READ
            parts[trace.name_of(path)] = Part(role, digest_of(path, role, largest_read))
            paths[trace.name_of(path)] = path
    return Fingerprint(name, digest, parts, paths, trace.blind_spots, trace.folder)


def _is_output(trace: Trace, path: Path) -> bool:
    return path in trace.written or (is_folder(path) and holds_study(path)) or path.name.startswith("study.db")


def digest_of(path: Path, role: Role, largest_read: int = _MOST_BYTES_READ) -> str:
    try:
        if is_folder(path):
            return _folder_digest(path)
        if path.suffix == ".ipynb" and (cells := python_files.notebook_code(path)) is not None:
            return fingerprints.of_text(*cells)
        if role is Role.DATA and path.stat().st_size > largest_read:
            return fingerprints.of_text(stamp_of(path))
        return fingerprints.of_file(path)
    except (OSError, InputError):
        return "unreadable"


def _folder_digest(folder: Path) -> str:
    files = [file for file in _files_in(folder) if is_code(file) or not looks_written(file)]
    names = [file.relative_to(folder).as_posix() for file in files]
    if sum(file.stat().st_size for file in files) > _MOST_BYTES_READ:
        return fingerprints.of_text(names, *map(stamp_of, files))
    return fingerprints.of_text(names, *map(fingerprints.of_file, files))


def _files_in(folder: Path) -> list[Path]:
    files = (file for file in instance_files(folder) if is_file(file) and file.suffix != ".pyc")
    return sorted(itertools.islice(files, _MOST_FILES_IN_FOLDER))


def stamp_of(path: Path) -> object:
    """Changes whenever the file, or one in the folder, is written."""
    if is_folder(path):
        return [(file, stamp_of(file)) for file in _files_in(path) if not looks_written(file)]
    return file_stamp(path)
