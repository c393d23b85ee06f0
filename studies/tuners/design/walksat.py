"""Focused local search for satisfiable random 3-SAT: WalkSAT, its tabu variant, Novelty+ and probSAT.

The score is a run length with a heavy tail, on instances of very unequal difficulty.
"""

import numpy as np
from numba import njit

from studies.tuners.case import Case
from tuner import Choice, Float, Int

MOST_FLIPS = 6000
RULES = ("walksat", "tabu", "novelty", "probsat")
WALKSAT, TABU, NOVELTY, PROBSAT = range(4)

SPACE = {
    "rule": Choice(RULES),
    "noise": Float(0, 1, when="rule in ['walksat', 'novelty']"),
    "walk": Float(0.0001, 0.5, log=True, when="rule in ['novelty']"),
    "tenure": Int(1, 30, log=True, when="rule in ['tabu']"),
    "break_exponent": Float(0, 8, when="rule in ['probsat']"),
    "break_offset": Float(0.05, 10, log=True, when="rule in ['probsat']"),
    "restart_flips": Int(10, MOST_FLIPS, log=True),
    "polarity_bias": Float(0, 1),
    "report_every": Int(1, 1000, log=True),  # does nothing
}
DEFAULTS = {"rule": "walksat", "noise": 0.5, "restart_flips": MOST_FLIPS, "polarity_bias": 0.0, "report_every": 100}


def generate(rng, _index):
    """A formula near the phase transition that a long search has solved. Literal 2v is v, and 2v + 1 its negation."""
    size = int(rng.integers(50, 91))
    while True:
        count = round(size * rng.uniform(4.0, 4.3))
        clauses = 2 * np.argsort(rng.random((count, size)), axis=1)[:, :3] + rng.integers(2, size=(count, 3))
        holders = np.argsort(clauses.ravel(), kind="stable") // 3
        starts = np.concatenate([[0], np.cumsum(np.bincount(clauses.ravel(), minlength=2 * size))])
        data = clauses.astype(np.uint32), holders.astype(np.uint32), starts.astype(np.uint32)
        if np.isfinite(_flips(DEFAULTS, data, 5 * MOST_FLIPS, rng)):
            return (size, count / size), data


def run(params, instance, seed):
    """Flips until the formula is satisfied. A run that reaches the limit fails."""
    return _flips(params, instance.data, MOST_FLIPS, np.random.default_rng(seed))


def _flips(params, data, limit, rng):
    weights = (params.get("break_offset", 1.0) + np.arange(64.0)) ** -params.get("break_exponent", 0.0)
    rule = RULES.index(params["rule"]), float(params.get("noise", 0)), params.get("walk", 0.0), params.get("tenure", 0)
    return search(*data, *rule, weights, params["restart_flips"], float(params["polarity_bias"]), limit, rng)


@njit(cache=True)
def search(clauses, holders, starts, rule, noise, walk, tenure, weights, restart_flips, polarity_bias, limit, rng):
    size = len(starts) // 2
    is_true = np.zeros(2 * size, np.bool_)
    true_count = np.zeros(len(clauses), np.int32)
    unsatisfied, place = np.zeros(len(clauses), np.uint32), np.zeros(len(clauses), np.uint32)
    flipped_at = np.full(size, -1000)
    harm, age = np.zeros(3, np.int64), np.zeros(3, np.int64)
    left, next_restart = 0, 0
    for flip in range(limit):
        if flip == next_restart:
            next_restart += restart_flips
            _assign(is_true, starts, polarity_bias, rng)
            left = 0
            for clause in range(len(clauses)):
                true_count[clause] = 0
                for k in range(3):
                    true_count[clause] += is_true[clauses[clause, k]]
                if true_count[clause] == 0:
                    unsatisfied[left], place[clause] = clause, left
                    left += 1
        if left == 0:
            return float(flip)
        target = unsatisfied[int(rng.random() * left)]
        for k in range(3):
            literal = clauses[target, k]
            count = 0
            for at in range(starts[literal ^ 1], starts[(literal ^ 1) + 1]):
                count += true_count[holders[at]] == 1
            if rule == NOVELTY:
                for at in range(starts[literal], starts[literal + 1]):
                    count -= true_count[holders[at]] == 0
            harm[k], age[k] = count, flip - flipped_at[literal >> 1]
        literal = clauses[target, _choose(rule, harm, age, noise, walk, tenure, weights, rng.random(), rng.random())]
        is_true[literal], is_true[literal ^ 1] = True, False
        flipped_at[literal >> 1] = flip
        for at in range(starts[literal], starts[literal + 1]):
            holder = holders[at]
            true_count[holder] += 1
            if true_count[holder] == 1:
                left -= 1
                unsatisfied[place[holder]], place[unsatisfied[left]] = unsatisfied[left], place[holder]
        for at in range(starts[literal ^ 1], starts[(literal ^ 1) + 1]):
            holder = holders[at]
            true_count[holder] -= 1
            if true_count[holder] == 0:
                unsatisfied[left], place[holder] = holder, left
                left += 1
    return np.nan


@njit(cache=True)
def _assign(is_true, starts, polarity_bias, rng):
    """Each variable takes its commoner sign with probability `polarity_bias`, and else a random one."""
    for literal in range(0, len(is_true), 2):
        commoner = starts[literal + 1] - starts[literal] > starts[literal + 2] - starts[literal + 1]
        is_true[literal] = commoner if rng.random() < polarity_bias else rng.random() < 0.5
        is_true[literal + 1] = not is_true[literal]


@njit(cache=True, inline="always")
def _choose(rule, harm, age, noise, walk, tenure, weights, chance, draw):
    """Which of the clause's three literals to make true."""
    choice = anyone = int(draw * 3)
    if rule == PROBSAT:
        first, second, third = weights[harm[0]], weights[harm[1]], weights[harm[2]]
        point = chance * (first + second + third)
        choice = (point > first) + (point > first + second)
    elif rule == NOVELTY:
        if chance >= walk:
            best, second = 0, -1
            for k in range(1, 3):
                if (harm[k], -age[k]) < (harm[best], -age[best]):
                    best, second = k, best
                elif second < 0 or (harm[k], -age[k]) < (harm[second], -age[second]):
                    second = k
            is_youngest = age[best] <= min(age[0], age[1], age[2])
            choice = second if is_youngest and draw < noise else best
    else:
        least = 1000
        for offset in range(3):
            k = (anyone + offset) % 3
            if harm[k] < least and age[k] > tenure:
                choice, least = k, harm[k]
        if least > 0 and chance < noise:
            choice = anyone
    return choice


CASE = Case("walksat", run, SPACE, DEFAULTS, generate, train_size=20, judging_seeds=25, failure_score=2.0 * MOST_FLIPS)
