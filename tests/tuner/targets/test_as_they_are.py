"""Flags, variables, config files, scratch folders and score files, and seeing what a run prints."""

import contextlib
import subprocess
from pathlib import Path

import pytest

import tuner
from tests.support import write
from tuner.runners import open_runner, run_now
from tuner.scenario.sources import fingerprint_of
from tuner.targets.function import NamedFunction
from tuner.targets.jobs import Job, Workload
from tuner.targets.watch import Watch

SPACE = {"mode": tuner.Choice(["", "a"]), "fast": tuner.Choice(["", "--fast"]), "on": tuner.Choice([False, True])}
STUDY = """
command = ["sh", "solve.sh", "{seed}", "{params}"]
template = "settings.conf"
score_file = "result.txt"
score_pattern = 'cost (\\S+)'
instances = [1]
runs = 24

[params]
x = { type = "int", range = [1, 4], default = 4 }
y = { type = "int", range = [1, 2], default = 2, env = "Y" }
fast = { flag = "--[no-]fast", default = false }
"""
SOLVE = """
set -eC
. ./settings.conf
[ $# = 2 ]
[ $x != 3 ] || { echo "three is no good" >&2; exit 1; }
case $2 in --fast) slow=0 ;; --no-fast) slow=5 ;; esac
echo "working in $PWD"
echo "cost $((x + Y + slow)),5" > result.txt
"""


@pytest.mark.parametrize(
    ("command", "options", "params", "words"),
    [
        (["{params}"], {"switches": {"fast": ""}}, {"mode": "", "fast": ""}, []),
        (["{params}"], {"switches": {"fast": "{value}"}}, {"mode": None, "fast": "--fast"}, ["--fast"]),
        (["{params}"], {"switches": {"mode": "--mode="}}, {"mode": ""}, ["--mode="]),
        (["-v", "{fast}", "-m", "{mode}"], {}, {"mode": "", "fast": ""}, ["-v"]),
        (["-v", "{fast}", "-m", "{mode}"], {}, {"mode": "a"}, ["-v", "-m", "a"]),
        (["{params}"], {"flags": {"on": True}}, {"on": True}, ["--on"]),
        (["{params}"], {"flags": {"on": "--on"}}, {"on": False}, []),
        (["-v", "{on}"], {"flags": {"on": ["", "--no-on"]}}, {"on": "no"}, ["-v", "--no-on"]),
        (["-v", "{on}"], {"flags": {"on": "--[no-]on"}}, {}, ["-v"]),
        (["{params}"], {"env": {"M": "{mode}"}}, {"mode": "a", "on": True}, ["--on", "true"]),
        (["", "{cutoff}", "{params}"], {}, {}, ["", "60"]),
    ],
)
def test_arguments(command, options, params, words):
    program = tuner.Program(["echo", *command], **options).fitted_to(SPACE)
    assert program.words(Job(params, 0, 1, 1, 60.0), "i") == ["echo", *words]


def test_a_parameter_may_be_named_as_a_later_placeholder():
    program = tuner.Program(["echo", "{cutoff}", "{scratch}"]).fitted_to(
        dict.fromkeys(["cutoff", "scratch"], SPACE["on"])
    )
    assert program.words(Job({"cutoff": 3}, 0, 1, 1, 60.0), "i") == ["echo", "3"]
    assert not program.needs_scratch
    assert not program.is_told("cutoff")


def test_from_a_scratch_folder_the_projects_inputs_are_found_and_its_old_outputs_are_not(tmp_path):
    write(tmp_path, dict.fromkeys(["solve.py", "data/a.tsp", "out.txt", "run.log"], ""))
    words = ["python", "solve.py", "--in=data/", "data", "./", "out.txt", "run.log", "{instance}"]
    program = tuner.Program(words, tmp_path, scratch=True)
    assert program.words(Job({}, 0, 1, 1), "data/a.tsp") == [
        *("python", f"{tmp_path}/solve.py", f"--in={tmp_path}/data"),
        *("data", "./", "out.txt", "run.log", f"{tmp_path}/data/a.tsp"),
    ]


