"""Earlier studies' runs, as rows that the model can learn from."""

from typing import NamedTuple

import numpy as np

from tuner.methods.auto.cube import Cube
from tuner.methods.ledger import Ledger, Observation
from tuner.methods.placing import placed
from tuner.methods.protocol import Task
from tuner.scenario.definition import Definition
from tuner.space.parameters import Numeric, Params, is_number

# The rest of the model's rows stay free for this study's own.
MOST_ROWS = 500
# A value further outside its range than this many of its widths says nothing about the inside.
_FURTHEST_OUTSIDE = 1.0


class EarlierRuns(NamedTuple):
    """`points` has a row for each configuration, and the others are columns with an entry for each run."""

    points: np.ndarray
    rows: np.ndarray
    instances: np.ndarray
    seeds: np.ndarray
    scores: np.ndarray
    is_capped: np.ndarray


def earlier_runs(task: Task, cube: Cube, rng: np.random.Generator) -> EarlierRuns:
    """Another version of the solver may score on another scale, so its instances count as other instances."""
    definition = task.definition
    instances = {(None, number): number for number in range(len(definition.instances))}
    numbers = []
    for run in task.prior:
        key = (None if run.is_same_solver else run.study, run.instance)
        numbers.append(instances.setdefault(key, len(instances)))  # type: ignore[arg-type]
    ledger = Ledger(definition, instance_count=len(instances))
    ledger.defaults = None
    for run, instance in zip(task.prior, numbers, strict=True):
        ledger.add(ledger.index(run.params), (instance, run.seed), *Observation.of(definition, run.result, None))

    points = {}
    for configuration in _by_worth(ledger, rng):
        point = _point_of(definition, cube, ledger.configurations[configuration])
        if point is not None:
            points[configuration] = point
        if len(points) == MOST_ROWS:
            break
    runs = ledger.runs()
    kept = sorted(points)
    is_kept = np.isin(runs.configurations, kept)
    return EarlierRuns(
        points=np.array([points[each] for each in kept]).reshape(len(kept), cube.size),
        rows=np.searchsorted(kept, runs.configurations[is_kept]),
        instances=runs.instances[is_kept],
        seeds=runs.seeds[is_kept],
        scores=runs.scores[is_kept],
        is_capped=runs.is_capped[is_kept],
    )


def _by_worth(ledger: Ledger, rng: np.random.Generator) -> list[int]:
    """The best, and then the others in a random order."""
    if not len(ledger):
        return []
    ranking = ledger.best_first()
    return ranking[: MOST_ROWS // 3] + rng.permutation(ranking[MOST_ROWS // 3 :]).astype(int).tolist()


def _point_of(definition: Definition, cube: Cube, params: Params) -> np.ndarray | None:
    """A number outside its range has a position outside the cube. A choice that is gone has none."""
    found = placed(definition, params)
    if found is None:
        return None
    point = cube.encode(found.params)
    for name in found.outside:
        parameter = definition.space.resolved(name, found.params)
        if name not in definition.space.free or not isinstance(parameter, Numeric):
            return None
        value = params[name]
        if not is_number(value) or (parameter.log and value <= 0):
            return None
        position = parameter.position(value)
        if abs(position - 0.5) > 0.5 + _FURTHEST_OUTSIDE:
            return None
        point[definition.space.free.index(name)] = position
    return point
