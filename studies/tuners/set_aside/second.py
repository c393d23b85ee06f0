"""Ant colony optimisation for scheduling one machine with set-up times, to minimise weighted completion time.

Four variants with conditions of their own, and a ridge between the trail's weight, evaporation and the ants.
"""

import numpy as np
from numba import njit

from studies.tuners.case import Case
from tuner import Choice, Float, Int

SCHEDULES = 150
VARIANTS = ("ant_system", "ranked", "max_min", "colony")
ANT_SYSTEM, RANKED, MAX_MIN, COLONY = range(4)
HEURISTICS = ("setup", "ratio", "both")

SPACE = {
    "variant": Choice(VARIANTS),
    "ants": Int(1, 75, log=True),
    "alpha": Float(0, 5),
    "beta": Float(0, 10),
    "evaporation": Float(0.01, 0.99),
    "heuristic": Choice(HEURISTICS),
    "ranks": Int(1, 20, log=True, when="variant in ['ranked']"),
    "floor": Float(0.0001, 0.5, log=True, when="variant in ['max_min']"),
    "best_so_far_share": Float(0, 1, when="variant in ['max_min', 'colony']"),
    "greed": Float(0, 1, when="variant in ['colony']"),
    "local_decay": Float(0.001, 0.9, log=True, when="variant in ['colony']"),
    "statistics_window": Int(1, 100),  # does nothing
}
DEFAULTS = {
    "variant": "ant_system",
    "ants": 10,
    "alpha": 1.0,
    "beta": 2.0,
    "evaporation": 0.5,
    "heuristic": "both",
    "statistics_window": 10,
}


def generate(rng, _index):
    size, severity = int(rng.integers(18, 27)), rng.uniform(1, 3)
    work, weight = rng.uniform(5, 15, size), rng.uniform(1, 3, size)
    # The last row holds the set-up times of the first job.
    setup = rng.uniform(0.5, 20 * severity, (size + 1, size))
    appeal = np.array([1 / setup, np.broadcast_to(weight / work, setup.shape), weight / (work + setup)])
    return (size, severity), (setup + work, weight, np.log(appeal / appeal.max(axis=(1, 2), keepdims=True)))


def run(params, instance, seed):
    """The weighted mean completion time of the best schedule."""
    duration, weight, log_appeal = instance.data
    appeal = np.exp(params["beta"] * log_appeal[HEURISTICS.index(params["heuristic"])])
    names = "alpha", "evaporation", "floor", "best_so_far_share", "greed", "local_decay"
    colony = VARIANTS.index(params["variant"]), params["ants"], params.get("ranks", 0)
    numbers = (float(params.get(name, 0)) for name in names)
    return forage(duration, weight, appeal, *colony, *numbers, np.random.default_rng(seed)) / weight.sum()


@njit(cache=True)
def forage(duration, weight, appeal, variant, ants, ranks, alpha, evaporation, floor, best_share, greed, decay, rng):
    size = len(weight)
    # Trails are kept divided by `faded`, so that evaporation does not touch every one.
    trail, pull, faded = np.ones_like(appeal), appeal.copy(), 1.0
    orders, costs = np.zeros((ants, size), np.int64), np.zeros(ants)
    best, least = orders[0].copy(), np.inf
    sums = np.zeros(size)
    for built in range(0, SCHEDULES, ants):
        count = min(ants, SCHEDULES - built)
        for ant in range(count):
            costs[ant] = _build(orders[ant], duration, weight, pull, greed, sums, rng)
            if costs[ant] < least:
                best, least = orders[ant].copy(), costs[ant]
            if variant == COLONY:
                _lay(orders[ant], 1 - decay, decay, trail, pull, appeal, alpha)
        ranking = np.argsort(costs[:count])
        leader = best if rng.random() < best_share else orders[ranking[0]]
        if variant == COLONY:
            _lay(leader, 1 - evaporation, evaporation * size, trail, pull, appeal, alpha)
            continue
        faded *= 1 - evaporation
        if faded < 1e-20:
            trail = np.maximum(trail * faded, 1e-30)
            pull, faded = appeal * trail**alpha, 1.0
        if variant == MAX_MIN:
            _lay(leader, 1.0, evaporation / faded, trail, pull, appeal, alpha)
            lowest = floor / faded
            lowest_pull = lowest**alpha
            for job, after in np.ndindex(trail.shape):
                if trail[job, after] < lowest:
                    trail[job, after], pull[job, after] = lowest, lowest_pull * appeal[job, after]
        elif variant == RANKED:
            _lay(best, 1.0, 1 / faded, trail, pull, appeal, alpha)
            for rank in range(min(ranks - 1, count)):
                _lay(orders[ranking[rank]], 1.0, (1 - (rank + 1) / ranks) / faded, trail, pull, appeal, alpha)
        else:
            for ant in range(count):
                _lay(orders[ant], 1.0, least / costs[ant] / count / faded, trail, pull, appeal, alpha)
    return least


@njit(cache=True)
def _build(order, duration, weight, pull, greed, sums, rng):
    size = len(order)
    for job in range(size):
        order[job] = job
    last, clock, cost = size, 0.0, 0.0
    for place in range(size):
        choice = place
        if greed > 0 and rng.random() < greed:
            for at in range(place + 1, size):
                if pull[last, order[at]] > pull[last, order[choice]]:
                    choice = at
        else:
            total = 0.0
            for at in range(place, size):
                total += pull[last, order[at]]
                sums[at] = total
            point = rng.random() * total
            while choice < size - 1 and sums[choice] < point:
                choice += 1
        order[place], order[choice] = order[choice], order[place]
        clock += duration[last, order[place]]
        last = order[place]
        cost += weight[last] * clock
    return cost


@njit(cache=True)
def _lay(order, kept, added, trail, pull, appeal, alpha):
    last = len(order)
    for job in order:
        trail[last, job] = kept * trail[last, job] + added
        pull[last, job] = trail[last, job] ** alpha * appeal[last, job]
        last = job


CASE = Case("aside-2", run, SPACE, DEFAULTS, generate, train_size=8, judging_seeds=8)
