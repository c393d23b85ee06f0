"""The kernels against literal transcriptions of the paper."""

import math
import random
from collections import Counter
from itertools import islice, permutations

import numpy as np
import pytest
from scipy import stats

from solvers import _colony, _construct, _margins, _random, _selection, aco, fhc, grasp, haco, sa
from solvers._problem import problem_of
from tests.solvers import oracles
from tests.solvers.oracles import Case, random_case

SIGNIFICANCE = 1e-3


def customers_of(plan):
    return {name - 1 for name in plan.customers}


def medium_case(seed):
    """Too large for a few plans to find the optimum, so that equal results mean equal searches."""
    return random_case(seed, customers=40, requirements=70, least=1, most=40)


@pytest.mark.parametrize("module", [haco, aco])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"h": 7, "gamma": 0.05, "alpha": 0.3},  # the last iteration is short
        {"alpha": 4.0, "beta": 6.0, "rho": 0.99, "h": 1},
        {"alpha": 0.1, "beta": 0.1, "rho": 0.01, "h": 30},
    ],
)
def test_the_colony_is_algorithm_1(module, changes):
    params = {**haco.DEFAULTS, "plans": 30, **changes}
    for seed in range(3):
        case = medium_case(seed)
        expected = oracles.haco(case, oracles.uniforms(seed), **params, local_search=module is haco)
        assert customers_of(module.run(params, case.instance, seed)) == case.satisfied(expected)


def test_trails_that_underflow_still_rank_their_customers():
    case, params = medium_case(4), {**haco.DEFAULTS, "alpha": 4.0, "rho": 0.99, "h": 1, "plans": 200}
    expected = oracles.haco(case, oracles.uniforms(0), **params)
    assert customers_of(haco.run(params, case.instance, 0)) == case.satisfied(expected)


def test_iterations_can_be_fixed_instead_of_plans():
    instance = medium_case(0).instance
    assert haco.run({"h": 3, "iterations": 4}, instance, 1) == haco.run({"h": 3, "plans": 12}, instance, 1)


def test_profits_are_distributed_as_with_a_real_roulette_wheel():
    case, params = random_case(2, customers=14, requirements=30, least=1), {**haco.DEFAULTS, "h": 1, "plans": 2}
    draws = iter(random.Random(0).random, None)
    spun = [case.satisfied(oracles.haco(case, draws, **params, order=oracles.roulette_order)) for _ in range(250)]
    sorted_keys = [haco.run(params, case.instance, seed).profit for seed in range(2000)]
    assert stats.ks_2samp(list(map(case.profit, spun)), sorted_keys, method="asymp").pvalue > SIGNIFICANCE


def test_ants_draw_customers_by_equation_1():
    case = Case([2, 3, 5, 4], [6, 4, 9, 5], [[1], [2], [3], [4]], [(1, 3)], 0)
    problem, alpha, beta = problem_of(case.instance), 1.3, 0.8
    trails, wheel, stream = _colony.new_trails(problem), _construct.new_wheel(problem), _random.new_stream(0)
    _colony.lay_trails(problem, trails)
    _colony.weigh(wheel, trails, _colony.Settings(alpha, beta, 0.02, 0.1, 1, 1))
    plan, counts, draws = _selection.new_selection(problem), Counter(), 20_000
    for _ in range(draws):
        _construct.construct(problem, plan, wheel, stream)
        counts[tuple(wheel.order.tolist())] += 1
    weights = [(profit / 9) ** alpha * (profit / case.cost({i})) ** beta for i, profit in enumerate(case.profits)]
    orders = list(permutations(range(4)))
    chances = [math.prod(weights[i] / sum(weights[j] for j in o[k:]) for k, i in enumerate(o)) for o in orders]
    assert stats.chisquare([counts[order] for order in orders], np.multiply(chances, draws)).pvalue > SIGNIFICANCE


