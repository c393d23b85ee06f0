"""An irace project through the command line, with a target runner that checks each argument."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

import tuner
from tuner.scenario.irace.configurations import read_configurations
from tuner.scenario.irace.parameters import read_parameters

PARAMETERS = """\
algo  "--"        c      (as, mmas, acs)
ants  "--ants "   i,log  (5, 100)
rank  "--rank="   i      (1, "min(ants, 10)")  | algo %in% c("as", "mmas")
rate  "-r "       r,log  (0.000001, 1)
fast  ""          c      ("", "--fast yes")
mode  "--mode "   c      (exact)
[forbidden]
algo == "as" & ants > 50
[global]
digits = 6
"""
RUNNER = r"""
import math, os, re, sys

configuration, instance, seed, file, option, size, *switches = sys.argv[1:]
assert os.path.basename(os.getcwd()) == "exec"
assert int(configuration) >= 1 and int(instance) >= 1 and 0 <= int(seed) < 2**31
assert os.path.isabs(file) and open(file).read() == size and option == "--size"
pattern = r"--(as|mmas|acs)\|--ants\|(\d+)(?:\|--rank=(\d+))?\|-r\|(1|0\.\d{0,5}[1-9])(\|--fast\|yes)?\|--mode\|exact"
algo, ants, rank, rate, fast = re.fullmatch(pattern, "|".join(switches)).groups()
assert 5 <= int(ants) <= (50 if algo == "as" else 100)
assert rank is None if algo == "acs" else 1 <= int(rank) <= min(int(ants), 10)
with open("calls", "a") as calls:
    calls.write(f"{configuration} {instance} {size} {' '.join(switches)}\n")
