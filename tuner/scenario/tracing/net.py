"""The net under the readers of each language: a file counts if the solver spells each step of its path somewhere.

It does not matter how the code puts those steps together, so the net needs to know no language's rules.
"""

import itertools
import re
from pathlib import Path
from typing import NamedTuple

from tuner.scenario import fingerprints
from tuner.scenario.folder_instances import holds_study
from tuner.scenario.tracing.effort import STEPS_PER_FILE, FolderEntries
from tuner.scenario.tracing.spellings import shown
from tuner.scenario.tracing.trace import (
    Part,
    Role,
    Surroundings,
    Trace,
    file_stamp,
    is_code,
    is_config,
    is_environment,
    looks_written,
    start_of,
    word_set,
)

_LOADED_BY_STEM = word_set(".pm .js .mjs .cjs .ts .node .rb .lua .m .jl .tcl .php .java .groovy .scala")
_NOT_THE_USERS = word_set("__pycache__ site-packages dist-packages node_modules studies")
_FILE_NAME = re.compile(r"\w[\w+-]*\.[A-Za-z]\w*")
# Hidden files, and the names that people give to exports. A pattern such as f"{name}.json" does not mean them.
_NO_INPUT = re.compile(r"\.|(best|tuned|results?|report|history|export)(\b|_)")
_LARGEST_READ_CONFIG = 2**16
_MOST_ENTRIES = 100_000  # of all folders together
_NAMES_PER_STEP = 50  # tried against a pattern
_SMALL_FOLDER = 200  # so many are listed even after that
_MOST_SPELLED_FOLDERS = 500
_MOST_OTHER_FOLDERS = 200
_MOST_MATCHES = 5000  # of one pattern
_MOST_NAMED_MATCHES = 200  # the others are one part together


class _Match(NamedTuple):
    folder: Path
    name: str
    ending: str  # of its path, as patterns know it


