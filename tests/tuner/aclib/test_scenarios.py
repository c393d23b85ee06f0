"""The scenarios of ParamILS, SMAC and AClib: their keys, instance lists and wrappers."""

import logging
import random
import shlex
import sys
import warnings

import pytest

import tuner
from tests.support import write
from tuner import InputError, TunerWarning
from tuner.scenario.aclib import is_aclib_scenario, read_aclib_scenario
from tuner.scenario.seeds import fresh_seed, search_seed
from tuner.targets.jobs import Job
from tuner.targets.result import Status
from tuner.targets.wrapper import FIRST_FRESH_SEED, Wrapper
from tuner.targets.wrapper_results import reported_in

SCENARIO = """\
# Paths start from the project's root.
algo = ./solver/wrapper --fixed "two words"
paramfile = solver/params.pcs
run_obj = runtime
overall_obj = mean10
cutoff_time = 20
deterministic = 0
instance_file = sets/train.txt
test_instance_file = sets/test.txt
runcount_limit = 24
"""
PCS = "mode {slow, fast} [slow]\nrate [0.001, 1] [0.5]l\nn [1, 9] [3]i\nn | mode in {fast}\n{mode=fast, n=9}\n"
# Fails unless every argument is as its protocol says. `fast` takes a quarter of the time, and halves the cost.
WRAPPER = r"""
import os, sys

fixed, arguments = sys.argv[1:3], sys.argv[3:]
assert fixed == ["--fixed", "two words"]
if is_new := "--config" in arguments:
    assert arguments[0:7:2] == ["--instance", "--cutoff", "--seed", "--config"]
    (instance, cutoff, seed), pairs = arguments[1:6:2], arguments[7:]
else:
    instance, info, cutoff, length, seed, *pairs = arguments
    assert (info, length) == (open(instance).read(), "2147483647")
params = dict(zip(pairs[::2], pairs[1::2], strict=True))
assert instance.startswith("./sets/") and os.path.isfile(instance)
assert 0 < float(cutoff) <= 20 and 0 <= int(seed) < 2**31
assert 0.001 <= float(params.pop("-rate")) <= 1
is_fast = params != {"-mode": "slow"}
assert not is_fast or (params.pop("-mode") == "fast" and 1 <= int(params.pop("-n")) <= 8 and not params)
time, cost = (2, 50) if is_fast else (8, 100)
status = "SAT" if time < float(cutoff) else "TIMEOUT"
print("c Result: other output")
if is_new:
    print('Result of this algorithm run: {"status": "%s", "cost": %s, "runtime": %s}' % (status, cost, time))
print(f"Result for ParamILS: {status}, {time}, 0, {cost}, {seed}, extra")
sys.exit(10)
"""


@pytest.fixture
def project(tmp_path):
    """Writes a project with these further lines in its scenario, and gives the scenario's path."""

    def written(lines="", without=(), **files):
        kept = "".join(line for line in SCENARIO.splitlines(True) if not line.startswith(tuple(without)))
        write(tmp_path, {f"sets/{n}.cnf": f"info{n}" for n in range(6)})
        write(
            tmp_path,
            {
                "scenarios/a/scenario.txt": kept + lines,
                "solver/params.pcs": PCS,
                "solver/wrapper": files.get("wrapper", f"#!{sys.executable} -SE{WRAPPER}"),
                "sets/train.txt": files.get("train", "./sets/0.cnf info0\n./sets/1.cnf info1\n"),
                "sets/test.txt": files.get("test", "".join(f"./sets/{n}.cnf info{n}\n" for n in range(2, 6))),
            },
        )
        (tmp_path / "solver/wrapper").chmod(0o755)
        return tmp_path / "scenarios/a/scenario.txt"

    return written


@pytest.mark.filterwarnings("ignore:the AClib 2 call has no place")
@pytest.mark.parametrize("flags", [[], ["--aclib", 1]], ids=["old", "AClib 2"])
@pytest.mark.slow
def test_a_wrapper_that_checks_each_argument(project, command, tmp_path, flags):
    result = command("optuna", project(), "--json", "--out", "s", *flags).json
    assert result["failed_runs"] == 0
    assert result["best_params"]["mode"] == "fast"
    assert result["validation"]["speedup"] == pytest.approx(4)
    words = shlex.split(command("export", "s", "--format", "args").out)
    assert words == [word for name, value in result["best_params"].items() for word in (f"-{name}", str(value))]


