"""What the tuner itself costs.

python studies/benchmarks/overhead.py runner      # runner and store, for a solver that does nothing
python studies/benchmarks/overhead.py methods     # each method's own time and memory
python studies/benchmarks/overhead.py programs    # starting a program, beside subprocess.run
"""

import argparse
import contextlib
import importlib.util
import random
import resource
import shutil
import statistics
import subprocess
import tempfile
import time
from collections import deque
from pathlib import Path

import tuner
from tuner.methods import method_class
from tuner.methods.protocol import Method, Task
from tuner.runners import open_runner, run_now
from tuner.scenario.scenario import make_scenario
from tuner.targets.jobs import Job, Workload
from tuner.targets.program import Program
from tuner.targets.result import Result, scored

SPACE = {name: tuner.Float(0, 1) for name in "abcdefgh"}
INSTANCES = list(range(10))


def bowl(params: dict, instance: int, seed: int) -> float:
    return instance + 20 + sum((value - 0.3) ** 2 for value in params.values()) + random.gauss(0, 0.1)


def runner() -> None:
    """A whole CALIBRA study on disk, so the figure holds the method's small share too."""
    tuner.tune(lambda params, *_: params["a"], SPACE, INSTANCES, method="calibra", runs=100, jobs=1)  # for the imports
    for jobs in (1, 2):
        for runs in (10_000, 100_000):
            with tempfile.TemporaryDirectory() as folder:
                options = {"method": "calibra", "runs": runs, "validation_runs": 0, "jobs": jobs, "out": folder}
                began = time.perf_counter()
                study = tuner.tune(lambda params, *_: params["a"], SPACE, INSTANCES, progress=False, **options)
                each = (time.perf_counter() - began) / study.to_dict()["runs"]
            print(f"jobs={jobs}, {runs:,} runs: {each * 1000:.3f} ms a run")


def own_seconds(method: Method) -> float:
    """Processor time in the method, fed through its sliding window."""
    pending: deque[Result] = deque()
    heard, own = 0, 0.0
    while True:
        began = time.process_time()
        run = method.ask() if len(pending) < method.window else None
        if run is None and not pending:
            return own + time.process_time() - began
        if run is None:
            method.tell(heard, pending.popleft())
            heard += 1
        own += time.process_time() - began
        if run is not None:
            pending.append(scored(bowl(run.params, run.instance, run.seed), 0.0))


def methods() -> None:
    random.seed(0)
    cases = [("calibra", None, 1000), ("calibra", None, 100_000), ("auto", None, 1000), ("auto", None, 100_000)]
    cases += [("optuna", sampler, 1000) for sampler in ("random", "qmc", "cmaes", "tpe")]
    cases += [("optuna", "gp", 1000)] if importlib.util.find_spec("torch") else []
    for name, sampler, runs in cases:
        definition = make_scenario(bowl, SPACE, INSTANCES, method=name, sampler=sampler, runs=runs).definition
        own = own_seconds(method_class(name)(Task(definition, 0, runs)))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"{definition.method_name}, {runs:,} runs: {own / runs * 1000:.3f} ms a run; peak so far {peak:.0f} MB")


def programs() -> None:
    words, count, extra = [shutil.which("echo"), "1"], 300, []
    with contextlib.closing(open_runner(Workload(Program(words, str(Path.cwd())), [0], timeout=10), jobs=1)) as ours:
        for _ in range(7):
            began = time.perf_counter()
            for _ in range(count):
                subprocess.run(words, capture_output=True, check=True)
            middle = time.perf_counter()
            for _ in range(count):
                run_now(ours, Job({}, 0, 1, 1))
            extra.append((time.perf_counter() - middle) - (middle - began))
    print(f"{statistics.median(extra) / count * 1000:.2f} ms a run beyond subprocess.run")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (runner, methods, programs)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parts[parser.parse_args().part]()
