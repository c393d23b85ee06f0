"""Cut-offs and solver time, with a solver that counts its work."""

import dataclasses
import json
import logging
import math
import re
import warnings

import pytest

import tuner
from tests.support import BOWL, BOWL_STUDY, bowl, run_tuner, start_tuner, stored_runs, wait_until, without_times, write
from tests.tuner.engine.fakes import DEFAULTS, TEST, TRAIN, Heedless, search_of, stopping, timed, told, use_method, work
from tuner.scenario.scenario import make_scenario
from tuner.targets.result import Status


@pytest.fixture
def heedless(monkeypatch):
    use_method(monkeypatch, Heedless)


def times_of(study, purpose="search"):
    return [run.score for run in study._record.runs if run.purpose == purpose]


def test_a_run_gets_the_cap_that_its_method_asks_for_and_validation_the_full_one(heedless):
    with timed() as tuning:
        runs = told(tuning, lambda params, instance, seed, cutoff: work(params, instance, seed))
    assert [run.cutoff for run in runs[:4]] == [60, 4, 60, 60]
    assert {run.cutoff for run in runs if run.purpose == "validation"} == {60}
    for run, stored in zip(runs, tuning.study._record.runs, strict=True):
        true_time = work(run.params, run.instance, run.seed)
        assert stored.cutoff == run.cutoff
        assert stored.score == min(true_time, run.cutoff)
        assert (stored.result.status is Status.CUT_OFF) == (true_time >= run.cutoff)
    assert tuning.study.to_dict()["failed_runs"] == 0


def test_without_capping_every_run_gets_the_full_cutoff(heedless):
    with timed(capping=False) as tuning:
        assert {run.cutoff for run in told(tuning)} == {60}


@pytest.mark.parametrize(("score", "status"), [(math.inf, "cut off"), (1e300, "cut off"), (-math.inf, "failed")])
def test_an_endless_time_is_cut_off(score, status):
    with timed() as tuning:
        tuning.tell(tuning.ask(), score)
    assert tuning.study._record.runs[0].result.status == status


@pytest.mark.parametrize("workers", [1, 8])
def test_the_engine_ends_a_heedless_method_with_the_run_that_spends_the_time(heedless, workers):
    with timed() as tuning:
        told(tuning, workers=workers)
    times = times_of(tuning.study)
    assert sum(times[:-1]) < 700 <= sum(times)
    assert tuning.study.to_dict()["solver_time"] == sum(times)
    assert tuning.study.status == "finished"


def test_an_asynchronous_search_overruns_by_no_more_than_the_runs_under_way(heedless):
    spent = []

    def solver(*run):
        spent.append(stopping(*run))
        return spent[-1]

    with timed(asynchronous=True, validation_runs=0) as tuning:
        told(tuning, solver, workers=5)
    assert sum(spent[:-5]) < 700 <= sum(spent)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "calibra", "optuna"])
def test_the_result_is_the_same_on_any_workers_and_across_closings(method, tmp_path):
    options = {"method": method, "test_instances": TEST, "solver_time": 600, "runs": 400}
    with timed(**options) as unbroken:
        told(unbroken)
    assert 200 < sum(times_of(unbroken.study)) < 600 + 60
    for sitting in range(100):
        with timed(**options, out=tmp_path) as tuning:
            told(tuning, workers=7, tells=45, seed=sitting)
        if tuning.done:
            break
    assert without_times(tuning.study) == without_times(unbroken.study)
    assert tuning.study.validation == unbroken.study.validation


def test_runs_is_a_limit_only_where_it_is_given(heedless):
    def quick(*_):
        return 0.06

    for options, runs in [({}, 1017), ({"runs": 1000}, 1000)]:
        with timed(solver_time=61, validation_runs=0, **options) as tuning:
            assert len(told(tuning, quick)) == runs


def test_runs_that_take_no_time_do_not_go_on_for_ever(heedless):
    with timed(validation_runs=0) as tuning:
        assert len(told(tuning, lambda *_: 0)) < 1010
    assert "took no solver time" in tuning.study.to_dict()["stopped"]


def test_a_raised_solver_time_is_spent_and_its_pick_validated_anew(heedless):
    with timed() as tuning:
        told(tuning)
        first = tuning.study
        for wrong, words in [({"solver_time": 500}, "at least the 700"), ({"runs": 5000}, "raise solver_time")]:
            with pytest.raises(tuner.InputError, match=words):
                tuning.extend(**wrong)
        tuning.extend(solver_time=700)
        assert tuning.done
        tuning.extend(solver_time=2000)
        told(tuning, workers=4)
    times = times_of(tuning.study)
    assert sum(times[:-1]) < 2000 <= sum(times)
    assert tuning.study.validation.pairs > first.validation.pairs


def test_without_a_cutoff_solver_time_sums_the_seconds(heedless):
    with timed(cutoff=None, solver_time=20, validation_runs=0) as tuning:
        run = tuning.ask()
        with pytest.raises(tuner.InputError, match="tell needs seconds="):
            tuning.tell(run, 5)
        while run:
            tuning.tell(run, 5, seconds=0.5)
            run = tuning.ask()
    assert len(tuning.study.history) == 40


