"""Weights that sum to one."""

import math
import random
from collections import Counter

import pytest

import tuner
from tuner import Choice, InputError, Weight
from tuner.methods.placing import placed
from tuner.scenario.scenario import make_scenario
from tuner.space.space import Space


def samples(space, count):
    rng = random.Random(0)
    return [space.decode([rng.random() for _ in space.free]) for _ in range(count)]


def test_every_point_is_allowed_and_every_split_as_likely():
    found = samples(Space({name: Weight() for name in "abcd"}), 2000)
    assert all(math.fsum(params.values()) == pytest.approx(1, abs=1e-12) for params in found)
    for name in "abcd":
        for bar in (0.1, 0.3, 0.6):  # on an even simplex, each of four weights exceeds x with the chance (1 - x) ** 3
            assert sum(params[name] > bar for params in found) / 2000 == pytest.approx((1 - bar) ** 3, abs=0.035)


def test_a_grid_has_every_split_about_as_often():
    space = Space({"a": Weight(0.1, step=0.1), "b": Weight(0.2, step=0.1), "c": Weight(0.3, step=0.1)})
    splits = {(a / 10, b / 10, (10 - a - b) / 10) for a in range(1, 6) for b in range(2, 8 - a)}
    counts = Counter(tuple(params.values()) for params in samples(space, 3000))
    assert set(counts) == splits == {tuple(params.values()) for params in space.every_configuration(100)}
    assert 0.75 < min(counts.values()) / 200 < max(counts.values()) / 200 < 1.25


def test_bounds_groups_and_conditions():
    parameters = {"a": Weight(0.1, 0.5), "x": Weight(group="g"), "b": Weight(0, 0.6), "y": Weight(group="g")}
    space = Space({**parameters, "c": Weight(0.05, 0.3, when="third"), "third": Choice([True, False])})
    for params in samples(Space.from_json(space.to_json()), 300):
        assert params["a"] + params["b"] + params.get("c", 0) == pytest.approx(1)
        assert params["x"] + params["y"] == pytest.approx(1)
        assert space.allows(params)
        assert space.decode([0.5 if math.isnan(each) else each for each in space.encode(params)]) == params


def test_defaults_are_given_as_weights():
    space = Space({name: Weight() for name in "abc"})
    thirds = dict.fromkeys("abc", 1 / 3)
    assert space.checked(thirds, "defaults") == thirds
    assert space.resolved("c", thirds).bounds == (1 / 3, 1 / 3)
    parts = [math.pi, math.e, math.sqrt(2)]
    normalised = space.checked({name: part / sum(parts) for name, part in zip("abc", parts, strict=True)}, "defaults")
    assert space.resolved("c", normalised).bounds == (normalised["c"], normalised["c"])
    with pytest.raises(InputError, match=r"defaults: the weights a, b, c must sum to 1, not 0\.99"):
        space.checked(dict.fromkeys("abc", 0.33), "defaults")


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"a": Weight()}, "needs a second weight"),
        ({"a": Weight(0.6), "b": Weight(0.6)}, "cannot sum to 1"),
        ({"a": Weight(0, 2), "b": Weight()}, "from 0 to 1, not 2"),
        ({"a": Weight(step=0.3), "b": Weight(step=0.3)}, "must divide 1"),
        ({"a": Weight(step=0.1), "b": Weight()}, "the same step"),
    ],
)
def test_weights_that_cannot_work(space, message):
    with pytest.raises(InputError, match=message):
        Space(space)


def test_a_priors_weights_are_brought_to_a_sum_of_one():
    definition = make_scenario(None, {"a": Weight(0, 0.5), "b": Weight(), "c": Weight()}, [0]).definition
    assert placed(definition, {"a": 0.8, "b": 0.1, "c": 0.1}).params == {"a": 0.5, "b": 0.1, "c": 0.4}


def distance(params, instance, seed):
    assert math.fsum(params.values()) == pytest.approx(1)
    assert min(params.values()) >= 0
    return math.dist(params.values(), [0.1, 0.2, 0.7])


@pytest.mark.parametrize("method", [pytest.param("auto", marks=pytest.mark.slow), "calibra", "optuna"])
def test_every_method_finds_the_best_split(method):
    space, defaults = {name: Weight() for name in "abc"}, {"a": 0.5, "b": 0.5, "c": 0}
    study = tuner.tune(distance, space, [0], defaults=defaults, method=method, runs=90, deterministic=True, jobs=1)
    assert study.to_dict()["failed_runs"] == 0
    assert distance(study.best_params, 0, 0) < 0.1
    assert study.history.a.dtype == float
