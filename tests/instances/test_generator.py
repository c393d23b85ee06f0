"""Generated instances against the paper's Table I, and the named sets."""

import hashlib

import numpy as np
import pytest
from scipy import stats

import instances
from tuner import InputError

# As printed in the paper: number, cost, Max., customer, request.
TABLE_I = {
    1: ("20/40/80", "1~5/2~8/5~10", "8/2/0", 100, 5),
    2: ("20/40/80/160/320", "1~5/2~7/3~9/4~10/5~15", "8/6/4/2/0", 500, 5),
    3: ("250/500/750", "1~5/2~8/5~10", "8/2/0", 500, 5),
    4: ("250/500/750/1000/750", "1~5/2~7/3~9/4~10/5~15", "8/6/4/2/0", 750, 5),
    5: ("500/500/500", "1~3/2/3~5", "4/4/0", 1000, 1),
}


def assert_uniform(values, low, high):
    assert (min(values), max(values)) == (low, high)
    assert low == high or stats.chisquare(np.bincount(values)[low:]).pvalue > 1e-4


@pytest.mark.parametrize("family", TABLE_I)
def test_a_family_follows_table_i(family):
    sizes, costs, most, customers, requests = TABLE_I[family]
    draws = [instances.generate(family, seed, 0.5) for seed in range(3000 // customers // 2 + 1)]
    start = 0
    for size, cost, limit in zip(map(int, sizes.split("/")), costs.split("/"), most.split("/"), strict=True):
        level = slice(start, start + size)
        bounds = [int(bound) for bound in cost.split("~")]
        assert_uniform(np.concatenate([draw.costs[level] for draw in draws]), bounds[0], bounds[-1])
        dependants = [np.bincount(draw.prerequisites.items, minlength=len(draw.costs))[level] for draw in draws]
        assert_uniform(np.concatenate(dependants), 0, int(limit))
        assert all(before < start for draw in draws for row in draw.prerequisites.lists()[level] for before in row)
        start += size
    assert {(len(draw.costs), len(draw.profits)) for draw in draws} == {(start, customers)}
    assert_uniform(np.concatenate([draw.profits for draw in draws]), 1, 30)
    assert_uniform(np.concatenate([np.diff(draw.requests.starts) for draw in draws]), 1, requests)
    assert_uniform(np.concatenate([draw.requests.items * 10 // start for draw in draws]), 0, 9)


@pytest.mark.parametrize(
    ("name", "digest"),
    [("sample5", "4ba3e4916ce9c9d3"), ("paper15", "122c092c212c5ff6"), ("holdout15", "35dd7a986bc1f798")],
)
def test_a_named_set_never_changes(name, digest):
    members = instances.load_all([name])
    assert hashlib.sha256("".join(member.digest for member in members).encode()).hexdigest()[:16] == digest
    assert all(member.optimum and member.optimum_proven for member in members)


def test_the_holdout_shares_no_draw_with_the_papers_sets():
    draws = {instance.costs.tobytes() for instance in instances.load_all(["paper15", "holdout15"])}
    assert len(draws) == 5 + 15


@pytest.mark.parametrize(
    ("instance", "name"),
    [
        (lambda: instances.generate(1, 1, 0.3), "NRP-1-0.3"),
        (lambda: instances.generate(1, 101, 0.3), "NRP-1-s101-0.3"),
        (lambda: instances.generate(2, 7, 0.25, scale=0.1), "NRP-2-x0.1-s7-0.25"),
        (lambda: instances.load("nrp-1-0.3", ratio=0.5), "NRP-1-0.5"),
        (lambda: instances.load("NRP-1-0.3", budget=100), "NRP-1-b100"),
    ],
)
def test_a_name_gives_its_instance_back(instance, name):
    assert instance().name == name
    assert instances.load(name) == instance()


def test_scale_multiplies_requirements_and_customers():
    large, least = (instances.generate(1, 0, 0.5, scale) for scale in (2.5, 1e-6))
    assert (large.levels, len(large.profits)) == ((50, 100, 200), 250)
    assert (least.levels, len(least.profits)) == ((1, 1, 1), 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((6, 1, 0.3), "family"), ((1, -1, 0.3), "seed"), ((1, 1, 30), "from 0 to 1, not 30"), ((4, 1, 0.3, 1e9), "307")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        instances.generate(*arguments)
