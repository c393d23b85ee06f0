"""The validated speed-up: against exact bounds, simulation, and machines that do not keep their pace."""

import dataclasses
import itertools
import math

import numpy as np
import pytest
from scipy import stats

import tuner
from studies.benchmarks import calibration_times
from studies.benchmarks.calibration import misses
from studies.benchmarks.calibration_times import KINDS, TimeCell
from tests.support import BOWL, BOWL_DEFAULTS, bowl, depth, noise, tune_bowl
from tuner.analysis.formats import factor_text
from tuner.analysis.gains import Scores
from tuner.analysis.validation import fresh_cells, judge, measured
from tuner.scenario.scenario import make_scenario

CUTOFF = 100.0
UNTIMED = make_scenario(bowl, BOWL, [0], test_instances=range(1, 201), defaults=BOWL_DEFAULTS).definition
TIMED = dataclasses.replace(UNTIMED, cutoff=CUTOFF)
KIND = {kind.name: kind for kind in KINDS}


def judged(default, tuned, instances=None, definition=TIMED):
    places = np.arange(len(default)) % (instances or len(default))
    return judge(definition, Scores(places + 1, np.minimum(np.column_stack([default, tuned]), CUTOFF)))


def test_the_speedup_is_the_ratio_of_penalised_means_in_which_each_instance_counts_once():
    found = judged([10, CUTOFF, 30], [5, 20, math.nan], instances=2)
    assert found.default == (20 + 1000) / 2
    assert found.tuned == ((5 + 1000) / 2 + 20) / 2
    assert found.speedup == found.default / found.tuned
    assert found.gain == found.default - found.tuned
    assert (found.default_timeouts, found.tuned_timeouts) == (1, 0)
    assert (found.tuned_failures, found.pairs, found.failed_pairs) == (1, 3, 0)


@pytest.mark.parametrize("timeouts", [3, 20, 60])
def test_for_time_outs_alone_the_low_end_is_clopper_and_pearsons(timeouts):
    tuned = np.where(np.arange(200) < timeouts, CUTOFF, 1e-6)
    most = stats.binomtest(timeouts, 200).proportion_ci().high
    low = judged(np.full(200, CUTOFF), tuned).speedup_ci[0]
    assert low <= 1.03 / most
    assert low >= (0.85 if timeouts == 3 else 0.97) / most  # so few make the interval wider, as Student's is


def test_with_many_light_tailed_pairs_the_interval_is_the_delta_methods():
    default, tuned = np.random.default_rng(0).lognormal([[1], [0]], 0.2, size=(2, 3000))
    error = stats.sem(default / default.mean() - tuned / tuned.mean())
    found = judged(default, tuned, instances=1)
    reaches = np.log(np.array(found.speedup_ci) / found.speedup) / error
    assert reaches == pytest.approx([-1.96, 1.96], abs=0.2)


def test_the_verdict_the_gain_and_the_speedup_always_agree():
    rng = np.random.default_rng(1)
    verdicts = set()
    for _ in range(300):
        pairs = int(rng.choice([2, 3, 6, 20, 70]))
        times = rng.lognormal(rng.normal(2, 1, size=(2, 1)), rng.choice([0.01, 0.3, 1.5]), size=(2, pairs))
        times = times.round(rng.choice([0, 6]))
        times[rng.random(times.shape) < rng.choice([0, 0, 0.1])] = math.nan
        found = judged(*times, instances=int(rng.integers(1, pairs + 1)))
        if found.speedup is None:
            continue
        (low, high), (least, most) = found.speedup_ci, found.gain_ci
        assert 0 < low <= found.speedup <= high < math.inf
        assert least <= found.gain <= most
        assert (low > 1) == (least > 0) == (found.verdict == "better")
        assert (high < 1) == (most < 0) == (found.verdict == "worse")
        verdicts.add(found.verdict)
    assert verdicts == {"better", "worse", "unclear"}


def test_exchanging_the_sides_or_the_unit_changes_nothing_else():
    default, tuned = np.random.default_rng(2).lognormal([[3], [2]], 1, size=(2, 40))
    low, high = judged(default, tuned).speedup_ci
    assert judged(tuned, default).speedup_ci == pytest.approx((1 / high, 1 / low))
    in_hours = dataclasses.replace(TIMED, cutoff=CUTOFF / 4096)
    rows = np.minimum(np.column_stack([default, tuned]), CUTOFF) / 4096
    assert judge(in_hours, Scores(np.arange(1, 41), rows)).speedup_ci == pytest.approx((low, high))


def test_two_stalls_of_the_defaults_prove_nothing_but_do_not_hide_a_tenfold_speedup():
    default, tuned = np.random.default_rng(3).lognormal(1, 0.4, size=(2, 100))
    default[:2] = CUTOFF
    assert judged(default, tuned).speedup > 5
    assert judged(default, tuned).verdict == "unclear"
    assert judged(default, tuned / 10).verdict == "better"


def test_equal_times_one_pair_and_times_of_zero_claim_nothing_false():
    assert judged([3, 8, 5] * 5, [3, 8, 5] * 5).verdict == "unclear"
    assert judged([CUTOFF] * 9, [CUTOFF] * 9).verdict == "unclear"
    assert judged([2, 2], [1, 1]).verdict == "unclear"
    assert judged([8], [1]).speedup_ci is None
    instant = judged(np.arange(20, 40), np.zeros(20))
    assert instant.speedup is None
    assert instant.verdict == "better"


