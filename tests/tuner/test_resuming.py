"""Nothing is lost: the store, interruptions, extensions and changed inputs."""

import json
import random
import resource
import signal
import sqlite3
import time

import pytest

import tuner
from tests.support import (
    BOWL_FILE,
    bowl,
    run_tuner,
    start_tuner,
    stored_runs,
    tune_bowl,
    wait_until,
    without_times,
    write,
)
from tuner.methods.calibra import Calibra
from tuner.storage.store import Store

WORDS = ("calibra", "study.toml", "--out", "out", "--jobs", 2, "--json")


def interrupted_after(count, calls):
    def run(params, instance, seed):
        calls.append(seed)
        if len(calls) == count:
            raise KeyboardInterrupt
        return bowl(params, instance, seed)

    return run


def test_a_finished_study_runs_nothing_and_changes_no_byte(tmp_path):
    calls = []
    run = interrupted_after(-1, calls)
    first, before, made = tune_bowl(run, out=tmp_path), (tmp_path / "study.db").read_bytes(), len(calls)
    assert tune_bowl(run, out=tmp_path).to_dict() == first.to_dict() == tuner.load(tmp_path).to_dict()
    assert (len(calls), (tmp_path / "study.db").read_bytes()) == (made, before)


def test_an_extension_is_a_further_stage_validated_on_new_seeds(tmp_path):
    first = tune_bowl(out=tmp_path)
    extended = tuner.resume(tmp_path, runs=300, jobs=1)
    rounds = extended.history.query("purpose == 'validation'").groupby("round").seed.agg(set).tolist()
    assert [len(seeds) for seeds in rounds] == [18, 45]
    assert not rounds[0] & rounds[1]
    assert [stage.runs for stage in extended._record.stages] == [120, 300]
    assert set(first._record.runs) < set(extended._record.runs)
    assert tuner.resume(tmp_path, runs=300, validation_runs=90).to_dict() == extended.to_dict()
    with pytest.raises(tuner.InputError, match="only be set together with larger runs"):
        tuner.resume(tmp_path, validation_runs=500)
    with pytest.raises(tuner.InputError, match="at least the 300"):
        tuner.resume(tmp_path, runs=200)


def test_a_search_stopped_by_time_is_validated_and_resumes_to_the_unbroken_result(bowl_project, command, monkeypatch):
    unbroken = command("calibra", "study.toml", "--jobs", 1, "--json").json
    monkeypatch.setenv("PAUSE", "0.01")
    stopped = command(*WORDS, "--max-seconds", 0.3).json
    assert (stopped["status"], stopped["runs"] < 100, stopped["validation"]["pairs"] > 0) == ("stopped", True, True)
    assert command(*WORDS, "--max-seconds", 0.3).json == stopped
    monkeypatch.delenv("PAUSE")
    assert command("resume", "out", "--json", "--jobs", 1).json == {**unbroken, "study": "out"}


@pytest.mark.parametrize("change", [("VERSION", 99), ("cell", lambda _, instance, repeat: (instance, repeat + 1))])
def test_a_changed_method_goes_on_from_the_stored_runs_and_says_so(tmp_path, monkeypatch, change):
    run = interrupted_after(50, [])
    with pytest.raises(KeyboardInterrupt):
        tune_bowl(run, out=tmp_path)
    before = tuner.load(tmp_path)._record.runs
    monkeypatch.setattr(Calibra, *change)
    with pytest.warns(tuner.TunerWarning, match="goes on from its 49 runs"):
        study = tune_bowl(run, out=tmp_path)
    assert study._record.runs[:49] == before
    assert (study.status, 110 <= study.to_dict()["runs"] <= 120) == ("finished", True)


def test_a_replay_that_ends_before_the_stored_runs_do_is_a_change_too(tmp_path, monkeypatch):
    run = interrupted_after(50, [])
    with pytest.raises(KeyboardInterrupt):
        tune_bowl(run, out=tmp_path)
    monkeypatch.setattr(Calibra, "ask", lambda _: None)
    with pytest.warns(tuner.TunerWarning, match="computes differently"):
        tune_bowl(run, out=tmp_path)


