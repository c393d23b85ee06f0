"""Ways to make new points: spread over the cube, near good points, and by moves of one parameter each."""

from dataclasses import dataclass

import numpy as np

from tuner.methods.auto.cube import Cube

LONGEST_REACH = 0.4
# Of an opening in a small space and in a large one.
_NEAR_SHARE = (1 / 3, 0.8)
_LEAST_REDRAWN = 4
_MOVES_OF_A_CHOICE = 8
# The chance that an offspring's changed number goes back to its default, and that it goes to zero.
_HOMING, _ZEROING = 0.1, 0.03


def spread(size: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube."""
    shape = (count, size)
    return (np.argsort(rng.random(shape), axis=0) + rng.random(shape)) / count


def offspring(cube: Cube, parents: np.ndarray, count: int, reach: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Points near the parents, which come best first. `reach` is the size of each parameter's longest steps."""
    shape = (count, cube.size)
    is_choice = cube.choices > 0

    def some_parents() -> np.ndarray:
        return parents[(len(parents) * rng.random(count) ** 2).astype(int)]

    def log_uniform(least: float) -> np.ndarray:
        return np.exp(rng.uniform(np.log(least), 0, (count, 1)))

    points, first, second = some_parents(), some_parents(), some_parents()
    points = np.where(np.isnan(points), first, points)
    points = np.where(np.isnan(points), dormant_values(cube, count, rng), points)
    # A difference of two good points lies along the ridge that they share.
    along = np.nan_to_num(first - second) * rng.random((count, 1)) * (rng.random((count, 1)) < 0.5)
    changed = rng.random(shape) < log_uniform(0.5 / cube.size)
    changed[np.arange(count), rng.integers(cube.size, size=count)] = True
    steps = rng.normal(size=shape) * reach * log_uniform(0.05)
    moved = np.where(is_choice, points, points + along + changed * steps)
    redrawn = changed & (rng.random(shape) < np.where(is_choice, 0.5, 0.05))
    moved = np.where(redrawn, rng.random(shape), moved)
    for places, chance in ((cube.home, _HOMING), (cube.zeros, _ZEROING)):
        moved = np.where(changed & np.isfinite(places) & (rng.random(shape) < chance), places, moved)
    return moved


def dormant_values(cube: Cube, count: int, rng: np.random.Generator) -> np.ndarray:
    """What parameters wake with: in half of the rows their defaults, and else any value."""
    is_home = np.isfinite(cube.home) & (rng.random((count, 1)) < 0.5)
    return np.where(is_home, cube.home, rng.random((count, cube.size)))


def opening(cube: Cube, starts: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """A Latin hypercube, part of which gives way to points near the starts: the larger the space, the more."""
    near = int(count * cube.by_size(_NEAR_SHARE)) if len(starts) else 0
    points = spread(cube.size, count, rng)
    if near and cube.largeness:
        points[:near] = _scattered(cube, starts, near, rng)
    elif near:
        points[:near] = offspring(cube, starts, near, np.full(cube.size, LONGEST_REACH), rng)
    return rng.permutation(points)


def _scattered(cube: Cube, centres: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Points that leave a centre in anything from a few parameters to all of them."""
    chosen = centres[rng.integers(len(centres), size=count)]
    shares = np.exp(rng.uniform(np.log(_LEAST_REDRAWN / cube.size), 0, (count, 1)))
    is_redrawn = rng.random(chosen.shape) < shares
    return np.where(is_redrawn, spread(cube.size, count, rng), cube.filled(chosen))


@dataclass(frozen=True)
class Moves:
    """Allowed points that differ from a base in one parameter each. They are sorted by that parameter."""

    base: np.ndarray  # without NaN
    columns: np.ndarray
    points: np.ndarray  # settled; the first is the base, and the others go with `columns`

    def combined(self, costs: np.ndarray) -> np.ndarray:
        """A point for each row of `costs`, which has each parameter's cheapest move if that costs less than 0."""
        points = np.tile(self.base, (len(costs), 1))
        if not len(self.columns):
            return points
        starts = np.flatnonzero(np.diff(self.columns, prepend=-1))
        least = np.zeros(points.shape)
        least[:, self.columns[starts]] = np.minimum.reduceat(costs, starts, axis=1)
        rows, moves = np.nonzero((costs < 0) & (costs == least[:, self.columns]))
        points[rows, self.columns[moves]] = self.points[moves + 1, self.columns[moves]]
        return points


def moves_from(cube: Cube, base: np.ndarray, reach: np.ndarray, rng: np.random.Generator) -> Moves:
    """For a choice, its other values. For a number: its default, zero, a short step each way, and two far values."""
    steps = reach * np.exp(rng.uniform(np.log(0.1), 0, cube.size))
    far = rng.random((2, cube.size)) / 2 + [[0], [0.5]]
    of_numbers = np.vstack([cube.home, cube.zeros, base - steps, base + steps, far]).T
    columns: list[int] = []
    positions: list[float] = []
    for column in np.flatnonzero(np.isfinite(base)).tolist():
        targets = of_numbers[column]
        if cube.choices[column]:
            targets = rng.permutation(cube.stops[column])[:_MOVES_OF_A_CHOICE]
        positions += targets.tolist()
        columns += [column] * len(targets)
    return moves_to(cube, base, np.array(columns, dtype=int), np.array(positions))


def moves_to(cube: Cube, base: np.ndarray, columns: np.ndarray, positions: np.ndarray) -> Moves:
    """Those of these moves that are distinct and allowed, and that lead away from the base."""
    is_real = np.isfinite(positions)
    columns, positions = columns[is_real], positions[is_real]
    whole = cube.filled(base)
    points = np.tile(whole, (len(columns) + 1, 1))
    rows = np.arange(1, len(points))
    points[rows, columns] = positions
    points, allowed = cube.settle(points)
    reached = points[rows, columns]
    useful = np.flatnonzero(allowed[1:] & (reached != points[0, columns]))
    _, firsts = np.unique(2.0 * columns[useful] + reached[useful], return_index=True)
    kept = useful[firsts]
    return Moves(whole, columns[kept], points[np.append(0, kept + 1)])
