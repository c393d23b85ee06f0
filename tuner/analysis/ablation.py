"""Ablation: real runs on a path from the defaults to the tuned values, with a step for each change that matters."""

import numpy as np

from tuner.analysis.gains import GainEstimate, Pairs, Scores, estimate_gain
from tuner.analysis.paths import Paths, differences
from tuner.analysis.screening import MOST_GROUPS, Screening, screened
from tuner.analysis.validation import Measuring, fresh_cells, measured, timeouts
from tuner.analysis.worth import estimated_ladder
from tuner.errors import InputError
from tuner.scenario.checks import whole
from tuner.scenario.definition import Definition
from tuner.scenario.settings import MAX_RUNS
from tuner.space.parameters import Params
from tuner.storage.measured import Ablation, AblationStep
from tuner.storage.records import Record

DEFAULT_RUNS_PER_CHANGE = 200
_ORDERING_SHARE = 0.4
_SCREENING_SHARE = 0.6


def check_ablatable(record: Record) -> None:
    if record.result is None:
        raise InputError(f"{record.folder}: the study has no result to explain yet; resume it first")
    if record.definition.defaults is None:
        raise InputError(f"{record.folder}: ablation steps from the defaults, and the study has none")


def ablation_steps(record: Record, runs: int | None) -> Measuring[Ablation]:
    """One set of runs puts the changes in order, and another measures the path, so the order biases no figure."""
    definition = record.definition
    paths = Paths(definition, record.best_params or {})
    allowance = _allowance(record, len(paths.changes), runs)
    has_many = len(paths.changes) > MOST_GROUPS
    if has_many:
        order = yield from _screen(record, paths, int(_SCREENING_SHARE * allowance))
    else:
        order = yield from _try_singly(record, paths, int(_ORDERING_SHARE * allowance))

    path = paths.through(order.groups)
    left = allowance - order.runs
    if has_many and runs is None:
        left = min(left, DEFAULT_RUNS_PER_CHANGE * (len(path) - 1))
    scores = Scores.of([], [])
    if len(path) > 1:
        scores = yield from _measure(record, path, left // len(path), "path")
    return Ablation(
        runs=order.runs + scores.table.size,
        instances=len(set(scores.instances.tolist())),
        held_out=bool(definition.test_instances),
        steps=[_step(definition, path, scores, index) for index in range(1, len(path))],
    )


def _allowance(record: Record, changes: int, runs: int | None) -> int:
    configurations = min(changes, MOST_GROUPS) + 1
    least = 2 * configurations  # two runs of each configuration on the path
    if changes > 1:
        least += configurations  # and one of each single change or group, to put them in order
    if runs is None:
        of_search = record.definition.runs if record.definition.solver_time is None else _round(record)
        return max(least, min(DEFAULT_RUNS_PER_CHANGE * changes, of_search))
    if whole("runs", runs, 1, MAX_RUNS) < least:
        raise InputError(f"runs must be at least {least} to ablate {changes} changes, not {runs}")
    return runs


def _round(record: Record) -> int:
    return record.result.round if record.result else 0


def _try_singly(record: Record, paths: Paths, allowance: int) -> Measuring[Screening]:
    """All the changes, by their gain alone."""
    if len(paths.changes) < 2:
        return Screening([paths.changes], 0)
    candidates = {name: paths.made(paths.defaults, [name]) for name in paths.changes}
    singles = {name: params for name, params in candidates.items() if params}
    configurations = [paths.defaults, *singles.values()]
    scores = yield from _measure(record, configurations, allowance // len(configurations), "order")
    alone = {name: _gain(record.definition, scores, 0, column).gain for column, name in enumerate(singles, 1)}
    ranked = sorted(paths.changes, key=lambda name: -(alone.get(name) or 0.0))
    return Screening([[name] for name in ranked], scores.table.size)


def _screen(record: Record, paths: Paths, allowance: int) -> Measuring[Screening]:
    ladder = estimated_ladder(record)
    rated = [name for rung in ladder.rungs for name in rung.changes if name in paths.changes] if ladder else []
    ranked = list(dict.fromkeys(rated + paths.changes))

    def measure(configurations: list[Params], cells: int, number: int) -> Measuring[Scores]:
        return _measure(record, configurations, cells, f"screen {number}")

    return screened(record.definition, paths, ranked, allowance, measure)


def _measure(record: Record, configurations: list[Params], cells: int, part: str) -> Measuring[Scores]:
    chosen = fresh_cells(record.definition, max(1, cells), "ablation", _round(record), part)
    return measured(record.definition, chosen, configurations)


def _gain(definition: Definition, scores: Scores, before: int, after: int) -> GainEstimate:
    """From one column to another. Every gain is a share of the same scores of the defaults, so the steps add up."""
    return estimate_gain(definition, Pairs(definition, scores, before, after))


def _step(definition: Definition, path: list[Params], scores: Scores, index: int) -> AblationStep:
    own = _gain(definition, scores, index - 1, index)
    total = _gain(definition, scores, 0, index)
    return AblationStep(
        changes=differences(path[index - 1], path[index]),
        gain=own.gain,
        gain_ci=own.interval,
        total_gain=total.gain,
        total_gain_ci=total.interval,
        failed_runs=int(np.isnan(scores.table[:, index]).sum()),
        speedup=own.speedup,
        speedup_ci=own.speedup_interval,
        total_speedup=total.speedup,
        total_speedup_ci=total.speedup_interval,
        timeouts=timeouts(definition, scores, index),
    )
