"""A program as the solver: its command line, with no shell between, and the score in its output."""

import dataclasses
import json
import os
import re
import shutil
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import IO, Any, ClassVar

from tuner.errors import InputError, concerning, unknown
from tuner.space.parameters import Choice, Int, Parameter, Params, stored_form
from tuner.targets import program_settings
from tuner.targets.cutoffs import CAP_PLACEHOLDERS, cap_words
from tuner.targets.jobs import CLOCKS, Job
from tuner.targets.placeholders import PLACEHOLDER, as_word, filled, names_in
from tuner.targets.printed import COLOURS as COLOURS
from tuner.targets.printed import last_find
from tuner.targets.printed import whole_lines as whole_lines
from tuner.targets.protocol import Examiner, Finding
from tuner.targets.result import Result
from tuner.targets.score_source import ScoreSource
from tuner.targets.switches import check_flag_values, flag_words, switch_words
from tuner.targets.template import Template, filled_name
from tuner.text import number_in

# Stored studies know a program by its settings, so a field with this metadata counts only once it is set.
LATER = {"is_later": True}
_RUNS_OWN = ("instance", "seed", "params")
# A parameter may have one of these names, and then the placeholder means the parameter.
_FURTHER = (*CAP_PLACEHOLDERS, "scratch", "project", "config", "score_file")
# Such a file in the project is left from a run by hand, and runs must not share it.
_OUTPUT_NAME = re.compile(r"(?i)(?<![a-z])(out|output|log|tmp|results?|sol|solution)(\.(txt|csv|json|dat|xml))?$")


