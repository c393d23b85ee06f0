"""Importance, effects and ablation on functions whose answer is known."""

import dataclasses
import math
import statistics

import numpy as np
import pytest

import tuner
from tests.tuner.report import zoo
from tuner import Choice, Float
from tuner.analysis.effects import fit_effects
from tuner.report import build_page
from tuner.report.findings import Findings

CUBE = {name: Float(0, 1) for name in "abcd"}


def importance(record, column="Importance"):
    return build_page([record]).tables()["importance"].frame().set_index("Parameter")[column].to_dict()


def test_shares_are_the_sobol_indices_of_ishigamis_function():
    def ishigami(params, instance, draws):
        a, b, c = (math.pi * (2 * params[name] - 1) for name in "abc")
        return 100 * instance + math.sin(a) + 7 * math.sin(b) ** 2 + 0.1 * c**4 * math.sin(a) + draws.gauss(0, 1)

    record = zoo.scattered(ishigami, CUBE, runs=800)
    assert importance(record, "Alone") == pytest.approx({"a": 0.314, "b": 0.442, "c": 0, "d": 0}, abs=0.06)
    assert importance(record, "In a pair") == pytest.approx({"a": 0.122, "b": 0, "c": 0.122, "d": 0}, abs=0.04)


def test_a_parameter_gains_nothing_from_the_instances_it_happened_to_meet():
    record = zoo.scattered(
        lambda params, instance, draws: 50 * instance + params["a"] + draws.gauss(0, 0.1),
        CUBE,
        instance_of=lambda params, draws: int(4 * params["b"] + 4 * draws.random()),
    )
    assert importance(record)["a"] > 0.95


def test_a_conditional_parameter_counts_only_where_it_is_active():
    space = {"kind": Choice(["on", "off"]), "a": Float(0, 1), "child": Float(0, 1, when="kind == 'on'")}

    def function(params, instance, draws):
        branch = 1 + math.sqrt(12) * (params["child"] - 0.5) if "child" in params else 0
        return instance + branch + math.sqrt(3) * params["a"] + draws.gauss(0, 0.1)

    # Variances: 1/4 from the switch, 1/4 from a, and 1 from the child in half of the space.
    assert importance(zoo.scattered(function, space)) == pytest.approx(
        {"kind": 0.25, "a": 0.25, "child": 0.5}, abs=0.04
    )


def test_a_parameter_that_only_causes_failures_is_important():
    record = zoo.scattered(lambda params, instance, draws: None if params["c"] > 0.6 else draws.gauss(0, 1), CUBE)
    assert importance(record)["c"] > 0.9
    assert "A failed run counts as the worst score" in build_page([record]).body()


def test_a_few_wild_scores_do_not_hide_the_answer():
    record = zoo.scattered(lambda p, i, draws: 1e6 if draws.random() < 0.01 else p["b"] + draws.gauss(0, 0.1), CUBE)
    assert importance(record)["b"] > 0.8


def test_the_strongest_pair_may_have_no_main_effects():
    space = {f"p{n}": Float(-1, 1) for n in range(12)}
    record = zoo.scattered(lambda p, instance, draws: p["p3"] * p["p8"] + draws.gauss(0, 0.1), space)
    figure = build_page([record]).figures()["pair"]
    assert [figure["layout"][axis]["title"]["text"] for axis in ("yaxis", "xaxis")] == ["p3", "p8"]
    surface = figure["data"][0]
    assert np.abs(np.array(surface["z"]) + np.outer(surface["y"], surface["x"])).mean() < 0.05


@pytest.mark.parametrize(("direction", "sign"), [("minimize", -1), ("maximize", 1)])
def test_an_effect_curve_is_the_planted_one_with_better_upwards(direction, sign):
    record = zoo.scattered(
        lambda p, instance, draws: instance + math.log10(p["rate"]) ** 2 + draws.gauss(0, 0.2),
        {"rate": Float(0.01, 10, log=True), "a": Float(0, 1)},
        direction=direction,
    )
    curve = build_page([record]).figures()["effect-rate"]["data"][1]
    planted = np.log10(curve["x"]) ** 2
    assert curve["y"] == pytest.approx(sign * (planted - planted.mean()), abs=0.2)


