"""From a scenario and the files that it names to the arguments of a study."""

import os
import re
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tuner.errors import InputError, log, warn
from tuner.scenario.irace.bounds import read_bounds
from tuner.scenario.irace.configurations import read_configurations
from tuner.scenario.irace.instances import InstanceEntry, checked_entry, read_folder, read_list
from tuner.scenario.irace.parameters import DEFAULT_DIGITS, MOST_DIGITS, read_parameters
from tuner.scenario.irace.scenario_file import IGNORED, ScenarioFile
from tuner.scenario.irace.terms import number_text
from tuner.scenario.irace_flags import flag_of
from tuner.scenario.settings import MAX_RUNS
from tuner.targets.irace_runner import DEFAULT_CMDLINE, PLACEHOLDER, TargetRunner, shell_sign_in, split_words
from tuner.text import shown

_LEAST_SECONDS = 0.01  # irace's minMeasurableTime, without which runs that report no time would never spend maxTime
_ONLY_IN_IRACE_3 = ("digits", "forbiddenFile", "targetRunnerLauncherArgs")


def read_scenario(
    path: Path, encoding: str | None = None, overrides: Mapping[str, str] | None = None, capping: bool | None = None
) -> dict[str, Any]:
    """The keyword arguments of `make_scenario` for an irace project, and `jobs`.

    `overrides` is what `irace_overrides` gives, and `capping` the flag of that name.
    """
    scenario = ScenarioFile(path, encoding, overrides)
    is_aclib = bool(scenario.number("aclib", 1, whole=True))
    digits = scenario.number("digits", MOST_DIGITS, whole=True)
    if digits is None:
        digits = MOST_DIGITS if is_aclib else DEFAULT_DIGITS
    parameters = read_parameters(
        _file(scenario, "parameterFile", "parameters.txt") or path,
        encoding,
        digits,
        _file(scenario, "forbiddenFile"),
    )
    configurations = _file(scenario, "configurationsFile")
    starts = []
    if configurations:
        starts = read_configurations(configurations, parameters.space, encoding, parameters.rule_places)
    if configurations and not starts:
        warn(f"{configurations} gives no configuration, so there are no defaults to beat")
    folder = _folder(scenario, "execDir") or scenario.folder
    train = _training_entries(scenario, folder, encoding)
    test = _entries(scenario, "testInstances", "test", encoding)
    names = _named([*train, *test], [folder, scenario.folder])
    allowance = _allowance(scenario)
    least_seconds = scenario.number("minMeasurableTime") or _LEAST_SECONDS
    command = _command(scenario)
    cmdline = DEFAULT_CMDLINE if is_aclib else _cmdline(scenario)
    bounds = read_bounds(scenario, cmdline, capping)
    solver = TargetRunner(
        command,
        str(folder),
        parameters.switches,
        cmdline=cmdline,
        lines={name: list(entry) for entry, name in names.items() if entry.line},
        least_seconds=least_seconds if "solver_time" in allowance else 0.0,
        fixed_bound=bounds.fixed,
        bound_digits=bounds.digits,
        is_aclib=is_aclib,
    )
    arguments = {
        "solver": solver,
        "space": parameters.space.parameters,
        "forbidden": parameters.space.forbidden,
        "test_instances": [names[entry] for entry in test],
        "defaults": starts[0] if starts else None,
        "start": starts[1:],
        "direction": "minimize",
        "deterministic": bool(scenario.number("deterministic", 1, whole=True)),
        "seed": scenario.number("seed", whole=True) or 0,
        "retries": scenario.number("targetRunnerRetries", whole=True) or 0,
        "timeout": scenario.number("targetRunnerTimeout") or None,
        # A runner written for irace without `parallel` may not expect company.
        "jobs": scenario.number("parallel", 10_000, whole=True) or 1,
        **allowance,
        **bounds.settings,
    }
    if train:
        arguments["instances"] = [names[entry] for entry in train]
    else:  # irace projects often leave these, like the allowance, to the command line
        log.info(
            "%s sets neither trainInstancesDir nor trainInstancesFile, so the instances come from "
            "--train-instances-dir, --train-instances-file or --instances.",
            path,
        )
    if ignored := [key for key in scenario.settings if key in (*IGNORED, *bounds.idle_keys)]:
        log.info("Ignored, since they steer only irace's own search or logs: %s.", ", ".join(ignored))
    budget = "maxTime" if "solver_time" in allowance else "maxExperiments"
    log.info("Validation runs come on top of %s; --validation-runs sets their number.", budget)
    return arguments


def _file(scenario: ScenarioFile, key: str, default: str | None = None) -> Path | None:
    path = scenario.path_of(key, default)
    if path and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise scenario.place(key).error(f"{key}: there is no file {str(path)!r}{_how_to_set(scenario, key)}")
    return path


def _how_to_set(scenario: ScenarioFile, key: str) -> str:
    """The end of an error about a default that the user never wrote."""
    return "" if scenario.text(key) else f"; set {key} in the scenario, or pass {flag_of(key)}"


def _folder(scenario: ScenarioFile, key: str) -> Path | None:
    path = scenario.path_of(key)
    if path and not os.path.isdir(path):  # noqa: PTH112 (never raises)
        raise scenario.place(key).error(f"{key}: there is no folder {str(path)!r}")
    return path