@dataclass(frozen=True)
class Program:
    """A program as the solver, for `tune` in place of a function. docs/programs.md has the details.

    Its fields are plain JSON, so that a stored study can build it again. Another protocol is a subclass.

    Args:
        command: Its arguments, with `{instance}`, `{seed}`, `{cutoff}`, `{params}` or `{NAME}` for a parameter.
        folder: Where it runs and its paths start from; by default the working folder.
        switches: For a parameter, what `{params}` writes in place of `--NAME`.
        score_pattern: A regular expression whose last match is the score. Without it, the last line is.
        score: "output", or "time" or "cpu" to have the tuner measure wall or processor seconds.
        exit_codes: Those that mean success.
        flags: For a parameter that is on or off: "--x", "--[no-]x", or a pair for on and off.
        env: Environment variables, whose values may hold placeholders.
        template: A config file with placeholders, or several. `{config}` is the path of a run's copy.
        scratch: Whether it runs in an empty folder of its own. `{scratch}` is that folder's path in any case.
        score_file: The file in the scratch folder from which the score is read.
        decimal_mark: "," or ".", where a score such as 1,234 could mean either.
        cutoff_codes: The exit codes with which it says that it has stopped at its cap.
        success_pattern: A regular expression that the output of a good run matches, whatever its exit code says.
    """

    kind: ClassVar[str] = "command"

    command: list[str]
    folder: str = "."
    switches: dict[str, str] = field(default_factory=dict)
    score_pattern: str | None = None
    score: str = "output"
    exit_codes: list[int] = field(default_factory=lambda: [0])
    flags: dict[str, Any] | None = field(default=None, kw_only=True, metadata=LATER)
    env: dict[str, Any] | None = field(default=None, kw_only=True, metadata=LATER)
    template: str | list[str] | None = field(default=None, kw_only=True, metadata=LATER)
    scratch: bool | None = field(default=None, kw_only=True, metadata=LATER)
    score_file: str | None = field(default=None, kw_only=True, metadata=LATER)
    decimal_mark: str | None = field(default=None, kw_only=True, metadata=LATER)
    cutoff_codes: list[int] | None = field(default=None, kw_only=True, metadata=LATER)
    success_pattern: str | None = field(default=None, kw_only=True, metadata=LATER)
    # From the space, and so no setting: each parameter's values, or None where they are too many to list.
    _values: dict[str, list[Any] | None] = field(default_factory=dict, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, plain_form in program_settings.PLAIN_FORMS.items():
            with concerning(name):
                object.__setattr__(self, name, plain_form(name, getattr(self, name)))

    def fitted_to(self, parameters: Mapping[str, Parameter]) -> "Program":
        """The same program, knowing the names and choices of its study's parameters."""
        return dataclasses.replace(self, _values={name: _few_values(each) for name, each in parameters.items()})

    def settings(self) -> dict[str, Any]:
        settings = {}
        for each in dataclasses.fields(self):
            value = getattr(self, each.name)
            is_unset = each.metadata.get("is_later") and value == _default_of(each)
            if not is_unset and not each.name.startswith("_"):
                settings[each.name] = value
        return settings

    def source(self) -> dict[str, Any] | None:
        return {"program": self.kind, "settings": self.settings()}

    def examined_by(self, examiner: Examiner[Finding]) -> Finding:
        settings = json.dumps(self.settings())
        portable = settings.replace(json.dumps(self.folder)[1:-1], ".")  # a moved project is the same
        templates = [Path(self.folder, name) for name in self.template or ()]
        return examiner.program(self.command, Path(self.folder), portable, self.outlines(), templates)

    def outlines(self) -> list[list[str]]:
        """The command lines that show what is run, with their placeholders."""
        words = self.command
        if self.env:
            words = ["env", *(f"{name}={value}" for name, value in self.env.items()), *words]
        return [[word.replace("{project}", self.folder) for word in words]]

    @cached_property
    def templates(self) -> list[Template]:
        with concerning("template"):
            known = {*_RUNS_OWN, *_FURTHER, *self._values}
            return [Template(Path(self.folder, name), known) for name in self.template or ()]

    @cached_property
    def _placed_elsewhere(self) -> list[str]:
        """The names in variables and templates, which `{params}` leaves out."""
        return names_in((self.env or {}).values()) + [name for each in self.templates for name in each.lines]

    @cached_property
    def _used(self) -> set[str]:
        return {*names_in(self.command), *self._placed_elsewhere}

    def _uses_own(self, *names: str) -> bool:
        return any(name in self._used and name not in self._values for name in names)

    @cached_property
    def runs_in_scratch(self) -> bool:
        """Also unasked, where it is not told the place of its config file or its score file."""
        if self.scratch is not None:
            return self.scratch
        seeks_config = bool(self.template) and not self._uses_own("config", "scratch")
        return seeks_config or (bool(self.score_file) and not self._uses_own("score_file", "scratch"))

    @cached_property
    def needs_scratch(self) -> bool:
        return bool(self.scratch or self.template or self.score_file or self._uses_own("scratch"))

    def check(self, names: list[str]) -> None:
        with concerning("command"):
            self._check_placeholders(names)
            self.executable()
        if self.score not in ("output", *CLOCKS):
            with concerning("score"):
                raise unknown("score", self.score, ("output", *CLOCKS))
        self._check_files()
        for name in self.flags or ():
            if name not in names:
                raise unknown("parameter", name, names, "flags")
            if name in self._values:
                check_flag_values(name, self._values[name])

    def _check_placeholders(self, names: list[str]) -> None:
        absent = [name for name, value in (("config", self.template), ("score_file", self.score_file)) if not value]
        known = [*_RUNS_OWN, *names, *(name for name in _FURTHER if name not in absent)]
        places = [("command", "command", name) for name in names_in(self.command)]
        places += [("env", "env", name) for name in names_in((self.env or {}).values())]
        places += [("score_file", "score_file", name) for name in names_in([self.score_file or ""])]
        for template in self.templates:
            places += [("template", f"{template.path}, line {line}", name) for name, line in template.lines.items()]
        for key, place, name in places:
            if name not in known:
                error = unknown("placeholder", name, known, place)
                raise InputError(f"{error} (write {{{{{name}}}}} for the text)", key=(key,))
            if name == "params" and key in ("env", "score_file"):
                raise InputError(f"{place}: {{params}} cannot stand here; name each parameter", key=(key,))
        for name in names:
            if name in self._used and name in _RUNS_OWN:
                problem = f"parameter {name!r}: {{{name}}} in command means the run's own; rename the parameter"
                raise InputError(problem, key=("params", name))
        if names_in(self.command).count("params") != self.command.count("{params}"):
            raise InputError(f"command: {{params}} must be an argument of its own, not as in {self.command}")
        for name in names:
            if name not in self._used and "params" not in self._used:
                raise InputError(f"command: the parameter {name!r} is never passed; add {{params}} or {{{name}}}")

    def _check_files(self) -> None:
        if self.score_file and self.score != "output":
            raise InputError(f"score_file is of no use where the score is {self.score!r}", key=("score_file",))
        for key, placeholder in (("template", "config"), ("score_file", "score_file")):
            if getattr(self, key) and not self.runs_in_scratch and not self._uses_own(placeholder, "scratch"):
                problem = f"the program is not told where its {key} is: add {{{placeholder}}}, or set scratch = true"
                raise InputError(problem, key=(key,))
        for template in self.templates:
            takes_the_rest = "params" in template.lines
            if takes_the_rest and "{params}" in self.command:
                raise InputError(f"{{params}} is in both command and {template.path}; keep one", key=("template",))
            for name, values in self._values.items():
                if name in template.lines or (takes_the_rest and name not in self._used):
                    template.check_values(name, values or ())

    def check_cutoff(self, names: Collection[str], cutoff: float | None) -> None:
        used = [name for name in CAP_PLACEHOLDERS if name in self._used and name not in names]
        if used and cutoff is None:
            raise InputError(f"{{{used[0]}}} is used, but no cutoff is set", key=("command",))
        if self.cutoff_codes and cutoff is None:
            raise InputError("cutoff_codes are given, but no cutoff is set", key=("cutoff_codes",))

    def doubts(self, instances: int, deterministic: bool) -> list[str]:
        found = []
        if instances > 1 and not self.is_told("instance"):
            found.append(
                "the command holds no {instance}, so the program cannot tell the instances apart, and none is held out"
            )
        if not (self.is_told("seed") or deterministic or self.score in CLOCKS):
            found.append(
                "the command holds no {seed}: if the program is not random, set deterministic; "
                "else runs will not repeat"
            )
        return found

    def is_told(self, name: str) -> bool:
        if name == "cutoff":
            return self._uses_own(*CAP_PLACEHOLDERS)
        return name in self._used

    def executable(self) -> str:
        word = self.command[0].replace("{project}", self.folder)
        local = Path(self.folder, word)
        search_path = (self.env or {}).get("PATH", "").replace("{project}", self.folder) or None
        if found := shutil.which(local if Path(word).name != word else word, path=search_path):
            return str(found)  # `which` gives back the path that it was given
        if Path(word).name == word and shutil.which(local):
            return str(local)
        reason = "is not executable (chmod +x)" if local.is_file() else "was not found"
        raise InputError(f"command: the program {word!r} {reason}, looking from {self.folder}")

    def placeholder_values(self, job: Job, instance: Any, scratch: Path | None = None) -> dict[str, Any]:
        """What each placeholder stands for in one run. An inactive parameter has no entry."""
        further: dict[str, Any] = {"project": self.folder}
        if job.cutoff is not None:
            further |= cap_words(job.cutoff)
        if scratch:
            further["scratch"] = str(scratch)
        if scratch and self.template:
            further["config"] = str(scratch / filled_name(self.template[0]))
        further = {name: value for name, value in further.items() if name not in self._values}
        if self.runs_in_scratch and isinstance(instance, str | Path) and self._is_projects(str(instance)):
            instance = str(Path(self.folder, instance))
        values = {**further, **job.params, "instance": instance, "seed": job.seed}
        if scratch and self.score_file and "score_file" not in self._values:
            values["score_file"] = str(self.score_path(values, scratch))
        return values

    def score_path(self, values: Mapping[str, Any], scratch: Path) -> Path:
        return scratch / (filled(self.score_file or "", values) or "")

    def words(self, job: Job, instance: Any) -> list[str]:
        """The command line of one run that needs no scratch folder."""
        return self.filled_command(job, self.placeholder_values(job, instance))

    def filled_command(self, job: Job, values: Mapping[str, Any]) -> list[str]:
        words: list[str] = []
        for previous, word in zip(["", *self.command], self.command, strict=False):
            alone = PLACEHOLDER.fullmatch(word)
            name = alone[2] if alone else None
            text = filled(word, values)
            if name == "params":
                words += self.parameter_words(job.params)
            elif name and self.flags and name in self.flags:
                words += flag_words(self.flags[name], values[name]) if name in values else []
            elif text is not None and (text or name not in job.params):
                words.append(self._with_paths_from_anywhere(text) if words and not names_in([word]) else text)
            elif name and previous.startswith("-") and "{" not in previous and not self._chooses_a_switch(name, values):
                words.pop()  # a parameter without a value takes its switch with it
        return words

    def _chooses_a_switch(self, name: str, values: Mapping[str, Any]) -> bool:
        """Whether its empty value is one of such choices as "" and "--fast", which follow no switch of their own."""
        choices = [as_word(value) for value in self._values.get(name) or ()]
        has_empty_choice = "" in choices or name in values
        return has_empty_choice and any(word.startswith("-") and number_in(word) is None for word in choices)

    def _with_paths_from_anywhere(self, word: str) -> str:
        if not self.runs_in_scratch:
            return word
        switch, equals, value = word.partition("=")
        if word.startswith("-") and equals:
            return f"{switch}={self._from_anywhere(value)}"
        return self._from_anywhere(word)

    def _from_anywhere(self, text: str) -> str:
        """The absolute path, if the text names a file of the project that the run is not to have for itself."""
        own_files = [self.score_file or "", *map(filled_name, self.template or ())]
        is_runs_own = Path(text) in map(Path, own_files) or _OUTPUT_NAME.search(text)
        return str(Path(self.folder, text)) if self._is_projects(text) and not is_runs_own else text

    def _is_projects(self, text: str) -> bool:
        """A folder counts only with a slash, since a bare word may well mean something else."""
        path = Path(self.folder, text)
        is_inner_folder = "/" in text and Path(text) != Path() and os.path.isdir(path)  # noqa: PTH112 (never raises)
        return is_inner_folder or os.path.isfile(path)  # noqa: PTH113

    def is_passed_elsewhere(self, name: str) -> bool:
        """Whether `{params}` leaves the parameter out, since it stands in a variable or a template."""
        return "{params}" in self.command and name in self._placed_elsewhere

    def parameter_words(self, params: Params) -> list[str]:
        """`--name value` for each parameter, or its switch or flag. None for those in a variable or a template."""
        words = []
        for name, value in params.items():
            if self.is_passed_elsewhere(name):
                continue
            if self.flags and name in self.flags:
                words += flag_words(self.flags[name], value)
            else:
                words += switch_words(self.switches.get(name, f"--{name}"), value)
        return words

    def setting_lines(self, params: Params) -> list[str]:
        """For `{params}` in a template: `name = value` for each parameter that stands nowhere else, or its switch."""
        lines = []
        for name, value in params.items():
            if name in self._used or value is None:
                continue
            if self.flags and name in self.flags:
                words = flag_words(self.flags[name], value)
            else:
                words = switch_words(self.switches.get(name, f"{name} = {{value}}"), value)
            if words:
                lines.append(" ".join(words))
        return lines

    def accepts_exit(self, status: int) -> bool:
        return status in self.exit_codes

    def read_output(self, stream: IO[bytes]) -> str:
        """Read the output to its end, and keep the part that holds the score."""
        return last_find(stream, self.score_pattern)

    def result_of(self, job: Job, found: str, seconds: float, error: str) -> Result:
        """The result of a run that exited well. `found` is what `read_output` gave."""
        return self.read_score(found, seconds, error)

    def read_score(self, last_line: str, seconds: float, error: str) -> Result:
        """`last_line` is the pattern's last match, where there is one."""
        return ScoreSource(self.score_pattern, self.score_file, self.decimal_mark).result(last_line, seconds, error)

    def repeat_command(self, job: Job, instance: Any) -> str:
        from tuner.targets.program_runs import shell_line  # which imports this module

        return shell_line(self, job, instance)


def fitted(solver: Any, parameters: Mapping[str, Parameter]) -> Any:
    """A program that knows the study's parameters. Any other solver as it is."""
    return solver.fitted_to(parameters) if isinstance(solver, Program) else solver


def _few_values(parameter: Parameter) -> list[Any] | None:
    if isinstance(parameter, Choice):
        return [stored_form(value) for value in parameter.values]
    if isinstance(parameter, Int) and (parameter.low, parameter.high) == (0, 1):
        return [0, 1]
    return None


def _default_of(setting: dataclasses.Field) -> Any:
    return setting.default if setting.default_factory is dataclasses.MISSING else setting.default_factory()
