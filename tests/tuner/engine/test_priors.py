"""What a search is given of earlier studies, and what validation must then leave alone."""

import json
import shutil

import pytest

import tuner
from tests.support import BOWL, BOWL_STUDY, ROOT, bowl, tune_bowl, without_times, write
from tests.tuner.engine.fakes import search_of, timed, told
from tuner.methods.search import Search
from tuner.targets.result import Status

NARROW = {**BOWL, "x": tuner.Float(0.5, 1)}


@pytest.fixture
def tasks(monkeypatch):
    """Every task that a method has begun on."""
    given, begin = [], Search.__init__

    def spy(self, task, *arguments, **options):
        given.append(task)
        begin(self, task, *arguments, **options)

    monkeypatch.setattr(Search, "__init__", spy)
    return given


def small(run=bowl, **options):
    return tune_bowl(run, **{"runs": 30, **options})


def test_the_method_gets_the_earlier_runs_on_the_right_instances_and_they_cost_nothing(tasks):
    earlier = small(space=NARROW, instances=[1, 2, 3], test_instances=[8, 9])
    study = small(instances=[3, 4, 1], test_instances=[8, 9], prior=[earlier])
    instances = [3, 4, 1, 2]  # this study's, and then those that it lacks
    assert len(tasks[-1].prior) == len(search_of(earlier))
    for run in tasks[-1].prior:
        assert run.result.score == bowl(run.params, instances[run.instance], run.seed)
        assert run.is_same_solver
    assert tasks[-1].runs == 30
    assert study.validation.held_out


def test_instances_that_a_prior_or_its_prior_searched_on_are_not_held_out(tmp_path):
    first = small(instances=[1, 2])
    second = small(instances=[3], prior=first)
    with pytest.warns(tuner.TunerWarning, match="not held out, since a prior has searched on them: 1, 3$"):
        third = small(instances=[4], test_instances=[1, 3, 5, 6], prior=second, out=tmp_path)
    assert set(third.history.query("purpose == 'validation'").instance) == {"5", "6"}
    further = tuner.resume(tmp_path, runs=50, jobs=1)
    for row in further.history.itertuples():
        assert row.score == bowl({"x": row.x, "y": row.y}, int(row.instance), row.seed)
    with pytest.warns(tuner.TunerWarning, match="validation uses the training instances"):
        assert not small(instances=[4], test_instances=[1, 2], prior=second).validation.held_out


def test_a_priors_validation_is_used_only_on_instances_that_are_now_trained_on(tasks):
    earlier = small(test_instances=[8, 9])
    small(instances=[1, 2, 3, 8], test_instances=[9], prior=earlier)
    assert len(tasks[-1].prior) == (earlier.history.instance != "9").sum()


def test_no_validation_seed_was_met_in_a_prior():
    earlier = small()
    study = small(prior=earlier)
    assert not set(study.history.query("purpose == 'validation'").seed) & set(earlier.history.seed)


def test_runs_that_come_by_two_ways_count_once(tasks):
    first = small(validation_runs=0)
    second = small(seed=1, validation_runs=0, prior=first)
    small(seed=2, prior=[second, first, first])
    assert len(tasks[-1].prior) == len(first.history) + len(second.history)
    assert {run.study for run in tasks[-1].prior} == {0, 1}


def test_another_solver_is_only_a_hint_also_for_those_that_inherit_it(tasks):
    other = small(lambda params, instance, seed: 2 * bowl(params, instance, seed))
    small(prior=small(seed=1, prior=other))
    assert {(run.study, run.is_same_solver) for run in tasks[-1].prior} == {(0, True), (1, False)}


def test_the_same_code_on_other_data_is_another_solver(tasks):
    ones, twos, same = [1], [2], [1]
    earlier = small(lambda params, instance, seed: ones[0] * params["x"])
    small(lambda params, instance, seed: twos[0] * params["x"], prior=earlier)
    assert not tasks[-1].prior[0].is_same_solver
    small(lambda params, instance, seed: same[0] * params["x"], prior=earlier)
    assert tasks[-1].prior[0].is_same_solver


