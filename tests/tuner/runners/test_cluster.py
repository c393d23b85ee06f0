"""A real Dask scheduler and worker processes, on loopback."""

import os
import socket
import subprocess
import sys

import psutil
import pytest

import tuner
from tests.support import (
    ROOT,
    run_tuner,
    start_tuner,
    still_running,
    stored_runs,
    tune_bowl,
    wait_until,
    without_times,
    write,
)


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def cluster(tmp_path):
    """The scheduler's address, and a function that starts a worker."""
    pytest.importorskip("distributed")
    address, processes = free_address(), []

    def start(role, *words):
        words = [sys.executable, "-m", f"distributed.cli.dask_{role}", *words, "--host", "127.0.0.1", "--no-dashboard"]
        words += ["--dashboard-address", "127.0.0.1:0"]
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "PAUSE": "0.03"}
        processes.append(subprocess.Popen(words, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL))
        return processes[-1]

    start("scheduler", "--port", address.rpartition(":")[2])
    wait_until(lambda: socket.socket().connect_ex(("127.0.0.1", int(address.rpartition(":")[2]))) == 0)
    yield address, lambda: start("worker", address, "--nthreads", "2", "--no-nanny")
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_its_workers_gives_the_local_result(bowl_project, cluster):
    address, start_worker = cluster
    words, out = ("tune", "study.toml", "--runs", 300), bowl_project / "cluster"
    workers = [start_worker(), start_worker()]
    process = start_tuner(bowl_project, *words, "--out", out, "--scheduler", address)
    wait_until(lambda: stored_runs(out) > 40)
    workers[0].kill()
    wait_until(lambda: stored_runs(out) > 120)
    workers[1].terminate()
    start_worker()
    errors = process.communicate(timeout=200)[1]
    assert process.returncode == 0, errors
    run_tuner(bowl_project, *words, "--out", "local")
    assert without_times(tuner.load(out)) == without_times(tuner.load(bowl_project / "local"))


@pytest.mark.slow
def test_on_a_cluster_instances_travel_once_and_a_crash_costs_one_run(tmp_path, cluster):
    address, start_worker = cluster
    worker, arrivals = start_worker(), tmp_path / "arrivals"

    class Heavy:
        name = digest = "heavy"

        def __reduce__(self):
            return (lambda path: open(path, "a").write(f"{os.getpid()}\n")), (str(arrivals),)  # noqa: PTH123

    def run(params, instance, seed):
        return os._exit(1) if params["x"] > 0.97 else params["x"]

    study = tune_bowl(run, instances=[Heavy()], start=[{"x": 1}], scheduler=address, runs=40)
    assert set(study.to_dict()["failures"]) == {"dead worker"}
    assert study.history.query("x <= 0.97").cause.isna().all()
    assert arrivals.read_text().split().count(str(worker.pid)) == 1
    assert worker.poll() is None


@pytest.mark.slow
def test_a_killed_tuner_leaves_nothing_on_the_workers(bowl_project, cluster):
    address, start_worker = cluster
    worker = psutil.Process(start_worker().pid)
    write(bowl_project, {"bowl.py": "import time\ndef run(*_): open('began', 'w').close(); time.sleep(600)"})
    process = start_tuner(bowl_project, "tune", "study.toml", "--scheduler", address)
    wait_until((bowl_project / "began").exists)
    children = [child.pid for child in worker.children(recursive=True)]
    assert children
    process.kill()
    process.communicate()
    wait_until(lambda: not still_running(children), seconds=20)


@pytest.mark.slow
def test_an_unreachable_scheduler_is_named():
    pytest.importorskip("distributed")
    with pytest.raises(tuner.InputError, match=r"no Dask scheduler answers at 'tcp://127\.0\.0\.1"):
        tune_bowl(scheduler=free_address())


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "tuner.runners.cluster", raising=False)
    with pytest.raises(tuner.InputError, match=r"needs distributed.*\[cluster\]"):
        tune_bowl(scheduler=free_address())


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["function", "program"])
def test_a_cluster_ends_measured_runs_at_their_cap(tmp_path, cluster, kind):
    address, start_worker = cluster
    start_worker()

    def run(params, instance, seed):
        while params["x"] > 2:
            pass

    write(tmp_path, {"solve.sh": "while [ {x} -gt 2 ]; do :; done"})
    program = tuner.Program(["sh", "{config}"], tmp_path, template="solve.sh")
    study = tuner.tune(
        program if kind == "program" else run,
        {"x": tuner.Int(1, 4)},
        [1],
        defaults={"x": 1},
        start=[{"x": 4}],
        score="cpu",
        cutoff=0.1,
        runs=8,
        validation_runs=0,
        scheduler=address,
        keep_runs=tmp_path / "kept",
    )
    history = study.history
    stuck = history[history.x > 2]
    assert set(stuck.status) == {"cut off"}
    assert (stuck.score == stuck.cutoff).all()
    assert set(history[history.x == 1].status) == {"finished"}
    assert len(list((tmp_path / "kept").iterdir())) == len(history)