class Net:
    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._spellings = trace.spellings
        self._listings: dict[Path, FolderEntries] = {}
        self._read_configs: set[Path] = set()
        self._match_counts: dict[str, int] = {}
        self._last_search: tuple[list[str], list[Path]] | None = None
        self._entries_left = _MOST_ENTRIES
        self._above: dict[Path, Surroundings] = {}  # the folders that `..` may lead to

    def cast(self) -> None:
        """Watch what the solver's texts spell so far. What is caught may spell more."""
        self._read_new_configs()
        homes = self._trace.homes
        folders = self._spelled_folders(homes)
        for folder in folders:
            self._catch_named(folder, self._spellings.names)
        self._catch_by_patterns(folders)
        if ".." in self._spellings.names:
            self._catch_above()
        self._catch_missing()

    def _catch_above(self) -> None:
        """What is caught there has homes of its own. Those are not climbed from, or each cast would rise further."""
        is_first_time = not self._above
        for home, surroundings in self._trace.homes.items():
            if is_first_time or home.is_relative_to(self._trace.folder):
                # From the file system's root, words such as usr and lib would lead through the whole machine.
                self._above |= {folder: surroundings for folder in home.parents[:2] if folder != folder.parent}
        for folder in self._spelled_folders(self._above):
            self._catch_named(folder, self._spellings.names)

    def _read_new_configs(self) -> None:
        """A config may name the program, or further files."""
        for path in list(self._trace.files):
            if path in self._read_configs or not (is_config(path) or path.suffix == ".json"):
                continue
            if not self._trace.effort.spend(STEPS_PER_FILE):
                return
            self._read_configs.add(path)
            content = start_of(path, _LARGEST_READ_CONFIG + 1)
            if len(content) > _LARGEST_READ_CONFIG or path in self._trace.matched:
                continue
            text = re.sub(r"(?m)^\s*[#;].*", "", content.decode(errors="replace"))
            self._spellings.add_text(text)
            for word in re.findall(r"[\w.~+-]*/[\w./+-]+", text):
                self._trace.add_named(word, [self._trace.folder, path.parent], self._surroundings_in(path.parent))

    def _spelled_folders(self, homes: dict[Path, Surroundings]) -> list[Path]:
        found = list(homes)
        for folder in itertools.islice(found, _MOST_SPELLED_FOLDERS):
            for name in self._listing(folder).folders:
                is_spelled = name in self._spellings.names or name in self._spellings.stems
                if is_spelled and folder / name not in homes:
                    found.append(folder / name)
        return found[:_MOST_SPELLED_FOLDERS]

    def _catch_named(self, folder: Path, names: set[str]) -> None:
        for name in self._listing(folder).files:
            stem, dot, suffix = name.rpartition(".")
            is_loaded = stem in self._spellings.stems and dot + suffix in _LOADED_BY_STEM
            if name in names or is_loaded:
                self._catch(folder / name)

    def _catch_by_patterns(self, folders: list[Path]) -> None:
        patterns = self._spellings.patterns()
        search = list(patterns), folders
        if not patterns or search == self._last_search:
            return
        self._last_search = search
        # One pass over a large folder serves all patterns.
        any_pattern = re.compile("|".join(expression.pattern for expression in patterns.values()))
        candidates = [
            _Match(folder, name, ending)
            for folder in folders
            for name in self._listing(folder).files
            if any_pattern.fullmatch(ending := f"{folder.name}/{name}") and not _NO_INPUT.match(name)
        ]
        for text, expression in patterns.items():
            if not self._trace.effort.spend(len(candidates) // _NAMES_PER_STEP):
                return
            matches = [each for each in candidates if expression.fullmatch(each.ending)]
            if len(matches) != self._match_counts.get(text, 0):
                self._match_counts[text] = len(matches)
                self._catch_matches(text, matches)

    def _catch_matches(self, pattern: str, matches: list[_Match]) -> None:
        paths = [each.folder / each.name for each in matches[:_MOST_MATCHES]]
        self._trace.effort.spend(len(paths))
        paths = [path for path in paths if not self._is_output(path)]
        for path in paths[:_MOST_NAMED_MATCHES]:
            if path not in self._trace.files:
                self._trace.matched.add(path)
                self._catch(path)
        facts = [file_stamp(path) for path in paths[_MOST_NAMED_MATCHES:]]
        if "*" in pattern:  # the solver reads them all, so one more is a change too
            facts += sorted(path.name for path in paths)
        if facts:
            self._trace.values[f"the files {shown(pattern)}"] = Part(Role.VALUE, fingerprints.of_text(*facts))
        if len(matches) > _MOST_MATCHES:
            self._trace.add_blind_spot(f"more than {_MOST_MATCHES} files match {shown(pattern)}")

    def _catch_missing(self) -> None:
        """A file's name that has led nowhere may follow a folder whose name is computed."""
        known = {path.name for path in (*self._trace.files, *self._trace.written)}
        missing = set(filter(_FILE_NAME.fullmatch, self._spellings.names - known))
        folders = [self._trace.folder] if missing else []
        for folder in itertools.islice(folders, _MOST_OTHER_FOLDERS):
            listing = self._listing(folder)
            for name in sorted(missing.intersection(listing.files)):
                self._catch(folder / name)
            folders += [folder / name for name in listing.folders[:_MOST_OTHER_FOLDERS] if not name.startswith(".")]

    def _catch(self, path: Path) -> None:
        if path not in self._trace.files and self._trace.effort.spend(2) and not self._is_output(path):
            self._trace.add_file(path, self._surroundings_in(path.parent))

    def _is_output(self, path: Path) -> bool:
        is_among_outputs = looks_written(path.parent) and path.parent not in self._trace.homes
        is_named_so = looks_written(path) or is_among_outputs
        return path in self._trace.written or (is_named_so and not is_code(path))

    def _surroundings_in(self, folder: Path) -> Surroundings:
        homes = self._trace.homes
        return next((homes[each] for each in (folder, *folder.parents) if each in homes), homes[self._trace.folder])

    def _listing(self, folder: Path) -> FolderEntries:
        if folder not in self._listings:
            self._listings[folder] = self._new_listing(folder)
        return self._listings[folder]

    def _new_listing(self, folder: Path) -> FolderEntries:
        if folder not in self._trace.homes and (is_environment(folder) or holds_study(folder)):
            return FolderEntries([], [])
        files, folders = self._trace.effort.listing(folder, most=max(self._entries_left, _SMALL_FOLDER))
        self._entries_left -= len(files) + len(folders)
        return FolderEntries(files, [name for name in folders if name not in _NOT_THE_USERS])
