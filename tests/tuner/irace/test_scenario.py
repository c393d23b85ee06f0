"""Scenarios, instance lists and the target runner's command line."""

import json
import logging
import os
import re
import sys

import pytest

from tuner import InputError
from tuner.scenario.irace import read_scenario
from tuner.targets.jobs import Job


def command_lines(path, params=None, key="instances"):
    arguments = read_scenario(path)
    solver = arguments["solver"]
    return [solver.words(Job(params or {}, n, 42, 7), each) for n, each in enumerate(arguments[key])]


def instance_words(path, key="instances"):
    return [words[4:] for words in command_lines(path, key=key)]


def test_keys_become_arguments(project, caplog):
    path = project(
        """seed <- 2^4; deterministic = TRUE
        .cores = 2 ; parallel = .cores + 1L
        targetRunnerRetries = "3"
        30 -> targetRunnerTimeout
        configurationsFile = file.path(getwd(), paste("start", "txt", sep = "."))
        testType = "t-test" # ignored
        logFile = paste0(Sys.time(), ".Rdata")
        capping = 0; targetEvaluator = ""; repairConfiguration = NULL; boundMax = NA""",
        start="x\n0.5\n0.25\n",
    )
    with caplog.at_level(logging.INFO, "tuner"):
        arguments = read_scenario(path)
    expected = {"runs": 100, "seed": 16, "deterministic": True, "jobs": 3, "retries": 3, "timeout": 30}
    expected |= {"defaults": {"x": 0.5}, "start": [{"x": 0.25}], "instances": ["one", "two"]}
    assert {key: arguments[key] for key in expected} == expected
    assert [message for message in caplog.messages if "Ignored" in message] == [
        "Ignored, since they steer only irace's own search or logs: testType, logFile."
    ]
    assert "on top of maxExperiments" in caplog.text


def test_time_as_the_allowance_and_an_included_file(project):
    path = project('include.scenario("more.txt")', more="maxExperiments = 0\nmaxTime = 60 *\n 60")
    arguments = read_scenario(path)
    assert (arguments["solver_time"], arguments["jobs"]) == (3600, 1)
    assert arguments["solver"].read_score("5 0", 9.0, "").seconds == 0.01


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('targetEvaluator = "./evaluate"', "targetEvaluator is not supported"),
        ("capping = TRUE", "capping needs boundMax"),
        ("boundPar = 0.5; capping = 1; boundMax = 9", "boundPar must be 1 or more, not 0.5"),
        ('targetCmdline = "{targetRunnerArgs}"; capping = 1; boundMax = 9', "must hold {bound}"),
        ("boundMax = -1", "boundMax must be a number of 0 or more"),
        ('batchmode = "slurm"', "batchmode is not supported"),
        ("mpi = 1", "mpi is not supported"),
        ("repairConfiguration = repair", "repairConfiguration is not supported"),
        ("targetRunner = function(experiment, scenario) {", "not run here, in 'targetRunner"),
        ("library(irace)", "a call of library()"),
        ('parametersFile = "p.txt"', "did you mean 'parameterFile'"),
        ("maxExperiments = 1e11", "from 0 to 10,000,000"),
        ("maxExperiments = 1,000", "unexpected ','"),
        ("seed = 1.5", "whole number"),
        ("seed = c(1, 2)", "one value"),
        ("seed = sample(10, 1)", "sample() is not supported"),
        ("parameterFile = parameters.txt", "text needs quotes"),
        ("parameterFile = 5", "text in quotes"),
        ('parameterFile = "gone.txt"', "no file"),
        ('execDir = "gone"', "no folder"),
        ('execDir = "C:\\data"', "no escape"),
        ('targetRunner = "./gone"', "no program"),
        ('targetRunner = "train.txt"', "chmod +x"),
        ('targetCmdline = "{instance} {seed}"', "must hold {targetRunnerArgs}"),
        ('targetCmdline = "{instance} {targetRunnerArgs} | tail -1"', "| needs a shell"),
        ('include.scenario("scenario.txt")', "more than 10 deep"),
    ],
)
def test_refusals_name_line_and_cause(project, line, message):
    with pytest.raises(InputError, match=f"scenario.txt, line 3: .*{re.escape(message)}"):
        read_scenario(project(line))


def test_lists_are_split_but_their_folder_is_not(project, tmp_path):
    folder = tmp_path / "my projet é"
    lines = '# list\n\n  a.xml   timeout 300 # slow\n"b c.xml" $HOME *\n'
    path = project('trainInstancesDir = "in"\ntestInstancesFile = "test.txt"', folder, train=lines, test='"-f 1"\n-i 2')
    assert instance_words(path) == [[f"{folder}/in/a.xml", "timeout", "300"], [f"{folder}/in/b c.xml", "$HOME", "*"]]
    assert instance_words(path, "test_instances") == [["-f 1"], ["-i", "2"]]
    with pytest.raises(InputError, match=r"train\.txt, line 2: a quote"):
        read_scenario(project(train='a\n"b\n'))


def test_a_listed_file_is_known_by_its_path_and_passed_as_written(project, tmp_path):
    path = project(train="train.txt\n")
    assert read_scenario(path)["instances"] == [str(tmp_path / "train.txt")]
    assert instance_words(path) == [["train.txt"]]


def test_equal_lines_in_other_folders_are_other_instances(project, tmp_path):
    path = project('trainInstancesDir = "a/in"\ntestInstancesDir = "b/in"\ntestInstancesFile = "train.txt"')
    assert instance_words(path)[0] == [f"{tmp_path}/a/in/one"]
    assert instance_words(path, "test_instances")[0] == [f"{tmp_path}/b/in/one"]


