"""What capping and a prior are worth to CALIBRA and Optuna's samplers, on made-up solvers with known optima.

python studies/benchmarks/time_and_priors.py capping
python studies/benchmarks/time_and_priors.py priors calibra tpe
"""

import argparse
import math
import random
import statistics
import tempfile
import warnings
from collections.abc import Callable
from typing import Any

import tuner

NAMES = "abcde"
SPACE = dict.fromkeys(NAMES, tuner.Float(0, 1))
SIZES = [100 * 10 ** (number / 9) for number in range(10)]
QUIETLY = {"validation_runs": 0, "jobs": 1, "progress": False}
DEFAULT_RUNS = 300


class Bowl:
    """Its optimum is drawn from the seed, with the defaults 0.2 away from it on each axis."""

    def __init__(self, seed: int) -> None:
        rng = random.Random(seed)
        self.best = {name: rng.uniform(0.2, 0.8) for name in NAMES}
        self.start = {name: value + rng.choice([-0.2, 0.2]) for name, value in self.best.items()}

    def regret(self, params: dict) -> float:
        """0 at the optimum, and 1 at the defaults."""
        return sum((params[name] - self.best[name]) ** 2 for name in NAMES) / (len(NAMES) * 0.2**2)


def noise(params: dict, instance: float, seed: int) -> float:
    return random.Random(f"{params}{instance}{seed}").gauss(0, 1)


def method_options(name: str) -> dict[str, Any]:
    if name in ("auto", "calibra"):
        return {"method": name}
    return {"method": "optuna", "sampler": name}


def timed_regret(method: str, seed: int, capping: bool) -> float:
    """The optimum is four times as fast as the defaults, and the cut-off is 30 default runs."""
    bowl = Bowl(seed)

    def run(params: dict, size: float, seed: int, cutoff: float) -> float:
        return min(cutoff, round(size * 4 ** bowl.regret(params) * math.exp(0.4 * noise(params, size, seed))))

    usual = round(4 * statistics.fmean(SIZES))
    timing = {"cutoff": 30 * usual, "solver_time": DEFAULT_RUNS * usual, "capping": capping}
    study = tuner.tune(run, SPACE, SIZES, defaults=bowl.start, seed=seed, **timing, **method_options(method), **QUIETLY)
    return bowl.regret(study.best_params)


def prior_regrets(method: str, seed: int) -> dict[str, float]:
    """The earlier study has 400 runs. Either one of its ranges stops short of the optimum, or its solver is another."""
    bowl, other = Bowl(seed), Bowl(-1 - seed)

    def run(params: dict, instance: int, seed: int) -> float:
        return instance + bowl.regret(params) + 0.2 * noise(params, instance, seed)

    def other_run(params: dict, instance: int, seed: int) -> float:
        return instance + other.regret(params) + 0.2 * noise(params, instance, seed)

    def regret(solver: Callable, space: dict, runs: int, **options: Any) -> float:
        options |= method_options(method) | QUIETLY
        study = tuner.tune(solver, space, range(10), defaults=bowl.start, runs=runs, seed=seed, **options)
        return bowl.regret(study.best_params)

    edge = (bowl.best["a"] + bowl.start["a"]) / 2
    narrow = tuner.Float(edge, 1) if edge > bowl.best["a"] else tuner.Float(0, edge)
    with tempfile.TemporaryDirectory() as narrower, tempfile.TemporaryDirectory() as misleading:
        regret(run, {**SPACE, "a": narrow}, 400, out=narrower)
        regret(other_run, SPACE, 400, out=misleading)
        return {
            "100 runs": regret(run, SPACE, 100),
            "widened": regret(run, SPACE, 100, prior=[narrower]),
            "misled": regret(run, SPACE, 100, prior=[misleading]),
            "300 runs": regret(run, SPACE, 300),
            "misled at 300": regret(run, SPACE, 300, prior=[misleading]),
        }


def capping_regrets(method: str, seed: int) -> dict[str, float]:
    return {"capping": timed_regret(method, seed, True), "without": timed_regret(method, seed, False)}


def main() -> None:
    measures = {"capping": capping_regrets, "priors": prior_regrets}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("methods", nargs="*", default=["calibra", "tpe", "cmaes", "qmc", "random"])
    parser.add_argument("--seeds", type=int, default=12)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "the instances' scores differ")
    for method in arguments.methods:
        rows = [measures[arguments.measure](method, seed) for seed in range(arguments.seeds)]
        figures = []
        for name in rows[0]:
            regrets = [row[name] for row in rows]
            error = statistics.stdev(regrets) / math.sqrt(len(regrets))
            figures.append(f"{name} {statistics.fmean(regrets):.2f} ± {error:.2f}")
        print(f"{method}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    main()
