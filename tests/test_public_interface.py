"""What programs may rely on. `public_interface.json` may gain entries; none may go or change."""

import dataclasses
import inspect
import json
from pathlib import Path

import pytest

import instances
import solvers
import tuner
from tuner.cli import command_parsers

PINNED = Path(__file__).with_name("public_interface.json")
# The rest of these two classes serves the solvers.
DOCUMENTED = {
    "Instance": ["name", "budget", "digest", "optimum", "with_budget"],
    "Plan": ["profit", "cost", "customers", "requirements", "score", "optimal", "bound"],
}


def described(thing):
    """A function's arguments with their defaults; a class's public members."""
    if inspect.isclass(thing):
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        inherited = dir(Exception) if issubclass(thing, Exception) else []
        if thing in (tuner.Float, tuner.Int, tuner.Choice, tuner.Ordinal, tuner.Weight, tuner.Program):
            return {"arguments": arguments(thing)}  # their methods serve the tuner, not its users
        names = [name for name in {*dir(thing), *fields} if not name.startswith("_") and name not in inherited]
        names = [name for name in names if name in DOCUMENTED.get(thing.__name__, names)]
        return {name: described(getattr(thing, name, None)) for name in sorted(names)}
    return {"arguments": arguments(thing)} if inspect.isfunction(thing) else {}


def arguments(function):
    return {
        name: [
            "by name" if each.kind is each.KEYWORD_ONLY else place,
            "required" if each.default is each.empty else repr(each.default),
        ]
        for place, (name, each) in enumerate(inspect.signature(function).parameters.items())
        if each.kind is not each.VAR_KEYWORD
    }


def python_names():
    modules = [tuner, instances, solvers, *map(solvers.get, solvers.NAMES)]
    names = {module.__name__: {name: described(getattr(module, name)) for name in module.__all__} for module in modules}
    return {**names, "a plan": described(type(solvers.get("haco").run({}, instances.load("NRP-1-0.3"), 0)))}


def flags():
    return {
        name: {flag: {} for action in parser._actions for flag in action.option_strings or [action.metavar]}
        for name, parser in command_parsers()[1].items()
    }


def keys(document):
    if isinstance(document, list):
        return keys(document[0]) if document else {}
    by_user = ("best_params", "default_params", "params", "parameters", "changes")
    return (
        {key: {} if key in by_user else keys(value) for key, value in document.items()}
        if isinstance(document, dict)
        else {}
    )


def json_keys(command):
    lines = [
        "calibra study.toml --jobs 1", "check study.toml --jobs 1", "resume --runs 130 --jobs 1", "show", "list",
        "ablate --jobs 1", "export", "export --to c.toml", "report", "report --table parameters",
        "solve NRP-1-0.3", "compare --solvers haco --instances NRP-1-0.3 --seeds 2", "generate NRP-1-0.3",
    ]  # fmt: skip
    found = {line: keys(command(*line.split(), "--json").json) for line in lines}
    return {**found, "history": {column: {} for column in tuner.load(command("show", "--json").json["study"]).history}}


def lost(pinned, found, path=""):
    if not isinstance(pinned, dict):
        return [] if pinned == found else [f"{path} was {pinned}, is {found}"]
    changes = [f"{path}/{key} is gone" for key in pinned if key not in found]
    if path.endswith("/arguments"):
        changes += [f"{path}/{key} is new and required" for key in found.keys() - pinned if found[key][1] == "required"]
    return changes + [each for key in pinned.keys() & found for each in lost(pinned[key], found[key], f"{path}/{key}")]


@pytest.mark.parametrize("part", ["python", "flags", "json"])
def test_nothing_public_has_gone_or_changed(part, command, bowl_project):
    found = {"python": python_names, "flags": flags, "json": lambda: json_keys(command)}[part]()
    assert lost(json.loads(PINNED.read_text())[part], found) == []