@pytest.mark.parametrize("cutoff", [8, 200, None])
@pytest.mark.filterwarnings("ignore:.*reached the cut-off")
def test_earlier_times_are_censored_at_the_new_cutoff(tasks, cutoff):
    with timed(cutoff=20, solver_time=300, validation_runs=0) as earlier:
        told(earlier)
    with timed(cutoff=cutoff, solver_time=None, prior=earlier.study) as tuning:
        tuning.ask()
    before = [run.result for run in earlier.study._record.runs]
    if cutoff is None:  # a cap says nothing to a search that knows no caps
        before = [result for result in before if result.status is Status.FINISHED or result.score == 20]
    assert any(result.status is Status.CUT_OFF for result in before)
    for old, new in zip(before, (run.result for run in tasks[-1].prior), strict=True):
        assert new.score == min(old.score, cutoff or 20)
        assert (new.status is Status.CUT_OFF) == (old.status is Status.CUT_OFF or old.score >= (cutoff or 20))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"direction": "maximize"}, "has the direction 'minimize', and this study 'maximize'"),
        ({"score": "cpu"}, "has the solver's own numbers as its scores, and this study measured seconds"),
        ({"space": {"z": tuner.Float(0, 1)}, "defaults": None}, "has none of this study's parameters"),
        ({"prior": ["nowhere"]}, "prior: unknown study 'nowhere'"),
        ({"prior": [3]}, "prior must be a list of earlier studies"),
        ({"prior": ""}, "prior must be a list of earlier studies"),
    ],
)
def test_a_prior_that_cannot_be_used_is_refused(options, words):
    with pytest.raises(tuner.InputError, match=words):
        small(**{"prior": small(runs=20), **options})


def test_a_study_is_not_its_own_prior(tmp_path):
    small(out=tmp_path)
    with pytest.raises(tuner.InputError, match="this study's own folder"):
        small(space=NARROW, out=tmp_path, prior=tmp_path)


def test_a_study_goes_on_after_its_prior_is_deleted(tmp_path, tasks):
    small(space=NARROW, out=tmp_path / "old")
    options = {"prior": [tmp_path / "old"], "runs": 60}
    unbroken = small(**options)
    expected = tasks[-1].prior
    small(**options, out=tmp_path / "new", callback=lambda study: len(study.history) > 5)
    shutil.rmtree(tmp_path / "old")
    again = small(**options, out=tmp_path / "new")
    assert tasks[-1].prior == expected
    assert list(search_of(again).score) == list(search_of(unbroken).score)


def test_a_prior_that_has_grown_makes_another_study(tmp_path):
    small(out=tmp_path / "old", validation_runs=0)
    first = small(prior=tmp_path / "old", out=tmp_path / "new")
    assert without_times(small(prior=tuner.load(tmp_path / "old"), out=tmp_path / "new")) == without_times(first)
    tuner.resume(tmp_path / "old", runs=60, jobs=1)
    with pytest.raises(tuner.InputError, match=r"prior: was \d+ runs of .*old, now \d+ runs"):
        small(prior=tmp_path / "old", out=tmp_path / "new")


@pytest.mark.slow
def test_a_study_of_the_first_release_is_a_prior_and_stays_as_it_is(tmp_path, tasks):
    stored = ROOT / "tests/stored/format1/auto-finished.db"
    shutil.copy(stored, tmp_path / "study.db")
    small(prior=tmp_path)
    assert len(tasks[-1].prior) >= len(search_of(tuner.load(tmp_path)))
    assert (tmp_path / "study.db").read_bytes() == stored.read_bytes()


@pytest.mark.slow
def test_the_command_line_says_how_to_use_the_old_study_and_then_does(bowl_project, command, monkeypatch):
    monkeypatch.setattr("tuner.cli.summary.refresh_report", lambda record: None)
    words = ("calibra", "study.toml", "--runs", 30, "--jobs", 1, "--json")
    old = command(*words).json["study"]
    wider = BOWL_STUDY.replace("range = [0, 1]", "range = [-1, 1]", 1)
    write(bowl_project, {"study.toml": wider})
    assert f"to start from its runs, add --prior {old}" in command(*words).errors
    informed = command(*words, "--prior", old)
    assert "add --prior" not in informed.errors
    assert f"runs of {old}." in informed.errors
    write(bowl_project, {"study.toml": f"prior = [{json.dumps(old)}]\n{wider}"})
    assert command(*words).json == informed.json
