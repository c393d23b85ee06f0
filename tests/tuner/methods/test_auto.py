import math

import numpy as np
import pytest
from scipy import stats

import tuner
from tests.support import BOWL, BOWL_DEFAULTS, bowl, depth, noise, tune_bowl
from tuner.methods.auto import sizes


def tune(run, space, instances=(1, 2, 3), **options):
    return tuner.tune(run, space, instances, jobs=1, validation_runs=0, **options)


def test_it_optimises_the_mean_where_a_few_long_runs_drive_it():
    """The median is best at greed 1, where the mean is five times its least, which lies at 0.32."""

    def run(params, instance, seed):
        is_stuck = stats.norm.cdf(noise(params, instance, seed)) < 0.15 * params["greed"] ** 4
        return (2 - params["greed"] + 50 * is_stuck) * math.exp(0.1 * noise(params, seed, instance))

    space = {"greed": tuner.Float(0, 1), "idle": tuner.Float(0, 1)}
    assert np.median([tune(run, space, runs=400, seed=seed).best_params["greed"] for seed in range(3)]) < 0.6


def test_long_runs_that_are_mere_bad_luck_do_not_mislead_it():
    def run(params, instance, seed):
        return bowl(params, instance, seed) + 100 * (noise(params, seed, instance) > 1.9)

    assert np.median([depth(tune(run, BOWL, runs=300, seed=seed).best_params) for seed in range(3)]) < 0.01


def test_thirty_runs_are_of_use():
    picks = [tune_bowl(method="auto", runs=30, seed=seed, validation_runs=0).best_params for seed in range(5)]
    assert np.mean(list(map(depth, picks))) < 0.02


@pytest.mark.parametrize("runs", [1, 2, 5])
def test_a_handful_of_runs_is_no_error(runs):
    assert tune_bowl(method="auto", runs=runs).to_dict()["runs"] == runs


@pytest.mark.parametrize("deterministic", [False, True])
def test_past_the_models_cap_it_still_closes_in(monkeypatch, deterministic):
    monkeypatch.setattr(sizes, "MOST_MODELLED", 60)
    study = tune(
        lambda *run: depth(run[0]) if deterministic else bowl(*run), BOWL, [1], runs=400, deterministic=deterministic
    )
    assert study.to_dict()["runs"] == 400
    assert depth(study.best_params) < 0.004


def test_instances_that_sway_the_mean_get_more_runs_and_none_goes_without():
    def run(params, instance, seed):
        return (20 if instance == 3 else 1) * bowl(params, instance, seed)

    with pytest.warns(tuner.TunerWarning, match="in scale"):
        runs = tune(run, BOWL, runs=300).history["instance"].value_counts()
    assert runs["3"] > 3 * max(runs["1"], runs["2"]) > 60


@pytest.mark.parametrize(
    "stop", [{"patience": 40}, {"callback": lambda study: len(study.history) >= 60}], ids=["patience", "callback"]
)
def test_a_large_allowance_that_is_stopped_early_has_a_good_pick(stop):
    study = tune(bowl, BOWL, defaults=BOWL_DEFAULTS, runs=1000, batch=4, **stop)
    assert study.to_dict()["runs"] < 500
    assert depth(study.best_params) < depth(BOWL_DEFAULTS) / 2


def test_where_an_earlier_solver_did_very_badly_is_not_fenced_off():
    def earlier(params, instance, seed):
        return instance + 10 * (params["x"] - 0.95) ** 2 + seed % 100 / 1000

    def later(params, instance, seed):
        return instance + 10 * (params["x"] - 0.2) ** 2 + seed % 100 / 1000

    space, defaults = {"x": tuner.Float(0, 1)}, {"x": 0.8}
    hint = tune(earlier, space, defaults=defaults, runs=100)
    assert tune(later, space, defaults=defaults, runs=50, prior=[hint]).best_params["x"] == pytest.approx(0.2, abs=0.1)
