"""A solver's fingerprint: a digest of what it evidently is, and one of each further part that it may depend on."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tuner.scenario import fingerprints
from tuner.scenario.folder_instances import holds_study
from tuner.scenario.tracing import live_code, python_files
from tuner.scenario.tracing.commands import follow_command
from tuner.scenario.tracing.digests import MOST_BYTES_READ, Reading, digest_of
from tuner.scenario.tracing.effort import STEPS_PER_FILE
from tuner.scenario.tracing.net import Net
from tuner.scenario.tracing.other_files import follow_file
from tuner.scenario.tracing.shell import ShellReader
from tuner.scenario.tracing.trace import (
    CommandLead,
    FileLead,
    Part,
    Role,
    ShellLead,
    Surroundings,
    Trace,
    is_file,
    is_folder,
    normal,
)

_MOST_LEADS = 20_000  # commands may name each other in a circle
_LARGEST_READ_MATCH = 2**18  # a pattern may match hundreds of files
_MOST_CASTS = 10
_BYTES_PER_STEP = 100  # of code that is read for what it names
_MOST_STEPS_OF_FILE = 5000  # a larger file is compiled, and is searched only in part
_TOO_MUCH = "it names more files than can be followed"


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
        # The main parts make a study's identity, which must not depend on what else lies around.
        if not _is_main(trace, lead) and not trace.effort.spend(_steps_to_follow(lead)):
            continue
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


def _is_main(trace: Trace, lead: CommandLead | ShellLead | FileLead) -> bool:
    role = trace.files.get(lead.path) if isinstance(lead, FileLead) else lead.role
    return role is Role.MAIN


def _steps_to_follow(lead: CommandLead | ShellLead | FileLead) -> int:
    if isinstance(lead, CommandLead):
        return STEPS_PER_FILE
    size = _size_of(lead.path) if isinstance(lead, FileLead) else len(lead.text)
    return STEPS_PER_FILE + min(size // _BYTES_PER_STEP, _MOST_STEPS_OF_FILE)


def _size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0


def _fingerprint(trace: Trace, name: str, digest: str) -> Fingerprint:
    parts, paths = dict(trace.values), {}
    reading = Reading()
    for path, role in trace.files.items():
        if _is_output(trace, path):
            continue
        if role is not Role.MAIN and not reading.effort.spend(STEPS_PER_FILE):
            continue
        largest_read = _LARGEST_READ_MATCH if path in trace.matched else MOST_BYTES_READ
        parts[trace.name_of(path)] = Part(role, reading.digest_of(path, role, largest_read))
        paths[trace.name_of(path)] = path
    if trace.effort.is_spent or reading.effort.is_spent:
        trace.add_blind_spot(_TOO_MUCH)
    return Fingerprint(name, digest, parts, paths, trace.blind_spots, trace.folder)


def _is_output(trace: Trace, path: Path) -> bool:
    return path in trace.written or (is_folder(path) and holds_study(path)) or path.name.startswith("study.db")
