"""The benchmark on real solvers: its judging, its store and its tuners, on a toy whose truth is known."""

import dataclasses
import json
import math
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from studies.real_solvers import __main__ as command
from studies.real_solvers import best, design, judging, report, schedule, store
from studies.real_solvers.allowance import TimeAllowance
from studies.real_solvers.isolation import Isolated
from studies.real_solvers.options import among, choice, real, switch, whole
from studies.real_solvers.peers.notation import RacersNotation
from studies.real_solvers.scenario import SolverScenario
from tuner import InputError

OPTIONS = {
    "x": real(0.9, 0, 1),
    "fast": switch(False),
    "idle": real(0.1, 0.01, 10, log=True),
    "mode": choice("plain", "deep, really", "stuck"),
    "depth": whole(3, 1, 9, log=True, when=among("mode", "deep, really")),
}


def slowness(params):
    """2.2 for the defaults, and 0.5 at best."""
    factor = 0.5 if params["fast"] else 1
    return factor * (1 + 2 * abs(params["x"] - 0.3))


def toy_solve(params, data, seed, cap=None):
    if params["mode"] == "stuck":
        return math.nan
    return data[0] * slowness(params) * random.Random(seed).uniform(0.9, 1.1)


def toy_generate(rng):
    size = rng.uniform(10, 30)
    return (size,), (size,)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    scenario = SolverScenario(
        name="toy",
        requirement=f"pytest=={pytest.__version__}",
        options=OPTIONS,
        solve=toy_solve,
        generate=toy_generate,
        results=tmp_path / "results",
        unit="ticks",
        cutoff=200,
        train_size=10,
        test_size=5,
    )
    monkeypatch.setattr(design, "SCENARIOS", (scenario,))
    return scenario


def offer(changes):
    return command.main(["offer", "--on", "toy", json.dumps(changes)])


def test_a_run_is_charged_its_time_or_its_cap(toy):
    allowance = TimeAllowance(toy, size=10, seed=0, default_time=50)
    time = allowance.run(toy.defaults, 0, 1)
    assert time == toy_solve(toy.defaults, toy.train[0].data, 1)
    assert allowance.run(toy.defaults, 0, 1, cap=5) == 5
    assert allowance.run(toy.changed({"mode": "stuck"}), 0, 1, cap=math.inf) == 200
    assert allowance.score(toy.changed({"mode": "stuck"}), 0, 1) == 2000
    assert allowance.left == pytest.approx(500 - time - 405)
    assert allowance.runs_capped == 1


@pytest.mark.parametrize("repeats", [True, False])
def test_the_gain_is_the_logarithm_of_the_speed_up(toy, repeats):
    scenario = dataclasses.replace(toy, repeats=repeats)
    assert judging.judge(scenario, toy.changed({"x": 0.3, "fast": True})) == pytest.approx(math.log(4.4))
    assert (scenario.results / "defaults-toy.json").exists() == repeats


def test_the_gain_in_a_quality_is_the_fall_of_its_mean(toy):
    scenario = dataclasses.replace(toy, cutoff=None, failure_score=9, solve=lambda params, *_: slowness(params))
    assert judging.judge(scenario, toy.changed({"x": 0.3})) == pytest.approx(1.2)
    failing = dataclasses.replace(scenario, solve=toy_solve)
    assert failing.score(toy.changed({"mode": "stuck"}), toy.train[0], 0) == 9


def test_the_best_known_is_raised_and_never_lowered(toy):
    with pytest.raises(InputError, match="no share"):
        best.share(toy, 0.1)
    offer({"fast": True})
    assert best.share(toy, math.log(2)) == pytest.approx(1)
    offer({"fast": True, "x": 0.3})
    offer({"x": 0.8})
    assert best.share(toy, math.log(2)) == pytest.approx(math.log(2) / math.log(4.4))
    store.forget(toy, store.BY_HAND)
    offer({"x": 0.7})
    assert store.read_note(toy, "best")["changes"] == {"fast": True, "x": 0.3}


def test_a_speed_up_in_seconds_is_measured_again_on_another_processor(toy):
    scenario = dataclasses.replace(toy, repeats=False)
    note = {"gain": 9.0, "changes": {"fast": True}, "processor": "another", "run_off": {}}
    store.write_note(scenario, "best", note)
    best.update(scenario)
    assert store.read_note(scenario, "best")["gain"] == pytest.approx(math.log(2))


