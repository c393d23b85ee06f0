"""The flags that describe a study, and the scenario and the folder that they come to."""

import argparse
import contextlib
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tuner.cli.terminal import solver_output_aside
from tuner.errors import InputError, log
from tuner.methods import check_method
from tuner.nrp.commands import add_instance_flags, instance_options
from tuner.scenario.irace_flags import add_irace_flags, irace_overrides, scenario_path
from tuner.scenario.settings import SETTINGS, Flag

if TYPE_CHECKING:
    from tuner.scenario.scenario import Scenario

_FLAGGED = {name: setting.flag for name, setting in SETTINGS.items() if setting.flag}
_WORK = ("solver", "instances", "test_instances")


def add_scenario_flags(parser: argparse.ArgumentParser, with_sampler: bool) -> None:
    """FILE, and every flag that overrides it."""
    parser.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a study file, or a scenario of irace, ParamILS, SMAC or AClib",
    )
    parser.add_argument(
        "--solver",
        metavar="NAME",
        help="a built-in solver (default haco), or FILE.py:FUNCTION for a study file's space",
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "metavar": "I"}
    parser.add_argument("--instances", **several, help="names, files, folders or globs to tune on")
    parser.add_argument("--test-instances", **several, help="the same, to validate on")
    add_setting_flags(parser, [name for name in _FLAGGED if name != "sampler" or with_sampler])
    add_instance_flags(parser)
    add_irace_flags(parser)


def add_setting_flags(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    """A flag that is not given leaves None under the setting's name."""
    for name in names:
        flag = _FLAGGED[name]
        spelling = flag.name or "--" + name.replace("_", "-")
        help_text = SETTINGS[name].help.replace("%", "%%")
        parser.add_argument(spelling, dest=name, help=help_text, **_argument_options(flag))


def _argument_options(flag: Flag) -> dict[str, Any]:
    if flag.type is list:
        return {"action": "append", "metavar": flag.metavar}
    if flag.type is not bool:
        return {"type": flag.type, "metavar": flag.metavar}
    if flag.metavar:
        return {"nargs": "?", "const": True, "type": _zero_or_one, "metavar": flag.metavar}
    return {"action": argparse.BooleanOptionalAction}


def _zero_or_one(text: str) -> bool:
    if text.lower() not in ("0", "1", "false", "true"):
        raise argparse.ArgumentTypeError(f"takes 0, 1 or no value, not {text!r}; FILE goes before it")
    return text.lower() in ("1", "true")


def scenario_of(arguments: argparse.Namespace) -> tuple["Scenario", int | None]:
    """The scenario, and the number of jobs that the flags or the file ask for."""
    from tuner.engine.priors import with_priors
    from tuner.scenario.files import requested_scenario
    from tuner.storage.folders import stored_studies

    given = {name: getattr(arguments, name, None) for name in (*_WORK, *_FLAGGED)}
    flags = {name: value for name, value in given.items() if value is not None}
    flags["method"] = arguments.method or ("optuna" if "sampler" in flags else "auto")
    overrides = irace_overrides(arguments)
    file = scenario_path(arguments.file, overrides)
    if file is None and "solver" not in flags and "instances" not in flags:
        for name in filter(os.path.isfile, ("study.toml", "scenario.txt")):
            log.info("No FILE is named, so this tunes the built-in solver, and %s is not read.", name)
    with solver_output_aside():
        scenario, jobs = requested_scenario(file, flags, instance_options(arguments), check_method, overrides)
    if arguments.jobs is not None:
        jobs = arguments.jobs
    return with_priors(scenario, getattr(arguments, "out", None), stored_studies), jobs


def default_folder(scenario: "Scenario") -> Path:
    """The folder that holds this study, or else the one that it is to have."""
    from tuner.engine import opening
    from tuner.scenario.stored import differences_from, earlier_folders
    from tuner.storage import reading
    from tuner.storage.folders import STUDIES

    readable, own = (STUDIES / name for name in scenario.definition.folder_names(scenario.instances_name))
    if own.exists():
        return own
    found = reading.read(readable)
    is_taken = found is not None and not opening.is_replaceable(found)
    differences = differences_from(found, scenario) if found and is_taken else []
    if is_taken and not differences:
        return readable
    for folder in earlier_folders(scenario, STUDIES):
        with contextlib.suppress(InputError):  # a damaged neighbour is not this study's concern
            earlier = reading.read(folder)
            if earlier and not opening.is_replaceable(earlier) and not differences_from(earlier, scenario):
                return folder
    if found is None or not is_taken:
        return readable
    hint = opening.how_to_use_as_prior(found, scenario)
    if opening.are_allowances(differences):
        hint = f"; {opening.how_to_go_further(differences)}"
    log.info("%s holds another study (%s), so this one goes to %s%s.", readable, "; ".join(differences), own, hint)
    return own
