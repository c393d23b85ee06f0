"""The best plan within budget so far."""

from typing import NamedTuple

import numpy as np

from solvers._jit import kernel, step
from solvers._problem import Problem
from solvers._selection import PROFIT, Selection, flip, margin


class Best(NamedTuple):
    chosen: np.ndarray
    profit: np.ndarray  # one number
    flipped: np.ndarray  # by an annealer since `chosen` was saved, as far as they fit here
    flips: np.ndarray  # one number: how many those were


def new_best(problem: Problem) -> Best:
    """The empty plan."""
    size = len(problem.profits)
    return Best(np.zeros(size, np.bool_), np.zeros(1, np.int64), np.zeros(size // 16, np.uint32), np.zeros(1, np.int64))


@step
def keep_if_best(plan: Selection, best: Best) -> None:
    if plan.totals[PROFIT] > best.profit[0]:
        best.profit[0] = plan.totals[PROFIT]
        for customer in range(len(plan.chosen)):
            best.chosen[customer] = plan.chosen[customer]


@step
def follow_flip(best: Best, customer: int) -> None:
    """Call after every flip of a walk, which may then set a record at each step without a full copy each time."""
    if best.flips[0] < len(best.flipped):
        best.flipped[best.flips[0]] = customer
    best.flips[0] += 1


@step
def keep_walk_if_best(plan: Selection, best: Best) -> None:
    if plan.totals[PROFIT] > best.profit[0]:
        if best.flips[0] > len(best.flipped):
            keep_if_best(plan, best)
        else:
            for k in range(best.flips[0]):
                best.chosen[best.flipped[k]] = plan.chosen[best.flipped[k]]
        best.profit[0], best.flips[0] = plan.totals[PROFIT], 0


@kernel
def finish(problem: Problem, plan: Selection, best: Best) -> None:
    """Count in every customer whom the best plan's requirements satisfy anyway."""
    return_to_best(problem, plan, best)
    for customer in range(len(plan.chosen)):
        best.chosen[customer] = plan.chosen[customer] or margin(problem, plan, customer) == 0


@step
def return_to_best(problem: Problem, plan: Selection, best: Best) -> None:
    for customer in range(len(plan.chosen)):
        if plan.chosen[customer] != best.chosen[customer]:
            flip(problem, plan, customer)
