"""irace's command-line options, the project's own studies among its instances, and warnings of dead comparisons."""

import argparse
import warnings
from pathlib import Path

import pytest

from tests.support import tune_bowl, write
from tuner import InputError
from tuner.scenario.folder_instances import instance_files
from tuner.scenario.irace import read_scenario
from tuner.scenario.irace.parameters import read_parameters
from tuner.scenario.irace.scenario_file import IGNORED, READ
from tuner.scenario.irace_flags import (
    IGNORED_FLAGS,
    READ_FLAGS,
    add_irace_flags,
    flag_of,
    irace_overrides,
    scenario_path,
)


def overrides(*words):
    parser = argparse.ArgumentParser()
    add_irace_flags(parser)
    return irace_overrides(parser.parse_args(words))


def test_every_key_that_is_read_has_a_flag():
    assert set(READ) - set(READ_FLAGS) == {"instances", "testInstances", "seed", "deterministic", "capping"}
    assert set(IGNORED_FLAGS) <= set(IGNORED)


def test_the_flags_have_iraces_names(run_irace, tmp_path):
    lines = run_irace('d <- irace:::.irace.params.def; cat(paste(d$name, d$long), sep = "\\n")', tmp_path)
    theirs = dict(line.split() for line in lines if "--" in line)
    ours = {key: flag_of(key) for key in (*READ_FLAGS, *IGNORED_FLAGS)}
    assert set(ours) - set(theirs) == {"digits", "forbiddenFile", "targetRunnerLauncherArgs"}  # irace 3's
    assert {key: flag for key, flag in ours.items() if theirs.get(key, flag) != flag} == {}


def test_flags_override_keys_with_paths_from_the_working_folder(project, tmp_path, monkeypatch):
    scenario = project('instances = c("old")\nminExperiments = 500', folder=tmp_path / "project")
    write(tmp_path, {"run-a": "#!/bin/sh\necho 1\n", "list.txt": "a\nb\n", "other.txt": 'y "-y " r (0, 1)\n'})
    (tmp_path / "run-a").chmod(0o755)
    monkeypatch.chdir(tmp_path)
    given = overrides(
        *("--target-runner", "./run-a", "--train-instances-file", "list.txt", "-p", "other.txt", "--digits", "2"),
        *("--max-experiments", "70", "--parallel", "3", "--debug-level", "2"),
    )
    read = read_scenario(scenario, overrides=given)
    assert read["solver"].command == [str(tmp_path / "run-a")]
    assert read["solver"].folder == str(tmp_path / "project")
    assert read["instances"] == ["a", "b"]
    assert read["space"]["y"].digits == 2
    assert [read["runs"], read["jobs"]] == [70, 3]


def test_a_flag_replaces_a_key_that_could_not_be_read(project):
    scenario = project("targetRunner = my.function")
    assert read_scenario(scenario, overrides={"targetRunner": "sh"})["solver"].command == ["sh"]


@pytest.mark.parametrize(
    "words", [("--max-experiments", "many"), ("--target-runner", "./none"), ("--train-instances-dir", "none")]
)
def test_an_error_in_a_flag_names_the_flag(project, words):
    with pytest.raises(InputError, match=f"^{words[0]}: .*{words[1].lstrip('./')}"):
        read_scenario(project('trainInstancesFile = ""'), overrides=overrides(*words))


def test_a_missing_runner_is_told_how_to_name_one(project):
    scenario = project()
    scenario.with_name("target-runner").unlink()
    with pytest.raises(InputError, match="set targetRunner in the scenario, or pass --target-runner"):
        read_scenario(scenario)


def test_which_file_is_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert scenario_path(None, {}) is None
    assert scenario_path(None, overrides("-s", "a.txt")) == Path("a.txt")
    with pytest.raises(InputError, match=r"--parallel .* there is no scenario\.txt"):
        scenario_path(None, overrides("--parallel", "2"))
    with pytest.raises(InputError, match="--parallel is for irace scenarios"):
        scenario_path(Path("study.toml"), overrides("--parallel", "2"))
    Path("scenario.txt").touch()
    assert scenario_path(None, overrides("--parallel", "2")) == Path("scenario.txt")


@pytest.mark.parametrize("out", ["studies/first", "results/deep/one", "."])
def test_a_study_is_never_taken_for_instances(tmp_path, out):
    write(tmp_path, {"a.dat": "1", "more/report.html": "2", "more/study.db": "no database", "more/studies/b.dat": "3"})
    before = sorted(instance_files(tmp_path))
    tune_bowl(out=tmp_path / out, runs=20).report()
    assert len(before) == 4
    assert sorted(instance_files(tmp_path)) == before


def warnings_of(tmp_path, text):
    (tmp_path / "p.txt").write_text(f'f "" c (0, 0.0001, 0.50, 2)\nm "" c (as, mmas)\none "" c (a)\n{text}\n')
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        read_parameters(tmp_path / "p.txt").space.check_usable()
    return [str(each.message).partition("p.txt, ")[2] for each in caught]


@pytest.mark.parametrize(
    ("text", "start"),
    [
        ('s "" r (0, 1) | f %in% c(0.0001, 2)', "line 4: s is inactive for f = 0.0001,"),
        ('s "" r (0, 1) | f != 0.5', "line 4: s is active for f = 0.50,"),
        ('s "" r (0, 1) | 1e-4 == f & m == "as"', "line 4: the comparison does not match f = 0.0001,"),
        ("[forbidden]\nf == 0.0001", "line 5: this rule does not forbid f = 0.0001,"),
        ('s "" r (0, 1) | m %in% c("as", "mmsa")', "line 4: m is never 'mmsa'"),
        ('s "" r (0, 1) | f == 100000', "line 4: f is never 100000;"),
    ],
)
def test_a_dead_comparison_gets_one_warning_with_its_line(tmp_path, text, start):
    [message] = warnings_of(tmp_path, text)
    assert message.startswith(start)
    assert "e-04" not in message


@pytest.mark.parametrize("condition", ['f == "0.0001"', "as.numeric(f) == 0.0001", "f %in% 0:9", 'one == "b"'])
def test_a_sound_comparison_gets_none(tmp_path, condition):
    assert warnings_of(tmp_path, f's "" r (0, 1) | {condition}') == []


def test_rules_keep_rs_binary_arithmetic(tmp_path, run_r):
    lines = [f'{name} "" r (0, 1)' for name in "abc"]
    (tmp_path / "p.txt").write_text("\n".join([*lines, "[forbidden]", "a + b + c != 1"]))
    space = read_parameters(tmp_path / "p.txt").space
    pairs = [(a, b) for a in range(11) for b in range(11 - a)]
    triples = [{"a": a / 10, "b": b / 10, "c": (10 - a - b) / 10} for a, b in pairs]
    theirs = run_r("\n".join("cat({a} + {b} + {c} != 1, fill = TRUE)".format(**each) for each in triples), tmp_path)
    assert "TRUE" in theirs
    assert [str(bool(space.broken_rule(each))).upper() for each in triples] == theirs


def test_a_command_takes_the_options_and_keeps_rs_arithmetic(project, command):
    parameters = "".join(f'{name} "" r (0, 1)\n' for name in "abc") + "[forbidden]\na + b + c == 1\n"
    project(parameters=parameters, start="a b c\n0.7 0.2 0.1\n", other="three\n")
    printed = command("check", "--configurations-file", "start.txt", "--train-instances-file", "other.txt", "--json")
    assert printed.json["instances"] == ["three"]
    assert printed.json["default_params"] == {"a": 0.7, "b": 0.2, "c": 0.1}
