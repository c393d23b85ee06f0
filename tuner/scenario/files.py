"""From a study file or another tuner's scenario, and the flags that override it, to a plan."""

import glob
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from tuner.errors import InputError, concerning
from tuner.scenario import builtin
from tuner.scenario.definition import Definition
from tuner.scenario.folder_instances import holds_study, instance_files
from tuner.scenario.irace_flags import flag_of
from tuner.scenario.parameter_tables import space_settings, with_nones
from tuner.scenario.scenario import Scenario, make_scenario
from tuner.scenario.study_file import MAX_STUDY_FILE_BYTES, Located, located, read_study_file
from tuner.targets.function import NamedFunction
from tuner.text import read_text

_INSTANCE_KEYS = ("instances", "test_instances")
_SPACE_KEY = re.compile(r"""(?m)^space[ \t]*=[ \t]*["']""")
_SIGN_OF_SPACE = re.compile(r'(?m)^[^#=<\n(]*?[\]}][ \t]*+\[|^hyperparameters:|"hyperparameters":')


def requested_scenario(
    file: Path | None,
    flags: dict[str, Any],
    reader_options: dict[str, Any],
    check: Callable[[Definition], None] = lambda _: None,
    irace_overrides: Mapping[str, str] | None = None,
) -> tuple[Scenario, int | None]:
    """The scenario, and the number of jobs that the file asks for.

    `flags` holds only those given. An error that `check` raises gets its place in the file, like any other.
    """
    encoding = reader_options.get("encoding")
    flags = dict(flags)
    settings = {} if file is None else _read(file, encoding, irace_overrides or {}, flags)
    if flags["method"] != "optuna":
        settings.pop("sampler", None)  # one file serves every method
    for key, value in flags.items():
        settings[key] = Located(value, Path.cwd()) if key in ("solver", "instances", "test_instances") else value
    jobs, options = settings.pop("jobs", None), settings.pop("reader_options", {})
    if "ratio" in reader_options or "budget" in reader_options:
        options = {}
    try:
        _resolve_solver(settings)
        _resolve_instances(settings, options | reader_options)
        if file is not None:
            settings["instances_name"] = _project_name(file)
        scenario = make_scenario(**settings)
        with concerning(*(["sampler"] if scenario.definition.sampler else [])):
            check(scenario.definition)
    except InputError as error:
        blames_flag = bool(error.key) and error.key[0] in flags | reader_options
        if file is None or blames_flag:
            raise
        raise located(error, file, encoding) from None
    return scenario, jobs


def _project_name(file: Path) -> str:
    if file.stem in ("study", "scenario"):
        return file.resolve().parent.name
    return file.stem


def _read(
    file: Path, encoding: str | None, irace_overrides: Mapping[str, str], flags: dict[str, Any]
) -> dict[str, Any]:
    """The file's settings. Flags that have a meaning of their own for its format are taken out of `flags`."""
    if file.suffix == ".py" or ".py:" in file.name:
        raise InputError(f'{file}: FILE is a study file, which names the solver (solver = "my.py:run") and its space')
    if file.suffix.lower() == ".toml":
        return read_study_file(file, encoding)
    text = read_text(file, encoding, MAX_STUDY_FILE_BYTES)
    if "[params" in text or _SPACE_KEY.search(text):
        return read_study_file(file, encoding)
    from tuner.scenario.aclib import is_aclib_scenario, read_aclib_scenario
    from tuner.scenario.irace import read_scenario

    if is_aclib_scenario(text):
        return read_aclib_scenario(file, encoding, _aclib_overrides(file, irace_overrides, flags))
    # --cutoff is irace's --bound-max, with the cost taken for a time.
    cutoff = {"boundMax": str(flags["cutoff"]), "capping": "1"} if flags.get("cutoff", 0) > 0 else {}
    try:
        return read_scenario(file, encoding, {**irace_overrides, **cutoff}, flags.pop("capping", None))
    except InputError:
        if not _SIGN_OF_SPACE.search(text):
            raise
    raise InputError(f"{file}: holds a space, but FILE must be a scenario, or a study file with space = {file.name!r}")


def _aclib_overrides(file: Path, irace_overrides: Mapping[str, str], flags: dict[str, Any]) -> dict[str, str]:
    """The flags that change what a wrapper is given."""
    for key in irace_overrides.keys() - {"scenarioFile", "aclib"}:
        raise InputError(f"{flag_of(key)} is for irace scenarios, and {file} is one of ParamILS, SMAC or AClib")
    overrides = {f"--{name}": str(flags.pop(name)) for name in ("cutoff", "deterministic") if name in flags}
    if "aclib" in irace_overrides:
        overrides["--aclib"] = irace_overrides["aclib"]
    return overrides


