"""An annealer that may cross the budget, and is drawn back to it by a price on cost.

It flips single customers on `profit - price * overspend - penalty * overspend**2 / 2`, raises the price while the plan
is over budget and lowers it while under, and keeps the best plan within budget.
"""

from typing import NamedTuple

import numpy as np

from instances import Instance
from solvers._best import Best, finish, follow_flip, keep_if_best, keep_walk_if_best, new_best, return_to_best
from solvers._jit import kernel, step
from solvers._margins import Margins, flip_with_margins, new_margins
from solvers._plan import Plan
from solvers._problem import Problem, mean_profit, problem_of
from solvers._random import log, new_stream, reserve, uniform_at
from solvers._selection import COST, Selection, fits, flip, new_selection
from solvers._solver import solver
from tuner._params import Float, Int, Parameter, Params

__all__ = ["DEFAULTS", "FIXED", "SPACE", "VERSION", "run"]

VERSION = 1
SPACE: dict[str, Parameter] = {
    "hot": Float(0.1, 2.0, log=True, digits=3),
    "cold": Float(0.005, 0.1, log=True, digits=4),
    "sweeps": Int(300, 100_000, log=True),
    "stiffness": Float(0.0003, 1.0, log=True, digits=5),
    "nudge": Float(0.0001, 0.1, log=True, digits=5),
}
DEFAULTS: Params = {"hot": 0.5, "cold": 0.02, "sweeps": 10000, "stiffness": 0.02, "nudge": 0.003}
FIXED: dict[str, Parameter] = {"effort": Float(0.001, 1e6)}

# Effort is counted, not timed, so that a seed repeats. A unit of work is one customer weighed, or one link touched.
_WORK = 70_000_000
_MOST_WORK_PER_CUSTOMER = 400_000  # small instances need less
_LEAST_WORK_PER_LINK = 1000  # large ones need more
_WORK_PER_FLIP = 12
_WORK_PER_SWEEP = 20


class _Schedule(NamedTuple):
    """Profits here are in the instance's units, and the parameters in mean profits, which makes them scale-free."""

    rounds: int
    work: int  # of one round
    hot: float
    cold: float
    stiffness: float
    nudge: float
    mean_profit: float
    first_price: float


@solver(SPACE, DEFAULTS, FIXED)
def run(params: Params, instance: Instance, seed: int) -> Plan:
    """Cool from `hot` to `cold` in about `sweeps` passes over the customers, as often as a fixed effort allows."""
    problem = problem_of(instance)
    best = new_best(problem)
    workspace = new_selection(problem), new_margins(problem), np.zeros(len(problem.profits))
    _search(problem, _schedule(params, problem), *workspace, best, new_stream(seed))
    return Plan(instance, best.chosen)


def _schedule(params: Params, problem: Problem) -> _Schedule:
    customers, unit = len(problem.profits), mean_profit(problem)
    links = customers + len(problem.bundles)
    work = params.get("effort", 1) * max(min(_WORK, _MOST_WORK_PER_CUSTOMER * customers), _LEAST_WORK_PER_LINK * links)
    rounds = max(1, round(work / (params["sweeps"] * (customers + _WORK_PER_SWEEP))))
    costs = problem.full_costs[(problem.full_costs > 0) & (problem.full_costs <= problem.budget)]
    price = unit / float(costs.mean()) if len(costs) else unit
    hot, cold = params["hot"] * unit, params["cold"] * unit
    return _Schedule(rounds, int(work / rounds), hot, cold, params["stiffness"], params["nudge"], unit, price)


@kernel
def _search(
    problem: Problem,
    schedule: _Schedule,
    plan: Selection,
    margins: Margins,
    thresholds: np.ndarray,
    best: Best,
    stream: np.ndarray,
) -> None:
    price, sweeps = schedule.first_price, 0
    for _ in range(schedule.rounds):
        spent = 0
        while spent < schedule.work:
            temperature = schedule.hot * (schedule.cold / schedule.hot) ** (spent / schedule.work)
            start = reserve(stream, len(thresholds))
            for customer in range(len(thresholds)):  # Metropolis's rule, solved for the least gain that it accepts
                thresholds[customer] = temperature * log(uniform_at(start, customer))
            penalty = schedule.stiffness * price * price / schedule.mean_profit
            spent += _sweep(problem, plan, margins, thresholds, price, penalty, best)
            sweeps += 1
            overspend = (plan.totals[COST] - problem.budget) * price / schedule.mean_profit
            nudge = max(schedule.nudge, 2 / (sweeps + 3))  # large at first, since the first price is a guess
            price *= 1 + nudge * min(max(overspend, -1.0), 1.0)
    _fill_up(problem, plan, best)
    finish(problem, plan, best)


@step
def _sweep(
    problem: Problem,
    plan: Selection,
    margins: Margins,
    thresholds: np.ndarray,
    price: float,
    penalty: float,
    best: Best,
) -> int:
    """Weigh flipping each customer in turn, and return the work done."""
    work = len(thresholds) + _WORK_PER_SWEEP
    overspend = plan.totals[COST] - problem.budget
    for customer in range(len(thresholds)):
        sign = 1.0 - 2.0 * plan.chosen[customer]
        change = sign * margins.costs[customer]
        gain = sign * problem.profits[customer] - change * (price + penalty * (overspend + change / 2))
        if gain > thresholds[customer]:
            work += _WORK_PER_FLIP + flip_with_margins(problem, plan, margins, customer)
            follow_flip(best, customer)
            overspend = plan.totals[COST] - problem.budget
            if overspend <= 0:
                keep_walk_if_best(plan, best)
    return work


@step
def _fill_up(problem: Problem, plan: Selection, best: Best) -> None:
    """Add to the best plan whoever still fits, the most profitable first."""
    return_to_best(problem, plan, best)
    for place in range(len(plan.chosen) - 1, -1, -1):
        customer = problem.by_profit[place]
        if problem.profits[customer] and not plan.chosen[customer] and fits(problem, plan, customer):
            flip(problem, plan, customer)
    keep_if_best(plan, best)
