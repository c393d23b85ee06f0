"""Validation: which fresh runs to make, and what they say of the pick against the defaults."""

import random
from collections.abc import Generator, Iterable, Sequence
from typing import TypeAlias, TypeVar

import numpy as np

from tuner.analysis.gains import GainEstimate, Pairs, Scores, estimate_gain, is_exact
from tuner.analysis.intervals import INSTANCES_TO_GENERALISE
from tuner.methods.protocol import Run
from tuner.scenario.definition import Definition
from tuner.scenario.seeds import fresh_seed
from tuner.space.parameters import Params
from tuner.storage.measured import Validation
from tuner.storage.records import Record, StoredRun

T = TypeVar("T")
# Yields the runs that it needs, and is sent their scores in that order, with None for a failure.
Measuring: TypeAlias = Generator[list[Run], list[float | None], T]


def validation_steps(definition: Definition, pick: Params, allowance: int, round_: int) -> Measuring[Validation]:
    """Run the pick and the defaults in pairs, and judge them. `round_` is the number of search runs behind the pick."""
    sides = [pick]
    if definition.defaults is not None and definition.defaults != pick:
        sides = [definition.defaults, pick]
    cells = fresh_cells(definition, allowance // 2, "validation", round_)
    scores = yield from measured(definition, cells, sides)
    return judge(definition, scores, pick_is_default=pick == definition.defaults)


def fresh_cells(definition: Definition, count: int, *identity: int | str) -> list[tuple[int, int]]:
    """Up to `count` pairs of instance and seed, spread evenly over the held-out instances if there are any."""
    first = len(definition.instances) if definition.test_instances else 0
    instances = list(range(first, len(definition.all_instances)))
    if count < len(instances):
        draws = random.Random(fresh_seed(*definition.seed_parts, *identity))
        instances = sorted(draws.sample(instances, count))
    if definition.deterministic:
        count = len(instances)
    return [(instances[n % len(instances)], fresh_seed(*definition.seed_parts, *identity, n)) for n in range(count)]


def measured(
    definition: Definition, cells: Sequence[tuple[int, int]], configurations: Sequence[Params]
) -> Measuring[Scores]:
    """Run every configuration in every cell."""
    columns = range(len(configurations))
    places: list[tuple[int, int]] = []
    for row, is_reversed in enumerate(_turns(cells)):
        order = reversed(columns) if is_reversed and definition.is_timed else columns
        places += [(row, column) for column in order]
    scores = yield [Run(configurations[column], *cells[row]) for row, column in places]
    by_place = dict(zip(places, scores, strict=True))
    rows = [[by_place[row, column] for column in columns] for row in range(len(cells))]
    return Scores.of([instance for instance, _ in cells], rows)


def _turns(cells: Sequence[tuple[int, int]]) -> list[bool]:
    """Whether each cell's runs go in reverse. That alternates from one instance to the next, and on each instance.

    So no side gains from a machine that slows down, or from the caches that the run before it has filled.
    """
    latest: dict[int, bool] = {}
    turns = []
    for instance, _ in cells:
        if instance in latest:
            latest[instance] = not latest[instance]
        else:
            latest[instance] = len(latest) % 2 == 1
        turns.append(latest[instance])
    return turns


def timeouts(definition: Definition, scores: Scores, column: int) -> int | None:
    """None in a study without a cut-off."""
    if definition.cutoff is None:
        return None
    return int(np.count_nonzero(scores.table[:, column] == definition.cutoff))


def judge(definition: Definition, scores: Scores, pick_is_default: bool = False) -> Validation:
    """The first column of `scores` is the defaults' and the last is the pick's. With one side, they are one."""
    pairs = Pairs(definition, scores)
    groups = pairs.groups
    default = tuned = None
    if pairs:
        default, tuned = groups.mean(pairs.before), groups.mean(pairs.after)
    failed = np.isnan(scores.table)
    default_failures, tuned_failures = int(failed[:, 0].sum()), int(failed[:, -1].sum())
    default_timeouts = timeouts(definition, scores, 0)
    held_out = bool(definition.test_instances)

    estimate = GainEstimate(None, None)
    verdict = None
    if definition.defaults is None:
        default, default_failures, default_timeouts = None, 0, None
    elif pick_is_default:
        estimate, verdict = GainEstimate(0.0, (0.0, 0.0)), "unclear"
        if definition.cutoff is not None:
            estimate = estimate._replace(speedup=1.0, speedup_interval=(1.0, 1.0))
    elif definition.deterministic and not held_out:  # these are the very runs that the search chose by
        estimate = estimate_gain(definition, pairs)._replace(interval=None, reason=None, speedup_interval=None)
    else:
        estimate = estimate_gain(definition, pairs)
        fails_more = not scores_failures(definition) and tuned_failures > default_failures
        never_works = tuned_failures == len(scores.table)  # no failure_score makes such a solver the better one
        verdict = _verdict(estimate, may_win=not fails_more and not never_works)

    # A deterministic solver's only chance is in the instances: those left out of a sample, or all others like them.
    is_sample = definition.deterministic and not is_exact(definition, len(groups))
    is_over_instances = is_sample or len(groups) >= INSTANCES_TO_GENERALISE
    return Validation(
        default=default,
        tuned=tuned,
        gain=estimate.gain,
        gain_ci=estimate.interval,
        verdict=verdict,
        instances=len(groups),
        pairs=len(pairs),
        failed_pairs=len(scores.table) - len(pairs),
        held_out=held_out,
        interval_over="instances" if is_over_instances else "seeds",
        default_failures=default_failures,
        tuned_failures=tuned_failures,
        reason=estimate.reason,
        speedup=estimate.speedup,
        speedup_ci=estimate.speedup_interval,
        default_timeouts=default_timeouts,
        tuned_timeouts=timeouts(definition, scores, -1),
    )


def scores_failures(definition: Definition) -> bool:
    """Whether a failed run has a score, and so counts in a mean."""
    return definition.failure_score is not None or definition.cutoff is not None


def _verdict(estimate: GainEstimate, may_win: bool) -> str:
    if estimate.interval is None:
        return "unclear"
    low, high = estimate.interval
    if low > 0 and may_win:
        return "better"
    return "worse" if high < 0 else "unclear"


def runs_by_cell(record: Record, runs: Iterable[StoredRun], params: Params | None) -> dict[tuple[int, int], StoredRun]:
    """Those of the runs that had these parameters, by instance and seed."""
    numbers = {number for number, stored in record.configurations.items() if stored == params}
    return {(run.instance, run.seed): run for run in runs if run.configuration in numbers}


def stored_pairs(record: Record) -> list[tuple[StoredRun, StoredRun]]:
    """The defaults' and the pick's runs behind the stored validation. Without defaults, the pick's twice."""
    runs = record.validation_runs
    tuned = runs_by_cell(record, runs, record.best_params)
    default = runs_by_cell(record, runs, record.definition.defaults) or tuned
    return [(default[cell], run) for cell, run in tuned.items() if cell in default]


def scores_of(runs: Sequence[tuple[StoredRun, StoredRun]]) -> Scores:
    return Scores.of([tuned.instance for _, tuned in runs], [(default.score, tuned.score) for default, tuned in runs])


def corrected_validation(record: Record) -> Validation | None:
    """What the stored validation's runs give today, where that is another verdict than the stored one."""
    stored = record.validation
    if stored is None or stored.verdict is None or record.best_params == record.definition.defaults:
        return None
    runs = stored_pairs(record)
    if not runs:
        return None
    today = judge(record.definition, scores_of(runs))
    return None if today.verdict == stored.verdict else today
