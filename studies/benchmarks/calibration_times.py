"""The calibration of a speed-up, on heavy-tailed times that are cut off and penalised.

python -m studies.benchmarks.calibration_times                  # the tables of docs/validation.md
python -m studies.benchmarks.calibration_times --cells pareto   # every cell of the kinds whose name holds this word
"""

import argparse
import dataclasses
import functools
import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

import tuner
from studies.benchmarks.calibration import Rates, Shape, exponential, lognormal, misses
from tuner.analysis.gains import Scores
from tuner.analysis.intervals import INSTANCES_TO_GENERALISE
from tuner.analysis.validation import judge
from tuner.scenario.definition import Definition
from tuner.scenario.scenario import make_scenario

PENALTY = 10
SPEEDUP = 2.0
# Instances, and pairs of runs.
DESIGNS = [(1, 5), (1, 30), (3, 12), (5, 5), (5, 30), (30, 30), (30, 150), (200, 200)]
POWER_DESIGNS = [(30, 30), (30, 150)]
_QUANTILES = 200_000  # of a run's luck, for the true means
_LEVELS = 64  # of the instances' sizes, and of their leanings


def pareto(index: float) -> Shape:
    return lambda draws: (1 - 1 / index) * np.exp(exponential(draws) / index)


@dataclass(frozen=True)
class TimeKind:
    """Times whose mean is 1 before the cut-off. The pick's are then scaled to give a true speed-up."""

    name: str
    default: Shape
    tuned: Shape | None = None  # where it differs from the defaults'
    cutoff: float = 20.0
    shared: float = 0.0  # the correlation between the draws of a pair's two runs
    decades: float = 0.0  # over which the instances' sizes are spread
    disagreement: float = 0.0  # the spread of the logarithm of each instance's own factor on the pick's times
    stalls: tuple[float, float] = (0.0, 0.0)  # each side's share of runs that time out whatever their luck


KINDS = [
    TimeKind("Log-normal 0.5", lognormal(0.5)),
    TimeKind("Log-normal 1", lognormal(1)),
    TimeKind("Log-normal 1.5, 1% time-outs", lognormal(1.5), cutoff=10),
    TimeKind("Log-normal 1, 15% time-outs", lognormal(1), cutoff=1.7),
    TimeKind("Exponential", exponential),
    TimeKind("Exponential, shared seeds", exponential, shared=0.7),
    TimeKind("Pareto 2.5", pareto(2.5)),
    TimeKind("Pareto 1.5", pareto(1.5)),
    TimeKind("Rare stalls, 2% on both sides", lognormal(0.5), cutoff=10, stalls=(0.02, 0.02)),
    TimeKind("Hundredfold instances", lognormal(0.5), decades=2, cutoff=50),
    TimeKind("Hundredfold instances, the hardest time out", lognormal(0.5), decades=2, cutoff=5),
    TimeKind("Hundredfold instances that disagree", lognormal(0.25), decades=2, cutoff=50, disagreement=0.4),
    TimeKind("One side heavier: log-normal 0.25 and 1", lognormal(0.25), lognormal(1)),
    TimeKind("One side heavier: log-normal 0.5 and exponential", lognormal(0.5), exponential),
    TimeKind("One side heavier: log-normal 0.25 and Pareto 2.5", lognormal(0.25), pareto(2.5)),
    TimeKind("One side heavier, hundredfold instances", lognormal(0.25), lognormal(0.75), decades=2, cutoff=50),
]
# Nothing in the runs that finish hints at these time-outs, and a small sample mostly has none.
BEYOND = [TimeKind("Only the pick stalls, in 0.5% of runs", lognormal(0.5), cutoff=10, stalls=(0, 0.005))]


class TimeCell(NamedTuple):
    kind: TimeKind
    instances: int
    pairs: int

    @property
    def is_sample(self) -> bool:
        """Whether the interval speaks for all instances like these, and not for these alone."""
        return self.instances >= INSTANCES_TO_GENERALISE