print(100 + int(size) + abs(math.log10(float(rate)) + 5) + (algo != "mmas") + (not fast) + int(seed) % 7 / 100)
print(2.5)
"""


@pytest.fixture
def scenario(project, tmp_path):
    folder = tmp_path / "mon projet é"
    path = project(
        'execDir = "exec"\ntrainInstancesDir = "in"\ntestInstancesDir = "in"\ntestInstancesFile = "test.txt"\n'
        'configurationsFile = "default.txt"\nmaxExperiments = 50\nparallel = 2\nfirstTest = 3',
        folder,
        parameters=PARAMETERS,
        default='algo ants rank rate fast\nacs 10 NA 0.5 ""\nmmas 10 2 0.00001 "--fast yes"\n',
        train="".join(f"{size}.tsp --size {size}\n" for size in (1, 2, 3, 1)),
        test="".join(f"{size}.tsp --size {size}\n" for size in range(3, 9)),
        runner=f"#!{sys.executable} -SE{RUNNER}",
    )
    (folder / "exec").mkdir()
    (folder / "in").mkdir()
    for size in range(1, 9):
        (folder / "in" / f"{size}.tsp").write_text(str(size))
    return path


def run(folder, *words, code=0):
    environment = {**os.environ, "PYTHONPATH": str(Path(tuner.__file__).parents[1])}
    command = [sys.executable, "-m", "tuner", *map(str, words)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    return done


def calls_of(scenario):
    return [line.split(maxsplit=3) for line in (scenario.parent / "exec" / "calls").read_text().splitlines()]


@pytest.mark.parametrize("command", ["calibra", *(pytest.param(c, marks=pytest.mark.slow) for c in ("tune", "optuna"))])
def test_a_project_is_tuned_and_validated(scenario, tmp_path, command):
    done = run(tmp_path, command, scenario, "--json")
    result, calls = json.loads(done.stdout), calls_of(scenario)
    assert (result["runs"] <= 50, result["failed_runs"]) == (True, 0)
    assert result["default_params"] == {"algo": "acs", "ants": 10, "rate": 0.5, "fast": "", "mode": "exact"}
    validation = result["validation"]
    assert (validation["verdict"], validation["held_out"], validation["instances"]) == ("better", True, 5)
    assert len(calls) == result["runs"] + 2 * validation["pairs"]
    assert "firstTest" in done.stderr and "on top of maxExperiments" in done.stderr
    # An id stands for one configuration, or one instance, throughout.
    for pairs in ({(call[0], call[3]) for call in calls}, {(call[1], call[2]) for call in calls}):
        assert len(pairs) == len({id_ for id_, _ in pairs}) == len({thing for _, thing in pairs})


def test_check_tries_the_first_configuration(scenario):
    trial = json.loads(run(scenario.parent, "check", "scenario.txt", "--method", "calibra", "--json").stdout)["trial"]
    assert calls_of(scenario) == [["1", "1", "1", "--acs --ants 10 -r 0.5 --mode exact"]]
    assert (round(trial["score"]), trial["seconds"]) == (108, 2.5)


@pytest.mark.slow
def test_resume_from_elsewhere_and_export(scenario, tmp_path):
    run(scenario.parent, "calibra", "scenario.txt", "--out", tmp_path / "study")
    result = json.loads(run(tmp_path, "resume", "study", "--runs", 100, "--json").stdout)
    assert (50 < result["runs"] <= 100, result["failed_runs"]) == (True, 0)
    run(tmp_path, "export", "study", "--format", "irace", "--to", "best.txt")
    space = read_parameters(scenario.parent / "parameters.txt").space
    assert read_configurations(tmp_path / "best.txt", space) == [result["best_params"]]
    assert run(tmp_path, "export", "study", "--format", "args").stdout.strip() in [c[3] for c in calls_of(scenario)]


@pytest.mark.slow
def test_max_time_counts_the_time_that_the_runner_reports(scenario, tmp_path):
    scenario.write_text(scenario.read_text() + "maxExperiments = 0\nmaxTime = 100\n")
    result = json.loads(run(tmp_path, "calibra", scenario, "--json", "--jobs", 1).stdout)
    assert 30 <= result["runs"] <= 100 / 2.5
    assert (result["status"], result["stopped"]) == ("finished", "the runs' summed time has reached its limit")
    capped = json.loads(run(tmp_path, "tune", scenario, "--json", "--jobs", 1, "--runs", 20).stdout)
    assert (capped["runs"], capped["stopped"]) == (20, None)


@pytest.mark.slow
def test_a_refused_key_is_one_message(project, tmp_path):
    message = run(tmp_path, "tune", project('targetEvaluator = "./e"'), code=2).stderr
    assert "line 3: targetEvaluator is not supported" in message
    assert "Traceback" not in message


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:these values are")
def test_irace_reads_what_is_exported(run_irace, tmp_path):
    awkward = """odd.one "" c ("", "a b", 'q', a"b"c, 0.10, é, "x,y", a\\b)\nbig "" i (1, 1e9)\n"""
    (tmp_path / "parameters.txt").write_text(awkward + PARAMETERS, encoding="utf-8")
    space = read_parameters(tmp_path / "parameters.txt").space
    rng, picks = random.Random(0), []
    for number, value in enumerate(space.parameters["odd.one"].values):
        picks.append(space.sample(rng.random) | {"odd.one": value})
        options = {"defaults": picks[-1], "method": "optuna", "runs": 1, "validation_runs": 0, "jobs": 1}
        study = tuner.tune(lambda *_: 1.0, space.parameters, [0], **options)
        (tmp_path / f"{number}.txt").write_text(study.export(format="irace"), encoding="utf-8")
        assert read_configurations(tmp_path / f"{number}.txt", space) == picks[-1:]
    code = f"""parameters <- readParameters("parameters.txt")
        for (n in 0:{len(picks) - 1}) {{
            row <- readConfigurationsFile(paste0(n, ".txt"), parameters)
            cat("row", sapply(row, as.character), sep = "\\t"); cat("\\n") }}"""
    rows = [line.split("\t")[1:] for line in run_irace(code, tmp_path) if line.startswith("row\t")]
    for row, pick in zip(rows, picks, strict=True):
        cells = dict(zip(space.parameters, row, strict=True))
        assert {name for name, cell in cells.items() if cell != "NA"} == set(pick)
        assert {name: cells[name] if isinstance(v, str) else float(cells[name]) for name, v in pick.items()} == pick
