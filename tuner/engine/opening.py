"""Readying a store for work: a new study, the same one again, or one with a larger allowance."""

import contextlib
import dataclasses
import datetime
import importlib.metadata
import platform
import shlex
from typing import NamedTuple

from tuner.engine import priors, stages
from tuner.errors import InputError, log
from tuner.scenario.checks import positive, whole
from tuner.scenario.scenario import Scenario
from tuner.scenario.settings import MAX_RUNS, validation_allowance
from tuner.scenario.stored import continued_sources, differences_from, is_ask_tell
from tuner.storage.records import Facts, Record, Stage
from tuner.storage.store import Store


class Allowances(NamedTuple):
    """What a stored study is to have from now on. None leaves one as it is."""

    runs: int | None = None
    solver_time: float | None = None
    validation_runs: int | None = None


def how_to_go_further(differences: list[str]) -> str:
    is_of_time = any(each.startswith("solver_time:") for each in differences)
    return f"to build on its runs, use resume {'--solver-time' if is_of_time else '--runs'}"


def how_to_use_as_prior(found: Record, scenario: Scenario) -> str:
    """A clause to add to a message, or nothing where that study is a prior already, or cannot be one."""
    if priors.mismatch(found, scenario.definition) or priors.is_among(found, scenario):
        return ""
    folder = str(found.folder)
    return f"; to start from its runs, add --prior {shlex.quote(folder)} (prior=[{folder!r}] in Python)"


def is_replaceable(record: Record) -> bool:
    """Whether the study holds nothing worth keeping: no run yet, or a solver that never worked."""
    has_worked = any(not run.result.failed for run in record.runs)
    return record.status == "failed" or not (has_worked or _is_own_loop_under_way(record))


def _is_own_loop_under_way(record: Record) -> bool:
    """Runs that such a loop holds, and failures that it has told, are the user's work."""
    return is_ask_tell(record.definition) and bool(record.pending or record.runs)


def are_allowances(differences: list[str]) -> bool:
    return all(each.startswith(("runs:", "validation_runs:", "solver_time:")) for each in differences)


def open_scenario(store: Store, scenario: Scenario, command: str | None = None) -> None:
    """Begin the scenario's study, or go on with it where the store holds it already."""
    found = store.found
    if found is None or is_replaceable(found):
        _begin(store, scenario, command)
        return
    if differences := differences_from(found, scenario):
        advice = f"choose another --out{how_to_use_as_prior(found, scenario)}"
        if are_allowances(differences):
            advice = how_to_go_further(differences)
            if scenario.workload.solver is None:
                advice = "open it as before, and call its extend(runs)"
        raise InputError(f"{store.folder} holds another study ({'; '.join(differences)}); {advice}")
    sources = continued_sources(found, scenario)
    has_moved = (sources.solver, sources.instances) != (found.sources.solver, found.sources.instances)
    is_only_shown = found.status == "finished" and not has_moved
    if sources != found.sources and not is_only_shown and store.is_writable:
        store.put_facts(sources=sources)
    if found.status == "finished":
        log.info("This study has finished already; nothing was run.")
        store.touch()
        return
    log.info("Going on from %d stored runs.", len(found.runs))
    store.put_facts(max_seconds=scenario.max_seconds)


def _begin(store: Store, scenario: Scenario, command: str | None) -> None:
    created = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    facts = Facts(command, scenario.sources, _versions(), created, max_seconds=scenario.max_seconds)
    store.create(scenario.definition, stages.first_stage(scenario.definition), facts, scenario.prior_runs)


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    for package in ("calibra-tuner", "numpy", "scipy", "numba", "optuna"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[package] = importlib.metadata.version(package)
    return versions


def open_for_resuming(store: Store, allowances: Allowances, max_seconds: float | None) -> None:
    record = store.record()
    if record.status == "failed":
        facts = dataclasses.replace(record.facts, aborted=False, seconds=0.0)
        store.create(record.definition, stages.first_stage(record.definition), facts, record.prior_runs)
        record = store.record()
    raise_allowances(store, record, allowances)
    if max_seconds is not None:
        store.put_facts(max_seconds=record.facts.seconds + max_seconds)
    elif record.status != "unfinished" and record.facts.max_seconds is not None:
        store.put_facts(max_seconds=None)


def raise_allowances(store: Store, record: Record, allowances: Allowances) -> None:
    """Allowances that the study has already change nothing, so an interrupted command can be given again."""
    last = record.stages[-1]
    runs, solver_time, validation_runs = allowances
    if runs not in (None, last.runs) or solver_time not in (None, last.solver_time):
        store.put(_extension(record, allowances))
    elif validation_runs is not None and validation_runs != last.validation_runs:
        _validate_late(store, record, validation_runs)


def _extension(record: Record, allowances: Allowances) -> Stage:
    last = record.stages[-1]
    runs = _raised_runs(record, allowances.runs)
    solver_time = _raised_solver_time(last, allowances.solver_time)
    if solver_time is not None and record.solver_time_spent >= solver_time:
        spent = f"{record.solver_time_spent:g}"
        raise InputError(f"the search has spent a solver time of {spent}; to go further, raise solver_time above that")
    if len(record.search_runs) >= runs:
        raise InputError(f"the search has made all of its {runs} runs; to go further, raise runs too")
    validation_runs = allowances.validation_runs
    if validation_runs is None and stages.has_own_validation_runs(record.definition):
        validation_runs = last.validation_runs
    return Stage(last.number + 1, runs, validation_allowance(validation_runs, runs), solver_time=solver_time)


def _raised_runs(record: Record, runs: int | None) -> int:
    before = record.stages[-1].runs
    if runs is None or runs == before:
        return before
    if stages.search_allowance(record) is None:
        raise InputError("this study's allowance is a summed time, not runs; to go further, raise solver_time")
    if whole("runs", runs, 1, MAX_RUNS) < before:
        raise InputError(f"runs must be at least the {before} that the study has already, not {runs}")
    return int(runs)


def _raised_solver_time(last: Stage, solver_time: float | None) -> float | None:
    if solver_time is None:
        return last.solver_time
    if last.solver_time is None:
        raise InputError("this study's allowance is runs, not a solver_time; to go further, raise runs")
    if positive("solver_time", solver_time) < last.solver_time:
        raise InputError(
            f"solver_time must be at least the {last.solver_time:g} that the study has already, not {solver_time:g}"
        )
    return float(solver_time)


def _validate_late(store: Store, record: Record, validation_runs: int) -> None:
    if not validation_runs or record.status != "finished" or record.validation is not None:
        raise InputError(
            "validation_runs can only be set together with larger runs, or for a finished study that had none: "
            "validating one pick until it passes would not be honest"
        )
    allowance = validation_allowance(validation_runs, record.stages[-1].runs)
    conclusion = record.results[-1]
    reaching = stages.stages_from(record, conclusion)
    store.put(*(stage._replace(validation_runs=allowance) for stage in reaching), conclusion._replace(complete=False))
