"""The pick beside the defaults: on each instance in validation, and as the search saw it."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean, median
from typing import NamedTuple

from tuner.analysis.gains import GainEstimate, Pairs, Scores, estimate_gain
from tuner.analysis.validation import runs_by_cell, scores_of, stored_pairs
from tuner.scenario import timing
from tuner.scenario.definition import Definition
from tuner.storage.measured import Interval
from tuner.storage.records import Record, StoredRun


class Side(NamedTuple):
    """One configuration's means on one instance."""

    score: float
    seconds: float
    gap: float | None  # to the optimum, as a share of it


@dataclass(frozen=True)
class InstanceResult:
    """Without defaults, `default` repeats `tuned`."""

    index: int
    name: str
    default: Side
    tuned: Side
    differences: list[float]  # for each pair of runs, in the score's units; positive where tuned is better
    gain: float | None  # with a cut-off, the speed-up; None for a relative gain over a mean too near zero
    interval: Interval | None

    @property
    def difference(self) -> float:
        return fmean(self.differences)


def signs(gains: Iterable[float]) -> tuple[int, int, int]:
    """How many are above, at and below zero."""
    found = [(gain > 0) - (gain < 0) for gain in gains]
    return found.count(1), found.count(0), found.count(-1)


def instance_results(record: Record) -> list[InstanceResult]:
    """Validation by instance, the largest gain first. An instance without a usable pair is left out."""
    runs = defaultdict(list)
    for default, tuned in stored_pairs(record):
        runs[tuned.instance].append((default, tuned))
    results = [_instance_result(record.definition, index, pairs) for index, pairs in runs.items()]
    return sorted(filter(None, results), key=lambda result: -(result.gain or 0.0))


def _instance_result(
    definition: Definition, index: int, runs: list[tuple[StoredRun, StoredRun]]
) -> InstanceResult | None:
    pairs = Pairs(definition, scores_of(runs))
    if not pairs:
        return None
    info = definition.all_instances[index]

    def side(scores: list[float], seconds: list[float]) -> Side:
        score, gap = fmean(scores), None
        if info.optimum:
            gap = definition.sign * (score - info.optimum) / abs(info.optimum) + 0.0
        return Side(score, fmean(seconds), gap)

    merit = estimate_gain(definition, pairs).merit(definition)
    return InstanceResult(
        index=index,
        name=info.name,
        default=side(pairs.before.tolist(), [default.seconds for default, _ in runs]),
        tuned=side(pairs.after.tolist(), [tuned.seconds for _, tuned in runs]),
        differences=pairs.differences.tolist(),
        gain=merit.value,
        interval=None if definition.deterministic else merit.interval,
    )


def lead_over(definition: Definition, results: list[tuple[InstanceResult, InstanceResult]]) -> GainEstimate:
    """The gain of one study's pick over another's, from their results on each instance."""
    rows = []
    pace = _pace(results)
    for leader, other in results:
        # Each pick met its own seeds, so each is set against its own runs of the defaults.
        default = fmean([leader.default.score, other.default.score])
        picks = [default + each.tuned.score - each.default.score for each in (other, leader)]
        if definition.cutoff is not None:  # the defaults' time-outs would only add noise
            picks = [other.tuned.score * pace, leader.tuned.score]
        rows.append([default, *picks])
    scores = Scores.of([leader.index for leader, _ in results], rows)
    return estimate_gain(definition, Pairs(definition, scores, before=1, after=2))


def _pace(results: list[tuple[InstanceResult, InstanceResult]]) -> float:
    """How much longer the defaults took in the first study than in the second, as on another machine."""
    ratios = [first.default.score / second.default.score for first, second in results if second.default.score]
    return median(ratios or [1.0])


class SearchGain(NamedTuple):
    gain: float
    runs: int  # of the pick
    instances: int


def search_gain(record: Record) -> SearchGain | None:
    """The pick's gain in the search runs behind it. None where it shared no instance with the defaults there.

    Nor is there one where either has a capped run, since leaving that out would flatter it.
    """
    definition = record.definition
    runs = record.search_runs
    if record.result:
        runs = runs[: record.result.round]
    default_runs = runs_by_cell(record, runs, definition.defaults).values()
    tuned_runs = runs_by_cell(record, runs, record.best_params).values()
    if any(timing.is_capped(definition, run.result) for run in [*default_runs, *tuned_runs]):
        return None

    # In a search the two share few seeds, so each of the pick's runs meets the defaults' mean on its instance.
    alone = Pairs(definition, scores_of([(run, run) for run in default_runs]))
    means = dict(zip(alone.groups.instances.tolist(), alone.groups.means(alone.defaults).tolist(), strict=True))
    met = [run for run in tuned_runs if run.instance in means]
    scores = Scores.of([run.instance for run in met], [(means[run.instance], run.score) for run in met])
    pairs = Pairs(definition, scores)
    gain = estimate_gain(definition, pairs).merit(definition).value
    if gain is None:
        return None
    return SearchGain(gain, len(pairs), len(pairs.groups))
