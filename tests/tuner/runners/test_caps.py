"""Runs that the tuner measures and ends at their cap, and solvers that are told theirs."""

import contextlib
import os
import signal
import sys
import time

import psutil
import pytest

import tuner
from tests.support import start_tuner, still_running, wait_until, write
from tuner.runners import open_runner, run_now
from tuner.targets.cutoffs import cap_words
from tuner.targets.function import NamedFunction
from tuner.targets.jobs import Job, Workload
from tuner.targets.result import Status

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere orphans are not adopted")
BURN = "import time\nwhile time.process_time() < {}: pass"
SOLVER = """
import ctypes, os, re, subprocess, sys, threading, time
print("loaded", file=open(os.path.join(os.path.dirname(__file__), "loads"), "a"))
cache = []

def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end: pass

def run(params, instance, seed):
    exec(params["code"])
    return {"cached": len(cache)}
"""
# A daemon that has left its parent, its session and its environment behind.
DAEMON = """(setsid env -i sh -c 'echo $$ > {0}; while :; do :; done' >/dev/null 2>&1 &)
until [ -s {0} ]; do sleep 0.01; done"""


@contextlib.contextmanager
def function_runs(folder, clock, source=SOLVER, **options):
    write(folder, {"timed.py": source})
    workload = Workload(NamedFunction("timed.py:run", str(folder)), [0], score=clock, **options)
    with contextlib.closing(open_runner(workload, jobs=1)) as runner:
        yield lambda code, cap=60: run_now(runner, Job({"code": code}, 0, 1, 1, cap))


def program_run(folder, script, cap, timeout=None, retries=0, **options):
    program = tuner.Program(["sh", "-c", script], folder, **options)
    with contextlib.closing(open_runner(Workload(program, [0], timeout, retries), jobs=1)) as runner:
        return run_now(runner, Job({}, 0, 1, 1, cap))


def loads_in_workers(folder):
    return len((folder / "loads").read_text().split()) - 1


@linux_only
@pytest.mark.parametrize("clock", [pytest.param("time", marks=pytest.mark.slow), "cpu"])
def test_a_function_is_ended_at_its_cap_and_a_spare_takes_over(tmp_path, clock):
    with function_runs(tmp_path, clock, retries=3) as run:
        assert run("cache.append(1)").measures["cached"] == 1
        for stuck in ("re.match('(a+)+$', 'a' * 99 + '!')", "burn(600)"):
            result = run(stuck, cap=0.03)
            assert result.status is Status.CUT_OFF
            assert result.score == 0.03
            assert result.attempts == 1
        assert run("ctypes.string_at(0)").cause == "signal"
        assert "exited with code 3" in run("os._exit(3)").error
        assert "ZeroDivisionError" in run("1 / 0").error
        result = run("burn(0.02)")
    assert result.status is Status.FINISHED
    assert result.score >= 0.019
    assert result.measures["cached"] == 1
    assert loads_in_workers(tmp_path) == 1


@pytest.mark.slow
def test_what_a_first_call_imports_counts_in_no_run(tmp_path):
    # The module's thread rules out a spare that has imported it.
    slow = "import threading, time\nthreading.Thread(target=time.sleep, args=[20], daemon=True).start()\n"
    write(tmp_path, {"slow.py": slow + "end = time.process_time() + 0.1\nwhile time.process_time() < end: pass"})
    with function_runs(tmp_path, "cpu") as run:
        assert run("import slow").score < 0.05
        assert run("burn(600)", cap=0.01).status is Status.CUT_OFF
        assert run("import slow; 1", cap=0.05).status is Status.FINISHED


@pytest.mark.slow
def test_a_solver_with_threads_of_its_own_is_loaded_anew_outside_its_runs_time(tmp_path):
    source = SOLVER + "burn(0.1)\nwaiter = threading.Thread(target=time.sleep, args=[20], daemon=True)\nwaiter.start()"
    with function_runs(tmp_path, "cpu", source) as run:
        assert run("burn(600)", cap=0.01).status is Status.CUT_OFF
        result = run("assert waiter.is_alive()", cap=0.08)
    assert result.status is Status.FINISHED
    assert loads_in_workers(tmp_path) == 2


@linux_only
@pytest.mark.slow
def test_processor_time_is_the_whole_trees_and_leaves_out_waiting(tmp_path):
    burn = f'{sys.executable} -S -c "{BURN.format(0.08)}"'
    script = f"rm -f done; {burn}; ({burn} && touch done &); until [ -e done ]; do sleep 0.1; done; sleep 0.3"
    of_program = program_run(tmp_path, script, cap=60, score="cpu")
    (tmp_path / "done").unlink()
    with function_runs(tmp_path, "cpu") as run:
        of_function = run(f"subprocess.run({script!r}, shell=True)")
    for result in (of_program, of_function):
        assert 0.16 <= result.score < 0.35
        assert result.seconds > 0.4


@linux_only
def test_a_daemon_counts_towards_the_cap_and_is_gone_when_the_result_comes(tmp_path):
    script = DAEMON.format(tmp_path / "pid") + "; sleep 600"
    with function_runs(tmp_path, "cpu", timeout=60) as run:
        assert run(f"subprocess.run({script!r}, shell=True)", cap=0.1).status is Status.CUT_OFF
        assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
    (tmp_path / "pid").unlink()
    assert program_run(tmp_path, script, cap=0.1, timeout=60, score="cpu").status is Status.CUT_OFF
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))


