"""What `check` does: show the definition as the tuner understood it, and try one run."""

import contextlib
import random
from collections import Counter
from typing import Any

from tuner.analysis import wording
from tuner.analysis.formats import count, score_text, time_text, value_text
from tuner.cli.summary import plan_sentence
from tuner.cli.terminal import print_json, print_table, printable
from tuner.engine import costs, stages
from tuner.engine.loop import Machinery
from tuner.engine.watchers import failure_details
from tuner.errors import InputError, listed
from tuner.runners import open_runner, run_now
from tuner.scenario import timing
from tuner.scenario.definition import Definition
from tuner.scenario.scenario import Scenario
from tuner.scenario.seeds import search_seed
from tuner.targets.jobs import Job
from tuner.targets.result import Result, Status
from tuner.text import duration

_MOST_ROWS = 40  # with more parameters than this, only the first are listed
_FIRST_ROWS = 20
_MOST_RULES = 10
_WIDEST_CELL = 60
_CLOCKS: dict[str | None, str] = {"time": "wall time", "cpu": "processor time"}


def print_plan(scenario: Scenario) -> None:
    definition = scenario.definition
    _print_parameters(definition)
    lines = [f"Forbidden: {rule}" for rule in definition.forbidden[:_MOST_RULES]]
    if len(definition.forbidden) > _MOST_RULES:
        lines.append(f"Forbidden: {len(definition.forbidden) - _MOST_RULES:,} more; --json lists them all")
    lines.append(f"Instances: {listed(info.name for info in definition.instances)}")
    lines.append(f"Held out:  {listed(info.name for info in definition.test_instances) or 'none'}")
    lines.append(f"Goal:      {_goal(definition)}")
    if definition.max_changes is not None:
        lines.append(f"Changes:   at most {definition.max_changes:,} from {wording.defaults_phrase(definition)}")
    if definition.prior:
        studies = (f"{count(study.runs, 'run')} of {study.name}" for study in definition.prior)
        lines.append(f"Prior:     {listed(studies)}")
    lines += filter(None, [plan_sentence(definition), costs.validation_sentence(definition)])
    print("\n".join(map(printable, lines)), flush=True)


def _goal(definition: Definition) -> str:
    if definition.cutoff is None:
        score = _CLOCKS.get(definition.score, "score")
        return f"{definition.direction} the {'relative ' * (definition.aggregate == 'relative')}mean {score}"
    limit, penalty = time_text(definition, definition.cutoff), wording.penalty_text(definition)
    time = _CLOCKS.get(definition.score, "time that the solver gives")
    return f"minimize the mean {time}; a run that fails or reaches the cut-off of {limit} counts as {penalty}"


def _print_parameters(definition: Definition) -> None:
    space = definition.space
    names = list(space.parameters)
    is_folded = len(names) > _MOST_ROWS
    if is_folded:
        print(f"{_census(definition)}\n")
        switches = Counter(parent for name in names for parent in space.parents(name))
        free = set(space.free)
        names = sorted(names, key=lambda name: (-switches[name], name not in free))[:_FIRST_ROWS]
    rows = [_row(definition, name) for name in names]
    if is_folded:
        rows = [[name, *map(_shortened, cells)] for name, *cells in rows]
    print_table(["Parameter", "Type", "Values", definition.defaults_name.capitalize(), "Active when"], rows)
    if is_folded:
        order = " Those on which others depend come first." if switches else ""
        print(f"And {len(space.parameters) - len(names):,} more; --json lists them all.{order}")
    print()


def _type_of(definition: Definition, name: str) -> str:
    return definition.parameters[name]["type"] if name in definition.space.free else "fixed"


def _row(definition: Definition, name: str) -> list[str]:
    parameter = definition.space.parameters[name]
    default = value_text(definition.defaults, name) if definition.defaults else ""
    return [name, _type_of(definition, name), str(parameter), default, parameter.when or ""]


def _shortened(cell: str) -> str:
    return cell if len(cell) <= _WIDEST_CELL else f"{cell[: _WIDEST_CELL - 3]}..."


def _census(definition: Definition) -> str:
    parameters = definition.space.parameters
    types = Counter(_type_of(definition, name) for name in parameters)
    by_type = ", ".join(f"{number:,} {name}" for name, number in types.most_common())
    text = f"{count(len(parameters), 'parameter')}: {by_type}."
    conditional = sum(parameter.when is not None for parameter in parameters.values())
    if conditional:
        text += f" With a condition: {conditional:,}."
    if conditional and definition.defaults:
        text += f" Inactive at {wording.defaults_phrase(definition)}: {len(parameters) - len(definition.defaults):,}."
    return text


