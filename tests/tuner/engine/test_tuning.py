"""`Tuning` in a user's own loop: out of order, from threads, closed and opened again."""

import inspect
import random
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import tuner
from tests.support import BOWL, BOWL_DEFAULTS, bowl, depth, tune_bowl, without_times
from tuner.methods import method_class

METHODS = ["auto", "calibra", "optuna"]
OPTIONS = {"defaults": BOWL_DEFAULTS, "test_instances": [4, 5, 6, 7, 8], "runs": 80}


def opened(out=None, **options):
    return tuner.Tuning(BOWL, [1, 2, 3], out=out, **{**OPTIONS, "method": "calibra", **options})


def score(run):
    return bowl(run.params, run.instance, run.seed)


def work(tuning, pending, rng, tells, workers=7):
    """Keep some runs under way, and finish a random one each time."""
    for _ in range(tells):
        if tuning.done:
            return
        while len(pending) < workers and (run := tuning.ask()):
            pending[run.id] = run
        run = pending.pop(rng.choice(sorted(pending)))
        tuning.tell(run.id, score(run))


def test_it_takes_the_keywords_of_tune_that_need_no_solver():
    of_tune, own = (inspect.signature(each).parameters for each in (tuner.tune, tuner.Tuning))
    how_to_run = {"score", "retries", "timeout", "jobs", "scheduler", "progress", "show_output", "keep_runs"}
    assert of_tune.keys() - own.keys() == {"run", *how_to_run}
    assert all(own[name] == of_tune[name] for name in own)


def test_one_run_at_a_time_never_waits_and_gives_the_result_of_tune():
    with opened() as tuning:
        while not tuning.done:
            run = tuning.ask()
            tuning.tell(run, score(run))
        assert tuning.ask() is None
    expected = tune_bowl(**OPTIONS)
    assert without_times(tuning.study) == without_times(expected)
    assert tuning.study.validation == expected.validation


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("remembers", [True, False])
def test_a_shuffled_loop_that_is_closed_and_opened_again_gives_the_result_of_tune(method, remembers, tmp_path):
    rng, pending = random.Random(1), {}
    for tells in (0, 1, 30, 55, 8, 1000):
        with opened(tmp_path, method=method) as tuning:
            for run in list(pending.values())[:3]:  # results that came while it was closed
                tuning.tell(pending.pop(run.id).id, score(run))
            work(tuning, pending, rng, tells)
        if not remembers:
            pending.clear()
    expected = tune_bowl(method=method, **OPTIONS)
    assert without_times(tuning.study) == without_times(expected)
    assert (tuning.study.best_params, tuning.study.validation) == (expected.best_params, expected.validation)


def test_pending_runs_come_again_with_their_ids_also_before_any_result(tmp_path):
    with opened(tmp_path) as tuning:
        first = [tuning.ask() for _ in range(3)]
    with opened(tmp_path) as tuning:
        tuning.tell(first[1], 1.0)
        again = [tuning.ask() for _ in range(3)]
    assert again[:2] == [first[0], first[2]]
    assert again[2].id == 4
    with pytest.raises(tuner.InputError, match="holds another study"):
        opened(tmp_path, seed=1)


def test_told_failures_never_cost_the_study(tmp_path):
    with opened(tmp_path, method="auto") as tuning, pytest.warns(tuner.TunerWarning, match="told as failed"):
        for _ in range(25):
            tuning.tell(tuning.ask(), None)
    with opened(tmp_path, method="auto") as tuning:
        assert tuning.study.to_dict()["failed_runs"] == 25


def test_telling_the_last_result_after_opening_again_finishes_the_study(tmp_path):
    with opened(tmp_path) as tuning:
        while (run := tuning.ask()).purpose == "search":
            tuning.tell(run, score(run))
        last = [run, *iter(tuning.ask, None)]
    with opened(tmp_path) as tuning:
        for run in last:
            tuning.tell(run.id, score(run))
    assert tuner.load(tmp_path).validation.pairs == 12


def test_pending_runs_outlive_a_change_of_the_method(tmp_path, monkeypatch):
    with opened(tmp_path) as tuning:
        work(tuning, pending := {}, random.Random(0), 20)
    monkeypatch.setattr(method_class("calibra"), "VERSION", 99)
    with opened(tmp_path) as tuning, pytest.warns(tuner.TunerWarning, match="goes on from its"):
        kept = pending.popitem()[1]
        tuning.tell(kept, 123.0)
        work(tuning, {}, random.Random(0), 1000)
    assert tuning.study.status == "finished"
    assert list(tuning.study.history.score).count(123.0) == 1


@pytest.mark.parametrize("method", METHODS)
def test_the_window_slides_and_holds_no_more_than_the_batch(method):
    with opened(method=method, batch=6, runs=200) as tuning:
        runs = list(iter(tuning.ask, None))
        assert len(runs) == 6
        tuning.tell(runs[1], score(runs[1]))
        assert tuning.ask() is None  # run 7 needs the result of run 1
        tuning.tell(runs[0], score(runs[0]))
        assert len(list(iter(tuning.ask, None))) == 2


def test_an_asynchronous_study_never_waits_for_a_slow_run():
    with opened(method="auto", asynchronous=True) as tuning:
        slow = tuning.ask()
        for _ in range(79):
            run = tuning.ask()
            tuning.tell(run, score(run))
        ahead = list(iter(tuning.ask, None))
        assert [(run.purpose, run.params) for run in ahead] == [("validation", BOWL_DEFAULTS)] * 12
        tuning.tell(slow, score(slow))
        others = list(iter(tuning.ask, None))
        assert [run.seed for run in others] == [run.seed for run in ahead]
        for run in others + ahead:
            tuning.tell(run, score(run))
    assert (tuning.study.validation.pairs, len(tuning.study.history)) == (12, 104)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.filterwarnings("error")