@pytest.mark.slow
def test_a_quality_study_is_found_again_and_resumed(project, command):
    path = project("runObj = QUALITY", without=["run_obj"])
    first = command("tune", path, "--json").json
    assert first["validation"]["gain"] == pytest.approx(50)
    assert command("tune", path, "--json").json == first
    assert command("resume", "--runs", 30, "--json").json["failed_runs"] == 0


@pytest.mark.filterwarnings("ignore:the AClib 2 call has no place")
@pytest.mark.parametrize("is_aclib2", [0, 1])
def test_check_makes_one_run(project, command, is_aclib2):
    assert command("check", project(f"aclib = {is_aclib2}"), "--json").json["trial"]["score"] == 8


@pytest.mark.slow
def test_abort_ends_the_tuning_and_loses_nothing(project, command, tmp_path):
    wrapper = """#!/bin/sh
        echo >> calls
        [ "$(wc -l < calls)" = 6 ] && status=ABORT || status=SAT
        echo "Result for SMAC: $status, 1, 0, 0, 1, no licence"
    """
    path = project(wrapper=wrapper)
    assert "no licence" in command("optuna", path, "--out", "s", code=2).errors
    assert len(tuner.load(tmp_path / "s").history) == 5
    assert command("optuna", path, "--out", "s", "--json").json["failed_runs"] == 0


def test_keys_become_arguments(project, tmp_path, caplog):
    lines = "outdir = out\nmax-runs = 2000\ntuner-timeout = 900\nwallclock_limit=1e3\nnumRun = 4 # mine\nac = false\n"
    with caplog.at_level(logging.INFO, "tuner"):
        arguments = read_aclib_scenario(project(lines + "initial-incumbent = -mode 'fast' -n '2'"))
    expected = {"cutoff": 20, "penalty": 10, "capping": False, "runs": 24, "solver_time": 900, "max_seconds": 1000}
    expected |= {"seed": 4, "deterministic": False, "jobs": 1, "start": [{"mode": "fast", "n": 2}]}
    expected |= {"instances": [str(tmp_path / f"sets/{n}.cnf") for n in (0, 1)]}
    assert {key: arguments[key] for key in expected} == expected
    [note] = [message for message in caplog.messages if "Ignored" in message]
    assert note.endswith(": outdir, max-runs.")


@pytest.mark.parametrize(
    ("lines", "without", "expected"),
    [
        ("overall_obj = MEAN", "overall_obj", {"penalty": 1}),
        ("intraInstanceObj mean1000", "overall_obj", {"penalty": 1000}),
        ("overall-obj: par2", "overall_obj", {"penalty": 2}),
        ("", "overall_obj", {"penalty": 10}),
        ("", "deterministic", {"deterministic": True}),
        ("wallclock-limit = 600", "runcount", {"runs": None, "solver_time": 600, "max_seconds": 600}),
        ("wallclock-limit = 600", "#", {"runs": 24, "solver_time": None}),
        ("tunerTimeout = 2147483647\nnumberOfRunsLimit = 50", "runcount", {"runs": 50, "solver_time": None}),
        ("RUN_OBJ = Quality\ncost_for_crash = 99", "run_obj", {"cutoff": None, "penalty": None, "failure_score": 99}),
        ("use-instances = false", "#", {"instances": ["0"], "test_instances": []}),
    ],
)
def test_other_spellings_and_defaults(project, lines, without, expected):
    arguments = read_aclib_scenario(project(lines, without=[without]))
    assert {key: arguments.get(key) for key in expected} == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run_obj = runlength", "run_obj: 'runlength' is not supported"),
        ("overall_obj = median", "overall_obj: 'median' is not supported"),
        ("inter-obj = mean10", "inter-obj: 'mean10' is not supported"),
        ("tae-transform = true", "tae-transform: 'true' is not supported"),
        ("search-subspace = mode=fast", "search-subspace: 'mode=fast' is not supported"),
        ("cutoff_time = 5s", "must be a number, not '5s'"),
        ("cutoff_time = 0", "above 0, not '0'"),
        ("runcount_limit = 1.5", "whole number, not '1.5'"),
        ("deterministic = maybe", "not 'maybe'"),
        ("paramfile = gone.pcs", "there is no 'gone.pcs'"),
        ("algo = ./solver/wrapper | tee log", r"\| needs a shell"),
        ("algo = ./solver/params.pcs", "is not executable"),
        ("initial-incumbent = -speed 1", "-name value"),
        ("[section]", "expected a line such as"),
    ],
)
def test_an_error_has_the_line_and_the_value(project, line, message):
    path = project(line, without=[line.split()[0]])
    with pytest.raises(InputError, match=rf"scenario\.txt, line {len(path.read_text().splitlines())}: .*{message}"):
        read_aclib_scenario(path)


