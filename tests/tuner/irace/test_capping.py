"""irace's bounds, capping and AClib mode."""

import json
import sys

import pytest

import tuner
from tuner.scenario.files import requested_scenario
from tuner.targets.jobs import Job
from tuner.targets.result import Status

# A run takes x units, and stops itself at its bound, which must be a whole number for `[ -ge ]`.
RUNNER = """#!/bin/sh
[ "$5" -ge 1 ] && [ "$5" -le 60 ] && [ "$6" = --x ] && [ $# = 7 ] || exit 1
time=$(($7 < $5 ? $7 : $5))
echo "$5 $time" >> calls
echo "$time $time"
"""


def scenario_of(path, **flags):
    return requested_scenario(path, {"method": "auto", **flags}, {})[0]


def arguments_of(scenario, cap=None):
    job = Job({"x": 0.5}, 0, 7, 3, cap or scenario.definition.cutoff)
    return " ".join(scenario.workload.solver.words(job, "one")[1:])


@pytest.mark.parametrize(
    ("lines", "flags", "cutoff", "penalty", "capping", "bound"),
    [
        ("capping = 1; boundMax = 60; boundPar = 10", {}, 60, 10, True, "60 "),
        ("boundMax = 2.5; maxTime = 900; maxExperiments = 0", {}, 2.5, 1, True, "2.5 "),
        ("boundMax = 60; maxTime = 900; elitist = 0", {}, None, None, None, "60 "),
        ("boundMax = 60; maxTime = 900; capping = 0; boundPar = 10", {}, None, None, None, "60 "),
        ("boundMax = 60; maxTime = 900", {"capping": False}, None, None, None, "60 "),
        ("boundMax = 60; capping = 1", {"capping": False}, 60, 1, False, "60 "),
        ("boundMax = 60", {}, None, None, None, "60 "),
        ("boundMax = 60", {"capping": True, "penalty": 2}, 60, 2, True, "60 "),
        ("", {"cutoff": 5.0}, 5, 1, True, "5 "),
        ("boundMax = 0; boundPar = 10", {}, None, None, None, ""),
    ],
)
def test_when_the_cost_is_a_time(project, lines, flags, cutoff, penalty, capping, bound):
    scenario = scenario_of(project(lines), **flags)
    definition = scenario.definition
    assert definition.cutoff == cutoff
    if cutoff:
        assert (definition.penalty, definition.capping) == (penalty, capping)
    assert arguments_of(scenario) == f"3 1 7 one {bound}--x 0.5"


@pytest.mark.parametrize(("digits", "cap", "rounded"), [(0, 0.2, 1), (0, 3.0, 3), (2, 0.07, 0.07), (1, 0.1 + 0.2, 0.3)])
def test_a_cap_is_rounded_up_to_bound_digits(project, digits, cap, rounded):
    runner = scenario_of(project(f"capping = 1; boundMax = 60; boundDigits = {digits}")).workload.solver
    assert runner.rounded_cap(cap) == rounded


def test_an_infinite_cost_is_a_failure_and_not_a_capped_run(project):
    runner = scenario_of(project("capping = 1; boundMax = 60")).workload.solver
    assert runner.result_of(Job({}, 0, 1, 1, 5.0), "Inf 1", 0.1, "").cause == "rejected"


@pytest.mark.slow
def test_a_project_with_capping_runs_unchanged(project, command, tmp_path):
    path = project(
        'configurationsFile = "default.txt"\nmaxExperiments = 0\nmaxTime = 1500\nboundMax = 60\nboundPar = 10',
        parameters='x "--x " i (5, 100)',
        default="x\n30",
        runner=RUNNER,
    )
    result = command("optuna", path, "--json", "--out", "s", "--capping-type", "mean", "--validation-runs", 8).json
    history = tuner.load(tmp_path / "s").history
    calls = [tuple(map(int, line.split())) for line in (tmp_path / "calls").read_text().splitlines()]
    assert result["failed_runs"] == 0
    assert sorted(zip(history.cutoff, history.score, strict=True)) == sorted(calls)
    assert history.cutoff.min() < 60
    assert 1200 <= history.query("purpose == 'search'").score.sum() <= 1560
    assert result["validation"]["speedup"] == pytest.approx(30 / result["best_params"]["x"])


def test_aclib_mode_has_the_generic_wrappers_call_and_result(project):
    scenario = scenario_of(project("aclib = 1; capping = 1; boundMax = 60", parameters='x "x" r (0, 1)'))
    runner, job = scenario.workload.solver, Job({}, 0, 1, 1, 5.0)
    assert arguments_of(scenario, 5) == "--cutoff 5 --instance one --seed 7 --config -x 0.5"
    assert scenario.definition.parameters["x"]["digits"] == 15
    success = runner.result_of(job, json.dumps({"status": "SUCCESS", "cost": 2.0, "runtime": 3.0}), 0.1, "")
    assert (success.score, success.seconds) == (2, 3)
    assert runner.result_of(job, '{"status": "TIMEOUT", "cost": 4.9, "runtime": 4.9}', 0.1, "").status is Status.CUT_OFF


LOGGER = f"""#!{sys.executable} -SE
import sys
with open("calls", "a") as calls:
    print(*sys.argv[1:], file=calls)
if "--config" in sys.argv:
    print('Result of this algorithm run: {{"status": "SUCCESS", "cost": 1, "runtime": 1}}\\nbye')
else:
    print(1, 1)
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "lines", ["capping = 1; boundMax = 25", "boundMax = 9", "aclib = 1; boundMax = 9", "aclib = 1"]
)
def test_the_runner_gets_what_irace_gives_it(project, run_irace, command, tmp_path, lines):
    files = {"parameters": 'x "x=" r (0, 1)\nm "m=" c (a, b)', "default": "x m\n0.25 b", "train": "one\n"}
    path = project(f'configurationsFile = "default.txt"\ntrainInstancesDir = ""\n{lines}', runner=LOGGER, **files)
    run_irace('checkIraceScenario(readScenario("scenario.txt"))', tmp_path)
    command("check", path)
    *theirs, ours = (line.split() for line in (tmp_path / "calls").read_text().splitlines())

    def without_ids_and_seed(words):
        if "--seed" not in words:
            return words[3:]
        seed = words.index("--seed") + 1
        return words[:seed] + words[seed + 1 :]

    assert without_ids_and_seed(ours) in list(map(without_ids_and_seed, theirs))