@pytest.mark.slow
def test_a_run_that_hangs_ends_although_it_uses_no_processor_time(tmp_path):
    assert program_run(tmp_path, "sleep 600", cap=0.2, score="cpu")[:2] == (Status.CUT_OFF, {"score": 0.2})
    with function_runs(tmp_path, "cpu") as run:
        assert run("threading.Event().wait()", cap=0.2).status is Status.CUT_OFF


def test_success_may_be_announced_long_before_the_outputs_end(tmp_path):
    result = program_run(tmp_path, "echo SAT; seq 50000", cap=60, score="cpu", success_pattern="^SAT")
    assert result.status is Status.FINISHED


def test_a_time_out_before_the_cap_is_still_a_failure(tmp_path):
    assert program_run(tmp_path, "sleep 600", cap=60, timeout=0.05, score="time").cause == "time-out"


@pytest.mark.parametrize(
    ("script", "options", "status"),
    [
        ("echo 7; exit 20", {"exit_codes": [10, 20]}, Status.FINISHED),
        ("echo UNKNOWN {cutoff}", {"exit_codes": [10, 20]}, Status.CUT_OFF),
        ("echo {cutoff}; exit 1", {}, Status.CUT_OFF),
        ("echo 49; exit 1 # {cutoff}", {}, Status.FAILED),
        ("exit 124 # {cutoff}", {}, Status.CUT_OFF),
        ("exit 124", {}, Status.FAILED),
        ("kill -ALRM $$ # {cutoff}", {}, Status.CUT_OFF),
        ("kill -SEGV $$ # {cutoff}", {}, Status.FAILED),
        ("exit 11", {"cutoff_codes": [1, 11], "score": "time"}, Status.CUT_OFF),
        ("exit 3", {"score": "time"}, Status.FAILED),
        ("echo bad option # {cutoff}", {"score": "cpu", "success_pattern": "^SAT"}, Status.FAILED),
        ("printf SA >&2; sleep 0.02; echo T >&2; echo 7", {"success_pattern": "^SAT"}, Status.FINISHED),
        ("echo UNSAT; echo 7", {"success_pattern": "^SAT"}, Status.FAILED),
    ],
)
def test_a_programs_own_limit_is_told_from_a_crash(tmp_path, script, options, status):
    result = program_run(tmp_path, script, cap=50, **options)
    assert result.status is status
    assert result.score == {Status.FINISHED: 7, Status.CUT_OFF: 50, Status.FAILED: None}[status]


@pytest.mark.parametrize(
    ("cap", "words"),
    [
        (60.0, ["60", "60", "60000"]),
        (0.007, ["0.007", "1", "7"]),
        (2e-5, ["0.00002", "1", "1"]),
        (1e16, ["1" + "0" * 16, "1" + "0" * 16, "1" + "0" * 19]),
        (12.3456, ["12.3456", "13", "12346"]),
    ],
)
def test_a_cap_is_written_as_solvers_take_it(cap, words):
    assert list(cap_words(cap).values()) == words


def test_a_function_that_takes_cutoff_gets_it_and_one_that_needs_it_is_refused_without():
    caps = []

    def run(params, instance, seed, cutoff):
        caps.append(cutoff)
        return min(params["x"], cutoff)

    options = {"defaults": {"x": 5}, "runs": 20, "jobs": 1, "method": "calibra"}
    tuner.tune(run, {"x": tuner.Int(1, 30)}, [1], cutoff=20, capping=False, **options)
    assert set(caps) == {20}
    with pytest.raises(tuner.InputError, match="takes a cutoff, but none is set"):
        tuner.tune(run, {"x": tuner.Int(1, 30)}, [1], **options)
    with pytest.raises(tuner.InputError, match="no cutoff is set"):
        tuner.tune(tuner.Program(["echo", "{x}{seed}", "{cutoff}"]), {"x": tuner.Int(1, 30)}, [1], **options)


@linux_only
@pytest.mark.slow
@pytest.mark.parametrize("solver", ['solver = "stuck.py:run"', 'command = ["sh", "stuck.sh", "{x}", "{scratch}"]'])
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_stopping_the_tuner_leaves_no_keeper_spare_daemon_or_scratch_folder(tmp_path, solver, stop):
    study = "\nscore = 'time'\ncutoff = 600\ninstances = [1]\nparams.x = {type='int', range=[1, 9], default=5}"
    function = "import os\ndef run(params, instance, seed): os.system('sh stuck.sh')"
    script = DAEMON.format("pid") + "; sleep 600"
    write(tmp_path, {"s.toml": solver + study, "stuck.py": function, "stuck.sh": script, "pid": "", "temporary/a": ""})
    process = start_tuner(tmp_path, "tune", "s.toml", "--jobs", 1, TMPDIR=str(tmp_path / "temporary"))
    daemon = int(wait_until((tmp_path / "pid").read_text))
    time.sleep(0.1)
    family = [daemon, *(each.pid for each in psutil.Process(process.pid).children(recursive=True))]
    process.send_signal(stop)
    assert "Traceback" not in process.communicate(timeout=20)[1]
    wait_until(lambda: not still_running(family), seconds=10)
    assert os.listdir(tmp_path / "temporary") == ["a"]  # noqa: PTH208