def midpoints(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


def sizes_at(kind: TimeKind, quantiles: np.ndarray) -> np.ndarray:
    if not kind.decades:
        return np.ones(quantiles.shape)
    mean = (10**kind.decades - 1) / (kind.decades * math.log(10))
    return 10 ** (kind.decades * quantiles) / mean


@functools.cache
def _lucks(shape: Shape) -> tuple[np.ndarray, np.ndarray]:
    """A shape's quantiles, and the sum of those below each."""
    lucks = shape(ndtri(midpoints(_QUANTILES)))
    return lucks, np.cumsum([0, *lucks])


def penalised_mean(kind: TimeKind, shape: Shape, scales: np.ndarray, stalls: float) -> float:
    """By quadrature, over instances of these scales."""
    lucks, sums = _lucks(shape)
    finished = np.searchsorted(lucks, kind.cutoff / scales)
    penalty = PENALTY * kind.cutoff
    means = (scales * sums[finished] + penalty * (_QUANTILES - finished)) / _QUANTILES
    return float((1 - stalls) * means.mean() + stalls * penalty)


def true_means(cell: TimeCell, factor: float) -> tuple[float, float]:
    """The defaults' and the pick's, where the pick's times and stalls are multiplied by `factor`."""
    kind = cell.kind
    sizes = sizes_at(kind, midpoints(_LEVELS if cell.is_sample else cell.instances))
    leanings = lognormal(kind.disagreement * cell.is_sample)(ndtri(midpoints(_LEVELS)))
    default = penalised_mean(kind, kind.default, sizes, kind.stalls[0])
    scales = factor * np.outer(sizes, leanings).ravel()
    return default, penalised_mean(kind, kind.tuned or kind.default, scales, factor * kind.stalls[1])


def factor_for(cell: TimeCell, speedup: float) -> float:
    def excess(factor: float) -> float:
        default, tuned = true_means(cell, factor)
        return default / tuned - speedup

    return brentq(excess, 0.01, 10)


def draw_times(cell: TimeCell, factor: float, studies: int, rng: np.random.Generator) -> np.ndarray:
    """For each study, a row for each pair: the defaults' time and the pick's, with the cut-off for a time-out."""
    kind = cell.kind
    shape = (studies, cell.instances)
    quantiles = rng.random(shape) if cell.is_sample else np.broadcast_to(midpoints(cell.instances), shape)
    leanings = lognormal(kind.disagreement * cell.is_sample)(rng.normal(size=shape))
    instances = np.arange(cell.pairs) % cell.instances
    sizes = sizes_at(kind, quantiles)[:, instances]

    first, other = rng.normal(size=(2, studies, cell.pairs))
    second = kind.shared * first + math.sqrt(1 - kind.shared**2) * other
    tuned = factor * leanings[:, instances] * (kind.tuned or kind.default)(second)
    times = sizes[:, :, None] * np.stack([kind.default(first), tuned], axis=-1)
    times[rng.random(times.shape) < [kind.stalls[0], factor * kind.stalls[1]]] = math.inf
    return np.minimum(times, kind.cutoff)


def definition_of(cell: TimeCell) -> Definition:
    space, held_out = {"x": tuner.Float(0, 1)}, range(1, cell.instances + 1)
    definition = make_scenario(None, space, [0], test_instances=held_out, defaults={"x": 0.5}).definition
    return dataclasses.replace(definition, cutoff=cell.kind.cutoff, penalty=PENALTY)


def simulate(cell: TimeCell, studies: int, seed: int = 0) -> Rates:
    """So many studies with equal penalised means, and a quarter as many with a true speed-up."""
    rng = np.random.default_rng([seed, zlib.crc32(cell.kind.name.encode()), cell.instances, cell.pairs])
    definition = definition_of(cell)
    instances = 1 + np.arange(cell.pairs) % cell.instances
    verdicts, held = {}, []
    for speedup, count in ((1.0, studies), (SPEEDUP, studies // 4)):
        tables = draw_times(cell, factor_for(cell, speedup), count, rng)
        found = [judge(definition, Scores(instances, table)) for table in tables]
        verdicts[speedup] = [validation.verdict for validation in found]
        held += [validation.speedup_ci[0] <= speedup <= validation.speedup_ci[1] for validation in found]
    # A false "worse" is a false "better" with the sides exchanged.
    false = max(verdicts[1.0].count(verdict) for verdict in ("better", "worse"))
    power = verdicts[SPEEDUP].count("better") / len(verdicts[SPEEDUP])
    return Rates(false / studies, float(np.mean(held)), len(held), power)


def summary(results: Iterable[Rates]) -> str:
    """The worst false "better", and the worst and the mean coverage."""
    false, coverages, _, _ = zip(*results, strict=True)
    return f"{max(false):.1%} | {min(coverages):.1%} | {np.mean(coverages):.1%}"


def print_kinds(kinds: Iterable[TimeKind], results: dict[TimeCell, Rates]) -> None:
    powers = " | ".join(f"power, {pairs} pairs" for _, pairs in POWER_DESIGNS)
    print(f"\n| Times | false | covered, worst | mean | {powers} |\n|---|{'--:|' * 5}")
    for kind in kinds:
        powers = " | ".join(f"{results[TimeCell(kind, *design)].power:.0%}" for design in POWER_DESIGNS)
        print(f"| {kind.name} | {summary(results[TimeCell(kind, *design)] for design in DESIGNS)} | {powers} |")


def print_designs(results: dict[TimeCell, Rates]) -> None:
    print(f"\n| Instances, pairs | false | covered, worst | mean | mean power |\n|---|{'--:|' * 4}")
    for instances, pairs in DESIGNS:
        row = [results[TimeCell(kind, instances, pairs)] for kind in KINDS]
        print(f"| {instances}, {pairs} | {summary(row)} | {np.mean([rates.power for rates in row]):.0%} |")


def print_cell(cell: TimeCell, rates: Rates) -> None:
    figures = f"false {rates.false_better:.1%}, covered {rates.coverage:.1%}, power {rates.power:.0%}"
    print(f"{cell.kind.name}, {cell.instances} instances, {cell.pairs} pairs: {figures}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--studies", type=int, default=1000, help="in each cell, without a speed-up")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cells", metavar="WORD")
    arguments = parser.parse_args()
    cells = [TimeCell(kind, *design) for kind in KINDS + BEYOND for design in DESIGNS]

    if arguments.cells is not None:
        for cell in cells:
            if arguments.cells.lower() in cell.kind.name.lower():
                print_cell(cell, simulate(cell, arguments.studies, arguments.seed))
        return

    results = {cell: simulate(cell, arguments.studies, arguments.seed) for cell in cells}
    print_kinds(KINDS, results)
    print_designs(results)
    print_kinds(BEYOND, results)
    promised = [cell for cell in cells if cell.kind in KINDS]
    missed = [cell for cell in promised if misses(results[cell], arguments.studies)]
    print(f"\n{len(missed)} of {len(promised)} cells miss a target by more than their sampling error.")
    for cell in missed:
        print_cell(cell, results[cell])
    raise SystemExit(bool(missed))


if __name__ == "__main__":
    main()
