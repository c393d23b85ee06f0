"""How do I repeat it? The command, the seed, the versions and the config."""

import itertools
import shlex
from typing import Any

from tuner.analysis.formats import counts_seconds
from tuner.errors import listed
from tuner.export import config
from tuner.report.findings import Findings
from tuner.report.page import Block, Code, Section, Table
from tuner.scenario.settings import MAX_RUNS, SETTINGS, validation_allowance
from tuner.space.parameters import Choice, Parameter
from tuner.storage.records import Record, Stage
from tuner.text import positional

_ALWAYS_GIVEN = ("method", "direction", "aggregate", "runs", "validation_runs", "seed")


def section(findings: Findings) -> Section:
    record, definition = findings.record, findings.definition
    command = record.facts.command
    if definition.asynchronous:
        promise = "The study is asynchronous, so another attempt may end elsewhere."
    elif definition.is_measured:
        promise = "The score is a measured time, so another attempt may end elsewhere."
    elif record.facts.max_seconds or definition.timeout or (definition.solver_time and counts_seconds(definition)):
        promise = "A limit in seconds is set, so another machine may end elsewhere."
    else:
        promise = "The same seed and versions give the same result on any number of cores, unless the score is a time."
    how = "Run this command" if command else "Make this call with the same solver and instances"
    blocks: list[Block] = [Code("Command" if command else "Python", "\n".join(_steps(record)))]
    if record.best_params is not None:
        blocks.append(_config(findings))
    return Section("How do I repeat it?", f"{how}. {promise}", [*blocks, _table(record)])


def _config(findings: Findings) -> Code:
    changes_only = findings.is_wide and findings.definition.defaults is not None
    text = config.render(findings.record, "toml", changes_only)
    return Code(f"{findings.tuned_label} config (TOML{', only the changes' * changes_only})", text.strip(), "half")


def _steps(record: Record) -> list[str]:
    """The start, and each extension: asking for all the runs at once would make another search."""
    command = record.facts.command
    steps, folder = [command or _python_call(record)], str(record.folder)
    allowances = [_allowances(stage) for stage in record.stages]
    for earlier, allowance in itertools.pairwise(allowances):
        if allowance == earlier:
            continue
        if command:
            flags = [f"--{name.replace('_', '-')} {positional(value)}" for name, value in allowance.items()]
            steps.append(" ".join(["python -m tuner resume", shlex.quote(folder), *flags]))
        else:
            arguments = [f"{name}={value}" for name, value in allowance.items()]
            arguments += [f"{name}={name}" for name in _work(record)]
            steps.append(f"study = tuner.resume(study.path, {', '.join(arguments)})")
    return steps


def _allowances(stage: Stage) -> dict[str, Any]:
    limits = {"runs": stage.runs, "validation_runs": stage.validation_runs, "solver_time": stage.solver_time}
    return _given_limits(limits)


def _given_limits(settings: dict[str, Any]) -> dict[str, Any]:
    """Without the numbers that only stand for no limit."""
    unlimited = {"runs": MAX_RUNS, "validation_runs": validation_allowance(None, MAX_RUNS), "solver_time": None}
    return {name: value for name, value in settings.items() if (name, value) not in unlimited.items()}


def _work(record: Record) -> list[str]:
    """The arguments that only the user's own program has."""
    return ["run", "instances", *(["test_instances"] if record.definition.test_instances else [])]


def _set_settings(record: Record) -> dict[str, Any]:
    """The settings that do not have their defaults."""
    values = record.definition.to_json() | {"max_seconds": record.facts.max_seconds}
    del values["test_instances"]
    if record.definition.defaults:
        values["defaults"] = record.definition.defaults | record.definition.dormant_defaults
    values["prior"] = [study.name for study in record.definition.prior if not study.is_inherited]
    return {
        name: values[name]
        for name, setting in SETTINGS.items()
        if name in values and values[name] not in (setting.default, [])
    }


def _python_call(record: Record) -> str:
    definition = record.definition
    settings = {name: getattr(definition, name) for name in _ALWAYS_GIVEN}
    settings |= {name: value for name, value in _set_settings(record).items() if SETTINGS[name].is_keyword}
    settings = _given_limits(settings)
    if record.folder:
        settings["out"] = str(record.folder)
    space = [f"    {name!r}: {_source(each)}," for name, each in definition.space.parameters.items()]
    given = [f"{name}={name}" for name in [*_work(record), "space"]]
    arguments = [f"    {each}," for each in given + [f"{key}={value!r}" for key, value in settings.items()]]
    call = ["study = tuner.tune(", *arguments, ")"]
    if record.sources.objects:  # the study knows only their labels, so the space must be the user's own
        return "\n".join(call)
    return "\n".join(["space = {", *space, "}", *call])


def _source(parameter: Parameter) -> str:
    if isinstance(parameter, Choice):
        given = [repr(list(parameter.values))]
    else:
        given = [repr(parameter.low), repr(parameter.high)]
    for key in ("step", "log", "digits", "group", "when"):
        value = getattr(parameter, key, None)
        if value != getattr(type(parameter), key, None):
            given.append(f"{key}={value!r}")
    return f"tuner.{type(parameter).__name__}({', '.join(given)})"


def _setting_lines(record: Record) -> dict[str, Any]:
    lines = {}
    for name, value in _set_settings(record).items():
        label = SETTINGS[name].label
        if label:
            lines[label] = _setting_text(value)
    return lines


def _setting_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return listed(value) if isinstance(value, list) else str(value)


def _table(record: Record) -> Table:
    definition = record.definition
    versions = dict.fromkeys(stage.version for stage in record.stages if stage.version)
    facts = {
        "Solver": definition.solver,
        "Method": definition.method_name + (f", version {' then '.join(versions)}" if versions else ""),
        "Seed": definition.seed,
        "Objective": f"{definition.direction}, {definition.aggregate}",
        "Training instances": listed((info.name for info in definition.instances), most=2),
        "Held-out instances": listed((info.name for info in definition.test_instances), most=2) or "none",
        **_setting_lines(record),
        "Started": record.facts.created,
        **record.facts.versions,
    }
    rows = [[name, str(value)] for name, value in facts.items()]
    return Table("setup", "Set-up and versions", ["Item", "Value"], rows, width="half")
