"""Stochastic gradient descent for completing a low-rank matrix.

Log scales throughout, and the best settings lie next to a region in which runs diverge and fail.
"""

import numpy as np
from numba import njit

from studies.tuners.case import Case
from tuner import Choice, Float, Int

UPDATES = 6000
DIVERGED = 2.0  # predicting zero everywhere gives an error of about 1
OPTIMISERS = ("plain", "momentum", "rmsprop")
PLAIN, MOMENTUM, RMSPROP = range(3)
SCHEDULES = ("constant", "linear", "inverse")
CONSTANT, LINEAR, INVERSE = range(3)

SPACE = {
    "rank": Int(1, 10),
    "optimiser": Choice(OPTIMISERS),
    "momentum": Float(0, 0.99, when="optimiser in ['momentum']"),
    "forgetting": Float(0.001, 0.5, log=True, when="optimiser in ['rmsprop']"),
    "rate": Float(0.001, 1, log=True),
    "schedule": Choice(SCHEDULES),
    "half_life": Int(10, 10_000, log=True, when="schedule in ['inverse']"),
    "shrinkage": Float(1e-5, 1, log=True),
    "start_spread": Float(0.001, 2, log=True),
}
DEFAULTS = {
    "rank": 5,
    "optimiser": "plain",
    "rate": 0.03,
    "schedule": "constant",
    "shrinkage": 0.02,
    "start_spread": 0.1,
}


def generate(rng, _index):
    size, rank, noise = int(rng.integers(25, 36)), int(rng.integers(2, 5)), rng.uniform(0.05, 0.3)
    matrix = rng.normal(size=(size, rank)) @ rng.normal(size=(rank, size))
    values = (matrix / matrix.std() + noise * rng.normal(size=matrix.shape)).ravel()
    shuffled = rng.permutation(size * size)
    known, hidden = shuffled[: size * size * 2 // 5], shuffled[-300:]
    # Rows and columns share one table of factors, the columns after the rows.
    cells = [(np.column_stack([part // size, size + part % size]), values[part]) for part in (known, hidden)]
    return (size, rank, noise), (size, *cells[0], *cells[1])


def run(params, instance, seed):
    """The root mean square error on the hidden cells. A run that diverges fails."""
    error = descend(
        *instance.data,
        params["rank"],
        OPTIMISERS.index(params["optimiser"]),
        float(params.get("momentum", 0)),
        float(params.get("forgetting", 0)),
        float(params["rate"]),
        SCHEDULES.index(params["schedule"]),
        params.get("half_life", 1),
        float(params["shrinkage"]),
        float(params["start_spread"]),
        np.random.default_rng(seed),
    )
    return error if error < DIVERGED else np.nan


@njit(cache=True, error_model="numpy")
def descend(
    size, cells, values, hidden_cells, hidden_values,
    rank, optimiser, momentum, forgetting, rate, schedule, half_life, shrinkage, start_spread, rng,
):  # fmt: skip
    factors = start_spread * rng.standard_normal((2 * size, rank))
    memory = np.full_like(factors, 1.0 if optimiser == RMSPROP else 0.0)
    for update in range(UPDATES):
        step = rate
        if schedule == LINEAR:
            step *= 1 - update / UPDATES
        elif schedule == INVERSE:
            step /= 1 + update / half_life
        cell = int(rng.random() * len(values))
        row, column = cells[cell, 0], cells[cell, 1]
        error = -values[cell]
        for k in range(rank):
            error += factors[row, k] * factors[column, k]
        if abs(error) > 1e6:
            return np.inf
        for k in range(rank):
            for line, other in ((row, factors[column, k]), (column, factors[row, k])):
                gradient = error * other + shrinkage * factors[line, k]
                if optimiser == MOMENTUM:
                    gradient = memory[line, k] = momentum * memory[line, k] + gradient
                elif optimiser == RMSPROP:
                    memory[line, k] += forgetting * (gradient * gradient - memory[line, k])
                    gradient /= np.sqrt(memory[line, k] + 1e-12)
                factors[line, k] -= step * gradient
    squares = 0.0
    for cell in range(len(hidden_values)):
        error = -hidden_values[cell]
        for k in range(rank):
            error += factors[hidden_cells[cell, 0], k] * factors[hidden_cells[cell, 1], k]
        squares += error * error
    return np.sqrt(squares / len(hidden_values))


CASE = Case("descent", run, SPACE, DEFAULTS, generate, train_size=6, judging_seeds=10, failure_score=DIVERGED)
