"""What every method must do under a cut-off and an allowance of solver time, on solvers that count their work."""

import math
import random

import numpy as np
import pytest

import tuner
from tests.tuner.methods.driving import Drive, drive, methods
from tuner.methods.protocol import Run
from tuner.targets.result import Status

# The sampler gp takes minutes over these, and shares its caps with the other samplers. One test below has it.
every_method = methods(gp=False, slow=("auto", "tpe", "cmaes", "qmc"))
SPACE = {name: tuner.Float(0, 1) for name in "abc"}
DEFAULTS = {"a": 0.6, "b": 0.4, "c": 0.5}
BEST = {"a": 0.4, "b": 0.6, "c": 0.1}
SIZES = [100, 160, 250, 400, 630, 1000]
NO_LIMIT = 10_000_000


def slowness(params):
    return math.exp(6 * sum((params[name] - BEST[name]) ** 2 for name in BEST))


def luck(params, instance, seed, spread=0.3):
    return random.Random(f"{params}{instance}{seed}").lognormvariate(0, spread)


def work(params, instance, seed):
    return round(SIZES[instance] * slowness(params) * luck(params, instance, seed))


DEFAULT_RUN = np.mean(SIZES) * slowness(DEFAULTS)
CUTOFF = 50_000


def timed(method, default_runs=100, solver=work, space=SPACE, **options):
    usual = {"defaults": DEFAULTS, "runs": NO_LIMIT, "cutoff": CUTOFF, "solver_time": default_runs * DEFAULT_RUN}
    return drive(solver, space, options.pop("instances", len(SIZES)), **usual | options, **method)


def times(search):
    """In the order proposed. A failure costs its cap."""
    results = [search.results[number] for number in range(len(search.runs))]
    return [(run.cutoff or CUTOFF) if r.failed else r.score for run, r in zip(search.runs, results, strict=True)]


@every_method
@pytest.mark.parametrize("options", [{}, {"capping": False}, {"batch": 200}], ids=str)
def test_one_job_starts_no_run_once_the_time_is_spent(method, options):
    search = timed(method, **options).sliding()
    assert sum(times(search)[:-1]) < search.task.solver_time
    assert sum(times(search)) > 0.7 * search.task.solver_time


@every_method
def test_the_time_is_seconds_without_a_cut_off(method):
    def mild(params, instance, seed):
        return work(params, instance, seed) ** 0.3

    search = timed(method, solver=mild, cutoff=None, solver_time=150 * DEFAULT_RUN**0.3).sliding()
    assert 0.7 < sum(times(search)) / search.task.solver_time < 1.1
    assert {run.cutoff for run in search.runs} == {None}
    assert slowness(search.method.pick()) < slowness(DEFAULTS)


@every_method
def test_failures_cost_their_caps_and_never_win(method):
    def brittle(params, instance, seed):
        return None if params["c"] < 0.3 and instance == 0 else work(params, instance, seed)

    search = timed(method, solver=brittle, default_runs=200).sliding()
    assert any(result.failed for result in search.results.values())
    assert sum(times(search)[:-1]) < search.task.solver_time
    assert search.method.pick()["c"] >= 0.3


@every_method
def test_the_runs_end_it_where_they_end_first(method):
    assert 60 < len(timed(method, runs=80, default_runs=10_000).sliding().runs) <= 80


@every_method
def test_workers_overrun_by_the_runs_under_way_at_most_and_a_replay_agrees(method):
    search = timed(method, asynchronous=True)
    search.asynchronously(workers=16)
    replay = Drive(work, search.task)
    heard = 0
    for proposal in search.events:
        if proposal is None:
            assert heard < search.task.solver_time
            replay.ask()
        else:
            replay.tell(proposal)
            heard += replay.results[proposal].score
    assert replay.ask() is None
    assert replay.runs == search.runs
    assert replay.method.pick() == search.method.pick()


@every_method
def test_caps_spare_the_defaults_and_are_whole_where_work_is_counted(method):
    capped = [run for run in timed(method).sliding().runs if run.cutoff is not None]
    assert len(capped) > 20
    assert all(run.params != DEFAULTS for run in capped)
    assert all(0 < run.cutoff < CUTOFF for run in capped)
    assert all(run.cutoff % 1 == 0 for run in capped)
    assert {run.cutoff for run in timed(method, capping=False).sliding().runs} == {None}


@pytest.mark.slow
@methods(auto=False, gp=False)  # auto finds this optimum either way; studies/benchmarks/time_and_priors.py measures it
def test_capping_finds_more_in_the_same_time_where_most_settings_are_far_slower(method):
    def steep(params, instance, seed):
        return round(work(params, instance, seed) * slowness(params) / slowness(DEFAULTS))

    def regret(capping):
        searches = [timed(method, 120, steep, capping=capping, seed=seed).sliding() for seed in range(6)]
        return np.mean([math.log(slowness(search.method.pick())) for search in searches])

    assert regret(capping=True) < 0.7 * regret(capping=False)


