import tomllib

import pytest

import instances
import tuner
from solvers import haco


def test_the_main_job_from_tuning_to_solving_with_the_exported_config(command, tmp_path):
    done = command("calibra", "--instances", "sample5")
    result = command("show", "--json").json
    found = result["validation"]
    assert (result["study"], result["method"], result["failed_runs"]) == ("studies/haco-calibra-sample5", "calibra", 0)
    assert (result["direction"], result["aggregate"], 990 <= result["runs"] <= 1000) == ("maximize", "relative", True)
    assert (found["instances"], found["pairs"], found["held_out"], found["interval_over"]) == (
        15,
        150,
        True,
        "instances",
    )
    assert result["default_params"] == {"alpha": 1.1, "beta": 1.5, "gamma": 0.02, "rho": 0.13, "h": 10}
    for part in ("Paper", "Tuned", f"{found['gain']:+.2%}", found["verdict"].capitalize(), "--open", "export"):
        assert part in done.out
    assert (len(done.errors.splitlines()) < 8, "\x1b" in done.errors) == (True, False)
    assert f"{found['gain']:+.2%}" in (tmp_path / result["study"] / "report.html").read_text(encoding="utf-8")

    last = tuner.load("haco-calibra-sample5").history.iloc[-1]
    assert last.score == haco.run(result["best_params"], instances.load(last.instance), int(last.seed)).profit

    again = command("calibra", "--instances", "sample5", "--json")
    assert (again.json, "nothing was run" in again.errors) == (result, True)
    assert command("list", "--json").json == [result]

    command("export", "--to", "haco.toml")
    assert tomllib.loads((tmp_path / "haco.toml").read_text())["params"] == result["best_params"]
    solved = command("solve", "NRP-2-0.5", "--solver", "haco", "--config", "haco.toml", "--seed", 3, "--json").json
    assert solved["profit"] == haco.run(result["best_params"], instances.load("NRP-2-0.5"), 3).profit


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["calibra", "--instances", "sampel5"], "did you mean 'sample5'"),
        (["calibra", "--solver", "hako"], "did you mean 'haco'"),
        (["calibra", "--solver", "exact"], "no parameters to tune"),
        (["calibra", "--runs", 10], "at least 45"),
        (["calibra", "--runs", "many"], "--runs: invalid int value: 'many'"),
        (["calibra", "--rusn", 10], "did you mean '--runs'"),
        (["calibra", "--instances", "cut.txt", "--ratio", 0.3], "cut.txt"),
        (["calibra", "--out", "cut.txt/study"], "cannot be made"),
        (["calibra", "nothing.toml"], "nothing.toml: cannot be read"),
        (["calibre"], "did you mean 'calibra'"),
        (["show"], "there is no study"),
        (["resume", "nothing"], "unknown study 'nothing'"),
    ],
)
def test_bad_input_gets_one_line(command, tmp_path, words, message):
    (tmp_path / "cut.txt").write_text("1\n3\n1 2")
    done = command(*words, code=2)
    [error] = [line for line in done.errors.splitlines() if not line.startswith("Tuning")]
    assert (message in error, done.out, (tmp_path / "studies").exists()) == (True, "", False)


def test_json_stays_one_document_whatever_the_solver_prints(bowl_project, command):
    with (bowl_project / "bowl.py").open("a") as file:
        file.write("print('loading')\nquiet = run\nrun = lambda *a: (print('x'), os.write(1, b'y'), quiet(*a))[2]")
    assert command("calibra", "study.toml", "--jobs", 1, "--json").json["validation"]["verdict"] == "better"
