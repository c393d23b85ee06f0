"""A genetic algorithm for the multidimensional knapsack problem, with penalties for overload.

Many choices and conditions. Where the penalty is too mild no packing is feasible, and the run fails.
"""

from collections import namedtuple

import numpy as np
from numba import njit

from studies.tuners.case import Case
from tuner import Choice, Float, Int

EVALUATIONS = 1200
DIMENSIONS = 4
SELECTIONS = ("tournament", "rank", "truncation")
TOURNAMENT, RANK, TRUNCATION = range(3)
CROSSOVERS = ("uniform", "points")

SPACE = {
    "population": Int(4, 200, log=True),
    "offspring_share": Float(0.05, 1),
    "start_density": Float(0, 1),
    "selection": Choice(SELECTIONS),
    "tournament_size": Int(1, 16, log=True, when="selection in ['tournament']"),
    "rank_pressure": Float(1, 8, when="selection in ['rank']"),
    "truncation_share": Float(0.05, 1, when="selection in ['truncation']"),
    "crossover_rate": Float(0, 1),
    "crossover": Choice(CROSSOVERS),
    "swap_share": Float(0.02, 0.5, when="crossover in ['uniform']"),
    "cut_points": Int(1, 10, when="crossover in ['points']"),
    "flips": Float(0.05, 20, log=True),
    "exchange_rate": Float(0, 1),
    "survival": Choice(["replace_worst", "keep_best"]),
    "penalty": Float(0.05, 100, log=True),
    "penalty_power": Float(0.5, 3),
    "adapt_penalty": Choice(["off", "on"]),
    "penalty_step": Float(0.005, 1, log=True, when="adapt_penalty in ['on']"),
    "feasible_target": Float(0.05, 0.95, when="adapt_penalty in ['on']"),
    "checkpoint_every": Int(1, 100, log=True),  # does nothing
}
DEFAULTS = {
    "population": 50,
    "offspring_share": 0.9,
    "start_density": 0.5,
    "selection": "tournament",
    "tournament_size": 2,
    "crossover_rate": 0.8,
    "crossover": "points",
    "cut_points": 2,
    "flips": 1.0,
    "exchange_rate": 0.0,
    "survival": "replace_worst",
    "penalty": 10.0,
    "penalty_power": 1.0,
    "adapt_penalty": "off",
    "checkpoint_every": 10,
}
_NUMBERS = [name for name, parameter in SPACE.items() if not isinstance(parameter, Choice)]
Settings = namedtuple("Settings", _NUMBERS)


def generate(rng, _index):
    """At most 62 items, so that a packing is one integer. Weights and profits have a mean of about 1."""
    from scipy.optimize import linprog

    size, tightness = int(rng.integers(45, 63)), rng.uniform(0.2, 0.6)
    weight = rng.uniform(0, 2, (size, DIMENSIONS))
    profit = weight.mean(axis=1) / 2 + rng.random(size)
    capacity = tightness * weight.sum(axis=0)
    bound = -linprog(-profit, weight.T, capacity, bounds=(0, 1)).fun
    return (size, tightness), (np.column_stack([weight, profit]), capacity, round(bound, 6))


def run(params, instance, seed):
    """The best feasible packing's gap to the linear bound, in percent."""
    items, capacity, bound = instance.data
    settings = Settings(*(float(params.get(name, 0)) for name in _NUMBERS))
    rules = SELECTIONS.index(params["selection"]), params["survival"] == "keep_best"
    profit = breed(items, capacity, settings, *rules, np.random.default_rng(seed))
    return 100 * (1 - profit / bound) if profit >= 0 else np.nan