@pytest.mark.parametrize("hardness", [None, 1, 5], ids=["no test instances", "like ones", "harder ones"])
def test_validation_takes_about_the_share_that_was_announced(heedless, hardness):
    test_instances = hardness and [hardness * each for each in TEST]
    with timed(solver_time=6000, cutoff=200, test_instances=test_instances) as tuning:
        runs = told(tuning, workers=3)
    study = tuning.study
    times = times_of(study, "validation")
    assert 0.2 < sum(times) / 6000 < 0.4
    assert len(times) == 2 * study.validation.pairs
    sides = [run.params == DEFAULTS for run in runs if run.purpose == "validation"]
    assert all(first != second for first, second in zip(sides[::2], sides[1::2], strict=True))


def test_a_negative_time_from_the_users_own_loop_is_refused():
    with timed() as tuning:
        run = tuning.ask()
        with pytest.raises(tuner.InputError, match="cannot be negative, not -1; the run is still pending"):
            tuning.tell(run, -1)


def test_a_cutoff_that_the_defaults_mostly_miss_brings_one_warning():
    with pytest.warns(tuner.TunerWarning, match="reached the cut-off of 3.*raise cutoff") as caught:  # noqa: SIM117
        with timed(cutoff=3, solver_time=300) as tuning:
            told(tuning)
    assert len(caught) == 1


def test_capped_runs_and_unequal_instances_bring_no_warning(heedless):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with timed(instances=[0.01, 1, 3], solver_time=1000) as tuning:
            told(tuning)
    assert len(search_of(tuning.study)) > 50


def test_a_solver_time_for_a_few_runs_brings_a_warning():
    with pytest.warns(tuner.TunerWarning, match=r"solver_time 61 was spent after \d runs"):  # noqa: SIM117
        with timed(solver_time=61, instances=[4, 5]) as tuning:
            told(tuning)


