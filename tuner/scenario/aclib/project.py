"""From a ParamILS, SMAC or AClib scenario, and the files that it names, to the arguments of a study."""

import dataclasses
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tuner.errors import InputError, listed, log, warn
from tuner.scenario.aclib.folders import StartingFolder
from tuner.scenario.aclib.instances import ListedInstance, is_file, read_instance_list
from tuner.scenario.aclib.keys import AclibKeys
from tuner.scenario.irace.instances import read_folder
from tuner.scenario.settings import MAX_RUNS
from tuner.scenario.spaces import SpaceFile, read_space_file
from tuner.scenario.spaces.pcs_words import meant_value
from tuner.targets.irace_runner import shell_sign_in, split_words
from tuner.targets.wrapper import NO_LIMIT, NOTHING, Wrapper
from tuner.text import shown

_USUAL_PENALTY = 10.0
# SMAC ends a wrapper after so many cut-offs. The seconds on top are for one that is slow to start.
_KILLED_AFTER_CUTOFFS = 10
_GRACE_SECONDS = 60
_OWN_DESIGNS = ("default", "random", "lhd", "sobol", "factorial")


def read_aclib_scenario(
    path: Path, encoding: str | None = None, overrides: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The keyword arguments of `make_scenario`, and `jobs`. `overrides` has the text of flags such as `--cutoff`."""
    keys = AclibKeys(path, encoding, overrides or {})
    minimises_runtime = _minimises_runtime(keys)
    command = _command(keys)
    start = StartingFolder(keys, command)
    keys.required("paramfile", "the parameters")
    space_file = read_space_file(start.find("paramfile") or path, encoding)
    folder = start.find("execdir") or start.path
    if not folder.is_dir():
        raise keys.error("execdir", f"{folder} is no folder")
    train, test = (_instances(keys, start, folder, prefix, encoding) for prefix in ("", "test_"))
    cutoff = keys.limit("cutoff_time")
    wrapper = Wrapper(
        command,
        str(folder),
        is_aclib2=keys.truth("aclib", False) or (keys.text("tae") or "").lower() == "aclib",
        minimises_runtime=minimises_runtime,
        cutoff_time=None if minimises_runtime else cutoff,
        cutoff_length=_cutoff_length(keys),
        is_deterministic=keys.truth("deterministic", True),
        quotes_values=keys.truth("cli_call_params_with_quotes", False),
    )
    wrapper = _with_instances(wrapper, test | train)
    with keys.place("algo").blamed():
        _check_program(wrapper)
    jobs = keys.whole("cores", 1) or 1  # a wrapper that is written for one run at a time may not expect company
    arguments = {
        "solver": wrapper,
        "space": space_file.parameters,
        "defaults": space_file.defaults,
        "forbidden": space_file.forbidden,
        "start": _starts(keys, space_file),
        "instances": list(train) or [NOTHING],
        "test_instances": list(test),
        "direction": "minimize",
        "deterministic": wrapper.is_deterministic,
        "seed": keys.whole("seed", 0) or 0,
        "retries": keys.whole("retry_crashed_count", 0) or 0,
        "timeout": cutoff and _KILLED_AFTER_CUTOFFS * cutoff + _GRACE_SECONDS,
        "jobs": jobs,
        **_objective(keys, minimises_runtime, cutoff),
    }
    arguments |= _allowance(keys, jobs, arguments.get("cutoff", 0))
    if keys.ignored:
        ignored = ", ".join(dict.fromkeys(keys.ignored))
        log.info("Ignored, since they steer only the other tuner's own search or logs: %s.", ignored)
    log.info("Validation runs come on top of the scenario's allowance; --validation-runs sets their number.")
    return arguments


def _minimises_runtime(keys: AclibKeys) -> bool:
    objective = keys.required("run_obj", "what to minimise: runtime or quality")
    if objective.lower() not in ("runtime", "quality"):
        raise keys.error("run_obj", f"{shown(objective)} is not supported; let the wrapper report runtime or quality")
    return objective.lower() == "runtime"


def _penalty(keys: AclibKeys) -> float:
    text = keys.text("overall_obj")
    if text is None:
        return keys.number("par_factor", 1) or _USUAL_PENALTY
    match = re.fullmatch(r"(?:mean|par)([1-9][0-9]{0,8})?", text.lower())
    if not match:
        raise keys.error("overall_obj", f"{shown(text)} is not supported; take mean, mean10, mean1000 or par10")
    return float(match[1] or 1)


def _cutoff_length(keys: AclibKeys) -> int:
    """It is only passed on, so 0 and -1 may mean to the wrapper what they will."""
    if (keys.text("cutoff_length") or "max").lower() == "max":
        return NO_LIMIT
    return keys.whole("cutoff_length", -1) or 0


def _objective(keys: AclibKeys, minimises_runtime: bool, cutoff: float | None) -> dict[str, Any]:
    penalty = _penalty(keys)  # for quality too, to refuse a median or the like
    if not minimises_runtime:
        return {"failure_score": keys.number("cost_for_crash")}
    if cutoff is None:
        raise keys.error("cutoff_time", "run_obj = runtime needs a limit on one run's seconds; set it, or --cutoff")
    return {"cutoff": cutoff, "penalty": penalty, "capping": keys.truth("adaptive_capping", True)}


def _command(keys: AclibKeys) -> list[str]:
    keys.required("algo", "the wrapper's command")
    text = keys.as_written("algo") or ""
    with keys.place("algo").blamed("algo"):
        words = split_words(text)
        if len(words) == 1 and " " in words[0] and not os.path.exists(words[0]):  # noqa: PTH110 (never raises)
            text = words[0]  # the whole command in quotes
            words = split_words(text)
        if sign := shell_sign_in(text):
            raise InputError(f"{sign} needs a shell, and none is used; move that part of {shown(text)} into a script")
        if not words or not words[0]:
            raise InputError(f"{shown(text)} names no program")
    words = [os.path.expanduser(word) for word in words]  # noqa: PTH111 (a word need not be a path)
    return ["env", *words] if re.match(r"\w+=", words[0]) else words


def _check_program(wrapper: Wrapper) -> None:
    try:
        wrapper.executable()
    except InputError as error:
        raise InputError(f"algo: {str(error).removeprefix('command: ')}") from None
    except OSError as error:
        raise InputError(f"algo: cannot look for {shown(wrapper.command[0])}: {error.strerror}") from None


def _instances(
    keys: AclibKeys, start: StartingFolder, folder: Path, prefix: str, encoding: str | None
) -> dict[str, ListedInstance]:
    """By their names in the study: a file's absolute path, whose content then counts, or else the text as listed."""
    key = f"{prefix}instance_file"
    source = start.find(key) if keys.truth("use_instances", True) else None
    if source is None:
        return {}
    if source.is_dir():
        suffix = keys.text(f"{prefix}instance_suffix") or ""
        with keys.place(key).blamed(key):
            files = [entry.path for entry in read_folder(source) if entry.path.endswith(suffix)]
        if not files:
            raise keys.error(key, f"no file in {source} ends with {shown(suffix)}")
        return {file: ListedInstance(file) for file in files}
    named = {}
    for instance in read_instance_list(source, encoding, folder):
        name = instance.name
        if is_file(folder, name):
            name = os.path.normpath(folder / name)
        elif is_file(start.path, name):  # the wrapper would not find it from its own folder
            name = instance.name = os.path.normpath(start.path / name)
        named[name] = instance
    return named


def _with_instances(wrapper: Wrapper, instances: dict[str, ListedInstance]) -> Wrapper:
    seeds = {name: list(dict.fromkeys(each.seeds)) for name, each in instances.items() if each.seeds}
    # With one seed each, a run made again would only repeat itself.
    are_runs_fixed = bool(seeds) and all(len(seeds.get(name, ())) == 1 for name in instances)
    if wrapper.is_deterministic:
        seeds = {name: listed_seeds[:1] for name, listed_seeds in seeds.items()}
    elif seeds and not are_runs_fixed:
        log.info("The search takes its seeds from the instance list. Validation takes fresh ones.")
    information = {name: each.info for name, each in instances.items() if each.info is not None}
    if information and wrapper.is_aclib2:
        warn(f"the AClib 2 call has no place for the further information on {listed(information, most=3)}")
    return dataclasses.replace(
        wrapper,
        is_deterministic=wrapper.is_deterministic or are_runs_fixed,
        spellings={name: each.name for name, each in instances.items()},
        information=information,
        seeds=seeds,
    )


def _starts(keys: AclibKeys, space_file: SpaceFile) -> list[dict[str, Any]]:
    """SMAC's initial incumbent, written as its wrapper gets it."""
    text = keys.text("initial_incumbent")
    if text is None or text.lower() in _OWN_DESIGNS:
        return []
    with keys.place("initial_incumbent").blamed("initial_incumbent"):
        words = split_words(text)
        if len(words) % 2 or any(word[1:] not in space_file.parameters for word in words[::2]):
            raise InputError(f"expected DEFAULT, or -name value for some of the parameters, not {shown(text)}")
    pairs = zip((word[1:] for word in words[::2]), words[1::2], strict=True)
    return [{name: meant_value(space_file.parameters[name], value) for name, value in pairs}]


def _allowance(keys: AclibKeys, jobs: int, cutoff: float) -> dict[str, Any]:
    runs, solver_time, wall_time = map(keys.limit, ("runcount_limit", "tunerTimeout", "wallclock_limit"))
    if runs is not None:
        runs = min(keys.whole("runcount_limit", 1) or 0, MAX_RUNS)
    elif solver_time is None and wall_time is not None and jobs * wall_time > cutoff:
        solver_time = jobs * wall_time  # a method plans by its allowance, and this is the most that can be spent
    if runs is None and solver_time is None:
        log.info("%s limits neither the runs nor their summed time, so --runs or its default applies.", keys.path)
    limits = {"runs": runs, "solver_time": solver_time, "max_seconds": wall_time}
    return {name: limit for name, limit in limits.items() if limit is not None}