def test_a_deterministic_speedup_on_all_of_a_few_instances_is_exact():
    definition = dataclasses.replace(TIMED, deterministic=True, test_instances=TIMED.test_instances[:2])
    assert judged([4, 8], [1, 3], definition=definition).speedup_ci == (3, 3)


@pytest.mark.parametrize(("speedup", "text"), [(2.345, "2.3"), (1.004, "1.004"), (0.9996, "0.9996"), (1234.5, "1,234")])
def test_rounding_never_makes_a_speedup_read_as_none(speedup, text):
    assert factor_text(speedup) == text


@pytest.mark.parametrize(
    "name",
    ["Rare stalls, 2% on both sides", "Hundredfold instances that disagree", "One side heavier: log-normal 0.25 and 1"],
)
def test_a_few_cells_of_the_calibration(name):
    assert not misses(calibration_times.simulate(TimeCell(KIND[name], 30, 60), 200, seed=1), 200)


def test_twice_as_fast_on_thirty_instances_is_found():
    assert calibration_times.simulate(TimeCell(KIND["Hundredfold instances"], 30, 150), 100, seed=1).power > 0.9


def test_the_calibrations_true_means_are_those_of_its_draws():
    kind = dataclasses.replace(KIND["Hundredfold instances that disagree"], cutoff=4, stalls=(0.01, 0.02))
    cell = TimeCell(kind, 9, 9)
    times = calibration_times.draw_times(cell, 0.7, 40_000, np.random.default_rng(0))
    drawn = np.where(times == 4, 40, times).mean(axis=(0, 1))
    assert drawn == pytest.approx(calibration_times.true_means(cell, 0.7), rel=0.03)


@pytest.mark.parametrize(("instances", "pairs"), [(1, 20), (6, 24), (7, 28), (30, 30)])
@pytest.mark.parametrize("pace", [lambda run: 1 + run / 10, lambda run: 2 - run % 2], ids=["slowing", "cold cache"])
def test_a_machine_that_changes_its_pace_favours_neither_side(instances, pairs, pace):
    definition = dataclasses.replace(TIMED, test_instances=TIMED.test_instances[:instances])
    steps = measured(definition, fresh_cells(definition, pairs, "validation"), [BOWL_DEFAULTS, {"x": 0.0, "y": 0.0}])
    with pytest.raises(StopIteration) as end:
        steps.send([pace(number) for number, _ in enumerate(next(steps))])
    found = judge(definition, end.value.value)
    assert found.speedup == pytest.approx(1)
    assert found.verdict == "unclear"


def test_a_study_on_a_slowing_machine_finds_no_gain_where_there_is_none():
    clock = itertools.count()

    def run(params, instance, seed):
        slowness = 1 + 3 * depth(params) * (instance <= 3)
        return slowness * 1.002 ** next(clock)

    study = tune_bowl(run, cutoff=CUTOFF, capping=False, test_instances=range(4, 14), validation_runs=80, runs=60)
    assert study.best_params != BOWL_DEFAULTS
    assert study.validation.speedup == pytest.approx(1, abs=1e-4)
    assert study.validation.verdict == "unclear"


def test_a_timed_study_speaks_of_times_from_validation_to_ablation(tmp_path, command):
    def run(params, instance, seed):
        luck = math.exp(0.1 * noise(params, instance, seed))
        return luck * (50 if instance == 4 else 1 + instance % 3) * math.exp(2 * depth(params))

    options = {"test_instances": range(4, 34), "validation_runs": 120, "out": tmp_path / "s"}
    study = tune_bowl(run, cutoff=CUTOFF, penalty=2, **options)
    runs = study.history.query("purpose == 'validation'")
    assert (runs["cutoff"] == CUTOFF).all()
    times = runs["score"].where(runs["status"] == "finished", 2 * CUTOFF)
    is_default = runs["x"] == BOWL_DEFAULTS["x"]
    found = command("show", tmp_path / "s", "--json").json["validation"]
    assert found["speedup"] == pytest.approx(times[is_default].mean() / times[~is_default].mean())
    assert found["speedup_ci"] == list(study.validation.speedup_ci)
    assert (found["default_timeouts"], found["tuned_timeouts"], found["verdict"]) == (2, 0, "better")
    summary = command("show", tmp_path / "s").out
    assert f"{found['speedup']:.1f} times as fast" in summary
    assert "Time-outs at the cut-off of 100: 0 against 2" in summary
    assert "of solver time" in summary

    steps = tuner.ablate(tmp_path / "s", run=run, runs=300, jobs=1).ablation["steps"]
    assert math.prod(step["speedup"] for step in steps) == pytest.approx(steps[-1]["total_speedup"])
    assert steps[-1]["total_speedup"] == pytest.approx(found["speedup"], rel=0.1)


def test_a_study_without_a_cutoff_has_no_such_fields_or_columns():
    study = tune_bowl(runs=45)
    assert study.validation.speedup is None
    assert "speedup" not in study.to_dict()["validation"]
    assert "status" not in study.history
