import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import instances
import tuner
from solvers import haco
from tests.support import BOWL, ROOT, bowl, run_tuner, tune_bowl, without_times, write


def test_three_arguments_are_enough_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = tuner.tune(lambda params, instance, seed: abs(params["n"] - instance), {"n": tuner.Int(0, 50)}, [17])
    assert (study.best_params, study.path, list(tmp_path.iterdir())) == ({"n": 17}, None, [])
    assert "{'n': 17}" in repr(study)


def test_the_history_has_every_call_with_what_it_was_given():
    calls = []

    def run(params, instance, seed):
        calls.append((params["x"], params["y"], str(instance), seed, score := bowl(params, instance, seed)))
        params.clear()
        return SimpleNamespace(score=np.float64(score))

    history = tune_bowl(run).history
    assert list(history[["x", "y", "instance", "seed", "score"]].itertuples(index=False, name=None)) == calls


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_mappings_numbers_are_columns_of_the_history(jobs, tmp_path):
    def run(params, instance, seed):
        return {"score": params["x"], "memory": 2 * params["x"], "x": -1, "note": "fine"}

    tune_bowl(run, jobs=jobs, out=tmp_path)
    history = tuner.load(tmp_path).history
    assert list(history)[-2:] == ["memory", "measure_x"]
    assert (history.memory == 2 * history.score).all()


def test_a_parameter_named_like_a_column_keeps_both():
    history = tune_bowl(lambda p, i, s: p["seed"], space={"seed": tuner.Int(0, 9)}, defaults=None).history
    assert (history.param_seed == history.score).all()
    assert history.seed.max() > 9


def test_a_script_needs_no_main_guard_and_sends_each_instance_once(tmp_path):
    script = """
        import os, tuner

        class Heavy:
            def __init__(self, size): self.size = size
            def __setstate__(self, state):
                self.__dict__.update(state)
                open("unpickled", "a").write(".")

        print("script ran")
        study = tuner.tune(lambda p, heavy, s: print("chatter") or p["x"] * heavy.size + 0 * os.getpid(),
                           {"x": tuner.Float(1, 2)}, [Heavy(1), Heavy(2)], runs=100, jobs=2, method="calibra")
        print(study.best_params)
    """
    write(tmp_path, {"script.py": script})
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, env={"PYTHONPATH": str(ROOT)}, capture_output=True
    )
    assert done.stdout.decode().splitlines() == ["script ran", "{'x': 1.0}"], done.stderr
    assert len((tmp_path / "unpickled").read_text()) in (2, 4)


def test_a_users_own_solvers_and_instances_do_not_collide_with_ours(bowl_project):
    (bowl_project / "bowl.py").rename(bowl_project / "solvers.py")
    write(
        bowl_project, {"instances/a.txt": "1", "instances/b.txt": "2", "instances/__init__.py": "raise SystemExit(9)"}
    )
    words = ("study.toml", "--solver", "solvers.py:run", "--instances", "instances/*.txt", "--jobs", 2)
    assert "Better" in run_tuner(bowl_project, "calibra", *words)


def test_a_built_in_solver_brings_its_direction_aggregate_and_defaults():
    train = instances.load_all(["NRP-1-0.3", "NRP-1-0.5"])
    one, two = (tuner.tune(haco.run, haco.SPACE, train, method="calibra", runs=100, jobs=jobs) for jobs in (1, 2))
    result = one.to_dict()
    assert (result["direction"], result["aggregate"], result["default_params"]) == (
        "maximize",
        "relative",
        haco.DEFAULTS,
    )
    assert without_times(one) == without_times(two)


def test_unequal_scales_bring_a_warning_under_the_mean_alone(recwarn):
    def run(params, instance, seed):
        return bowl(params, instance, seed) * 5**instance

    tune_bowl(run, aggregate="relative")
    tune_bowl(run, instances=[1, 2])
    assert not recwarn
    with pytest.warns(tuner.TunerWarning, match="fold in scale.*on 3.*on 1.*relative"):
        tune_bowl(run)


def test_a_batch_too_small_for_the_workers_says_what_to_set():
    with pytest.warns(tuner.TunerWarning, match="--batch 16"):
        tune_bowl(batch=1, jobs=2, runs=30)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"defaults": {"x": 2, "y": 0.1}}, "defaults: parameter 'x' must be from 0 to 1, not 2"),
        ({"defaults": {"x": 0.5, "y": 0.105}}, "defaults: parameter 'y' .* steps of 0.01.*0.105"),
        ({"defaults": {"x": 0.5}}, "defaults: no value for .* 'y'"),
        ({"defaults": {"x": 0.5, "y": 0.1, "yy": 1}}, "unknown parameter 'yy'; did you mean 'y'"),
        ({"forbidden": ["x > 0.8"]}, "defaults: .* forbidden by the rule 'x > 0.8'"),
        ({"start": [{"x": "a"}]}, "start 1: parameter 'x' must be a number, not 'a'"),
        ({"space": {"x": tuner.Float(-1e308, 1e308)}}, "'x': the range .* is wider than a float holds"),
        ({"instances": []}, "at least one instance"),
        ({"instances": "abc"}, "instances must be a list, not 'abc'"),
        ({"method": "calibre"}, "did you mean 'calibra'"),
        ({"method": "optuna", "sampler": "tep"}, "did you mean 'tpe'"),
        ({"sampler": "tpe"}, "needs the method 'optuna'"),
        ({"direction": "minimise"}, "did you mean 'minimize'"),
        ({"aggregate": "relative", "defaults": None}, "no defaults"),
        ({"runs": 0}, "runs must be a whole number from 1 .* not 0"),
        ({"runs": 10.5}, "not 10.5"),
        ({"validation_runs": 1}, "validation_runs must be 0, or 2"),
        ({"jobs": 0}, "jobs .* not 0"),
        ({"seed": -1}, "seed .* not -1"),
        ({"timeout": 0}, "timeout .* above 0, not 0"),
        ({"failure_score": float("nan")}, "failure_score .* nan"),
    ],
)
def test_a_bad_definition_fails_before_the_first_run(options, message, tmp_path):
    with pytest.raises(tuner.InputError, match=message):
        tune_bowl(lambda *run: pytest.fail("it ran"), out=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_a_solver_that_cannot_be_called_or_sent_is_refused():
    with pytest.raises(tuner.InputError, match=r"must take \(params, instance, seed\).*, not \(params\)"):
        tuner.tune(lambda params: 0, BOWL, [1])
    numbers = (number for number in range(9))
    with pytest.raises(tuner.InputError, match="jobs=1"):
        tune_bowl(lambda *run: next(numbers), jobs=2)


def test_a_missing_extra_is_named_before_the_first_run(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(tuner.InputError, match=r"needs torch.*\[gp\]"):
        tune_bowl(lambda *run: pytest.fail("it ran"), method="optuna", sampler="gp")
