"""Ending a search early: by a callback, by patience, and by an interrupt."""

import pickle
import threading

import pytest

import tuner
from tests.support import BOWL, BOWL_DEFAULTS, bowl, tune_bowl, wait_until, without_times
from tests.tuner.engine.fakes import Heedless, search_of, told, use_method
from tuner.engine import interruptions
from tuner.methods.protocol import Run


@pytest.fixture(autouse=True)
def nothing_interrupted(monkeypatch):
    monkeypatch.setattr(interruptions, "_latest", [])


def after(runs):
    return lambda study: study.to_dict()["runs"] >= runs


def opened(**options):
    return tuner.Tuning(BOWL, [1, 2, 3], **{"defaults": BOWL_DEFAULTS, "runs": 200, "method": "calibra", **options})


def plain(params, instance, seed, cutoff):
    return bowl(params, instance, seed)


class Interrupter:
    """Gives a solver that counts its calls here, where no fingerprint looks."""

    def __init__(self, at):
        self.at, self.calls = at, 0

    def solver(self):
        def run(params, instance, seed):
            self.calls += 1
            if self.calls == self.at:
                raise KeyboardInterrupt
            return bowl(params, instance, seed)

        return run


def test_a_callback_sees_each_run_once_and_changes_nothing():
    seen = []
    study = tune_bowl(runs=60, callback=seen.append)
    assert [each.to_dict()["runs"] for each in seen] == list(range(1, len(search_of(study)) + 1))
    assert {each.status for each in seen} == {"unfinished"}
    assert list(seen[20].history.score) == list(study.history.score[:21])
    assert seen[0].best_params == BOWL_DEFAULTS
    assert without_times(study) == without_times(tune_bowl(runs=60))


def test_with_a_batch_of_one_the_callback_ends_the_search_at_once():
    study = tune_bowl(method="auto", runs=500, batch=1, callback=after(25))
    assert len(search_of(study)) == 25
    assert (study.status, study.to_dict()["stopped"]) == ("stopped", "callback")
    assert study.validation.pairs == 10


@pytest.mark.parametrize("rule", [{"callback": after(50)}, {"patience": 25}], ids=["callback", "patience"])
def test_the_search_ends_at_the_same_run_on_any_workers_and_across_closings(rule, tmp_path):
    expected = tune_bowl(runs=200, **rule)
    assert len(search_of(expected)) < 190
    assert expected.to_dict()["stopped"] == next(iter(rule))
    for sitting in range(100):
        with opened(out=tmp_path, **rule) as tuning:
            told(tuning, plain, workers=6, tells=27, seed=sitting)
        if tuning.done:
            break
    assert without_times(tuning.study) == without_times(expected)
    assert tuning.study.validation == expected.validation


def test_an_asynchronous_search_hands_out_nothing_after_the_callbacks_word():
    with opened(method="auto", asynchronous=True, callback=after(20)) as tuning:
        told(tuning, plain, workers=4)
    assert len(search_of(tuning.study)) == 23


def test_a_search_that_its_callback_ended_goes_on_to_the_unbroken_result(tmp_path):
    stopped = tune_bowl(out=tmp_path, callback=after(40))
    assert without_times(tune_bowl(out=tmp_path, callback=after(40))) == without_times(stopped)
    resumed, unbroken = tuner.resume(tmp_path, jobs=1), tune_bowl()
    assert resumed.status == "finished"
    assert list(search_of(resumed).score) == list(search_of(unbroken).score)
    assert resumed.validation == unbroken.validation


@pytest.mark.parametrize(("step", "runs"), [(0.01, 30 + 20), (0.0, 20)], ids=["gains", "only moves"])
def test_patience_counts_the_runs_since_the_last_better_incumbent(monkeypatch, step, runs):
    class Wanderer(Heedless):
        """Each run is of a new configuration, which becomes the incumbent."""

        window, latest = 1, 0

        def ask(self):
            self.latest = self._proposed = self._proposed + 1
            return Run(self.pick(), 0, self.latest)

        def pick(self):
            return {"x": max(self.latest, 1) / 1000, "y": 0.5}

    def solver(params, instance, seed, cutoff):
        return 1 - step * min(seed, 30)

    use_method(monkeypatch, Wanderer)
    with opened(patience=20) as tuning:
        told(tuning, solver)
    assert len(search_of(tuning.study)) == runs
    assert (tuning.study.status, tuning.study.to_dict()["stopped"]) == ("finished", "patience")