@pytest.mark.parametrize("spread", [0, 30, 1e4, 1e12])
def test_the_order_is_sorted_however_far_apart_weights_are(spread):
    problem = problem_of(random_case(0, customers=700).instance)
    wheel = _construct.new_wheel(problem)
    wheel.log_weights[::2] = -spread
    _construct.construct(problem, _selection.new_selection(problem), wheel, _random.new_stream(1))
    assert wheel.order.tolist() == np.argsort(wheel.keys, kind="stable").tolist()


@pytest.mark.parametrize("climbs", [1, 4])
def test_fhc_is_algorithm_3(climbs):
    for seed in range(4):
        case = medium_case(seed)
        expected = oracles.fhc(case, oracles.uniforms(seed), 10, climbs)
        assert customers_of(fhc.run({"plans": 10, "climbs": climbs}, case.instance, seed)) == case.satisfied(expected)


@pytest.mark.parametrize(("seed", "length"), [(0, 1), (1, 2), (2, 3), (3, 20)])
def test_grasp_picks_evenly_among_the_best_who_fit(seed, length):
    shared = random_case(seed, customers=7, requirements=6, least=500, most=2000)
    requests = [[*row[:2], 7 + customer] for customer, row in enumerate(shared.requests)]  # nobody becomes free
    case = Case(shared.costs + [300] * 7, shared.profits, requests, [], sum(shared.costs) * 3 // 4 + 600)
    problem, stream, counts = problem_of(case.instance), _random.new_stream(seed), Counter()
    ranking, plan = grasp._new_ranking(problem, length), _selection.new_selection(problem)
    for _ in range(4000):
        grasp._construct(problem, ranking, plan, stream)
        counts[frozenset(np.flatnonzero(plan.chosen).tolist())] += 1
    expected = oracles.grasp_outcomes(case, length)
    assert counts.keys() <= expected.keys()
    for outcome, chance in expected.items():
        assert stats.binomtest(counts[outcome], 4000, min(chance, 1)).pvalue > SIGNIFICANCE / len(expected)


def test_sa_is_metropolis_with_lundy_and_mees_cooling():
    for seed in range(4):
        case = medium_case(seed)
        in_reach = [profit for i, profit in enumerate(case.profits) if case.cost({i}) <= case.budget]
        expected = oracles.anneal(case, oracles.uniforms(seed), 600, 0.5 * np.mean(in_reach), 1e-4)
        plan = sa.run({"moves": 600, "start": 0.5, "b": 1e-4}, case.instance, seed)
        assert customers_of(plan) == case.satisfied(expected)


@pytest.mark.parametrize("seed", range(5))
def test_a_moves_predicted_change_agrees_with_a_recount(seed):
    case, rng, chosen = random_case(seed, customers=12), random.Random(seed), set()
    problem = problem_of(case.instance)
    plain, tracked = _selection.new_selection(problem), _selection.new_selection(problem)
    margins = _margins.new_margins(problem)
    for customer in rng.choices(range(12), k=60):
        changes = [abs(case.cost(chosen ^ {other}) - case.cost(chosen)) for other in range(12)]
        assert margins.costs.tolist() == changes
        assert _selection.margin(problem, plain, customer) == changes[customer]
        _selection.flip(problem, plain, customer)
        _margins.flip_with_margins(problem, tracked, margins, customer)
        chosen ^= {customer}
        assert plain.totals.tolist() == tracked.totals.tolist() == [case.cost(chosen), case.profit(chosen), len(chosen)]


def test_the_stream_is_splitmix64_and_uniform():
    stream = _random.new_stream(7)
    drawn = [_random.uniform(stream) for _ in range(5000)]
    assert drawn == list(islice(oracles.uniforms(7), 5000))
    assert stats.kstest(drawn, "uniform").pvalue > SIGNIFICANCE


def test_the_logarithm_has_nine_digits():
    for x in [*np.geomspace(1e-300, 1e300, 500), *np.linspace(0.5, 2, 501), 1 - 2**-53]:
        assert _random.log(x) == pytest.approx(math.log(x), rel=3e-9, abs=0)