def test_estimates_are_nearer_the_truth_than_single_runs():
    record = zoo.scattered(lambda p, instance, draws: instance + 3 * p["a"] + draws.gauss(0, 1), CUBE)
    table = Findings(record).configurations.dropna()
    truth = [3 * record.configurations[number]["a"] for number in table.index]
    assert (table["estimate"] - truth).std() < 0.25 < 0.9 < (table["mean"] - truth).std()


def test_nothing_is_claimed_past_the_values_tried():
    record = zoo.study("conditional")  # it fails above most = 30, and the search stays away from there
    tried = [record.configurations[run.configuration]["most"] for run in record.search_runs]
    scores = Findings(record).runs["adjusted"]
    curve = build_page([record]).figures()["effect-most"]["data"][1]
    assert (min(curve["x"]), max(curve["x"])) == (min(tried), max(tried))
    assert np.ptp(curve["y"]) < 1.5 * (scores.max() - scores.min())


@pytest.mark.parametrize("deterministic", [False, True])
def test_a_single_switch_gets_its_effect(deterministic):
    def run(params, instance, seed):
        return instance + params["on"] + 0.1 * zoo.noise(params, seed) * (not deterministic)

    study = zoo.tuned(run, {"on": Choice([False, True])}, defaults={"on": True}, deterministic=deterministic)
    assert study._page.figures()["effect-on"]["data"][0]["y"] == pytest.approx([0.5, -0.5], abs=0.1)


@pytest.mark.parametrize("runs", [20, 60, 400])
def test_noise_alone_names_no_parameter(runs):
    page = build_page([zoo.scattered(lambda p, instance, draws: instance + draws.gauss(0, 1), CUBE, runs)])
    assert "importance" not in page.tables()
    assert "stands out from chance" in page.body()


@pytest.mark.parametrize(("method", "seeds"), [("calibra", 1), pytest.param("optuna", 21, marks=pytest.mark.slow)])
def test_importance_survives_a_search_that_crowds_round_the_optimum(method, seeds):
    # Optuna tries only some 70 configurations, and about two studies in five miss by more than the tolerance.
    found = [importance(zoo.tuned(method=method, runs=400, seed=seed)._record) for seed in range(seeds)]
    shares = {name: statistics.median(each[name] for each in found) for name in found[0]}
    # Over the unit interval, the two squares have the same variance, so their weights of 8 and 2 give 16 to 1.
    assert shares == pytest.approx({"x": 16 / 17, "y": 1 / 17, "idle": 0}, abs=0.06)


def test_ablation_measures_each_planted_gain_and_the_page_shows_it(tmp_path):
    before = zoo.tuned(out=tmp_path)
    assert "tuner ablate" in before._page.body()
    study = tuner.ablate(tmp_path, runs=300, run=zoo.bowl, instances=[10, 20, 30], test_instances=range(11, 17), jobs=1)
    best, steps = study.best_params, study.ablation["steps"]
    planted = {"x": 8 * (0.6**2 - (best["x"] - 0.7) ** 2), "y": 2 * (0.6**2 - (best["y"] - 0.3) ** 2), "idle": 0}
    measured = {name: step["gain"] for step in steps for name in step["changes"]}
    assert list(measured)[:2] == ["x", "y"]
    assert measured == pytest.approx({name: planted[name] for name in measured}, abs=0.04)
    assert steps[-1]["total_gain"] == pytest.approx(sum(measured.values()))
    assert study.table("ablation")["Gain"].tolist() == list(measured.values())


def test_a_settled_timed_search_keeps_the_whole_effect_of_its_few_slow_runs():
    def seconds(params, instance, draws):
        return (6 if params["n"] == 0 else 1) * draws.lognormvariate(0, 0.05)

    record = zoo.scattered(seconds, {"n": Choice([0, 1])}, 800, cutoff=100.0, defaults={"n": 0})
    settled = [run for run in record.runs if run.number < 25 or record.configurations[run.configuration]["n"]]
    record = dataclasses.replace(record, runs=settled)
    assert (Findings(record).model_runs["excess"] == 0).all()
    (gain,) = fit_effects(record, ["n"]).gains({"n": 0}, [{"n": 1}])
    assert np.exp(gain) == pytest.approx(6, rel=0.15)