def _allowance(scenario: ScenarioFile) -> dict[str, Any]:
    runs = max(scenario.number(key, MAX_RUNS, whole=True) or 0 for key in ("maxExperiments", "minExperiments"))
    if seconds := scenario.number("maxTime"):
        return {"runs": runs, "solver_time": seconds} if runs else {"solver_time": seconds}
    if not runs:
        log.info("%s sets neither maxExperiments nor maxTime, so --runs or its default applies.", scenario.path)
    return {"runs": runs} if runs else {}


def _entries(scenario: ScenarioFile, key: str, part: str, encoding: str | None) -> list[InstanceEntry]:
    if values := scenario.values(key):
        with scenario.place(key).blamed(key):
            return [checked_entry(value if isinstance(value, str) else number_text(value)) for value in values]
    if listing := _file(scenario, f"{part}InstancesFile"):
        entries, folder = read_list(listing, encoding), scenario.path_of(f"{part}InstancesDir")
        return [entry.under(folder) for entry in entries] if folder else entries
    with scenario.place(f"{part}InstancesDir").blamed(f"{part}InstancesDir"):
        return read_folder(folder) if (folder := _folder(scenario, f"{part}InstancesDir")) else []


def _training_entries(scenario: ScenarioFile, exec_folder: Path, encoding: str | None) -> list[InstanceEntry]:
    """Without `trainInstancesDir`, irace 3 looks in ./Instances and irace 4 does not. The files tell which is meant."""
    entries = _entries(scenario, "instances", "train", encoding)
    old_default = scenario.folder / "Instances"
    if old_default.is_dir() and "trainInstancesDir" not in scenario.settings and not scenario.values("instances"):
        moved = [entry.under(old_default) for entry in entries]
        is_old = any(key in scenario.settings for key in _ONLY_IN_IRACE_3)
        found_there = sum(entry.exists(exec_folder) for entry in moved)
        found_as_is = sum(entry.exists(exec_folder) for entry in entries)
        if not entries or found_there > found_as_is or (is_old and found_there == found_as_is):
            log.info("trainInstancesDir is not set, so it is ./Instances, as in irace 3.")
            with scenario.place("trainInstancesDir").blamed("trainInstancesDir"):
                return moved or read_folder(old_default)
    return entries


def _named(entries: list[InstanceEntry], bases: list[Path]) -> dict[InstanceEntry, str]:
    """Each entry's name in the study. Lines that are no files may read alike and still lie in different folders."""
    names: dict[InstanceEntry, str] = {}
    owners: dict[str, InstanceEntry] = {}
    for entry in dict.fromkeys(entries):
        name = entry.identity(bases)
        is_taken = owners.setdefault(name, entry) != entry and not Path(name).is_absolute()
        names[entry] = entry.path + entry.line if is_taken else name
    return names


def _command(scenario: ScenarioFile) -> list[str]:
    if scenario.text("targetRunnerLauncher"):
        runner = _file(scenario, "targetRunner", "target-runner")
        return [_program(scenario, "targetRunnerLauncher"), str(runner)]
    runner_path = _program(scenario, "targetRunner", "./target-runner")
    if os.name == "nt" or not Path(runner_path).is_absolute():
        return [runner_path]
    try:
        with Path(runner_path).open("rb") as file:
            start = file.read(256)
    except OSError:  # a binary can be executable and not readable
        return [runner_path]
    if re.match(rb"(\xef\xbb\xbf#!|#![^\n]*\r\n)", start):
        raise scenario.place("targetRunner").error(
            f"targetRunner: {runner_path} was saved on Windows and cannot start here; "
            "save it with LF line endings and no byte-order mark"
        )
    # irace starts it through a shell, which takes text without a #! line as a script of its own.
    return [runner_path] if start.startswith(b"#!") or b"\0" in start else ["sh", runner_path]


def _program(scenario: ScenarioFile, key: str, default: str | None = None) -> str:
    """A file beside the scenario, or else a command on the PATH."""
    word, path = scenario.text(key) or default or "", str(scenario.path_of(key, default))
    if os.path.isfile(path) and os.access(path, os.X_OK):  # noqa: PTH113 (never raises)
        return path
    if Path(word).name == word and shutil.which(word):
        return word
    if os.path.isfile(path):  # noqa: PTH113
        raise scenario.place(key).error(f"{key}: {path} is not executable (chmod +x), and has no targetRunnerLauncher")
    raise scenario.place(key).error(f"{key}: there is no program {path!r}{_how_to_set(scenario, key)}")


def _cmdline(scenario: ScenarioFile) -> str:
    key, cmdline = "targetCmdline", scenario.text("targetCmdline") or DEFAULT_CMDLINE
    if scenario.text("targetRunnerLauncher") and (around := scenario.text("targetRunnerLauncherArgs")):
        # In irace 3, {targetRunnerArgs} here stands for all of the runner's arguments.
        key, cmdline = "targetRunnerLauncherArgs", around.replace("{targetRunnerArgs}", cmdline)
    with scenario.place(key).blamed(key):
        split_words(cmdline)
        if "{targetRunnerArgs}" not in cmdline:
            raise InputError(f"{shown(cmdline)} must hold {{targetRunnerArgs}}, or no parameter is passed")
        if sign := shell_sign_in(cmdline):
            raise InputError(f"{sign} needs a shell, and none is used; move that part into the target runner")
    if odd := re.search(r"\{\w+\}", PLACEHOLDER.sub("", cmdline)):
        warn(f"{scenario.place(key)}: {odd[0]} is not one of irace's placeholders, so it is passed as it stands")
    return cmdline
