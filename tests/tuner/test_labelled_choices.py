"""Functions, classes, tuples and other objects as choices, and None."""

import functools
import json
import math
import statistics
import tomllib
from fractions import Fraction

import numpy as np
import pytest

import tuner
from tuner import Choice, Float, InputError, Ordinal
from tuner.scenario.choices import digest_of_choice
from tuner.space.objects import LiveValues
from tuner.space.space import Space

pytestmark = pytest.mark.filterwarnings("ignore:these values are not validated")


def scaled(x, by=1):
    return x * by


class Plain:
    pass


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([scaled, Plain, max, None, "text"], ["scaled", "Plain", "max", None, "text"]),
        ([lambda x: 1, lambda x: 2], ["lambda #1", "lambda #2"]),
        ([np.mean, statistics.mean, "mean"], ["mean #1", "mean #2", "mean"]),
        ([functools.partial(scaled, by=2), functools.partial(scaled, 3)], ["scaled(by=2)", "scaled(3)"]),
        ([(8,), (8, 8), [1, (scaled,)], {"k": {"b", "a"}}], ["(8,)", "(8, 8)", "[1, (scaled,)]", "{'k': {'a', 'b'}}"]),
        (np.eye(2), ["[1.0, 0.0]", "[0.0, 1.0]"]),
        ([np.zeros((9, 9)), np.ones((9, 9))], ["array of 9 x 9 #1", "array of 9 x 9 #2"]),
        ([Plain(), Fraction(1, 3), math.inf], ["Plain", "Fraction(1, 3)", "inf"]),
        ({"off": None, "few": 3, "own": lambda x: x}, ["off", "few", "own"]),
    ],
)
def test_labels_stand_for_the_objects(values, labels):
    space = Space({"p": Choice(values)})
    assert space.to_json()["params"]["p"]["values"] == labels
    for label, value in zip(labels, values.values() if isinstance(values, dict) else values, strict=True):
        assert space.checked({"p": value}, "defaults") == space.checked({"p": label}, "defaults") == {"p": label}
        given = space.live.applied({"p": label})["p"]
        assert given is value or np.array_equal(given, value)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (Choice([(1, 2), (1, 2)]), "listed twice"),
        (Choice([math.nan]), "NaN"),
        (Choice([Float(0, 1), None]), "a parameter"),
        (Choice({1: "a"}), "label must be text"),
        ({"low": 0, "high": 1}, "write Float"),
        (np.linspace(0, 1, 3), "write Float"),
        (Float, "write Float"),
    ],
)
def test_likely_mistakes_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        Space({"p": given})


@pytest.mark.parametrize(
    "when", ["f == scaled and shape == (8, 8)", "f != 'max' and shape in [(8, 8)]", "f in [scaled] and shape == 'deep'"]
)
def test_a_condition_may_name_an_object(when):
    space = {"f": Choice([scaled, max]), "shape": Choice({"flat": (8,), "deep": (8, 8)}), "x": Choice([0], when=when)}
    found = Space.from_json(Space(space).to_json()).every_configuration(10)
    assert [params for params in found if "x" in params] == [{"f": "scaled", "shape": "deep", "x": 0}]


def test_named_objects_and_literals_are_found_again_and_lambdas_are_not():
    values = {"a": statistics.mean, "b": (1, [None]), "c": None, "d": -math.inf}
    found = LiveValues.for_running(json.loads(json.dumps(Space({"p": Choice(values)}).live.to_json())))
    assert {label: found.applied({"p": label})["p"] for label in values} == values
    with pytest.raises(InputError, match=r"'lambda' stands for an object.*space="):
        LiveValues.for_running(Space({"p": lambda: 0}).live.to_json())


def test_another_object_under_the_same_label_has_another_digest():
    def objects():
        functions = [lambda x: x + 1, lambda x: x + 2, min, max, np.sin, np.cos]
        return [*functions, functools.partial(scaled, by=[1]), functools.partial(scaled, by=[2]), np.eye(2), np.eye(3)]

    digests = list(map(digest_of_choice, objects()))
    assert len(set(digests)) == len(digests)
    assert list(map(digest_of_choice, objects())) == digests


def make_space(step=1):
    return {
        "f": Choice({"far": lambda x: x + 9, "near": lambda x: x + step}),
        "shape": Ordinal([(8,), (8, 8)]),
        "depth": Choice([5, None]),
        "vector": Choice([np.ones(2), np.zeros(2)], when="f == 'near'"),
    }


def cost(params, instance, seed):
    return params["f"](0) + len(params["shape"]) + (params["depth"] or 0) + params.get("vector", np.ones(1)).sum()


DEFAULTS = {"f": "far", "shape": (8, 8), "depth": None, "vector": np.ones(2)}
LABELS = {"f": "near", "shape": "(8,)", "depth": None, "vector": "[0.0, 0.0]"}


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_a_study_runs_on_objects_and_shows_their_labels(tmp_path, jobs):
    study = tuner.tune(cost, make_space(), [0], defaults=DEFAULTS, runs=40, jobs=jobs, out=tmp_path / "s")
    assert cost(study.best_params, 0, 0) == 2
    assert study.changes["shape"] == (8,)
    assert study._record.definition.dormant_defaults == {"vector": "[1.0, 1.0]"}
    assert json.loads(study.export(format="json"))["params"] == LABELS
    assert tuner.load(tmp_path / "s").best_params == {**LABELS, "shape": (8,)}
    assert set(study.history.f) == {"far", "near"}
    assert set(study.history.depth) == {5, None}
    with pytest.warns(tuner.TunerWarning, match="'depth' is None"):
        assert tomllib.loads(study.export())["params"].keys() == {"f", "shape", "vector"}


def test_resuming_takes_the_space_and_notices_an_edit(tmp_path):
    options = {"defaults": DEFAULTS, "runs": 6, "method": "optuna", "jobs": 1, "out": tmp_path / "s"}
    tuner.tune(cost, make_space(), [0], **options)
    with pytest.raises(InputError, match="f changed"):
        tuner.tune(cost, make_space(step=2), [0], **options)
    with pytest.raises(InputError, match="choices of f have changed"):
        tuner.resume(tmp_path / "s", runs=12, run=cost, space=make_space(step=2), jobs=1)
    assert tuner.resume(tmp_path / "s", runs=12, run=cost, space=make_space(), jobs=1).to_dict()["runs"] == 12