@njit(cache=True)
def breed(items, capacity, settings, selection, keep_best, rng):
    size, count = len(items), int(settings.population)
    litter = max(1, round(count * settings.offspring_share))
    genes = np.zeros(count + litter, np.int64)
    profit, overload = np.zeros(count + litter), np.zeros(count + litter)
    table = _byte_sums(items)
    best, penalty = -1.0, settings.penalty
    alive = np.arange(count + litter)  # the population's slots, best first, and then the free ones
    spent = 0
    while spent < EVALUATIONS:
        first, last = (0, count) if spent == 0 else (count, count + min(litter, EVALUATIONS - spent))
        for slot in alive[first:last]:
            if spent < count:
                genes[slot] = _mask(size, settings.start_density, rng)
            else:
                mother = genes[alive[_select(count, selection, settings, rng)]]
                father = genes[alive[_select(count, selection, settings, rng)]]
                genes[slot] = _child(mother, father, size, settings, rng)
            excess = 0.0
            for column in range(DIMENSIONS + 1):
                total = 0.0
                for byte in range(8):
                    total += table[byte, (genes[slot] >> 8 * byte) & 255, column]
                if column < DIMENSIONS:
                    excess += max(0.0, total - capacity[column])
            profit[slot], overload[slot] = total, excess**settings.penalty_power if excess else 0.0
            best = best if excess else max(best, total)
            spent += 1
        if first and not keep_best:
            for born in range(last - first):
                alive[count - 1 - born], alive[count + born] = alive[count + born], alive[count - 1 - born]
            last = count
        feasible = 0
        for place in range(last):  # an insertion sort, since most are in order already
            slot, at = alive[place], place
            fitness = profit[slot] - penalty * overload[slot]
            while at and profit[alive[at - 1]] - penalty * overload[alive[at - 1]] < fitness:
                alive[at] = alive[at - 1]
                at -= 1
            alive[at] = slot
            feasible += overload[slot] == 0
        factor = 1 + settings.penalty_step
        penalty = min(max(penalty * (factor if feasible < settings.feasible_target * last else 1 / factor), 1e-6), 1e6)
    return best


@njit(cache=True)
def _byte_sums(items):
    """The summed weights and profit for each value of each byte of a packing."""
    table = np.zeros((8, 256, DIMENSIONS + 1))
    for item in range(len(items)):
        byte, bit = item // 8, 1 << item % 8
        for lower in range(bit):
            for column in range(DIMENSIONS + 1):
                table[byte, bit + lower, column] = table[byte, lower, column] + items[item, column]
    return table


@njit(cache=True, inline="always")
def _mask(size, share, rng):
    """Each bit set with the probability `share`, to six binary places."""
    level, mask = min(round(share * 64), 63), 0
    for place in range(6):
        bits = int(rng.random() * 2**31) << 31 | int(rng.random() * 2**31)
        mask = mask | bits if level >> place & 1 else mask & bits
    return mask & ((1 << size) - 1)


@njit(cache=True, inline="always")
def _select(count, selection, settings, rng):
    draw = rng.random()
    if selection == TOURNAMENT:
        for _ in range(int(settings.tournament_size) - 1):
            draw = min(draw, rng.random())
    else:
        draw = draw**settings.rank_pressure if selection == RANK else draw * settings.truncation_share
    return int(draw * count)


@njit(cache=True, inline="always")
def _child(mother, father, size, settings, rng):
    swapped = 0
    if rng.random() < settings.crossover_rate:
        if settings.swap_share:
            swapped = _mask(size, settings.swap_share, rng)
        for _ in range(int(settings.cut_points)):
            swapped ^= (1 << int(rng.random() * size)) - 1
    child = mother & ~swapped | father & swapped
    at = rng.standard_exponential() * size / settings.flips
    while at < size:
        child ^= 1 << int(at)
        at += rng.standard_exponential() * size / settings.flips
    if rng.random() < settings.exchange_rate:
        one, other = int(rng.random() * size), int(rng.random() * size)
        if (child >> one ^ child >> other) & 1:
            child ^= 1 << one | 1 << other
    return child


CASE = Case("aside-3", run, SPACE, DEFAULTS, generate, train_size=10, judging_seeds=10, failure_score=100.0)