def try_one_run(scenario: Scenario, machinery: Machinery) -> dict[str, Any]:
    """The defaults, or a random configuration, on the first instance, isolated just as the study's runs would be."""
    definition = scenario.definition
    params = definition.defaults or definition.space.sample(random.Random(definition.seed).random)
    job = Job(params, 0, search_seed(definition.seed, "check"), 1, definition.cutoff)
    runner = open_runner(scenario.workload, machinery.jobs, machinery.scheduler, machinery.watch)
    with contextlib.closing(runner):
        result = timing.censored(run_now(runner, job), job.cutoff)
        workers = max(runner.workers, 1)
    if result.cause:
        raise InputError(f"the trial run {failure_details(definition, scenario.workload, job, result)}")
    search_runs, validation_runs = _expected_runs(scenario, result, workers)
    return {
        "params": params,
        "instance": definition.instances[0].name,
        "seed": job.seed,
        "status": result.status.value,
        "score": result.score,
        "seconds": result.seconds,
        "workers": workers,
        "estimated_runs": round(search_runs),
        "estimated_validation_runs": round(validation_runs),
        "estimated_seconds": (search_runs + validation_runs) * result.seconds / workers,
        "estimated_validation_seconds": validation_runs * result.seconds / workers,
    }


def _expected_runs(scenario: Scenario, trial: Result, workers: int) -> tuple[float, float]:
    """Of the search and of validation, were all like the trial run."""
    definition = scenario.definition
    runs: float = definition.runs
    cost = timing.time_spent(definition, trial, definition.cutoff)
    if definition.solver_time is not None and cost > 0:
        runs = min(runs, definition.solver_time / cost)
    if scenario.max_seconds and trial.seconds > 0:
        runs = min(runs, scenario.max_seconds * workers / trial.seconds)
    validation_runs: float = definition.validation_runs
    if runs < definition.runs and not stages.has_own_validation_runs(definition):
        validation_runs = min(validation_runs, max(costs.VALIDATION_SHARE * runs, 2 * costs.least_pairs(definition)))
    if definition.deterministic:
        validation_runs = min(validation_runs, 2 * len(definition.test_instances or definition.instances))
    if definition.defaults is None:  # only the pick's side runs
        validation_runs /= 2
    return runs, validation_runs


def print_trial(scenario: Scenario, trial: dict[str, Any], as_json: bool) -> None:
    definition = scenario.definition
    if as_json:
        keys = ["solver", "method", "direction", "aggregate", "runs", "validation_runs", "parameters", "forbidden"]
        if definition.is_timed:
            keys += ("score", "cutoff", "solver_time", "penalty", "capping")
        names = {key: [info.name for info in getattr(definition, key)] for key in ("instances", "test_instances")}
        print_json(
            {
                **{key: getattr(definition, key) for key in keys},
                **names,
                "default_params": definition.defaults,
                "trial": trial,
            }
        )
        return
    print(f"\n{printable(_trial_sentence(definition, trial))}")
    workers = count(trial["workers"], "worker")
    print(
        f"At that pace the study's runs take about {duration(trial['estimated_seconds'])} on {workers}; "
        "other instances and settings may differ."
    )
    if definition.is_timed:
        print(_shares_sentence(definition, trial))


def _trial_sentence(definition: Definition, trial: dict[str, Any]) -> str:
    run, took = f"One run on {trial['instance']}", duration(trial["seconds"])
    if trial["status"] == Status.CUT_OFF:
        advice = "If the defaults do that on most instances, raise cutoff or choose easier ones."
        return f"{run} reached the cut-off of {time_text(definition, definition.cutoff)}, after {took}. {advice}"
    if definition.is_measured:
        return f"{run} took {time_text(definition, trial['score'])} of {_CLOCKS[definition.score]}."
    return f"{run} scored {score_text(trial['score'])} in {took}."


def _shares_sentence(definition: Definition, trial: dict[str, Any]) -> str:
    search = f"That is a search of {count(trial['estimated_runs'], 'such run')}"
    if not definition.validation_runs:
        return f"{search}."
    validation = count(trial["estimated_validation_runs"], "more run")
    return f"{search}, and {validation} to validate, which take {duration(trial['estimated_validation_seconds'])}."
