"""auto in large spaces and on run times, against solvers whose best settings are known."""

import math
import random

import pytest

import tuner
from tests.tuner.methods.driving import drive
from tuner.methods.notes import ChangesNote

INSTANCES = 8
SWITCHES = {f"s{number}": tuner.Choice([False, True]) for number in range(30)}
KNOBS = {f"k{number}": tuner.Float(0, 1) for number in range(10)}
SPACE = SWITCHES | KNOBS
DEFAULTS = dict.fromkeys(SWITCHES, False) | dict.fromkeys(KNOBS, 0.35)
NO_LIMIT = 10_000_000


def luck(*run):
    return random.Random(repr(run))


def timed(slowness, default_runs, spread=0.15, space=SPACE, **options):
    """`slowness` gives the logarithm of a configuration's time over the defaults'."""

    def solver(params, instance, seed):
        return 100 * (1 + instance / 4) * math.exp(slowness(params) + luck(params, instance, seed).gauss(0, spread))

    timing = {"cutoff": 3000, "solver_time": 190 * default_runs, "runs": NO_LIMIT}
    defaults = {name: DEFAULTS[name] for name in space}
    return drive(solver, space, INSTANCES, defaults=defaults, **timing, **options).sliding()


def changed(params):
    return {name for name, value in params.items() if value != DEFAULTS[name]}


def three_gains(params):
    return -0.5 * params["s3"] - 0.3 * params["s11"] - 0.4 * (params["k2"] - 0.35) + 0.8 * params["s7"]


@pytest.fixture(scope="module")
def search():
    return timed(three_gains, 120)


def test_the_pick_has_the_changes_that_matter_and_few_others(search):
    pick = search.method.pick()
    assert changed(pick) >= {"s3", "s11", "k2"}
    assert len(changed(pick)) <= 7


def test_its_steps_lead_from_the_largest_change_to_the_pick(search):
    (note,) = [note for note in search.method.notes if isinstance(note, ChangesNote)]
    assert note.steps[0].changed == ["s3"]
    assert note.steps[-1].params == search.method.pick()
    assert [len(changed(step.params)) for step in note.steps] == list(range(1, len(note.steps) + 1))
    for step in note.steps:
        assert step.gain == pytest.approx(-three_gains(step.params), abs=0.2)


@pytest.mark.slow
def test_a_limit_keeps_the_largest_changes():
    assert changed(timed(three_gains, 120, max_changes=2).method.pick()) == {"s3", "s11"}


@pytest.mark.slow
def test_a_gain_that_needs_three_changes_at_once_is_found():
    def slowness(params):
        count = params["s1"] + params["s2"] + params["s3"]
        return -0.8 if count == 3 else 0.05 * count

    picks = [timed(slowness, 200, seed=seed).method.pick() for seed in range(3)]
    assert [slowness(pick) for pick in picks] == [-0.8] * 3


@pytest.mark.slow
def test_many_small_gains_add_up():
    def slowness(params):
        return -0.06 * sum(params[f"s{number}"] for number in range(10))

    assert slowness(timed(slowness, 400).method.pick()) <= -0.06 * 8


@pytest.mark.slow
def test_zero_is_found_where_it_means_off():
    space = {name: KNOBS[name] for name in ("k0", "k1", "k2")}
    pick = timed(lambda params: 0.2 * abs(params["k1"] - 0.35) - (params["k0"] == 0), 100, space=space).method.pick()
    assert pick["k0"] == 0


@pytest.mark.slow
def test_a_default_on_a_spike_stays_while_the_others_move():
    def slowness(params):
        return 0.5 * (params["k0"] != 0.35) - 0.3 * params["k0"] - params["k1"]

    pick = timed(slowness, 100, space={name: KNOBS[name] for name in ("k0", "k1", "k2")}).method.pick()
    assert pick["k0"] == 0.35
    assert pick["k1"] > 0.9


@pytest.mark.slow
def test_a_quicker_median_does_not_win_where_time_outs_pay_for_it():
    def solver(params, instance, seed):
        draw = luck(params, instance, seed)
        if params["s0"] and draw.random() < 0.12:
            return 1e9
        return (60 if params["s0"] else 100) * (1.5 - params["k0"]) * draw.lognormvariate(0, 0.3)

    space = {"s0": SPACE["s0"], "k0": SPACE["k0"], "k1": SPACE["k1"]}
    options = {"defaults": {name: DEFAULTS[name] for name in space}, "cutoff": 1500, "solver_time": 60_000}
    for seed in range(3):
        pick = drive(solver, space, INSTANCES, runs=NO_LIMIT, seed=seed, **options).sliding().method.pick()
        assert not pick["s0"]
        assert pick["k0"] > 0.8


@pytest.mark.slow
def test_poor_defaults_do_not_trap_it():
    def solver(params, instance, seed):
        return sum((value - 0.8) ** 2 for value in params.values()) + luck(params, instance, seed).gauss(0, 0.03)

    pick = drive(solver, KNOBS, defaults=dict.fromkeys(KNOBS, 0.05), runs=200).sliding().method.pick()
    assert pick == pytest.approx(dict.fromkeys(KNOBS, 0.8), abs=0.15)
