"""irace's command-line options, which override the keys of a scenario file. `--help` imports this, so it is light."""

import argparse
from pathlib import Path
from typing import NamedTuple

from tuner.errors import InputError

DEFAULT_SCENARIO = Path("scenario.txt")


class IraceFlag(NamedTuple):
    name: str
    metavar: str
    short: str | None = None


# The keys that are read, under irace's own names for their options.
# `--seed`, `--deterministic` and `--capping` are the tuner's.
READ_FLAGS = {
    "scenarioFile": IraceFlag("--scenario", "FILE", "-s"),
    "parameterFile": IraceFlag("--parameter-file", "FILE", "-p"),
    "configurationsFile": IraceFlag("--configurations-file", "FILE"),
    "forbiddenFile": IraceFlag("--forbidden-file", "FILE"),
    "digits": IraceFlag("--digits", "N"),
    "execDir": IraceFlag("--exec-dir", "DIR"),
    "trainInstancesDir": IraceFlag("--train-instances-dir", "DIR"),
    "trainInstancesFile": IraceFlag("--train-instances-file", "FILE"),
    "testInstancesDir": IraceFlag("--test-instances-dir", "DIR"),
    "testInstancesFile": IraceFlag("--test-instances-file", "FILE"),
    "maxExperiments": IraceFlag("--max-experiments", "N"),
    "minExperiments": IraceFlag("--min-experiments", "N"),
    "maxTime": IraceFlag("--max-time", "S"),
    "minMeasurableTime": IraceFlag("--min-measurable-time", "S"),
    "parallel": IraceFlag("--parallel", "N"),
    "targetRunner": IraceFlag("--target-runner", "FILE"),
    "targetRunnerLauncher": IraceFlag("--target-runner-launcher", "PROGRAM"),
    "targetRunnerLauncherArgs": IraceFlag("--target-runner-args", "TEXT"),
    "targetCmdline": IraceFlag("--target-cmdline", "TEXT"),
    "targetRunnerRetries": IraceFlag("--target-runner-retries", "N"),
    "targetRunnerTimeout": IraceFlag("--target-runner-timeout", "S"),
    "boundMax": IraceFlag("--bound-max", "T"),
    "boundPar": IraceFlag("--bound-par", "X"),
    "boundDigits": IraceFlag("--bound-digits", "N"),
    "aclib": IraceFlag("--aclib", "0|1"),
}
# These steer only irace's own search and logs. They are taken, so that a script's command line works as it is.
IGNORED_FLAGS = {
    "blockSize": "--block-size",
    "boundAsTimeout": "--bound-as-timeout",
    "boundType": "--bound-type",
    "budgetEstimation": "--budget-estimation",
    "cappingAfterFirstTest": "--capping-after-first-test",
    "cappingType": "--capping-type",
    "confidence": "--confidence",
    "debugLevel": "--debug-level",
    "eachTest": "--each-test",
    "elitist": "--elitist",
    "elitistLimit": "--elitist-limit",
    "elitistNewInstances": "--elitist-new-instances",
    "firstTest": "--first-test",
    "loadBalancing": "--load-balancing",
    "logFile": "--log-file",
    "minNbSurvival": "--min-survival",
    "mu": "--mu",
    "nbConfigurations": "--num-configurations",
    "nbExperimentsPerIteration": "--experiments-per-iteration",
    "nbIterations": "--iterations",
    "postselection": "--postselection",
    "recoveryFile": "--recovery-file",
    "sampleInstances": "--sample-instances",
    "softRestart": "--soft-restart",
    "softRestartThreshold": "--soft-restart-threshold",
    "testIterationElites": "--test-iteration-elites",
    "testNbElites": "--test-num-elites",
    "testType": "--test-type",
}


def add_irace_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("irace's options", "Each overrides that key of an irace scenario.")
    for key, flag in READ_FLAGS.items():
        names = [flag.short, flag.name] if flag.short else [flag.name]
        group.add_argument(*names, dest=_destination(key), metavar=flag.metavar, help=key)
    for key, name in IGNORED_FLAGS.items():
        group.add_argument(name, dest=_destination(key), help=argparse.SUPPRESS)


def irace_overrides(arguments: argparse.Namespace) -> dict[str, str]:
    """The text of each option that was given, by its scenario key."""
    given = {key: getattr(arguments, _destination(key), None) for key in (*READ_FLAGS, *IGNORED_FLAGS)}
    return {key: text for key, text in given.items() if text is not None}


def scenario_path(file: Path | None, overrides: dict[str, str]) -> Path | None:
    """The file to read: FILE or `--scenario`, or irace's default where only its other options are given."""
    if not overrides:
        return file
    if "scenarioFile" in overrides:
        if file is not None:
            raise InputError(f"--scenario names the file to read, and so does {str(file)!r}; give one of them")
        file = Path(overrides["scenarioFile"]).expanduser()
    first_flag = flag_of(next(iter(overrides)))
    if file is None and not DEFAULT_SCENARIO.exists():
        raise InputError(
            f"{first_flag} overrides an irace scenario, but no FILE is named and there is no {DEFAULT_SCENARIO}; "
            "an empty one will do"
        )
    if file is not None and file.suffix.lower() == ".toml":
        raise InputError(f"{first_flag} is for irace scenarios, and {file} is a study file")
    return file or DEFAULT_SCENARIO


def flag_of(key: str) -> str:
    return READ_FLAGS[key].name if key in READ_FLAGS else IGNORED_FLAGS.get(key, f"--{key}")


def _destination(key: str) -> str:
    return f"irace_{key}"