def with_modes(method, times_by_mode, **options):
    """One choice decides the time on each instance. The defaults are the first mode."""

    def solver(params, instance, seed):
        return times_by_mode[params["mode"]][instance] * luck(params, instance, seed, spread=0.1)

    space = {"mode": tuner.Choice(list(times_by_mode)), "idle": tuner.Float(0, 1)}
    usual = next(iter(times_by_mode.values()))
    settings = {"defaults": {"mode": "usual", "idle": 0.5}, "cutoff": 1000, "solver_time": 400 * np.mean(usual)}
    return timed(method, solver=solver, space=space, instances=len(usual), **settings | options).sliding()


@every_method
@pytest.mark.parametrize("easy", [2, 10])
def test_slow_on_easy_instances_and_fast_on_hard_ones_wins(method, easy):
    modes = {"usual": [0.1] * 6 + [100] * 2, "thorough": [easy] * 6 + [20] * 2, "poor": [1] * 6 + [500] * 2}
    assert with_modes(method, modes).method.pick()["mode"] == "thorough"


@every_method
def test_a_winner_past_its_cap_is_run_again_at_a_higher_one(method):
    search = with_modes(method, {"usual": [1, 20, 20, 20, 20], "lopsided": [25, 2, 2, 2, 2]})
    assert search.method.pick()["mode"] == "lopsided"
    tries = {}
    for number, run in enumerate(search.runs):
        tries.setdefault(str(run[:3]), []).append((run.cutoff or 1000, search.results[number].status))
    repeated = [each for each in tries.values() if len(each) > 1]
    assert repeated or method["method"] == "auto"  # whose finalists are mostly new points, and never capped
    for (cap, status), (next_cap, _), *_ in repeated:
        assert status is Status.CUT_OFF
        assert next_cap > cap


@every_method
@pytest.mark.parametrize("deterministic", [False, True])
def test_a_time_out_that_hides_behind_a_cap_never_wins(method, deterministic):
    modes = {"usual": [1, 20, 20, 20, 20], "reckless": [5000, 2, 2, 2, 2]}
    assert with_modes(method, modes, deterministic=deterministic).method.pick()["mode"] == "usual"


@every_method
def test_defaults_that_time_out_on_some_instances_are_beaten(method):
    modes = {"usual": [5, 50, 200, 2000], "steady": [20, 80, 300, 400]}
    search = with_modes(method, modes, penalty=100)
    assert search.method.pick()["mode"] == "steady"


@every_method
def test_more_time_goes_on_from_what_is_known(method):
    first = timed(method, 60).sliding()
    second = first.next_stage(NO_LIMIT, solver_time=60 * DEFAULT_RUN)
    assert second.method.pick() == first.method.pick()
    second.sliding()
    assert 0.7 * second.task.solver_time < sum(times(second))
    assert sum(times(second)[:-1]) < second.task.solver_time
    assert slowness(second.method.pick()) < slowness(DEFAULTS)


@every_method
@pytest.mark.parametrize(("solver_time", "runs"), [(0, 0), (-5, 0), (1, 1)])
def test_a_time_too_short_for_a_run_keeps_the_defaults(method, solver_time, runs):
    search = timed(method).next_stage(NO_LIMIT, solver_time).sliding()
    assert len(search.runs) == runs
    assert search.method.pick() == DEFAULTS


@every_method
def test_times_of_zero_are_taken(method):
    def solver(params, instance, seed):
        return 0 if instance < 2 or params["a"] < 0.3 else work(params, instance, seed)

    assert timed(method, solver=solver, runs=200).sliding().method.pick()["a"] < 0.3


@methods(slow=["auto"])
def test_a_small_deterministic_space_is_run_in_full_where_the_time_is_sure_to_do(method):
    space = {"a": tuner.Choice([0.3, 0.6]), "b": tuner.Choice([0.4, 0.7]), "c": 0.5}
    search = timed(method, space=space, deterministic=True, solver_time=24 * CUTOFF).sliding()
    assert len(search.runs) == 24
    assert search.runs[-1] == Run(*search.runs[-1][:3], cutoff=None)
    assert search.method.pick() == {"a": 0.3, "b": 0.7, "c": 0.5}


def test_auto_keeps_to_the_time():
    search = timed({"method": "auto"}, runs=200).sliding()
    assert sum(times(search)[:-1]) < search.task.solver_time


def test_calibra_says_when_the_time_ends_within_its_first_design():
    assert "first design" in timed({"method": "calibra"}, 3).sliding().method.stopped


def test_neither_the_penalty_nor_one_hard_instance_rules_calibras_main_effects():
    def solver(params, instance, seed):
        if instance == 0:
            return 3000 * (1.3 if params["b"] > 0.5 else 1)
        is_unlucky = instance == 1 and min(params.values()) > 0.5
        return 1e9 if is_unlucky else 100 * (4 if params["a"] > 0.5 else 1)

    search = timed({"method": "calibra"}, solver=solver, runs=1200, solver_time=None, cutoff=5000, capping=False)
    factorial = search.sliding(stop_after=100).method.notes[0]
    assert factorial.cells == len(SIZES)
    assert factorial.effects["a"] > 2 * factorial.effects["b"]
    assert factorial.effects["b"] > factorial.effects["c"]
