"""What flipping each customer would change in cost, kept up to date, so that weighing a move takes one look."""

from typing import NamedTuple

import numpy as np

from solvers._jit import step
from solvers._problem import Problem
from solvers._selection import COST, PROFIT, SIZE, Selection


class Margins(NamedTuple):
    costs: np.ndarray  # each customer's `margin`
    users_xor: np.ndarray  # of each bundle's chosen customers, which names the customer where there is one


def new_margins(problem: Problem) -> Margins:
    """For the empty plan."""
    return Margins(problem.full_costs.copy(), np.zeros(len(problem.bundle_costs), np.uint32))


@step
def flip_with_margins(problem: Problem, plan: Selection, margins: Margins, customer: int) -> int:
    """Flip the customer, and return how many bundles and sharers that touched."""
    was_in = np.int32(plan.chosen[customer])
    sign = 1 - 2 * was_in
    margin = margins.costs[customer]
    touched = 0
    for k in range(problem.bundle_starts[customer], problem.bundle_starts[customer + 1]):
        bundle = problem.bundles[k]
        others = plan.users[bundle] - was_in
        plan.users[bundle] += sign
        margins.users_xor[bundle] ^= np.uint32(customer)
        change = sign * problem.bundle_costs[bundle]
        touched += 1
        if others == 0:
            for s in range(problem.sharer_starts[bundle], problem.sharer_starts[bundle + 1]):
                margins.costs[problem.sharers[s]] -= change
                touched += 1
        elif others == 1:
            margins.costs[margins.users_xor[bundle] ^ np.uint32(customer * (1 - was_in))] -= change
    margins.costs[customer] = margin  # undoing a flip changes the cost by as much
    plan.chosen[customer] = not was_in
    plan.totals[COST] += sign * margin
    plan.totals[PROFIT] += sign * problem.profits[customer]
    plan.totals[SIZE] += sign
    return touched
