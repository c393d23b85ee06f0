"""Tabu search for colouring graphs with a hidden 4-colouring. The score is a run length with a heavy tail."""

import numpy as np
from numba import njit

from studies.tuners.case import Case
from tuner import Choice, Float, Int

COLOURS = 4
MOST_STEPS = 3000

SPACE = {
    "base_tenure": Int(1, 50, log=True),
    "tenure_spread": Int(1, 50, log=True),
    "tenure_per_conflict": Float(0.01, 5, log=True),
    "walk": Float(0.0001, 0.5, log=True),
    "aspiration": Choice(["off", "on"]),
    "start": Choice(["random", "greedy"]),
}
# The original rule: a fixed tenure of seven.
DEFAULTS = {
    "base_tenure": 7,
    "tenure_spread": 1,
    "tenure_per_conflict": 0.01,
    "walk": 0.0001,
    "aspiration": "on",
    "start": "random",
}


def generate(rng, _index):
    size, degree = int(rng.integers(40, 71)), rng.uniform(8.0, 10.0)
    first, second = np.triu_indices(size, 1)
    allowed = np.flatnonzero(first % COLOURS != second % COLOURS)
    edges = rng.choice(allowed, round(size * degree / 2), replace=False)
    joined = np.zeros((size, size), bool)
    joined[first[edges], second[edges]] = True
    labels = rng.permutation(size)
    joined = (joined | joined.T)[labels][:, labels]
    starts = np.concatenate([[0], np.cumsum(joined.sum(axis=1))])
    return (size, degree), (starts.astype(np.uint32), np.nonzero(joined)[1].astype(np.uint32))


def run(params, instance, seed):
    """Steps until no edge joins equal colours. A run that reaches the limit fails."""
    tenure = params["base_tenure"], params["tenure_spread"], float(params["tenure_per_conflict"])
    switches = params["aspiration"] == "on", params["start"] == "greedy"
    return search(*instance.data, *tenure, float(params["walk"]), *switches, np.random.default_rng(seed))


@njit(cache=True)
def search(starts, neighbours, base_tenure, tenure_spread, tenure_per_conflict, walk, aspiration, greedy, rng):
    size = len(starts) - 1
    colours = np.zeros(size, np.uint32)
    clashes = np.zeros((size, COLOURS), np.int32)
    conflicts = 0
    for vertex in np.argsort(rng.random(size)):
        colours[vertex] = np.argmin(clashes[vertex]) if greedy else int(rng.random() * COLOURS)
        conflicts += clashes[vertex, colours[vertex]]
        for at in range(starts[vertex], starts[vertex + 1]):
            clashes[neighbours[at], colours[vertex]] += 1
    tabu_until = np.zeros((size, COLOURS), np.int64)
    troubled, ties = np.zeros(size + 1, np.uint32), np.zeros(size * COLOURS, np.int64)
    fewest = conflicts
    for step in range(MOST_STEPS):
        if conflicts == 0:
            return float(step)
        count = 0
        for vertex in range(size):
            troubled[count] = vertex
            count += clashes[vertex, colours[vertex]] > 0
        least, tied = size, 0
        for index in range(count if rng.random() >= walk else 0):
            vertex = troubled[index]
            for colour in range(COLOURS):
                change = clashes[vertex, colour] - clashes[vertex, colours[vertex]]
                is_free = tabu_until[vertex, colour] <= step or (aspiration and conflicts + change < fewest)
                if change <= least and colour != colours[vertex] and is_free:
                    tied = tied if change == least else 0
                    least, ties[tied] = change, vertex * COLOURS + colour
                    tied += 1
        if tied:
            moved, new = divmod(ties[int(rng.random() * tied)], COLOURS)
        else:
            moved = np.int64(troubled[int(rng.random() * count)])
            new = (colours[moved] + 1 + int(rng.random() * (COLOURS - 1))) % COLOURS
        old, colours[moved] = colours[moved], new
        conflicts += clashes[moved, new] - clashes[moved, old]
        fewest = min(fewest, conflicts)
        tenure = base_tenure + int(rng.random() * tenure_spread) + int(tenure_per_conflict * count)
        tabu_until[moved, old] = step + 1 + tenure
        for at in range(starts[moved], starts[moved + 1]):
            clashes[neighbours[at], old] -= 1
            clashes[neighbours[at], new] += 1
    return np.nan


CASE = Case("aside-1", run, SPACE, DEFAULTS, generate, train_size=15, judging_seeds=20, failure_score=2.0 * MOST_STEPS)