def test_a_run_goes_on_where_it_stopped(toy, capsys):
    command.main(["run", "random", "--size", "1000", "--seeds", "1"])
    command.main(["run", "random", "--size", "1000", "--seeds", "2"])
    assert capsys.readouterr().err.count("seed 0") == 1
    assert [pick.seed for pick in store.load(toy)["random"]] == [0, 1]
    assert schedule.missing(["random"], [toy], [1000], seeds=2) == []
    assert [study.size for study in schedule.missing(["random"], [toy], seeds=1)] == [100, 200]


def test_results_of_a_changed_scenario_do_not_count(toy):
    command.main(["run", "random", "--seeds", "1"])
    for change in ({"cutoff": 300}, {"revision": 2}, {"options": {**OPTIONS, "x": real(0.8, 0, 1)}}):
        changed = dataclasses.replace(toy, **change)
        assert store.load(changed) == {}
        assert store.read_note(changed, "best") == {}


def test_one_failing_study_does_not_stop_the_others(toy, monkeypatch):
    monkeypatch.setitem(schedule.TUNERS, "broken", schedule.Entrant("math:sqrt"))
    assert command.main(["run", "broken", "random", "--seeds", "1"]) == 1
    assert list(store.load(toy)) == ["random"]


def test_a_trial_is_not_stored(toy, capsys):
    command.main(["try", "random", "--size", "50"])
    assert "gain" in capsys.readouterr().out
    assert store.load(toy) == {}


def test_shares_are_provisional_until_the_best_has_been_sought(toy, monkeypatch):
    monkeypatch.setattr(report, "WITH_LONG_RUNS", ["random"])
    assert "no shares" in report.tables([toy])
    command.main(["run", "random", "--seeds", "1"])
    assert "% (provisional) |" in report.tables([toy])
    assert "lacks long runs of random; a search by hand." in report.tables([toy])
    command.main(["run", "random", "--long"])
    offer({"fast": True, "x": 0.3})
    assert "provisional" not in report.tables([toy])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "randum"], "random"),
        (["table", "--on", "cpsat-job-shops"], "cpsat-job-shops"),
        (["run", "--redo"], "--redo needs"),
        (["offer", "{x"], "JSON object"),
        (["offer", '{"x": 2}'], "'x'"),
        (["offer", '{"depth": 2}'], "no effect unless"),
    ],
)
def test_bad_input_gets_a_message(toy, arguments, message):
    with pytest.raises(InputError, match=message):
        command.main(arguments)


def test_another_version_of_a_solver_is_refused(toy):
    with pytest.raises(InputError, match=r"needs pytest==1\.0, but"):
        schedule.check_solver(dataclasses.replace(toy, requirement="pytest==1.0"))


@pytest.mark.parametrize("as_logarithms", [False, True])
def test_configurations_survive_the_racers_words(toy, as_logarithms):
    notation = RacersNotation(toy, as_logarithms)
    uniform = random.Random(0).random
    for params in (toy.rules.sample(uniform) for _ in range(20)):
        decoded = notation.decode(notation.encode(params))
        assert decoded.pop("idle") == pytest.approx(params.pop("idle"), rel=1e-4)
        assert decoded == params


@pytest.mark.slow
@pytest.mark.parametrize("name", schedule.TUNERS)
def test_each_tuner_finds_the_gain_within_about_its_allowance(toy, name):
    try:
        schedule.check_tuner(name)
    except InputError as error:
        pytest.skip(str(error))
    size = {"smac": 20, "auto": 60, "auto-uncapped": 60, "gp": 250, "hebo": 250}.get(name, 400)  # these think long
    pick = schedule.perform(schedule.PlannedStudy(name, toy, size, seed=100))
    assert pick.gain > math.log(2)
    assert 0.7 < pick.spent < 1.15
    assert (pick.runs_capped > 0) == (name in ("auto", "random", "irace", "crace", "smac"))


@pytest.mark.slow
def test_the_scenarios_set_aside_are_not_even_imported():
    code = "import sys; from studies.real_solvers.__main__ import main; main(['table']); print(*sys.modules)"
    root = Path(__file__).parents[2]
    shown = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=True).stdout
    assert "clasp-tours" in shown
    assert "real_solvers.set_aside" not in shown


def test_a_crash_is_a_failed_run_but_a_kill_or_an_error_is_not():
    call = Isolated(eval, most_seconds=0.1)
    assert call("print('noise') or __import__('os').getpid()", {}) != os.getpid()
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        call("1 / 0", {})
    assert math.isnan(call("all(iter(lambda: 1, 0))", {}))
    with pytest.raises(RuntimeError, match="exit code -9"):
        call(f"__import__('signal').raise_signal({signal.SIGKILL:d})", {})
    assert call("1 + 1", {}) == 2
    call.close()
