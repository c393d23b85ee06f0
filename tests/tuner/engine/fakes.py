"""A solver whose time is counted work, and a loop that drives a `Tuning` with it."""

import math
import random

import tuner
from tests.support import BOWL, depth, noise
from tuner.methods.protocol import Run
from tuner.scenario.seeds import search_seed

DEFAULTS = {"x": 0.7, "y": 0.4}
TRAIN, TEST = [1, 2, 3], [1.5, 2.5, 3.5, 1.25, 2.25]


def work(params, instance, seed):
    """About 10 with the defaults, 2 at the optimum, and up to 700 far from it."""
    return instance * math.exp(6 * depth(params) + 0.3 * noise(params, instance, seed))


def stopping(params, instance, seed, cutoff):
    return min(work(params, instance, seed), cutoff)


class Heedless:
    """A method that knows nothing of solver time, and caps every other run."""

    waits_for_rounds, window, notes, stopped = False, 8, [], None

    def __init__(self, task):
        self._proposed = len(task.known)
        self._last = self._proposed + task.runs

    @classmethod
    def version(cls):
        return "1"

    def ask(self):
        if self._proposed == self._last:
            return None
        number = self._proposed
        self._proposed += 1
        params = {2: DEFAULTS, 6: self.pick()}.get(number % 8, {"x": number * 0.37 % 1, "y": 0.5})
        return Run(params, number % 3, search_seed(number), [None, 4.0, None, 1000.0][number % 4])

    def tell(self, proposal, result):
        pass

    def pick(self):
        return {"x": 0.3, "y": 0.7}


def use_method(monkeypatch, method):
    for module in ("search", "stages"):
        monkeypatch.setattr(f"tuner.engine.{module}.method_class", lambda name: method)


def timed(**options):
    options = {"defaults": DEFAULTS, "cutoff": 60, "solver_time": 700, "method": "calibra", **options}
    return tuner.Tuning(BOWL, options.pop("instances", TRAIN), **options)


def told(tuning, solver=stopping, workers=1, tells=math.inf, seed=0):
    """Keep some runs under way, and finish a random one each time. Gives the runs in the order handed out."""
    rng, pending, handed_out = random.Random(seed), [], []
    while tells and not tuning.done:
        while len(pending) < workers and (run := tuning.ask()):
            pending.append(run)
            handed_out.append(run)
        run = pending.pop(rng.randrange(len(pending)))
        tuning.tell(run, solver(run.params, run.instance, run.seed, run.cutoff))
        tells -= 1
    return handed_out


def search_of(study):
    return study.history.query("purpose == 'search'")
