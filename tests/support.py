"""Solvers with known optima, and ways to run the command line."""

import os
import random
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import psutil

import tuner

ROOT = Path(__file__).parents[1]
BOWL = {"x": tuner.Float(0, 1), "y": tuner.Float(0, 1, step=0.01)}
BOWL_DEFAULTS = {"x": 0.9, "y": 0.1}
BOWL_FILE = """
import os, random, time

def run(params, instance, seed):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    if "CALLS" in os.environ:
        with open(os.environ["CALLS"], "a") as calls:
            print(time.time(), file=calls)
    noise = random.Random(f"{params}{instance}{seed}").gauss(0, 0.02)
    return 1 + (params["x"] - 0.3) ** 2 + (params["y"] - 0.7) ** 2 + noise
"""
BOWL_STUDY = """
solver = "bowl.py:run"
instances = [1, 2, 3]
test_instances = [4, 5, 6, 7, 8]
runs = 120

[params.x]
type = "float"
range = [0, 1]
default = 0.9

[params.y]
type = "float"
range = [0, 1]
step = 0.01
default = 0.1
"""


def noise(params, instance, seed):
    """Standard normal, and unrelated between configurations on the same seed."""
    return random.Random(f"{params}{instance}{seed}").gauss(0, 1)


def depth(params):
    return (params["x"] - 0.3) ** 2 + (params["y"] - 0.7) ** 2


def bowl(params, instance, seed):
    return 1 + depth(params) + 0.02 * noise(params, instance, seed)


def tune_bowl(run=bowl, **options):
    options = {"defaults": BOWL_DEFAULTS, "runs": 120, "jobs": 1, "method": "calibra", **options}
    return tuner.tune(run, options.pop("space", BOWL), options.pop("instances", [1, 2, 3]), **options)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")


def start_tuner(folder, *words, **variables):
    """The command line in a fresh process."""
    return subprocess.Popen(
        [sys.executable, "-m", "tuner", *map(str, words)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT), **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def run_tuner(folder, *words, **variables):
    process = start_tuner(folder, *words, **variables)
    out, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    return out


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def stored_runs(folder):
    try:
        return len(tuner.load(folder)._record.runs)
    except tuner.InputError:
        return 0


def without_times(study):
    return study.history.drop(columns="seconds").to_csv()


def still_running(pids):
    def is_alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [pid for pid in pids if is_alive(pid)]
