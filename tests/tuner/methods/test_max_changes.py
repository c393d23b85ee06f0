"""Every method keeps to `max_changes`, or refuses it before the first run."""

import pytest

import tuner
from tests.support import noise
from tests.tuner.methods.driving import drive, methods
from tuner.methods import check_method

SPACE = {
    **{name: tuner.Float(0, 1) for name in "abcd"},
    "kind": tuner.Choice(["plain", "rich"]),
    "depth": tuner.Int(1, 9, when="kind == 'rich'"),
    "most": tuner.Int(1, 9),
    "least": tuner.Int(0, "most"),
}
DEFAULTS = {"a": 0.9, "b": 0.9, "c": 0.9, "d": 0.9, "kind": "plain", "most": 6, "least": 5}
OPTUNA = {"method": "optuna", "sampler": "random"}


def solver(params, instance, seed):
    return 3 * params["a"] + 0.1 * params["b"] - 2 * ("depth" in params) + 0.05 * noise(params, instance, seed)


def changed(params, defaults=DEFAULTS):
    return {name for name in defaults if params[name] != defaults[name]}


@methods(slow=("tpe", "cmaes", "qmc"))
def test_runs_keep_to_the_limit_and_the_changes_that_matter_are_found(method):
    options = {"defaults": DEFAULTS, "runs": 400, "max_changes": 2, "start": [{"c": 0.1}], **method}
    if method["method"] == "calibra":
        with pytest.raises(tuner.InputError, match="max_changes = 2"):
            check_method(drive(solver, SPACE, **options).task.definition)
        return
    search = drive(solver, SPACE, **options).sliding()
    # At first auto learns from runs that change more.
    limited = search.runs[200:] if method["method"] == "auto" else search.runs
    assert max(len(changed(run.params)) for run in limited) == 2
    assert changed(search.method.pick()) == {"a", "kind"}


@methods()
def test_a_limit_that_cannot_bind_is_taken(method):
    search = drive(solver, SPACE, defaults=DEFAULTS, runs=100, max_changes=8, **method)
    check_method(search.task.definition)
    assert search.ask().params == DEFAULTS


def test_the_exhaustive_search_tries_just_those_within_the_limit():
    defaults = dict.fromkeys("abcdefgh", 1)
    space = dict.fromkeys(defaults, tuner.Choice([0, 1]))
    options = {"defaults": defaults, "deterministic": True, "runs": 40, "max_changes": 2, **OPTUNA}
    search = drive(lambda params, *_: sum(int(name, 18) * params[name] for name in params), space, 1, **options)
    assert len(search.sliding().runs) == 1 + 8 + 28
    assert changed(search.method.pick(), defaults) == {"g", "h"}


def test_a_start_past_the_limit_is_refused():
    options = {"defaults": DEFAULTS, "max_changes": 1, "start": [{"a": 0.1, "b": 0.2}], **OPTUNA}
    with pytest.raises(tuner.InputError, match="max_changes"):
        check_method(drive(solver, SPACE, **options).task.definition)


def test_a_space_that_forces_more_changes_is_refused():
    def own(params, instance, seed):
        return 0

    own.defaults = {"a": 0.9, "b": 0.9}
    with pytest.raises(tuner.InputError, match="max_changes is 1, but the space leaves out the defaults of 2"):
        check_method(drive(own, dict.fromkeys("ab", tuner.Float(0, 0.5)), max_changes=1, **OPTUNA).task.definition)


def test_weights_change_together_within_the_limit():
    space = {**dict.fromkeys("uvw", tuner.Weight()), "a": tuner.Float(0, 1), "b": tuner.Float(0, 1)}
    defaults = {"u": 0.2, "v": 0.3, "w": 0.5, "a": 0.5, "b": 0.5}
    search = drive(lambda params, *_: params["w"], space, defaults=defaults, max_changes=2, runs=150, **OPTUNA)
    assert max(len(changed(run.params, defaults)) for run in search.sliding().runs) == 2
    assert search.method.pick()["w"] < 0.4
