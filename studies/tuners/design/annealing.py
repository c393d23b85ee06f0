"""Simulated annealing for the travelling salesman problem.

Three parameters on a narrow curved ridge: what counts is the temperatures that they pass through together.
"""

import numpy as np
from numba import njit

from studies.tuners.case import Case
from tuner import Float, Int

MOVES = 8000
NEIGHBOURS = 8

SPACE = {
    "start_temperature": Float(0.001, 100, log=True),
    "cooling": Float(0.5, 0.9999),
    "moves_per_temperature": Int(1, 2000, log=True),
}
DEFAULTS = {"start_temperature": 1.0, "cooling": 0.95, "moves_per_temperature": 100}


def generate(rng, _index):
    size = int(rng.integers(40, 91))
    cities = rng.random((size, 2))
    distance = np.linalg.norm(cities[:, None] - cities, axis=2)
    nearest = np.ascontiguousarray(np.argsort(distance, axis=1)[:, 1 : NEIGHBOURS + 1])
    return (size, distance[np.arange(size), nearest[:, 0]].mean()), (distance, nearest)


def run(params, instance, seed):
    """The length of the shortest tour seen."""
    schedule = float(params["start_temperature"]), float(params["cooling"]), params["moves_per_temperature"]
    return anneal(*instance.data, *schedule, np.random.default_rng(seed))


@njit(cache=True)
def anneal(distance, nearest, temperature, cooling, moves_per_temperature, rng):
    size = len(distance)
    tour = np.argsort(rng.random(size))
    place = np.argsort(tour)
    length = 0.0
    for i in range(size):
        length += distance[tour[i - 1], tour[i]]
    best = length
    moves_left = moves_per_temperature
    for _ in range(MOVES):
        # A 2-opt move that joins a city to one of its nearest neighbours.
        draw = int(rng.random() * size * NEIGHBOURS * 2)
        city, side = draw // (2 * NEIGHBOURS), draw & 1
        i, j = place[city], place[nearest[city, (draw >> 1) % NEIGHBOURS]]
        first, last = min(i, j) + side, max(i, j) + side - 1
        a, b, c, d = tour[first - 1], tour[first], tour[last], tour[last + 1 if last + 1 < size else 0]
        change = distance[a, c] + distance[b, d] - distance[a, b] - distance[c, d]
        if change < temperature * rng.standard_exponential():
            while first < last:
                tour[first], tour[last] = tour[last], tour[first]
                place[tour[first]], place[tour[last]] = first, last
                first, last = first + 1, last - 1
            length += change
            best = min(best, length)
        moves_left -= 1
        if moves_left == 0:
            temperature = max(temperature * cooling, 1e-12)
            moves_left = moves_per_temperature
    return best


CASE = Case("annealing", run, SPACE, DEFAULTS, generate, train_size=10, judging_seeds=8)
