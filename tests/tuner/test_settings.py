"""The table of settings, and all that comes from it."""

import dataclasses
import inspect
import pickle

import pytest

import tuner
from tests.support import BOWL, BOWL_STUDY, bowl, write
from tuner.cli import command_parsers
from tuner.cli.settings import scenario_of
from tuner.scenario.definition import Definition
from tuner.scenario.scenario import make_scenario
from tuner.scenario.settings import SETTINGS, STORED_SETTINGS, Identity

NOT_SETTINGS = {"jobs", "scheduler", "out", "progress", "callback", "show_output", "keep_runs"}
# For each setting that has a flag: its words, its line in a study file, and its value.
EXAMPLES = {
    "forbidden": (["--forbidden", "x > 2", "--forbidden", "y > 2"], '["x > 2", "y > 2"]', ["x > 2", "y > 2"]),
    "sampler": (["--sampler", "random"], '"random"', "random"),
    "direction": (["--direction", "maximize"], '"maximize"', "maximize"),
    "aggregate": (["--aggregate", "relative"], '"relative"', "relative"),
    "runs": (["--runs", "77"], "77", 77),
    "validation_runs": (["--validation-runs", "8"], "8", 8),
    "seed": (["--seed", "5"], "5", 5),
    "batch": (["--batch", "3"], "3", 3),
    "deterministic": (["--deterministic"], "true", True),
    "failure_score": (["--failure-score", "0"], "0", 0.0),
    "retries": (["--retries", "2"], "2", 2),
    "timeout": (["--timeout", "1.5"], "1.5", 1.5),
    "asynchronous": (["--async"], "true", True),
    "score": (["--score", "cpu"], '"cpu"', "cpu"),
    "cutoff": (["--cutoff", "60"], "60", 60.0),
    "solver_time": (["--solver-time", "3600"], "3600", 3600.0),
    "max_changes": (["--max-changes", "1"], "1", 1),
    "patience": (["--patience", "40"], "40", 40),
    "max_seconds": (["--max-seconds", "9"], "9", 9.0),
}


def scenario_from(*words):
    return scenario_of(command_parsers()[0].parse_args(["optuna", *words]))[0]


def value_of(scenario, name):
    return getattr(scenario if name == "max_seconds" else scenario.definition, name)


def test_tunes_keywords_and_defaults_are_the_tables():
    parameters = inspect.signature(tuner.tune).parameters.values()
    keywords = {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}
    settings = {name: default for name, default in keywords.items() if name not in NOT_SETTINGS}
    assert settings == {name: each.keyword_default for name, each in SETTINGS.items() if each.is_keyword}
    assert [name for name in keywords if f"{name}:" not in tuner.tune.__doc__] == []


def test_ask_and_tell_takes_every_keyword_but_those_for_making_runs():
    parameters = inspect.signature(tuner.Tuning).parameters.values()
    keywords = {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}
    expected = {name: each.keyword_default for name, each in SETTINGS.items() if each.is_keyword}
    del expected["retries"], expected["timeout"], expected["score"]
    assert keywords == expected | {"out": None, "callback": None}


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_flag_and_a_key_give_the_same_value(bowl_project, command, name):
    words, line, value = EXAMPLES[name]
    study = BOWL_STUDY.replace("runs = 120", "")
    write(bowl_project, {"plain.toml": study, "keyed.toml": f"{name} = {line}\n{study}"})
    assert value_of(scenario_from("plain.toml"), name) != value
    assert value_of(scenario_from("plain.toml", *words), name) == value
    assert value_of(scenario_from("keyed.toml"), name) == value


def test_a_switch_can_turn_off_what_the_file_turns_on(bowl_project, command):
    write(bowl_project, {"s.toml": "asynchronous = true\ndeterministic = true\n" + BOWL_STUDY})
    definition = scenario_from("s.toml", "--no-async", "--deterministic", "0").definition
    assert not definition.asynchronous
    assert not definition.deterministic


def test_a_later_setting_counts_in_the_identity_only_once_it_is_set():
    definition = make_scenario(None, BOWL, [1]).definition
    later = [name for name, each in STORED_SETTINGS.items() if each.identity is not Identity.ALWAYS]
    stored_before = {key: value for key, value in definition.to_json().items() if key not in later}
    assert Definition.from_json(stored_before) == definition
    changed = dataclasses.replace(definition, asynchronous=True)
    assert definition.differences(changed) == ["asynchronous: was False, now True"]
    assert changed.differences(definition) == ["asynchronous: was True, now False"]
    assert changed.folder_names("")[1] != definition.folder_names("")[1]


def test_a_folders_hash_is_the_one_that_the_first_release_gave():
    assert (
        scenario_from("--runs", "80", "--seed", "3").definition.folder_names("sample5")[1]
        == "haco-optuna-sample5-seed3-b1b612"
    )


@pytest.mark.parametrize("name", [name for name, each in SETTINGS.items() if each.check and name != "prior"])
def test_a_bad_value_is_refused_with_its_key(name):
    with pytest.raises(tuner.InputError, match=f"{name}.*'wrong'") as caught:
        make_scenario(bowl, BOWL, [1], **{name: "wrong"})
    assert pickle.loads(pickle.dumps(caught.value)).key == (name,)


def test_a_flags_error_does_not_blame_the_file(bowl_project, command):
    assert command("check", "study.toml", "--retries", -1, code=2).errors.startswith("error: retries must be")


def test_the_report_repeats_and_lists_what_was_set(tmp_path):
    study = tuner.tune(bowl, BOWL, [1], runs=12, jobs=1, failure_score=0, retries=2, out=tmp_path)
    page = study.report().read_text(encoding="utf-8")
    for expected in ("failure_score=0.0", "retries=2", "Score of a failed run"):
        assert expected in page
    assert "Seconds for one run" not in page