@pytest.mark.parametrize("kills", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_sigkill_at_any_moment_loses_no_finished_run_and_changes_nothing(bowl_project, kills):
    words = (*WORDS, "--runs", 300, "--validation-runs", 200)
    unbroken = json.loads(run_tuner(bowl_project, *words, "--out", "whole"))
    calls, out = bowl_project / "calls", bowl_project / "out"
    calls.touch()
    rng = random.Random(kills)
    for moment in sorted(rng.sample(range(1, 300), kills // 2) + rng.sample(range(300, 420), kills // 2)):
        before = stored_runs(out), len(calls.read_text().split())
        process = start_tuner(bowl_project, *words, PAUSE="0.01", CALLS=str(calls))
        wait_until(lambda: stored_runs(out) >= max(moment, before[0] + 1) or process.poll() is not None)  # noqa: B023
        process.kill()
        killed_at = time.time()
        process.communicate()
        old_enough = sum(float(line) < killed_at - 1 for line in calls.read_text().split()[before[1] :])
        assert stored_runs(out) - before[0] >= old_enough
    assert json.loads(run_tuner(bowl_project, *words)) == {**unbroken, "study": "out"}
    assert without_times(tuner.load(out)) == without_times(tuner.load(bowl_project / "whole"))


@pytest.mark.parametrize("kills", [2, pytest.param(20, marks=pytest.mark.slow)])
def test_sigkill_loses_no_finished_run_of_an_asynchronous_study(bowl_project, kills):
    words = ("tune", "study.toml", "--async", "--out", "out", "--jobs", 3, "--runs", 200, "--validation-runs", 200)
    calls, out, kept = bowl_project / "calls", bowl_project / "out", set()
    for moment in sorted(random.Random(kills).sample(range(1, 320), kills)):
        process = start_tuner(bowl_project, *words, PAUSE="0.02", CALLS=str(calls))
        wait_until(lambda: stored_runs(out) >= max(moment, len(kept) + 1) or process.poll() is not None)  # noqa: B023
        process.kill()
        assert "the method" not in process.communicate()[1]  # so each replay has matched
        assert kept <= set(tuner.load(out)._record.runs)
        kept = set(tuner.load(out)._record.runs)
    run_tuner(bowl_project, *words, CALLS=str(calls))
    study = tuner.load(out)
    assert (study.status, len(study.history)) == ("finished", 400)
    assert len(calls.read_text().split()) <= 400 + 3 * kills  # only the runs under way are made again


def test_ctrl_c_says_how_to_go_on(bowl_project):
    process = start_tuner(bowl_project, *WORDS, PAUSE="0.05")
    wait_until(lambda: stored_runs(bowl_project / "out") > 2)
    process.send_signal(signal.SIGINT)
    _, errors = process.communicate(timeout=20)
    assert (process.returncode, "Traceback" in errors) == (130, False)
    assert "python -m tuner resume out" in errors
    assert tuner.load(bowl_project / "out").status == "unfinished"


def test_a_full_disk_stops_the_study_until_there_is_room(tmp_path):
    """A limit on file size stands in for the disk: both make SQLite's writes fail."""
    limits, on_excess = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, limits[1]))
    try:
        with pytest.raises(tuner.InputError, match="disk full"):
            tune_bowl(out=tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, on_excess)
    assert 0 < stored_runs(tmp_path) < 120
    assert without_times(tune_bowl(out=tmp_path)) == without_times(tune_bowl())


def test_a_second_writer_is_refused_and_a_reader_is_not(bowl_project, command):
    command(*WORDS)
    store = Store(bowl_project / "out")
    process = start_tuner(bowl_project, "resume", "out", "--runs", 200)
    assert "another process" in process.communicate()[1]
    assert "another process" in command(*WORDS, code=2).errors
    assert command("show", "out", "--json").json["runs"] <= 120
    store.close()


@pytest.mark.parametrize(
    ("damage", "message"), [("noise", "damaged"), ("cut", "damaged"), ("newer", "newer format 99")]
)
def test_a_store_that_cannot_be_read_is_named_and_left_alone(tmp_path, damage, message):
    tune_bowl(out=tmp_path)
    file = tmp_path / "study.db"
    if damage == "newer":
        (connection := sqlite3.connect(file)).execute("PRAGMA user_version = 99")
        connection.close()
    else:
        file.write_bytes(random.Random(0).randbytes(5000) if damage == "noise" else file.read_bytes()[:20000])
    before = file.read_bytes()
    for action in (lambda: tuner.load(tmp_path), lambda: tune_bowl(out=tmp_path)):
        with pytest.raises(tuner.InputError, match=message):
            action()
    assert file.read_bytes() == before


def test_another_definition_is_refused_in_a_given_folder_and_else_gets_its_own(bowl_project, command):
    command(*WORDS)
    assert "seed: was 0, now 1" in command(*WORDS, "--seed", 1, code=2).errors
    assert "resume --runs" in command(*WORDS, "--runs", 130, code=2).errors
    variants = ([], ["--seed", 1], ["--runs", 130], [], ["--runs", 130])
    folders = [command("calibra", "study.toml", "--json", "--jobs", 1, *flags).json["study"] for flags in variants]
    assert (len(set(folders)), folders[3:]) == (3, [folders[0], folders[2]])


@pytest.mark.parametrize(("file", "message"), [("bowl.py", "solver bowl has changed"), ("a.txt", "a.txt has changed")])
def test_changed_files_are_never_mixed_with_stored_runs(bowl_project, command, file, message):
    write(bowl_project, {"a.txt": "1", "b.txt": "2"})
    words = ("calibra", "study.toml", "--jobs", 1, "--json", "--instances", "?.txt")
    folder = command(*words).json["study"]
    write(bowl_project, {file: BOWL_FILE + "# changed"})
    assert message in command("resume", folder, "--runs", 200, code=2).errors
    assert message in command(*words, "--out", folder, code=2).errors
    again = command(*words)
    assert (message in again.errors, again.json["study"] != folder) == (True, True)


def test_another_lambda_is_another_solver(tmp_path):
    def shifted(by):
        return lambda *run: bowl(*run) + by

    tune_bowl(shifted(1), out=tmp_path)
    assert tune_bowl(shifted(1), out=tmp_path).status == "finished"
    with pytest.raises(tuner.InputError, match="has changed"):
        tune_bowl(shifted(2), out=tmp_path)
    with pytest.raises(tuner.InputError, match="run= and instances="):
        tuner.resume(tmp_path, runs=150)
    assert tuner.resume(tmp_path, runs=150, run=shifted(1), jobs=1).to_dict()["runs"] > 120


def test_an_extension_in_a_broken_setting_stops_and_keeps_the_result(bowl_project, command, monkeypatch):
    first = command(*WORDS, "--jobs", 1).json
    monkeypatch.setenv("PAUSE", "no number")
    assert "ValueError" in command("resume", "out", "--runs", 300, "--jobs", 1, code=2).errors
    assert command("show", "out", "--json").json == {**first, "status": "unfinished"}
    monkeypatch.delenv("PAUSE")
    mended = command("resume", "out", "--runs", 300, "--jobs", 1, "--json").json
    assert (mended["status"], mended["failed_runs"], mended["runs"] > 280) == ("finished", 0, True)


def test_a_moved_project_is_found_again_by_its_own_command(bowl_project, command, monkeypatch):
    write(bowl_project, {f"old/{name}": (bowl_project / name).read_text() for name in ("bowl.py", "study.toml")})
    monkeypatch.chdir("old")
    command(*WORDS, "--jobs", 1)
    monkeypatch.chdir((bowl_project / "old").rename(bowl_project / "new"))
    command(*WORDS, "--jobs", 1)
    assert command("resume", "out", "--runs", 150, "--jobs", 1, "--json").json["runs"] > 120


def test_a_programs_log_file_does_not_make_it_another_solver(tmp_path, command):
    study = "command = ['sh', 'go.sh', '{x}', 'run.log']\ninstances = [1]\nparams.x = {type='int', range=[1, 99]}"
    write(tmp_path, {"s.toml": study, "go.sh": "echo $1 | tee -a $2"})
    command("tune", "s.toml", "--runs", 20)
    extended = command("resume", "--runs", 30, "--json")
    assert (extended.json["solver"], extended.json["runs"]) == ("go", 30)


def test_a_skipped_validation_can_be_made_later_but_only_once(tmp_path):
    assert tune_bowl(out=tmp_path, validation_runs=0).validation is None
    assert tuner.resume(tmp_path, validation_runs=30, jobs=1).validation == tune_bowl(validation_runs=30).validation
    with pytest.raises(tuner.InputError, match="until it passes"):
        tuner.resume(tmp_path, validation_runs=60, jobs=1)


def sized_bowl(params, path, seed):
    return path.stat().st_size * bowl(params, path.name, seed)


def test_instances_given_as_paths_are_found_again_as_paths(tmp_path):
    write(tmp_path, {"a.txt": "one", "b.txt": "three"})
    tune_bowl(sized_bowl, instances=sorted(tmp_path.glob("*.txt")), out=tmp_path / "study")
    further = tuner.resume(tmp_path / "study", runs=160, run=sized_bowl, jobs=1).to_dict()
    assert (further["runs"] > 150, further["failed_runs"]) == (True, 0)


def test_a_change_in_a_file_that_the_solver_imports_is_pointed_out(bowl_project):
    write(bowl_project, {"bowl.py": f"import near\n{BOWL_FILE}", "near.py": "from far import away", "far/away.py": ""})
    words = ["calibra", "study.toml", "--jobs", 1]
    assert "has changed" not in start_tuner(bowl_project, *words).communicate()[1]
    write(bowl_project, {"far/away.py": "LIMIT = 2"})
    assert "that the solver uses has changed" in start_tuner(bowl_project, *words).communicate()[1]
