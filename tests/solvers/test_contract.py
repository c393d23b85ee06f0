"""What every solver promises."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
import pytest

import instances
import solvers
from tests.solvers.oracles import Case, random_case
from tuner import InputError

BRIEFLY = {"moves": 3000, "effort": 0.002}


@pytest.fixture(params=solvers.NAMES)
def module(request):
    return solvers.get(request.param)


@pytest.fixture
def run(module):
    brief = {name: value for name, value in BRIEFLY.items() if name in module.FIXED}
    return lambda instance, seed=0, **params: module.run({**brief, **params}, instance, seed)


def test_plans_are_feasible_and_recount(run):
    for seed in range(12):
        case = random_case(seed, customers=3 + 2 * seed, requirements=5 + 3 * seed)
        case.check(run(case.instance, seed))


def test_a_seed_repeats_also_in_threads_and_leaves_the_instance_alone(run):
    instance = random_case(1, customers=40, requirements=60).instance
    before = [array.copy() for array in instance._arrays()]
    alone = [run(instance, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda seed: run(instance, seed), range(4))) == alone
    assert all(map(np.array_equal, before, instance._arrays()))


@pytest.mark.parametrize("name", solvers.TUNABLE)
def test_seeds_differ(name):
    module, instance = solvers.get(name), instances.load("NRP-2-0.5")
    brief = {key: value for key, value in BRIEFLY.items() if key in module.FIXED}
    assert len({tuple(module.run(brief, instance, seed).customers) for seed in range(3)}) == 3


@pytest.mark.parametrize(
    ("case", "profit"),
    [
        pytest.param(Case([2, 3], [5, 7], [[1], [2]], [], 0), 0, id="budget of 0"),
        pytest.param(Case([2, 3], [5, 7], [[1], [2]], [(1, 2)], 10**30), 12, id="budget above the total"),
        pytest.param(Case([2, 3], [5, 7], [[1], [2]], [], 3), 7, id="budget met exactly"),
        pytest.param(Case([2, 3], [], [], [], 4), 0, id="no customers"),
        pytest.param(Case([], [4], [[]], [], 0), 4, id="no requirements"),
        pytest.param(Case([0, 3], [5, 7, 1], [[1], [2], []], [], 0), 6, id="customers who cost nothing"),
        pytest.param(Case([1, 1], [0, 0], [[1], [2]], [], 1), 0, id="no profits"),
        pytest.param(
            Case([2**40] * 3, [2**41, 2**42, 2**43], [[1], [2], [3]], [], 2**41), 3 * 2**42, id="past 32 bits"
        ),
        pytest.param(
            Case([2**58 + 1, 2**58, 5], [2**59, 2**57, 2**56], [[1], [2], [3]], [], 2**59),
            2**59 + 2**56,
            id="past a float's digits",
        ),
    ],
)
def test_edges(run, case, profit):
    plan = run(case.instance)
    case.check(plan)
    assert plan.profit == profit


def test_every_corner_of_the_space(module, run):
    case = random_case(3, customers=20, requirements=30)
    for corner in product(*(parameter.bounds for parameter in module.SPACE.values())):
        plan = run(case.instance, **dict(zip(module.SPACE, corner, strict=True)))
        case.check(plan)
        assert plan.profit > 0


@pytest.fixture(scope="module")
def chain():
    links = [(number, number + 1) for number in range(1, 100_000)]
    return instances.build([1] * 100_000, [9, 5, 3], [[100_000], [60_000], [10]], links, budget=70_000)


def test_a_chain_of_100_000_prerequisites(run, chain):
    plan = run(chain)
    assert (plan.profit, plan.cost, plan.customers) == (8, 60_000, [2, 3])


def test_decimals_are_exact(run):
    plan = run(instances.build([0.1, 0.2, 0.25], [1.1, 2.2, 0.5], [[1], [2], [3]], budget=0.3))
    assert (plan.cost, plan.profit) == (0.3, 3.3)


def test_what_the_tuner_reads(module):
    run = module.run
    assert pickle.loads(pickle.dumps(run)) is run
    assert solvers.get(run.builtin) is module
    assert (run.direction, run.aggregate, run.nogil, run.defaults) == ("maximize", "relative", True, module.DEFAULTS)
    assert bool(module.SPACE) == (run.builtin in solvers.TUNABLE)
    assert {name: kind.checked(name, module.DEFAULTS[name]) for name, kind in module.SPACE.items()} == module.DEFAULTS


def test_a_plan_pickles(run):
    plan = run(random_case(0).instance)
    assert pickle.loads(pickle.dumps(plan)) == plan


@pytest.mark.parametrize(
    ("params", "seed", "message"),
    [
        ({"alfa": 1}, 0, "unknown parameter 'alfa'; did you mean 'alpha'"),
        ({"rho": 1.5}, 0, "'rho' must be from 0.01 to 0.99, not 1.5"),
        ({"h": 2.5}, 0, "'h' must be a whole number, not 2.5"),
        ({"beta": float("nan")}, 0, "'beta' must be a number"),
        ({"plans": 10, "iterations": 2}, 0, "not both"),
        ({}, -1, "seed must be a whole number of 0 or more, not -1"),
        (None, 0, "params must be a dict"),
    ],
)
def test_bad_arguments(params, seed, message):
    with pytest.raises(InputError, match=message):
        solvers.get("haco").run(params, random_case(0).instance, seed)


def test_an_unknown_solver_gets_the_nearest():
    with pytest.raises(InputError, match="did you mean 'grasp'"):
        solvers.get("gasp")
