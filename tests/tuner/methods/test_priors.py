"""Methods that start from earlier studies' runs."""

import random

import numpy as np
import pytest

import tuner
from tests.support import noise
from tests.tuner.methods.driving import drive, methods
from tuner.methods.optuna.sampler import Sampler
from tuner.methods.placing import placed
from tuner.methods.protocol import PriorRun
from tuner.targets.result import failure, scored

every_method = methods(slow=("tpe", "cmaes", "qmc"))
BEST = {"a": 0.1, "b": 0.9, "c": 0.4, "d": 0.62}
SPACE = dict.fromkeys(BEST, tuner.Float(0, 1))
DEFAULTS = dict.fromkeys(BEST, 0.5)


def loss(params):
    return sum((params[name] - BEST[name]) ** 2 for name in BEST)


def solver(params, instance, seed):
    return instance + loss(params) + 0.02 * noise(params, instance, seed)


def prior_of(run, is_same_solver=True, study=0):
    """Random configurations, on instances of which this study has only some."""
    uniform = random.Random(study).random
    runs = []
    for number in range(600):
        params = {"gone": "x", **{name: round(uniform(), 3) for name in BEST}}
        result = scored(run(params, number % 5, 1), 0.0) if number % 50 else failure("crash", 0.0, "")
        runs.append(PriorRun(params, number % 5, 1, result, study, is_same_solver))
    return runs


def test_values_are_brought_into_the_space():
    space = {
        "rate": tuner.Float(0, 1),
        "size": tuner.Int(0, 100, step=10),
        "kind": tuner.Choice(["plain", "rich"]),
        "depth": tuner.Int(1, 9, when="kind == 'rich'"),
        "version": 2,
    }
    defaults = {"rate": 0.123456789, "size": 20, "kind": "plain"}
    definition = drive(solver, space, defaults=defaults, forbidden=["size == 70"]).task.definition
    whole = {**defaults, "version": 2}
    assert placed(definition, {"gone": 1, "depth": 3}) == (whole, [])
    assert placed(definition, {"size": 44, "kind": "rich"}) == ({**whole, "size": 40, "kind": "rich", "depth": 5}, [])
    assert placed(definition, {"rate": 7, "size": -1}) == ({**whole, "rate": 1.0, "size": 0}, ["rate", "size"])
    assert placed(definition, {"rate": "high", "kind": "odd", "version": 1}) == (whole, ["rate", "kind", "version"])
    assert placed(definition, {"size": 70}) is None


def test_calibra_descends_from_a_priors_best_without_screening():
    search = drive(solver, SPACE, defaults=DEFAULTS, runs=60, prior=prior_of(solver), method="calibra").sliding()
    assert search.method.notes[0].PHASE == "taguchi"
    assert loss({name: levels[1] for name, levels in search.method.notes[0].levels.items()}) < loss(DEFAULTS) / 4


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["tpe", "cmaes", "qmc", "random"])
def test_a_prior_halves_optunas_regret(sampler):
    def regret(prior_for):
        options = {"defaults": DEFAULTS, "runs": 60, "method": "optuna", "sampler": sampler}
        searches = [drive(solver, SPACE, prior=prior_for(seed), seed=seed, **options).sliding() for seed in range(4)]
        return np.mean([loss(search.method.pick()) for search in searches])

    assert regret(lambda seed: prior_of(solver, study=seed)) < regret(lambda seed: ()) / 2


@every_method
@pytest.mark.parametrize("is_same_solver", [True, False])
def test_a_priors_runs_never_beat_the_defaults(method, is_same_solver):
    def spiked(params, instance, seed):
        return solver(params, instance, seed) - 0.5 * (params == DEFAULTS)

    prior = prior_of(lambda *run: solver(*run) - 100, is_same_solver)
    assert drive(spiked, SPACE, defaults=DEFAULTS, runs=60, prior=prior, **method).sliding().method.pick() == DEFAULTS


@methods(slow=("tpe", "cmaes", "qmc", "random"))
def test_new_runs_overrule_another_solvers_prior(method):
    prior = prior_of(lambda *run: -solver(*run), is_same_solver=False)
    search = drive(solver, SPACE, defaults=DEFAULTS, runs=300, prior=prior, **method).sliding()
    assert loss(search.method.pick()) < loss(DEFAULTS) / 2


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["tpe", "cmaes"])
def test_samplers_suggest_where_the_prior_was_good(sampler):
    def suggested(is_same_solver):
        options = {"defaults": DEFAULTS, "runs": 70, "method": "optuna", "sampler": sampler}
        search = drive(solver, SPACE, prior=prior_of(solver, is_same_solver), **options).sliding()
        return np.median(list(dict.fromkeys(loss(run.params) for run in search.runs))[6:14])

    assert suggested(is_same_solver=True) < suggested(is_same_solver=False) / 2


@every_method
def test_the_priors_best_start_clipped_and_with_new_parameters_at_their_defaults(method):
    space = {**SPACE, "a": tuner.Float(0.5, 1), "new": tuner.Choice(["on", "off"])}
    space["woken"] = tuner.Int(1, 5, when="a > 0.7")
    search = drive(solver, space, defaults={**DEFAULTS, "new": "off"}, runs=100, prior=prior_of(solver), **method)
    second = next(run.params for run in search.sliding().runs if run.params != search.runs[0].params)
    assert second["a"] == 0.5
    assert second["new"] == "off"
    assert loss({**second, "a": BEST["a"]}) < 0.05


def test_a_prior_whose_best_loses_to_the_defaults_is_not_taught(monkeypatch):
    taught = []
    teach = Sampler.teach
    monkeypatch.setattr(Sampler, "teach", lambda *arguments: taught.append(arguments) or teach(*arguments))
    options = {"defaults": DEFAULTS, "runs": 60, "method": "optuna", "sampler": "random"}
    drive(solver, SPACE, prior=prior_of(lambda *run: -solver(*run)), **options).sliding()
    assert len(taught) == 4  # the defaults and three starts
    drive(solver, SPACE, prior=prior_of(solver), **options).sliding()
    assert len(taught) > 50