def test_a_median_is_refused_for_quality_too(project):
    with pytest.raises(InputError, match="'median' is not supported"):
        read_aclib_scenario(project("run_obj = quality\noverall_obj = median", without=["run_obj", "overall_obj"]))


def test_a_misspelt_key_gets_a_warning(project):
    with pytest.warns(TunerWarning, match="line 11: the key 'wallclok_limit' is ignored; did you mean"):
        read_aclib_scenario(project("wallclok_limit = 60"))


def test_paths_start_from_the_working_folder_where_they_exist_there(project, tmp_path, monkeypatch):
    path = project()
    elsewhere = tmp_path.parent / f"{tmp_path.name}-scenario.txt"
    elsewhere.write_text(path.read_text())
    monkeypatch.chdir(tmp_path)
    assert read_aclib_scenario(elsewhere) == read_aclib_scenario(path)


def first_words(project, train, seed=7, lines="", without=()):
    """The five arguments before the parameters, for each instance."""
    arguments = read_aclib_scenario(project(lines, without=["test_instance", *without], train=train))
    wrapper = arguments["solver"]
    return [wrapper.words(Job({}, 0, seed, 1, 2.5), instance)[3:] for instance in arguments["instances"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a\n\nb\na\n", [("a", "0", "7"), ("b", "0", "7")]),
        ("a SAT\nb\t1,5\n", [("a", "SAT", "7"), ("b", "1,5", "7")]),
        ("11 a\n12 b\n", [("a", "0", "11"), ("b", "0", "12")]),
        ("11 a x\n12 b y\n", [("a", "x", "11"), ("b", "y", "12")]),
        ('"11","a b","x,y"\n"12","c","z"\n', [("a b", "x,y", "11"), ("c", "z", "12")]),
        ('"a b" 1,5\n', [("a b", "1,5", "7")]),
        ('"a";"3";\n"";"";\n', [("a", "3", "7")]),
        ("a,3\n", [("a", "3", "7")]),
        ("1\n2\n", [("1", "0", "7"), ("2", "0", "7")]),
    ],
)
def test_the_forms_of_an_instance_list(project, text, expected):
    assert first_words(project, text) == [[name, info, "2.5", "2147483647", seed] for name, info, seed in expected]


@pytest.mark.parametrize(
    ("text", "message"), [("1 a\nb", "begins with a seed"), ("a x\na y", "'y'"), ("a\nb c d", "a line")]
)
def test_an_instance_list_that_mixes_forms(project, text, message):
    with pytest.raises(InputError, match=rf"train\.txt, line 2: .*{message}"):
        first_words(project, text)


def test_the_search_takes_listed_seeds_and_validation_fresh_ones(project):
    searched = {first_words(project, "11 a\n12 a\n", search_seed(n))[0][-1] for n in range(8)}
    assert searched == {"11", "12"}
    assert first_words(project, "11 a\n12 a\n", fresh_seed(0))[0][-1] == str(fresh_seed(0))
    assert max(map(search_seed, range(99))) < FIRST_FRESH_SEED <= min(map(fresh_seed, range(99)))


def test_a_deterministic_solver_gets_the_seed_minus_one(project):
    words = first_words(project, "a", lines="cutoff_length = 500", without=["deterministic"])
    assert words == [["a", "0", "2.5", "500", "-1"]]


