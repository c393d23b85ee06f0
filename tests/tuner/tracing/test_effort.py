"""However much a solver's texts lead to, a fingerprint takes a bounded amount of work."""

import glob
import os
from pathlib import Path

import pytest

from tests.support import write
from tuner.scenario.sources import fingerprint_of
from tuner.scenario.tracing import effort
from tuner.targets.program import Program

TOO_MUCH = "it names more files than can be followed"


@pytest.fixture
def looks(monkeypatch):
    """The folders that are listed and the paths that are asked about."""
    seen = {"scandir": [], "stat": []}

    def counted(name, function):
        def call(path=".", *more, **options):
            seen[name].append(str(path))
            return function(path, *more, **options)

        return call

    for name in seen:
        monkeypatch.setattr(os, name, counted(name, getattr(os, name)))
    return seen


def fingerprint(folder, *words):
    return fingerprint_of(Program([*words, "{params}"], str(folder)), [1])


def test_dots_never_lead_to_the_file_systems_root(tmp_path, looks):
    # The second folder above the one that the script enters is the root.
    near_the_root = Path(*tmp_path.parts[:2])
    write(tmp_path, {"run.sh": f"cd {near_the_root}\ncat ../usr/lib/none.txt"})
    fingerprint(tmp_path, "sh", "run.sh")
    assert str(near_the_root) in looks["scandir"]
    assert not {"/", "/usr", "/usr/lib"} & set(looks["scandir"])


def test_what_is_found_above_does_not_lead_further_up(tmp_path):
    project = tmp_path.joinpath(*"abcdef")
    for folder in (project, *project.parents[:6]):
        write(folder, {"step.sh": "cat $1/../step.sh"})
    found = fingerprint(project, "sh", "step.sh")
    assert set(found.paths.values()) == {folder / "step.sh" for folder in (project, *project.parents[:2])}


def neighbours(folder):
    write(folder, {f"p{n}/lib/run.sh": f"cat ../p{n + 1}/lib/run.sh p{n + 2}" for n in range(150)})
    write(folder, {"project/run.sh": "cat $1/../lib/run.sh p0"})
    return ["sh", "run.sh"]


def many_folders(folder):
    for number in range(300):
        (folder / f"project/data/{number % 10}/{number}").mkdir(parents=True)
    write(folder, {"project/run.sh": "echo 1"})


def empty_data(folder):
    many_folders(folder)
    return ["sh", "run.sh", "data"]


def wildcards(folder):
    many_folders(folder)
    return ["sh", "run.sh", "data/{a}/{b}/{c}.py"]


def class_path(folder):
    many_folders(folder)
    write(folder, {"project/data/Main.class": ""})
    return ["java", "-cp", "data", "Main"]


def texts_times_folders(folder):
    write(folder, {f"project/d{number}/.keep": "" for number in range(60)})
    write(folder, {"project/run.py": f"names = {[f'd{number}' for number in range(60)]}"})
    return ["python", "run.py"]


@pytest.mark.parametrize("project", [neighbours, empty_data, wildcards, class_path, texts_times_folders])
def test_a_walk_ends_with_the_effort_and_the_solver_keeps_its_identity(tmp_path, monkeypatch, looks, project):
    words = project(tmp_path)
    whole = fingerprint(tmp_path / "project", *words)
    monkeypatch.setattr(effort, "MOST_STEPS", 400)
    for paths in looks.values():
        paths.clear()
    cut_short = fingerprint(tmp_path / "project", *words)
    assert len(looks["scandir"]) < 60
    assert len(looks["stat"]) < 2000
    assert TOO_MUCH in cut_short.blind_spots
    assert TOO_MUCH not in whole.blind_spots
    assert cut_short.digest == whole.digest


def test_a_variable_that_doubles_in_each_line_stays_small(tmp_path):
    write(tmp_path, {"run.sh": "a=x\n" + "a=$a$a\n" * 40 + "cat data.txt", "data.txt": "1"})
    assert "data.txt" in fingerprint(tmp_path, "sh", "run.sh").parts


@pytest.mark.parametrize("pattern", ["*/*.py", "a/x*.py", "*/../*/y.py", "[[]b]/*.py", "{}/a/*.py"])
def test_patterns_match_as_globs_do(tmp_path, pattern):
    write(tmp_path, dict.fromkeys(["a/x1.py", "a/.x.py", "a/y.py", "[b]/y.py", ".c/y.py", "a/deep/x.py"], ""))
    pattern = pattern.format(tmp_path)
    expected = {tmp_path / name for name in glob.glob(pattern, root_dir=tmp_path)}
    assert expected
    assert set(effort.Effort().files_matching(tmp_path, pattern)) == expected