def _resolve_solver(settings: dict[str, Any]) -> None:
    given = settings.get("solver", Located(builtin.DEFAULT_SOLVER, Path.cwd()))
    tables = {name: with_nones(table) for name, table in settings.pop("params", {}).items()}
    space_file = settings.pop("space_file", None)
    if isinstance(settings.get("start"), list):
        settings["start"] = [with_nones(each) for each in settings["start"]]
    defaults = {name: table["default"] for name, table in tables.items() if "default" in table}
    if defaults:
        settings["defaults"] = defaults
    if isinstance(given, Located) and ":" not in given.given:
        if space_file is not None:
            raise InputError("space is for a solver of your own, which solver or command must name", key=("space",))
        with concerning("solver"):
            module = builtin.solver(given.given)
        settings["solver"] = module.run
        settings["space"] = builtin.narrowed_space(module, {})
        for name, table in tables.items():
            with concerning("params", name):
                settings["space"][name] = builtin.narrowed_space(module, {name: table})[name]
        return
    if isinstance(given, Located):
        with concerning("solver"):
            settings["solver"] = NamedFunction(given.given, str(given.folder))
    if "space" not in settings:
        settings |= space_settings(tables, space_file, settings.get("forbidden", []))


def _resolve_instances(settings: dict[str, Any], reader_options: dict[str, Any]) -> None:
    is_builtin = hasattr(settings["solver"], "builtin")
    if is_builtin:
        settings.setdefault("instances", Located([builtin.DEFAULT_INSTANCES], Path.cwd()))
    if "instances" not in settings:
        raise InputError("no instances are given; list them under instances, or with --instances")
    train, test = settings["instances"], settings.get("test_instances")
    if isinstance(train, Located):
        settings["instances_name"] = _instances_name(train.given)
        if is_builtin or (callable(settings["solver"]) and builtin.names_instances(train)):
            source = builtin.instance_source(train, test, reader_options)
            settings["instances"], settings["test_instances"] = builtin.load_instances(**source)
            settings["instances_source"] = {"nrp": source}
            return
    for option in reader_options:
        if option != "encoding":
            raise InputError(f"{option} is for NRP instances, and this solver reads its own", key=(option,))
    for key in _INSTANCE_KEYS:
        given = settings.get(key)
        if isinstance(given, Located):
            with concerning(key):
                settings[key] = [instance for spec in given.given for instance in _expanded(spec, given.folder, key)]
    if isinstance(train, Located):
        _refuse_words_among_files(settings)


def _instances_name(specs: list[Any]) -> str:
    words = [Path(str(spec).partition("*")[0]).name.removesuffix(".txt") for spec in specs]
    if len(words) > 2:
        return f"{words[0]}-{words[1]}-and-{len(words) - 2}"
    return "-".join(words)


def _refuse_words_among_files(settings: dict[str, Any]) -> None:
    """A bare word among files is most likely a misspelt folder."""
    texts = [(key, each) for key in _INSTANCE_KEYS for each in settings.get(key) or () if isinstance(each, str)]
    bare = [(key, text) for key, text in texts if not Path(text).is_absolute()]
    if 0 < len(bare) < len(texts):
        key, word = bare[0]
        raise InputError(f"{key}: no file or folder is named {word!r}, while the other instances are files", key=(key,))


def _expanded(spec: Any, folder: Path, key: str) -> list[Any]:
    """A file, folder or glob as absolute paths. A bare word, number or table goes to the solver as it is."""
    if not isinstance(spec, str):
        return [spec]
    try:
        matches = _matches(spec, folder)
        files = [match for match in matches if not match.is_dir()]
        files += [file for match in matches if match.is_dir() for file in instance_files(match)]
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{key}: cannot look for {spec!r}: {error}") from None
    if files:
        return sorted({str(file.absolute()) for file in files})
    looks_like_path = any(mark in spec for mark in "*/\\") or Path(spec).suffix[1:2].isalpha()
    if matches or looks_like_path:
        raise InputError(f"{key}: no file matches {spec!r}, looking from {folder}")
    return [spec]


def _matches(spec: str, folder: Path) -> list[Path]:
    path = folder / Path(spec).expanduser()
    if path.exists():
        return [path]
    found = (folder / name for name in glob.glob(spec, root_dir=folder, recursive=True))
    return [match for match in found if not _is_in_a_study(match, folder)]


def _is_in_a_study(match: Path, folder: Path) -> bool:
    """Whether a glob from `folder` has found something that a study wrote."""
    if holds_study(match.parent) and match.name.startswith(("study.db", "report.", "comparison.")):
        return True
    return any(holds_study(place) for place in (match, *match.parents) if folder in place.parents)