def test_a_folder_means_its_files(project, tmp_path):
    for name in ("b", "a dir/z", ".hidden", ".git/x"):
        (tmp_path / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "in" / name).touch()
    (tmp_path / "in" / "loop").symlink_to(tmp_path / "in")
    path = project('trainInstancesFile = ""\ntrainInstancesDir = "in"')
    assert instance_words(path) == [[f"{tmp_path}/in/a dir/z"], [f"{tmp_path}/in/b"]]


def test_instances_in_the_scenario_itself(project):
    assert instance_words(project('instances = paste0("-n ", 1:2 * 10)')) == [["-n", "10"], ["-n", "20"]]


@pytest.mark.parametrize(
    ("scenario", "file", "prefixed"),
    [
        ("", "Instances/one", True),
        ("", "one", False),
        ("", "Instances/other", False),
        ("digits = 2", "Instances/other", True),
        ('trainInstancesDir = ""', "Instances/one", False),
        ("trainInstancesFile = NULL", "Instances/one", True),
    ],
)
def test_irace_3_s_default_folder(project, tmp_path, scenario, file, prefixed):
    (tmp_path / "Instances").mkdir()
    (tmp_path / file).touch()
    assert instance_words(project(scenario))[0] == [f"{tmp_path}/Instances/one" if prefixed else "one"]


@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        ("", "RUNNER 7 1 42 one --x 0.00001"),
        ('targetRunnerLauncher = "sh"', "sh RUNNER 7 1 42 one --x 0.00001"),
        (
            'targetRunnerLauncher = "sh"\ntargetRunnerLauncherArgs = "-e {targetRunner} {targetRunnerArgs}"',
            "sh -e RUNNER 7 1 42 one --x 0.00001",
        ),
        (
            'targetRunnerLauncher = "sh"\ntargetCmdline = "-e {targetRunner} -s={seed} {targetRunnerArgs} {instance}"',
            "sh -e RUNNER -s=42 --x 0.00001 one",
        ),
    ],
)
def test_launchers_and_command_lines(project, tmp_path, scenario, expected):
    words = command_lines(project(scenario, tmp_path / "a b"), {"x": 1e-5})[0]
    assert words == [word.replace("RUNNER", f"{tmp_path}/a b/target-runner") for word in expected.split()]


@pytest.mark.skipif(os.name == "nt", reason="scripts start otherwise on Windows")
def test_scripts_that_cannot_start_by_themselves(project):
    assert command_lines(project(runner="echo 1\n"))[0][0] == "sh"
    with pytest.raises(InputError, match="LF line endings"):
        read_scenario(project(runner="#!/bin/sh\r\necho 1\r\n"))


@pytest.mark.parametrize(
    ("output", "error", "expected"),
    [
        ("12.5\n", "", (12.5, 9.0, None)),
        ("  -1e3\t2.5 \r\n\n", "a warning", (-1000, 2.5, None)),
        ("12.5\n2.5\n", "", (12.5, 2.5, None)),
        ("solving\n3\n12.5\n", "", (12.5, 9.0, None)),
        ("", "12.5\n", (12.5, 9.0, None)),
        ("Inf 0", "", (None, 0, "infinite score")),
        ("1 2 3", "", (None, 9.0, "no score")),
        ("Best 5", "", (None, 9.0, "no score")),
        ("", "", (None, 9.0, "no score")),
    ],
)
def test_cost_and_time(project, tmp_path, output, error, expected):
    solver = read_scenario(project())["solver"]
    (tmp_path / "output").write_text(output)
    with (tmp_path / "output").open("rb") as stream:
        result = solver.read_score(solver.read_output(stream), 9.0, error)
    assert (result.score, result.seconds, result.cause) == expected


def test_arguments_are_those_that_irace_gives(project, run_irace, tmp_path):
    parameters = """
        algo  "--"        c      (as, mmas , "two words", "", 'x y')
        ants  "--ants "   i,log  (5, 1000000)
        rank  "--rank="   i      (1, "ants / 2")  | algo != "as"
        rate  "-r"        r      (-1, 100000)
        fixed "--mode a " c      (fast)
        [global]
        digits = 6"""
    starts = """ants algo rank rate
        100000 as NA 100000
        7 "mmas " 3 0.00001
        8 "two words" 1 -0.1234567
        9 "" 2 1
        10 "'x y'" 2 0"""
    runner = f"#!{sys.executable} -S\nimport sys, json\nprint(json.dumps(sys.argv), file=open('log', 'a'))\nprint(1)"
    path = project(
        'configurationsFile = "starts.txt"\ntrainInstancesDir = "in"\nnbIterations = 1\nminNbSurvival = 1\n'
        "maxExperiments = 30\nquiet = TRUE\nlogFile = ''\npostselection = FALSE\nseed = 1",
        parameters=parameters,
        starts=starts,
        train='a.xml  timeout 300\n"b c" -i # note\n',
        runner=runner,
    )
    run_irace('invisible(irace(readScenario("scenario.txt")))', tmp_path)
    arguments = read_scenario(path)
    configurations = [arguments["defaults"], *arguments["start"]]
    calls = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    assert {int(words[1]) for words in calls} == {1, 2, 3, 4, 5}
    for words in calls:
        configuration, instance, seed = map(int, words[1:4])
        job = Job(configurations[configuration - 1], instance - 1, seed, configuration)
        assert arguments["solver"].words(job, arguments["instances"][instance - 1]) == words
