"""`exact` and `priced_sa` against brute force and published optima."""

import csv
from pathlib import Path

import pytest

import instances
from solvers import exact, priced_sa
from tests.solvers.oracles import Case, random_case

PUBLIC = Path(__file__).parents[3] / "shared" / "data" / "nrp"


@pytest.fixture
def weak_heuristic(monkeypatch):
    """So that a good plan can only have come from the integer program."""
    run = priced_sa.run
    nothing = lambda _, instance, seed: exact.Plan(instance, run({}, instance.with_budget(budget=0), seed).chosen)  # noqa: E731
    monkeypatch.setattr(priced_sa, "run", nothing)


@pytest.mark.usefixtures("weak_heuristic")
@pytest.mark.parametrize("most", [20, 10**7])
def test_exact_agrees_with_brute_force(most):
    for seed in range(20):
        case = random_case(seed, most=most)
        plan = exact.run({}, case.instance, seed)
        case.check(plan)
        assert (plan.profit, plan.bound, plan.optimal) == (case.optimum(), case.optimum(), True)


@pytest.mark.usefixtures("weak_heuristic")
def test_the_bound_holds_with_no_time_to_search():
    cases = [random_case(seed) for seed in range(40)]
    bounds = [exact.run({"max_seconds": 0}, case.instance, 0).bound for case in cases]
    assert all(case.optimum() <= bound <= sum(case.profits) for case, bound in zip(cases, bounds, strict=True))
    assert sum(bounds) < 0.8 * sum(sum(case.profits) for case in cases)


def test_priced_sa_agrees_with_brute_force():
    for seed in range(30):
        case = random_case(seed)
        assert priced_sa.run({}, case.instance, seed).profit == case.optimum()


@pytest.mark.usefixtures("weak_heuristic")
def test_exact_is_not_fooled_by_an_overspend_within_its_tolerance():
    case = Case([10**15 + 1, 10**15, 10**15 - 7], [10, 9, 1], [[1], [2], [3]], [], 2 * 10**15)
    plan = exact.run({}, case.instance, 0)
    assert (plan.customers, plan.optimal) == ([1, 3], True)


def test_out_of_time_exact_gives_the_heuristics_plan_and_a_bound():
    instance = instances.load("NRP-2-0.3")
    plan = exact.run({"max_seconds": 0}, instance, 3)
    assert plan.optimal is False
    assert plan.profit == priced_sa.run({}, instance, 3).profit <= instance.optimum < plan.bound


@pytest.mark.parametrize(("cost_factor", "profit_factor"), [(1024, 1), (1, 1024)])
def test_priced_sa_does_not_depend_on_scale(cost_factor, profit_factor):
    case = random_case(0, customers=300, requirements=500, least=1)
    costs, profits = [c * cost_factor for c in case.costs], [p * profit_factor for p in case.profits]
    scaled = Case(costs, profits, case.requests, case.dependencies, case.budget * cost_factor)
    first, second = (priced_sa.run({"effort": 0.001}, each.instance, 0) for each in (case, scaled))
    assert first.customers == second.customers


def test_priced_sa_comes_within_half_a_percent_on_sample5():
    for instance in instances.load_all(["sample5"]):
        assert 0.995 * instance.optimum <= priced_sa.run({}, instance, 0).profit <= instance.optimum


@pytest.mark.slow
@pytest.mark.usefixtures("weak_heuristic")
def test_the_shipped_optima_are_exacts():
    for instance in instances.load_all(["paper15", "holdout15"]):
        if not instance.name.startswith("NRP-2"):  # which takes up to a minute each
            assert exact.run({}, instance, 0).profit == instance.optimum


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="needs the public instances")
@pytest.mark.usefixtures("weak_heuristic")
@pytest.mark.parametrize("name", ["nrp1", pytest.param("nrp-e4", marks=pytest.mark.slow)])
def test_exact_finds_published_optima(name):
    rows = [
        row for row in csv.DictReader((PUBLIC / "reference.csv").read_text().splitlines()) if row["instance"] == name
    ]
    assert rows
    for row in rows:
        instance = instances.load(PUBLIC / f"{name}.txt", ratio=float(row["ratio"]))
        assert (instance.budget, exact.run({}, instance, 0).profit) == (int(row["budget"]), int(row["optimum"]))
