"""The parts of a solver that have been found so far, and the leads that are still to follow."""

import enum
import os
import re
import shutil
import sys
from collections import Counter, deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from tuner.scenario.tracing.effort import Effort
from tuner.scenario.tracing.spellings import Spellings


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


CODE_SUFFIXES = word_set(
    ".py .pyw .pyz .pyx .ipynb .sh .bash .zsh .bat .cmd .ps1 .r .jl .js .mjs .cjs .ts .pl .pm .rb .lua "
    ".php .tcl .awk .m .jar .class .java .scala .groovy .c .cc .cpp .h .hpp .f90 .go .rs .hs .exe .dll "
    ".so .dylib .pyd .wasm"
)
CONFIG_SUFFIXES = word_set(".toml .yaml .yml .ini .cfg .conf .properties .prm .set")
_OUTPUT_WORDS = word_set("log logs logfile out outfile output outputs err stdout stderr tmp pid")
_PROGRAM_MARKS = (b"#!", b"\x7fELF", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe")
_DEVICES = ("/dev/", "/proc/", "/sys/")
_LONGEST_PATH = 1000


class Role(enum.StrEnum):
    MAIN = "main"  # a change here makes another solver
    CODE = "code"  # a change here may be harmless, and brings a warning
    DATA = "data"  # likewise, unless the solver turns out to write it
    VALUE = "value"  # like data, but no file: a list, an object, a function or an installed package


class Part(NamedTuple):
    role: Role
    digest: str


@dataclass(frozen=True)
class Surroundings:
    """Where a command or a script runs."""

    folder: Path
    variables: Mapping[str, str] = field(default_factory=lambda: dict(os.environ))
    python_path: tuple[Path, ...] = ()
    arguments: tuple[str, ...] = ()  # a shell script's $0, $1 and so on

    def search_path(self, variable: str) -> list[Path]:
        text = self.variables.get(variable)
        return [self.folder / entry for entry in text.split(os.pathsep)] if text else []


class CommandLead(NamedTuple):
    words: list[str]
    surroundings: Surroundings
    role: Role


class ShellLead(NamedTuple):
    text: str
    surroundings: Surroundings
    role: Role


class FileLead(NamedTuple):
    path: Path
    surroundings: Surroundings
    language: str | None = None  # "shell", "python" or "module", where the way that it is run tells


class Trace:
    def __init__(self, folder: Path) -> None:
        self.folder = normal(folder)
        self.files: dict[Path, Role] = {}  # and folders of data
        self.values: dict[str, Part] = {}
        self.written: set[Path] = set()
        self.blind_spots: list[str] = []
        self.leads: deque[CommandLead | ShellLead | FileLead] = deque()
        self.effort = Effort()
        self.spellings = Spellings()
        self.homes = {self.folder: Surroundings(self.folder)}  # the folders that spelled paths may start from
        self.matched: set[Path] = set()  # the files that only a pattern has led to
        self.modules: set[Path] = set()
        self.binaries_read = 0
        self._namesakes: Counter[str] = Counter()  # of values
        # For each piece of code that starts a program by a computed name, the programs that it names outright.
        self.computed_starts: list[set[Path]] = []

    def add_code(self, path: Path, role: Role, surroundings: Surroundings, language: str | None = None) -> None:
        """Watch the file, and read it later for what it names."""
        path = normal(path)
        if language == "module":
            self.modules.add(path)
        if self.files.get(path, Role.DATA) is Role.DATA:
            self.leads.append(FileLead(path, surroundings, language))
        if self.files.get(path) is not Role.MAIN:
            self.files[path] = role

    def add_named(self, text: str, bases: list[Path], surroundings: Surroundings) -> None:
        """Watch the files that this text names, if any."""
        if not self.effort.spend(len(bases)):
            return
        for path in filter(is_file, places(text, bases)):
            self.add_file(path, surroundings)

    def add_file(self, path: Path, surroundings: Surroundings) -> None:
        if is_code(path):
            self.add_code(path, Role.CODE, surroundings)
        elif not looks_written(path):
            self.files.setdefault(path, Role.DATA)

    def add_home(self, folder: Path, surroundings: Surroundings) -> None:
        folder = normal(folder)
        holds_others_programs = folder in surroundings.search_path("PATH") and not folder.is_relative_to(self.folder)
        if not holds_others_programs and not self.is_installed(folder):
            self.homes.setdefault(folder, surroundings)

    def is_installed(self, path: Path) -> bool:
        """Whether it lies in an environment of packages, whose thousands of files are not the solver's."""
        return any(
            is_environment(folder) and not self.folder.is_relative_to(folder) for folder in (path, *path.parents)
        )

    def add_folder(self, text: str, bases: list[Path]) -> None:
        """Watch a folder of data as a whole, unless it holds the project itself."""
        if not self.effort.spend(len(bases)):
            return
        for path in places(text, bases):
            holds_project = any(normal(base).is_relative_to(path) for base in (self.folder, *bases))
            is_near = path.is_relative_to(self.folder) or not Path(text).is_absolute()
            if is_folder(path) and is_near and not holds_project and not looks_written(path):
                self.files.setdefault(path, Role.DATA)

    def add_possible_command(self, words: list[str], surroundings: Surroundings) -> None:
        """Follow words that only look like a command, if they begin with a program."""
        if words and self.effort.spend(len(surroundings.search_path("PATH"))) and find_program(words[0], surroundings):
            self.leads.append(CommandLead(words, surroundings, Role.CODE))

    def add_written(self, text: str, bases: list[Path]) -> None:
        self.written.update(places(text, bases))
        self.spellings.add_written(text)

    def add_value(self, name: str, role: Role, digest: str) -> None:
        unique = name
        while unique in self.values:
            self._namesakes[name] += 1
            unique = f"{name} ({self._namesakes[name] + 1})"
        self.values[unique] = Part(role, digest)

    def add_blind_spot(self, reason: str) -> None:
        if reason not in self.blind_spots:
            self.blind_spots.append(reason)

    def name_of(self, path: Path) -> str:
        """Within the project's folder it is relative, so that a project can move."""
        if path.is_relative_to(self.folder):
            return path.relative_to(self.folder).as_posix()
        return str(path)


def normal(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (links stay as they are)


def places(text: str, bases: list[Path]) -> list[Path]:
    """What the text would mean as a path from each base."""
    if not text.strip() or len(text) > _LONGEST_PATH or "\n" in text or "\0" in text or text.startswith(_DEVICES):
        return []
    expanded = os.path.expanduser(text)  # noqa: PTH111 (never raises)
    return list(dict.fromkeys(normal(base / expanded) for base in bases))


def is_file(path: Path) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 (never raises)


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (never raises)


def is_environment(folder: Path) -> bool:
    return is_file(folder / "pyvenv.cfg") or is_folder(folder / "conda-meta") or str(folder) == sys.base_prefix


def find_program(word: str, surroundings: Surroundings) -> Path | None:
    if not word or "\0" in word:
        return None
    if Path(word).name == word:
        found = shutil.which(word, path=os.pathsep.join(map(str, surroundings.search_path("PATH"))))
        if found:
            return normal(Path(found))
    local = normal(surroundings.folder / word)
    return local if is_file(local) else None


def start_of(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError:
        return b""


def file_stamp(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def is_code(path: Path) -> bool:
    return path.suffix.lower() in CODE_SUFFIXES or start_of(path, 4).startswith(_PROGRAM_MARKS)


def is_config(path: Path) -> bool:
    return path.suffix.lower() in CONFIG_SUFFIXES


def looks_written(path: Path) -> bool:
    """Whether it is named as `run.log`, `run_log.txt` or `output` are, and not as `log_weights.txt` is."""
    last_of_stem = re.findall("[a-z]+", path.stem.lower())[-1:]
    return not is_config(path) and not _OUTPUT_WORDS.isdisjoint([*last_of_stem, path.suffix[1:].lower()])


def is_output_flag(flag: str) -> bool:
    words = re.findall("[a-z]+", flag.lower())
    return "no" not in words and not _OUTPUT_WORDS.isdisjoint(words)
