"""Exports of the changes alone, of None, and of a study with capped runs."""

import csv
import json
import tomllib

import optuna
import pytest
import yaml
from optuna.trial import TrialState

import tuner
from tuner import Choice

pytestmark = pytest.mark.filterwarnings("ignore:these values are")

SPACE = {"mode": Choice(["a", "b"]), "n": Choice([1, 2]), "k": Choice([3, 4], when="mode == 'b'"), "m": Choice([5, 6])}
DEFAULTS = {"mode": "a", "n": 1, "k": 3, "m": 5}
CHANGES = {"mode": "b", "m": 6}


def misses(params, instance, seed):
    return sum(params.get(name) != value for name, value in (DEFAULTS | CHANGES).items())


def tuned(space, defaults, **options):
    return tuner.tune(misses, space, [0], defaults=defaults, runs=30, deterministic=True, jobs=1, **options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("runs") / "few"
    tuned(SPACE, DEFAULTS, out=path)
    return path


def test_every_format_writes_only_the_changes(folder, command, tmp_path):
    def exported(format):
        return command("export", folder, "--changes-only", "--format", format).out

    for format, load in (("toml", tomllib.loads), ("json", json.loads), ("yaml", yaml.safe_load)):
        assert load(exported(format))["params"] == CHANGES
    assert exported("args") == "--mode b --m 6\n"
    assert exported("aclib") == "-mode b -m 6\n"
    assert [line.split() for line in exported("irace").splitlines()[-2:]] == [["mode", "m"], ["b", "6"]]


@pytest.mark.slow
def test_optunas_best_parameters_are_the_changes(folder, command, tmp_path):
    assert command("export", folder, "--changes-only", "--to", "o.db", "--json").json["params"] == CHANGES
    assert optuna.load_study(study_name="few", storage=f"sqlite:///{tmp_path / 'o.db'}").best_params == CHANGES


def test_a_config_gets_the_changes_and_keeps_the_rest(folder, tmp_path):
    path = tmp_path / "c.toml"
    path.write_text('mode = "a"  # why\nn = 9\n')
    tuner.load(folder).export(path, changes_only=True)
    assert path.read_text() == 'mode = "b"  # why\nn = 9\nm = 6\n'


@pytest.mark.parametrize("format", ["toml", "json", "yaml", "args", "irace"])
def test_no_change_is_an_export_too(tmp_path, format):
    study, path = tuned(SPACE, DEFAULTS | CHANGES), tmp_path / "out"
    study.export(path, format, changes_only=True)
    first = path.read_text()
    study.export(path, format, changes_only=True)
    assert path.read_text() == first
    assert "mode" not in first


def test_none_leaves_a_toml_config_and_stays_in_the_history(command, tmp_path):
    space = {**SPACE, "limit": Choice([None], when="mode == 'b'")}
    study, path = tuned(space, DEFAULTS, out=tmp_path / "s"), tmp_path / "c.toml"
    path.write_text("[params]\nlimit = 7\nmode = 'a'\n")
    with pytest.warns(tuner.TunerWarning, match="'limit' is None"):
        study.export(path)
    assert tomllib.loads(path.read_text())["params"] == DEFAULTS | CHANGES
    command("export", "s", "--history", "runs.csv")
    rows = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert {(row["mode"], row["limit"]) for row in rows} == {("a", ""), ("b", "None")}


def timed(params, instance, seed, cutoff):
    return min(params["x"], cutoff)


@pytest.mark.slow
def test_a_lower_bound_is_exported_as_no_value(command, tmp_path):
    options = {"defaults": {"x": 4}, "cutoff": 100, "method": "optuna", "runs": 40, "jobs": 1, "out": tmp_path / "s"}
    study = tuner.tune(timed, {"x": tuner.Float(1, 200, log=True)}, [0], **options)
    command("export", "s", "--to", "o.db", "--history", "runs.csv")
    opened = optuna.load_study(study_name="s", storage=f"sqlite:///{tmp_path / 'o.db'}")
    capped = [trial for trial in opened.trials if trial.user_attrs["capped_runs"]]
    assert capped
    assert {(trial.state, trial.value) for trial in capped} == {(TrialState.PRUNED, None)}
    assert all(trial.user_attrs["at_least"] <= trial.params["x"] * 1.001 for trial in capped)
    assert opened.best_value == pytest.approx(study.best_params["x"])
    for row in csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()):
        assert (row["status"] == "finished") == (float(row["x"]) < float(row["cutoff"]))
        assert float(row["score"]) == min(float(row["x"]), float(row["cutoff"]))