@pytest.mark.parametrize(("step", "runs"), [(0.01, range(50, 53)), (0.0, [20])], ids=["gains", "only moves"])
def test_patience_runs_out_where_incumbents_share_no_instance(monkeypatch, step, runs):
    class Wanderer(Heedless):
        """Each run is of a new incumbent, on the next instance."""

        window, latest = 1, 0

        def ask(self):
            self.latest = self._proposed = self._proposed + 1
            return Run(self.pick(), self.latest % 3, self.latest)

        def pick(self):
            return {"x": max(self.latest, 1) / 1000, "y": 0.5}

    def solver(params, instance, seed, cutoff):
        return 100 * instance - step * min(seed, 30)

    use_method(monkeypatch, Wanderer)
    with opened(patience=20) as tuning:
        told(tuning, solver)
    assert len(search_of(tuning.study)) in runs


def test_a_larger_allowance_goes_on_after_patience(tmp_path):
    first = tune_bowl(runs=200, patience=25, out=tmp_path)
    assert len(search_of(tuner.resume(tmp_path, runs=300, jobs=1))) >= len(search_of(first)) + 25


def test_an_error_in_the_callback_loses_no_run_not_even_one_under_way(tmp_path):
    begun, has_raised = [], threading.Event()

    def run(params, instance, seed):
        begun.append(seed)
        if len(begun) == 12:
            has_raised.wait(30)
        return bowl(params, instance, seed)

    def callback(study):
        if len(study.history) == 9:
            wait_until(lambda: len(begun) >= 12)
            has_raised.set()
            raise ZeroDivisionError

    run.nogil = True
    with pytest.raises(ZeroDivisionError):
        tune_bowl(run, method="auto", batch=4, jobs=2, callback=callback, out=tmp_path)
    assert len(tuner.load(tmp_path).history) == len(begun) == 12


@pytest.mark.parametrize(("callback", "words"), [(3, "must be a function"), (lambda study, trial: 0, "one argument")])
def test_a_callback_that_cannot_be_called_is_refused_before_the_first_run(callback, words):
    with pytest.raises(tuner.InputError, match=words):
        tune_bowl(callback=callback)


@pytest.mark.parametrize("at", [50, 130], ids=["search", "validation"])
@pytest.mark.parametrize("how", ["resume", "the same call"])
def test_an_interrupted_study_without_a_folder_can_be_looked_at_and_goes_on(at, how):
    interrupter = Interrupter(at)
    solver = interrupter.solver()
    with pytest.raises(KeyboardInterrupt) as caught:
        tune_bowl(solver)
    study = tuner.interrupted_study()
    assert study is caught.value.study
    assert (study.status, len(study.history)) == ("unfinished", at - 1)
    done = tuner.resume(study, jobs=1) if how == "resume" else tune_bowl(solver)
    assert without_times(done) == without_times(tune_bowl())
    assert interrupter.calls == len(done.history) + 1
    assert tuner.interrupted_study() is None


def test_another_study_neither_takes_over_the_interrupted_one_nor_loses_it():
    solver = Interrupter(30).solver()
    with pytest.raises(KeyboardInterrupt):
        tune_bowl(solver)
    assert without_times(tune_bowl(solver, seed=1, runs=40)) == without_times(tune_bowl(seed=1, runs=40))
    assert len(tuner.interrupted_study().history) == 29


def test_the_same_call_starts_anew_where_the_solvers_data_has_changed():
    offsets, inner = [0], Interrupter(30).solver()

    def run(params, instance, seed):
        return offsets[0] + inner(params, instance, seed)

    with pytest.raises(KeyboardInterrupt):
        tune_bowl(run)
    offsets[0] = 100
    with pytest.warns(tuner.TunerWarning, match="starts anew.*offsets"):
        assert tune_bowl(run).history.score.min() > 100


def test_a_study_without_a_folder_can_be_extended_and_ablated_but_not_from_a_pickle():
    study = tune_bowl(runs=40, instances=[frozenset([1]), frozenset([2])])
    further = tuner.resume(study, runs=80, jobs=1)
    assert len(search_of(study)) <= 40 < len(search_of(further))
    assert tuner.ablate(further, runs=40, jobs=1).ablation["steps"]
    with pytest.raises(tuner.InputError, match="give it to tune as prior"):
        tuner.resume(pickle.loads(pickle.dumps(study)), runs=80)