def test_an_asynchronous_study_replays_its_stored_order(method, tmp_path):
    """Opening it again after every few results changes nothing, since the order of events is the same."""

    def study(out, tells_each_time):
        rng, pending = random.Random(2), {}
        while True:
            with opened(out, method=method, asynchronous=True) as tuning:
                for _ in pending:
                    tuning.ask()
                work(tuning, pending, rng, tells_each_time)
                if tuning.done:
                    return tuning.study

    unbroken = study(None, 1000)
    assert without_times(study(tmp_path, 29)) == without_times(unbroken)
    assert depth(unbroken.best_params) < 0.1


def test_threads_may_share_it():
    with opened() as tuning, ThreadPoolExecutor(4) as pool:
        told = threading.Semaphore(0)

        def make(run):
            tuning.tell(run, score(run))
            told.release()

        while not tuning.done:
            if run := tuning.ask():
                pool.submit(make, run)
            else:
                told.acquire(timeout=0.05)
    assert without_times(tuning.study) == without_times(tune_bowl(**OPTIONS))


@pytest.mark.parametrize(
    ("which", "value", "message"),
    [
        (99, 1.0, "unknown run 99; the pending runs are 2"),
        ("2", 1.0, "whole number; not '2'"),
        (None, 1.0, "not None"),
        (1, 5.0, "run 1 has been told already, with the score 1.5"),
        (2, "0.5", "run 2: the score must be a number.*not '0.5'; the run is still pending"),
        (2, [0.5], r"not \[0.5\]"),
        (2, True, "not True"),
        (2, {"cost": 1}, "must include 'score', but are 'cost'"),
        (2, {"score": 1, "memory": "much"}, "'memory' with 'much'"),
    ],
)
def test_a_mistake_in_telling_is_a_clear_error_that_loses_nothing(which, value, message, tmp_path):
    with opened(tmp_path) as tuning:
        first, second = tuning.ask(), tuning.ask()
        tuning.tell(first, 1.5)
        with pytest.raises(tuner.InputError, match=message):
            tuning.tell(which, value)
        tuning.tell(second, 2.5)
    assert tuner.load(tmp_path).history.score.tolist() == [1.5, 2.5]


def test_a_run_of_another_study_and_a_closed_tuning_are_refused():
    with opened() as tuning, opened(runs=90) as other:
        run = tuning.ask()
        with pytest.raises(tuner.InputError, match="unknown run"):
            tuning.tell(other.ask(), 1.0)
    with pytest.raises(tuner.InputError, match="closed"):
        tuning.tell(run, 1.0)


def test_measures_times_and_failures_are_stored_as_told(tmp_path):
    with opened(tmp_path) as tuning:
        tuning.tell(tuning.ask(), {"score": 2, "memory": 30}, seconds=4)
        tuning.tell(tuning.ask(), None, error="the arm jammed")
        tuning.tell(tuning.ask(), float("nan"))
    first, second, third = (run.result for run in tuner.load(tmp_path)._record.runs)
    assert (first.status, first.measures, first.seconds) == ("finished", {"score": 2, "memory": 30}, 4)
    assert (second.status, second.error) == ("failed", "the arm jammed")
    assert third.cause == "NaN"


def test_a_result_that_cannot_be_stored_can_be_told_again(tmp_path):
    with opened(tmp_path) as tuning:
        run = tuning.ask()
        tuning._logbook.store._connection.execute("PRAGMA busy_timeout = 0")
        other = sqlite3.connect(tmp_path / "study.db", isolation_level=None)
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(tuner.InputError, match="another program holds a lock"):
            tuning.tell(run, 1.0)
        other.close()
        tuning.tell(run, 2.0)
    assert tuning.study.history.score.tolist() == [2.0]


def test_extension_and_ablation_are_further_phases(tmp_path):
    rng = random.Random(0)
    with opened(tmp_path / "own") as tuning:
        with pytest.raises(tuner.InputError, match="once the tuning is done"):
            tuning.ablate()
        work(tuning, {}, rng, 1000)
        tuning.extend(150)
        work(tuning, {}, rng, 1000)
        tuning.ablate(60)
        work(tuning, {}, rng, 1000)
    tune_bowl(out=tmp_path / "tuned", **OPTIONS)
    tuner.resume(tmp_path / "tuned", runs=150, jobs=1)
    expected = tuner.ablate(tmp_path / "tuned", runs=60, jobs=1)
    assert tuning.study.ablation == expected.ablation
    assert without_times(tuning.study) == without_times(expected)


def test_an_interrupt_inside_the_method_leaves_it_usable(monkeypatch):
    calibra, asks = method_class("calibra"), []
    ask = calibra.ask

    def interrupted(method):
        run = ask(method)
        asks.append(run)
        if len(asks) == 20:
            raise KeyboardInterrupt
        return run

    expected = without_times(tune_bowl(**OPTIONS))
    monkeypatch.setattr(calibra, "ask", interrupted)
    with opened() as tuning:
        with pytest.raises(KeyboardInterrupt):
            work(tuning, pending := {}, random.Random(0), 1000)
        work(tuning, pending, random.Random(0), 1000)
    assert without_times(tuning.study) == expected