@pytest.mark.parametrize(
    ("options", "key", "words"),
    [
        ({"cutoff": 0}, "cutoff", "above 0, not 0"),
        ({"cutoff": 9, "direction": "maximize"}, "direction", "a time to minimise"),
        ({"cutoff": 9, "aggregate": "relative"}, "aggregate", "cannot be 'relative'"),
        ({"cutoff": 9, "failure_score": 99}, "failure_score", "set penalty instead"),
        ({"cutoff": 9, "score": "cpu", "timeout": 5}, "timeout", "no run could reach the cutoff"),
        ({"cutoff": 9, "penalty": 0.5}, "penalty", "1 or more"),
        ({"cutoff": 9, "solver_time": 5}, "solver_time", "a single run may use up"),
        ({"penalty": 10}, "penalty", "set cutoff too"),
        ({"capping": True}, "capping", "set cutoff too"),
        ({"max_changes": 1, "defaults": None}, "max_changes", "no defaults"),
        ({"max_changes": 1, "start": [{"x": 0}, {"x": 0, "y": 0}]}, "start", r"start 2 changes 2 parameters \(x, y\)"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(options, key, words):
    def solver(params, instance, seed, cutoff=None):
        return 1

    with pytest.raises(tuner.InputError, match=words) as caught:
        make_scenario(solver, BOWL, TRAIN, **{"defaults": DEFAULTS, **options})
    assert caught.value.key == (key,)


def test_only_measured_times_with_a_cutoff_are_asynchronous_by_default():
    def definition(solver, **options):
        return make_scenario(solver, BOWL, TRAIN, **options).definition

    assert definition(bowl, cutoff=9, score="cpu").asynchronous
    assert not definition(bowl, cutoff=9, score="cpu", asynchronous=False).asynchronous
    assert not definition(bowl, score="cpu").asynchronous
    assert not definition(None, cutoff=9).asynchronous


def test_a_functions_clock_tells_studies_apart_and_a_programs_leaves_its_folder_as_it_was():
    plain, measured = (make_scenario(bowl, BOWL, TRAIN, score=score).definition for score in (None, "time"))
    assert plain.folder_names("")[1] != measured.folder_names("")[1]
    program = tuner.Program(["echo", "{params}", "{instance}"], ".", score="time")
    definition = make_scenario(program, BOWL, TRAIN).definition
    assert definition.is_measured
    assert definition.folder_names("") == dataclasses.replace(definition, score=None).folder_names("")


def test_changes_leave_out_a_woken_parameter_at_its_default():
    space = {
        "on": tuner.Choice([False, True]),
        "a": tuner.Int(1, 2, when="on"),
        "b": tuner.Int(1, 2, when="on"),
        "c": 3,
    }

    def solver(params, instance, seed):
        return 9 if not params["on"] else params["a"] - params["b"]

    defaults = {"on": False, "a": 1, "b": 1}
    study = tuner.tune(solver, space, [1], defaults=defaults, deterministic=True, jobs=1, max_changes=1)
    assert study.changes == study.to_dict()["changes"] == {"on": True, "b": 2}
    with pytest.warns(tuner.TunerWarning, match="not validated"):
        assert json.loads(study.export(format="json", changes_only=True))["params"] == study.changes


def tune_timed(solver=stopping, **options):
    options = {"defaults": DEFAULTS, "cutoff": 60, "solver_time": 700, "method": "calibra", "jobs": 1, **options}
    return tuner.tune(solver, BOWL, TRAIN, **options)


def test_the_tuners_own_loop_gives_the_result_of_a_users(heedless):
    def solver(params, instance, seed, cutoff):
        return stopping(params, instance, seed, cutoff)

    solver.nogil = True
    with timed() as tuning:
        told(tuning)
    assert without_times(tune_timed(solver, jobs=3)) == without_times(tuning.study)


def test_a_solver_that_is_not_told_its_cap_is_never_capped(heedless):
    with pytest.warns(tuner.TunerWarning, match="nothing ends a run at the cut-off"):
        study = tune_timed(work)
    assert {run.cutoff for run in study._record.runs} == {60}


def test_a_solvers_negative_time_is_a_failure_with_a_message(heedless):
    with pytest.raises(tuner.InputError, match="cannot be negative, but it was -1"):
        tune_timed(lambda params, instance, seed, cutoff: -1, solver_time=7000)
    with pytest.warns(tuner.TunerWarning, match="cannot be negative.*count as failed"):
        study = tune_timed(lambda params, instance, seed, cutoff: -1 if params["x"] > 0.9 else 5)
    assert set(study.to_dict()["failures"]) == {"negative time"}


def test_the_cost_of_validation_is_said_before_the_first_run(heedless, capsys, caplog):
    caplog.set_level(logging.WARNING, "tuner")
    tune_timed(progress=True)
    assert capsys.readouterr().err.splitlines()[0] == (
        "Validation will take about 210 of solver time, which is 30% on top of the search. "
        "It makes at least 20 runs, which take 1,200 if all reach the cut-off."
    )


def test_progress_shows_solver_time_and_the_speed_up(heedless, monkeypatch):
    remarks = []
    monkeypatch.setattr("tuner.engine.status._SECONDS_BETWEEN_UPDATES", 0)
    monkeypatch.setattr("tuner.engine.progress.Progress.update", lambda *shown: remarks.append(shown[4]))
    tune_timed(progress=True, validation_runs=0)
    assert re.match(r"solver time [\d.]+ of 700; incumbent [\d.]+ times as fast as the defaults", remarks[-1])


@pytest.mark.slow
@pytest.mark.parametrize(("score", "warns"), [("time", True), ("cpu", False)])
def test_more_runs_at_once_than_cores_bring_a_warning_for_wall_times(monkeypatch, recwarn, score, warns):
    monkeypatch.setattr("tuner.engine.loop.usable_cores", lambda: 1)
    program = tuner.Program(["true", "{params}", "{instance}"], ".")
    tune_timed(program, score=score, method="auto", solver_time=None, runs=4, jobs=2)
    assert any("2 runs at once share 1 core" in str(each.message) for each in recwarn) == warns


TIMED_FILE = """
import math, os, random, time

def run(params, instance, seed, cutoff):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    depth = (params["x"] - 0.3) ** 2 + (params["y"] - 0.7) ** 2
    return min(cutoff, instance * math.exp(3 * depth + random.Random(f"{params}{seed}").gauss(0, 0.3)))
"""


@pytest.fixture
def timed_project(tmp_path):
    study = BOWL_STUDY.replace("runs = 120", "cutoff = 200\nsolver_time = 900")
    write(tmp_path, {"bowl.py": TIMED_FILE, "study.toml": study})
    return tmp_path


@pytest.mark.slow
def test_the_command_line_says_how_to_raise_solver_time_and_does(timed_project, command, monkeypatch):
    monkeypatch.setattr("tuner.cli.summary.refresh_report", lambda record: None)
    words = ("calibra", "study.toml", "--jobs", 1, "--out", "out", "--json")
    first = command(*words)
    assert "Validation will take about 270" in first.errors
    assert "use resume --solver-time" in command(*words, "--solver-time", 2000, code=2).errors
    further = command("resume", "out", "--solver-time", 2000, "--jobs", 1, "--json").json
    assert first.json["solver_time"] < 900 + 200 < further["solver_time"] < 2000 + 200


@pytest.mark.slow
def test_kills_change_nothing(timed_project):
    words = ("calibra", "study.toml", "--json")
    unbroken = json.loads(run_tuner(timed_project, *words, "--jobs", 1, "--out", "whole"))
    total = stored_runs(timed_project / "whole")
    for moment in (total // 3, unbroken["runs"] - 3, total - 8):
        process = start_tuner(timed_project, *words, "--jobs", 2, "--out", "out", PAUSE="0.03")
        wait_until(lambda: stored_runs(timed_project / "out") >= moment)  # noqa: B023
        process.kill()
        process.communicate()
    assert json.loads(run_tuner(timed_project, *words, "--jobs", 1, "--out", "out")) == {**unbroken, "study": "out"}
