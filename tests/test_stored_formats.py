"""Studies and configs that a release has stored. Every later version must open these files as they are."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import tuner
from tests.support import bowl
from tuner.scenario import fingerprints

STORED = Path(__file__).with_name("stored") / "format1"
EXPECTED = json.loads((STORED / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.filterwarnings("ignore:the method")
def test_a_stored_study_opens_whole_and_goes_on(name, tmp_path, monkeypatch):
    shutil.copy(STORED / f"{name}.db", tmp_path / "study.db")
    study, expected = tuner.load(tmp_path), EXPECTED[name]
    assert {key: study.to_dict()[key] for key in expected["shown"]} == expected["shown"]
    assert (len(study.history), study.history.score.sum()) == (expected["rows"], pytest.approx(expected["score_sum"]))
    assert (len(study._record.notes), study.ablation) == (expected["notes"], expected["ablation"])
    assert study.report().stat().st_size

    # The solver's file has been edited since, though not its scores.
    monkeypatch.setattr(fingerprints, "of_function", lambda _: study._record.definition.solver_digest)
    further = tuner.resume(tmp_path, runs=80, run=bowl, jobs=1)
    assert (further.status, further.to_dict()["runs"] > 70) == ("finished", True)
    assert set(study._record.runs) < set(further._record.runs)


@pytest.mark.parametrize(
    ("name", "words"), [("file", "study.toml"), ("haco", "--instances sample5 --runs 80 --validation-runs 30")]
)
def test_a_stored_study_knows_its_solver_and_instances_again(command, tmp_path, name, words):
    """So digests and definitions keep their form."""
    shutil.copytree(STORED / "project", tmp_path, dirs_exist_ok=True)
    (tmp_path / "old").mkdir()
    shutil.copy(STORED / f"{name}-stopped.db", tmp_path / "old/study.db")
    before = tuner.load("old")
    done = command("calibra", *words.split(), "--out", "old", "--jobs", 1, "--json")
    assert (before.status, done.json["status"], "has changed" in done.errors) == ("stopped", "finished", False)
    assert set(before._record.runs) < set(tuner.load("old")._record.runs)


@pytest.mark.filterwarnings("ignore:the method", "ignore:.*kept no fingerprint")
def test_a_stored_limit_on_summed_seconds_goes_on_as_solver_time(tmp_path, monkeypatch):
    """irace's maxTime was spent in stages of as many runs as seemed to fit."""
    shutil.copy(STORED / "calibra-unfinished.db", tmp_path / "study.db")
    with contextlib.closing(sqlite3.connect(tmp_path / "study.db")) as store, store:
        store.execute("UPDATE runs SET seconds = 1")
        limits = "json_set(value, '$.max_solver_seconds', 500.0, '$.runs', 90)"
        store.execute(f"UPDATE facts SET value = {limits} WHERE name = 'definition'")
    study = tuner.load(tmp_path)
    assert study._record.definition.solver_time == 500
    assert study.to_dict()["solver_time"] == study.to_dict()["runs"]
    monkeypatch.setattr(fingerprints, "of_function", lambda _: study._record.definition.solver_digest)
    further = tuner.resume(tmp_path, run=bowl, jobs=1)
    assert further.status == "finished"
    assert 80 < further.to_dict()["runs"] <= 90


def test_a_stored_config_is_read(command):
    solved = command("solve", "NRP-1-0.3", "--config", STORED / "haco.toml", "--json").json
    assert (solved["solver"], solved["params"]) == (
        "haco",
        {"alpha": 2.0, "beta": 2.2, "gamma": 0.022, "rho": 0.38, "h": 22},
    )
