"""Differential evolution on shifted and rotated test functions.

Strong interactions between population, step and crossover, and a forbidden corner.
"""

import numpy as np
from numba import njit

from studies.tuners.case import Case
from tuner import Choice, Float, Int

EVALUATIONS = 1800
EDGE = 5.0
MUTATIONS = ("rand1", "rand2", "best1", "to_pbest")
RAND1, RAND2, BEST1, TO_PBEST = range(4)
REPAIRS = ("clip", "halfway", "redraw")
CLIP, HALFWAY, REDRAW = range(3)
ELLIPSOID, ROSENBROCK, RASTRIGIN, RIDGE = range(4)

SPACE = {
    "population": Int(4, 200, log=True),
    "final_share": Float(0.05, 1),
    "mutation": Choice(MUTATIONS),
    "elite_share": Float(0.02, 1, log=True, when="mutation in ['to_pbest']"),
    "scale": Float(0.05, 1.5),
    "dither": Choice(["off", "on"]),
    "dither_width": Float(0, 1, when="dither in ['on']"),
    "crossover": Choice(["binomial", "exponential"]),
    "crossover_rate": Float(0, 1),
    "repair": Choice(REPAIRS),
    "archive_name": Choice(["a", "b", "c"]),  # does nothing
    "print_precision": Int(1, 15),  # does nothing
}
FORBIDDEN = ["mutation == 'rand2' and population < 6"]
DEFAULTS = {
    "population": 50,
    "final_share": 1.0,
    "mutation": "rand1",
    "scale": 0.5,
    "dither": "off",
    "crossover": "binomial",
    "crossover_rate": 0.9,
    "repair": "clip",
    "archive_name": "a",
    "print_precision": 6,
}


def generate(rng, index):
    function, size = index % 4, int(rng.integers(4, 8))
    rotation = np.ascontiguousarray(np.linalg.qr(rng.normal(size=(size, size)))[0])
    return (size, *np.eye(4)[function, 1:]), (function, rng.uniform(-4, 4, size), rotation)


def run(params, instance, seed):
    """The logarithm of the least value found; the optimum is 0."""
    least = evolve(
        *instance.data,
        params["population"],
        float(params["final_share"]),
        MUTATIONS.index(params["mutation"]),
        float(params.get("elite_share", 1)),
        float(params["scale"]),
        float(params.get("dither_width", 0)),
        params["crossover"] == "binomial",
        float(params["crossover_rate"]),
        REPAIRS.index(params["repair"]),
        np.random.default_rng(seed),
    )
    return float(np.log10(least + 1e-10))


@njit(cache=True, inline="always")
def _value(function, point, optimum, rotation):
    total, previous, weight = 0.0, 0.0, 1.0
    for i in range(len(point)):
        z = 0.0
        for j in range(len(point)):
            z += rotation[i, j] * (point[j] - optimum[j])
        if function == ELLIPSOID:
            total += weight * z * z
            weight *= 4
        elif function == RASTRIGIN:
            total += z * z + 3 * (1 - np.cos(2 * np.pi * z))
        elif function == RIDGE:
            total += z * z if i == 0 else 10 * abs(z)
        elif i > 0:
            total += 100 * (z + 1 - (previous + 1) ** 2) ** 2 + previous**2
        previous = z
    return total


@njit(cache=True)
def evolve(
    function, optimum, rotation, count, final_share, mutation, elite, scale, dither, binomial, rate, repair, rng
):
    size = len(optimum)
    points = (2 * rng.random((count, size)) - 1) * EDGE
    values = np.array([_value(function, points[i], optimum, rotation) for i in range(count)])
    trial, others = np.empty(size), np.zeros(5, np.int64)
    needed = 5 if mutation == RAND2 else 3
    spent = count
    while spent < EVALUATIONS:
        # The population shrinks linearly, losing its worst.
        alive = max(needed + 1, round(count * (1 - (1 - final_share) * spent / EVALUATIONS)))
        order = np.argsort(values)[:alive]
        points, values = points[order], values[order]
        for i in range(min(alive, EVALUATIONS - spent)):
            drawn = 0
            while drawn < needed:
                others[drawn] = int(rng.random() * alive)
                is_new = others[drawn] != i
                for k in range(drawn):
                    is_new &= others[k] != others[drawn]
                drawn += is_new
            a, b, c, d, e = others[0], others[1], others[2], others[3], others[4]
            step = scale * (1 + dither * (2 * rng.random() - 1))
            leader = int(rng.random() * elite * alive) if mutation == TO_PBEST else 0
            j, crossing = int(rng.random() * size), True
            for _ in range(size):
                x = points[i, j]
                if crossing:
                    x = step * (points[a, j] - points[b, j])
                    if mutation == TO_PBEST:
                        x += points[i, j] + step * (points[leader, j] - points[i, j])
                    elif mutation == RAND2:
                        x += points[c, j] + step * (points[d, j] - points[e, j])
                    else:
                        x += points[leader if mutation == BEST1 else c, j]
                if abs(x) > EDGE:
                    x = (2 * rng.random() - 1) * EDGE if repair == REDRAW else np.sign(x) * EDGE
                    x = (x + points[i, j]) / 2 if repair == HALFWAY else x
                trial[j] = x
                crossing = (binomial or crossing) and rng.random() < rate
                j = j + 1 if j + 1 < size else 0
            value = _value(function, trial, optimum, rotation)
            spent += 1
            if value <= values[i]:
                values[i] = value
                for j in range(size):
                    points[i, j] = trial[j]
    return values.min()


CASE = Case("evolution", run, SPACE, DEFAULTS, generate, train_size=12, judging_seeds=7, forbidden=FORBIDDEN)