def test_a_space_file_gives_flags_and_a_templates_lines(tmp_path, command):
    study = """
        command = ["cat", "{config}"]
        space = "params.pcs"
        template = "options.txt"
        score_pattern = 'depth = (.+)'
        instances = [1]
        params.probe.flag = ["probe on", ""]
    """
    space = "depth [1, 9] [4]i\nprobe {yes, no} [yes]\n"
    write(tmp_path, {"s.toml": study, "params.pcs": space, "options.txt": "seed = {seed}\n{params}\n"})
    checked = command("check", "s.toml", "--show-output", "--json")
    assert checked.json["trial"]["score"] == 4
    assert "\ndepth = 4\nprobe on\n" in checked.errors


def test_a_program_without_later_settings_is_stored_as_it_always_was():
    settings = tuner.Program(["a"], "/p", flags={}, env={}).fitted_to(SPACE).source()["settings"]
    assert list(settings) == ["command", "folder", "switches", "score_pattern", "score", "exit_codes"]
    assert list(settings.values()) == [["a"], "/p", {}, None, "output", [0]]


@pytest.mark.slow
def test_a_study_with_all_of_it_and_its_runs_made_again(tmp_path, command, monkeypatch):
    write(tmp_path, {"p/s.toml": STUDY, "p/solve.sh": SOLVE, "p/settings.conf": "x={x}\n", "p/result.txt": "cost 0"})
    result = command("tune", "p/s.toml", "--jobs", 3, "--validation-runs", 0, "--deterministic", "--json").json
    assert result["best_params"] == {"x": 1, "y": 1, "fast": True}
    history = tuner.load(result["study"]).history
    assert (history.cause.notna() == (history.x == 3)).all()
    worked = history.dropna(subset="score")
    assert (worked.score == worked.x + worked.y + 5 * (worked.fast == False) + 0.5).all()  # noqa: E712
    exported = command("export", "--format", "args")
    assert exported.out == "--fast\n"
    assert "from a template or a variable: x = 1, y = 1" in exported.errors

    number, score = worked.run.iloc[-1], worked.score.iloc[-1]
    again = command("rerun", "--run", number, "--json")
    assert again.json["result"]["score"] == score
    assert not Path(again.errors.partition("working in ")[2].strip()).exists()
    assert "three is no good" in command("rerun").errors
    assert "from 1 to 16" in command("rerun", "--run", 17, code=2).errors

    command("rerun", "--run", number, "--keep-runs", "kept")
    (kept,) = (tmp_path / "kept").iterdir()
    assert (kept / "output.txt").read_text() == f"working in {kept / 'scratch'}\n"
    assert {file.name for file in (kept / "scratch").iterdir()} == {"settings.conf", "result.txt"}

    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    line = command("rerun", "--run", number, "--print").out
    folder = subprocess.run(line, shell=True, capture_output=True, text=True).stdout.split()[-1]
    assert Path(folder, "result.txt").read_text() == f"cost {int(score)},5\n"