@pytest.mark.parametrize(
    ("output", "as_runtime", "as_quality"),
    [
        ("Result of this algorithm run: SAT, 1.5, 0, -7, 3", 1.5, -7),
        ("  Result of algorithm run: unsatisfiable,1.5,0,2e3,3,a,b\r\nbye", 1.5, 2000),
        ("\x1b[1mFinal Result for HAL: SUCCESS, 1.5, 0, 4, 3\x1b[0m", 1.5, 4),
        ("Result for SMAC: TIMEOUT, -1, 0, 4, 3", Status.CUT_OFF, 4),
        ('Result of this algorithm run: {"status": "SUCCESS", "cost": 2}\nResult for SMAC: SAT,1,1,1,1', "no score", 2),
        ("Result for SMAC: CRASHED, 0, 0, 0, 3", "crashed", "crashed"),
        ("Result for SMAC: MEMOUT, 0, 0, 0, 3", "out of memory", "out of memory"),
        ("Result for SMAC: FINE, 1, 0, 0, 3", "no score", "no score"),
        ("Result for SMAC: SAT, 1", 1, "no score"),
        ("Result of this algorithm run: {broken", "no score", "no score"),
        ("1.5", "no score", "no score"),
    ],
)
def test_result_lines(output, as_runtime, as_quality):
    for minimises_runtime, expected in ((True, as_runtime), (False, as_quality)):
        result = Wrapper([], "", minimises_runtime=minimises_runtime).read_score(reported_in(output), 9.0, "")
        assert (result.status if result.status is Status.CUT_OFF else result.cause or result.score) == expected


def test_public_scenarios_are_told_from_iraces(shared):
    ours = list(shared.rglob("*scenario*.txt"))
    iraces = list((shared.parent / "irace").rglob("scenario*.txt"))
    assert min(len(ours), len(iraces)) >= 4
    for path in ours + iraces:
        assert is_aclib_scenario(path.read_text(errors="replace")) == (path in ours), path


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(project, tmp_path, encoding):
    path = project()
    clean = read_aclib_scenario(path)
    for file in (path, tmp_path / "sets/train.txt", tmp_path / "solver/params.pcs"):
        file.write_bytes(file.read_text().replace("\n", "\r\n").encode(encoding))
    assert read_aclib_scenario(path) == clean


@pytest.mark.parametrize("name", ["scenarios/a/scenario.txt", "sets/train.txt"])
def test_damaged_files_give_arguments_or_an_input_error(project, tmp_path, name):
    path, file = project(train='"1","./sets/0.cnf","x"\n2 ./sets/1.cnf y\n'), tmp_path / name
    clean, rng, outcomes = file.read_text(), random.Random(name), set()
    pieces = [*"\"'\\=,# \t\n\0~-é", "nan", "1e999", "9" * 5000, "../", "~nobody/"]
    for _ in range(80):
        start = rng.randrange(len(clean))
        file.write_text(clean[:start] + rng.choice(pieces) + clean[start + rng.randint(0, 6) :], encoding="utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TunerWarning)
            try:
                outcomes.add(bool(read_aclib_scenario(path)))
            except InputError:
                outcomes.add(False)
    assert outcomes == {True, False}


def test_a_study_file_takes_a_space_file_and_overrides_it(project, command, tmp_path):
    project()
    study = """
        command = ["echo", "{params}", "{instance}", "{seed}"]
        score_pattern = '(\\d+)$'
        space = "solver/params.pcs"
        instances = [1]
        forbidden = ["rate > 0.9"]
        params.n = {range = [1, 4], default = 2}
        params.depth = {type = "choice", values = [{}, 5], default = {}}
    """
    write(tmp_path, {"s.toml": study})
    found = command("check", "s.toml", "--json").json
    assert found["default_params"] == {"mode": "slow", "rate": 0.5, "depth": None}
    assert found["forbidden"] == ["mode == 'fast' and n == 9", "rate > 0.9"]
    assert (found["parameters"]["n"]["high"], found["parameters"]["n"]["when"]) == (4, "mode == 'fast'")
    assert "holds a space" in command("check", "solver/params.pcs", code=2).errors
