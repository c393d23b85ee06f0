"""A timed study's page and history, where a run that was cut off is a lower bound."""

import dataclasses
import math

import numpy as np
import pytest
from scipy import stats

import tuner
from tests.tuner.report import zoo
from tuner.analysis.savings import costs_without_capping
from tuner.analysis.search_scores import CappedTimes, capped_times, search_scores
from tuner.report import build_page
from tuner.scenario import timing

CUTOFF = 150


def traces(record, figure):
    found = {}
    for trace in build_page([record]).figures()[figure]["data"]:
        found.setdefault(trace.get("name"), []).append(trace)
    return found


def planted(runs=600):
    """Random configurations with one run each and no time-out, and the same under caps that end most of them."""
    whole = zoo.scattered(lambda p, i, draws: zoo.solve_time(p, i, draws.random()), zoo.SPACE, runs, cutoff=1e4)
    return whole, zoo.capped(whole, lambda run: 1.8 * 1.5**run.instance)


def test_the_history_tells_a_capped_run_from_a_time_out_and_from_a_time():
    history = tuner.Study(zoo.study("capped")).history
    cut_off = history[history["status"] == "cut off"]
    assert (cut_off["score"] == cut_off["cutoff"]).all()
    assert cut_off["cause"].isna().all()
    assert set(cut_off["cutoff"] == CUTOFF) == {True, False}
    assert (history["score"] < history["cutoff"]).equals(history["status"] == "finished")


def test_a_parameter_keeps_its_column_unless_a_timed_study_needs_the_name():
    space = {"cutoff": tuner.Float(0, 1), "status": tuner.Choice(["a", "b"])}
    untimed = zoo.scattered(lambda *_: 1.0, space, runs=5)
    assert tuner.Study(untimed).history["status"].isin(["a", "b"]).all()
    history = tuner.Study(zoo.redefined(untimed, cutoff=9.0)).history
    assert history["param_status"].isin(["a", "b"]).all()
    assert (history["cutoff"] == 9).all()


def test_what_is_believed_of_a_capped_run_is_a_truncated_normal():
    beliefs = CappedTimes(np.array([0.5, 9.0]), np.array([1.0, 1.0]), 0.8)
    for index, bound in enumerate(beliefs.bounds):
        truncated = stats.truncnorm((bound - 1) / 0.8, math.inf, 1, 0.8)
        assert beliefs.mean_logarithms()[index] == pytest.approx(truncated.mean())
        assert beliefs.variances()[index] == pytest.approx(truncated.var())
    truncated = stats.truncnorm((0.5 - 1) / 0.8, math.inf, 1, 0.8)
    draws = np.exp(truncated.ppf((np.arange(2000) + 0.5) / 2000))
    assert beliefs.mean_times(10)[0] == pytest.approx(np.minimum(draws, 10).mean(), rel=1e-3)


def test_the_censored_fit_finds_the_spread_that_caps_hide():
    instances = np.arange(3000) % 3
    logarithms = np.random.default_rng(0).normal(instances, 1.0)
    beliefs = capped_times(instances, np.minimum(logarithms, instances), logarithms > instances)
    assert beliefs.spread == pytest.approx(1, abs=0.06)


def test_importance_takes_capped_runs_for_slow_ones_and_capping_is_priced_honestly():
    whole, capped = planted()
    scores = search_scores(capped)
    assert 0.4 < scores.is_capped.mean() < 0.8
    assert (scores.expected > scores.known).tolist() == scores.is_capped.tolist()
    page = build_page([capped])
    assert page.tables()["importance"].frame()["Parameter"].tolist() == ["x", "y", "idle"]
    assert "failures" not in page.tables()

    spent, estimated, most = (each.sum() for each in costs_without_capping(capped))
    assert spent == pytest.approx(capped.solver_time_spent)
    assert spent < estimated < most
    assert whole.solver_time_spent < most
    assert estimated == pytest.approx(whole.solver_time_spent, rel=0.4)
    assert "capping" not in build_page([zoo.study("timed")]).figures()


def test_a_run_that_was_made_again_counts_once_and_its_first_try_saves_nothing():
    record = zoo.study("timed")
    run = next(run for run in record.search_runs if run.score < CUTOFF)
    first_try = run._replace(cutoff=run.score / 2, result=timing.censored(run.result, run.score / 2))
    again = dataclasses.replace(record, runs=[first_try, *record.runs])
    assert search_scores(again).expected[1:].tolist() == search_scores(record).expected.tolist()
    assert math.isnan(search_scores(again).expected[0])
    assert costs_without_capping(again).most.sum() == pytest.approx(record.solver_time_spent)


def test_the_fields_pictures_show_the_validations_own_runs():
    record = zoo.study("timed")
    runs = tuner.Study(record).history.query("purpose == 'validation'")
    default, tuned = runs[runs["configuration"] != record.best], runs[runs["configuration"] == record.best]
    means = [side.groupby("instance")["score"].mean() for side in (default, tuned)]
    timed_out = runs[runs["status"] == "cut off"]["instance"].unique()
    assert len(timed_out)

    scatter = traces(record, "instances")
    for name, instances in (("Time-out", timed_out), ("Finished", means[0].index.difference(timed_out))):
        for axis, expected in zip("xy", means, strict=True):
            drawn = [value for trace in scatter[name] for value in trace[axis]]
            assert sorted(drawn) == pytest.approx(sorted(expected[instances]))

    [solved] = traces(record, "solved")["Defaults"]
    for time, number in list(zip(solved["x"], solved["y"], strict=True))[:-1]:
        assert number == pytest.approx(30 * (default["score"] <= time).mean())
    assert solved["y"][-1] == pytest.approx(30 * (default["status"] == "finished").mean())


def test_progress_goes_by_solver_time_and_marks_lower_bounds():
    record = zoo.study("capped")
    progress = traces(record, "progress")
    assert progress["Incumbent"][0]["x"][-1] == pytest.approx(sum(run.score for run in record.search_runs))
    capped = {run.configuration for run in record.search_runs if timing.is_capped(record.definition, run.result)}
    assert len(progress["Capped"][0]["x"]) == len(capped)


def test_timed_studies_are_compared_by_their_speedups():
    page = build_page([zoo.study("timed"), zoo.study("capped")])
    assert "has the highest speed-up" in page.sections[0].answer
    assert "(1.00×, 95% interval" in page.sections[0].answer
    assert "may be chance" in page.sections[0].answer
    other_penalty = zoo.redefined(zoo.study("timed"), penalty=2.0)
    assert "differ in their penalty" in build_page([zoo.study("timed"), other_penalty]).sections[0].answer


@pytest.mark.slow
def test_the_python_call_on_the_page_repeats_a_study_whose_solver_time_was_raised(tmp_path):
    given = {"run": zoo.solve_time, "instances": range(9), "test_instances": range(100, 130)}
    zoo.timed(out=tmp_path / "first", runs=None, solver_time=1500, penalty=2)
    original = tuner.resume(tmp_path / "first", solver_time=2500, jobs=1, **given)
    call = next(block.text for block in original._page.blocks() if getattr(block, "title", "") == "Python")
    assert "runs=" not in call
    scope = {"tuner": tuner, **given}
    exec(call.replace("first", "second").replace("run=run", "run=run, jobs=1"), scope)
    assert scope["study"].path.name == "second"
    assert scope["study"].validation == original.validation