def test_the_command_that_repeats_a_run_in_a_scratch_folder_finds_a_program_of_the_project(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    write(tmp_path, {"solve": "#!/bin/sh\necho $1\n"})
    (tmp_path / "solve").chmod(0o755)
    program = tuner.Program(["./solve", "{x}"], str(tmp_path), scratch=True)
    line = program.repeat_command(Job({"x": 7}, 0, 1, 1), "a")
    assert subprocess.run(line, shell=True, capture_output=True, text=True).stdout == "7\n"


def test_a_scratch_folder_leaves_the_working_folder_and_an_inactive_variable_is_unset(tmp_path, monkeypatch):
    monkeypatch.setenv("X", "9")
    write(tmp_path, {"data": "4"})
    script = 'mkdir "$0/a"; chmod 0 "$0/a"; echo "$0" > seen; echo $(cat data)$(printenv X || echo 1) > "$1"'
    words = ["sh", "-c", script, "{scratch}", "{score_file}"]
    program = tuner.Program(words, tmp_path, env={"X": "{x}"}, score_file="s")
    with contextlib.closing(open_runner(Workload(program, [0]), jobs=1)) as runner:
        assert run_now(runner, Job({"x": 2}, 0, 1, 1)).score == 42
        assert run_now(runner, Job({}, 0, 1, 1)).score == 41
        assert not Path((tmp_path / "seen").read_text().strip()).exists()


def test_a_template_and_a_script_that_a_variable_leads_to_are_part_of_the_solver(tmp_path):
    write(tmp_path, {"c.json": '{"x": {x}}', "bin/solve": "#!/bin/sh\necho 1"})
    (tmp_path / "bin/solve").chmod(0o755)
    program = tuner.Program(["solve", "{config}"], tmp_path, template="c.json", env={"PATH": "{project}/bin"})
    assert program.executable() == str(tmp_path / "bin/solve")
    digests = {fingerprint_of(program, [1]).digest}
    for name, text in {"c.json": '{"x": {x}, "y": 1}', "bin/solve": "#!/bin/sh\necho 2"}.items():
        write(tmp_path, {name: text})
        digests.add(fingerprint_of(program, [1]).digest)
    assert len(digests) == 3


@pytest.mark.parametrize("clock", [None, pytest.param("time", marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", ["function", "program"])
def test_each_runs_output_is_shown_and_kept(tmp_path, capsys, kind, clock):
    source = (
        "import os\ndef run(params, instance, seed):\n    print('out', seed)\n    os.write(2, b'err\\n')\n    return 1"
    )
    write(tmp_path, {"talker.py": source})
    solver = NamedFunction("talker.py:run", str(tmp_path))
    if kind == "program":
        solver = tuner.Program(
            ["sh", "-c", "echo out {seed}; echo err >&2"], score=clock or "output", score_pattern=r"\d"
        )
    watch = Watch.checked(True, tmp_path / "kept")
    with contextlib.closing(open_runner(Workload(solver, [0], score=clock), jobs=2, watch=watch)) as runner:
        for seed in (1, 2, 1):
            assert not run_now(runner, Job({}, 0, seed, 7)).failed
    kept = {file.parent.name: sorted(file.read_text().splitlines()) for file in tmp_path.glob("kept/*/output.txt")}
    assert kept == {
        "configuration7-instance1-seed1": ["err", "out 1"],
        "configuration7-instance1-seed2": ["err", "out 2"],
        "configuration7-instance1-seed1-try2": ["err", "out 1"],
    }
    assert capsys.readouterr().err.count("out ") == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"settings.conf"', '"none.conf"', "line 2: "),
        ('"settings.conf"', '"broken.json"', "broken.json: not valid"),
        ('"settings.conf"', '"misspelt.conf"', "misspelt.conf, line 2: unknown placeholder 'fasst'"),
        ('"result.txt"', '"/tmp/result.txt"', "line 3: score_file must be a path within"),
        ("runs = 24", "scratch = false", "not told where its template is"),
        ("runs = 24", "score = 'cpu'", "score_file is of no use"),
        ("runs = 24", "env = { Y = 1 }", "Y is set twice"),
        ("runs = 24", "env = { Z = [1] }", "line 6: env: Z must be text"),
        ("runs = 24", "cutoff_codes = [1]", "no cutoff is set"),
        ('env = "Y"', 'flag = "-y"', "a flag's values are"),
        ('env = "Y"', 'env = "Y", switch = "-y"', "switch and env are both given"),
        ('"--[no-]fast"', "3", "line 11: parameter 'fast': flag must be like"),
    ],
)
def test_bad_settings_are_refused_with_their_place(tmp_path, command, old, new, message):
    files = {"settings.conf": "x={x}", "broken.json": '{"x": {x},}', "misspelt.conf": "x={x}\n{fasst}", "solve.sh": ""}
    write(tmp_path, {"s.toml": STUDY.replace(old, new), **files})
    assert message in command("check", "s.toml", code=2).errors
