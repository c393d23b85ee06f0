"""The best settings that the model knows with one of the pick's changes, with two, and so on."""

import numpy as np

from tuner.methods.auto.belief import Belief
from tuner.methods.auto.cube import Cube
from tuner.methods.auto.qualities import Qualities
from tuner.methods.auto.thrift import reversions
from tuner.methods.auto.times import RunTimes
from tuner.methods.notes import ChangeStep
from tuner.scenario.changes import changes
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params


def steps_to(
    pick: Params, definition: Definition, cube: Cube, belief: Belief, scale: Qualities | RunTimes
) -> list[ChangeStep]:
    way = _way_home(cube, cube.encode(pick), belief)[::-1]
    gains = scale.gains(belief.expected_at(np.vstack([belief.home, *way])))[1:]
    configurations = [*map(cube.decode, way[:-1]), pick]
    steps: list[ChangeStep] = []
    changed: set[str] = set()
    for params, gain in zip(configurations, gains.tolist(), strict=True):
        if params is None:
            continue
        added = [name for name in changes(definition, params) if name not in changed]
        changed.update(added)
        if added:
            steps.append(ChangeStep(params, added, gain))
        elif steps:  # values that depend on each other, such as weights, have moved on
            steps[-1] = ChangeStep(params, steps[-1].changed, gain)
    return steps


def _way_home(cube: Cube, point: np.ndarray, belief: Belief) -> list[np.ndarray]:
    """The point, and those after it as its changes are taken back one at a time, the least useful first."""
    way = [point]
    while len((moves := reversions(cube, way[-1])).columns):
        way.append(moves.points[1 + np.argmin(belief.expected_at(moves.points[1:]))])
    return way
