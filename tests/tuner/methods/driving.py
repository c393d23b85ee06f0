"""Drives a method alone, as the engine does, on a simulated clock."""

import heapq
import importlib.util
import math
import random
from dataclasses import dataclass, field, replace

import pytest

from tuner.methods import method_class
from tuner.methods.optuna import SAMPLERS
from tuner.methods.protocol import Task
from tuner.scenario.scenario import make_scenario
from tuner.targets.result import SCORE, Result, Status, failure, scored


@dataclass
class Drive:
    """A method with the solver that answers it."""

    solver: object
    task: Task
    runs: list = field(default_factory=list)
    results: dict = field(default_factory=dict)
    events: list = field(default_factory=list)  # None for an ask that gave a run, the proposal for a tell
    refusals: list = field(default_factory=list)  # the runs proposed so far, at each ask that had to wait

    def __post_init__(self):
        self.method = method_class(self.task.definition.method)(self.task)

    @property
    def pending(self):
        return len(self.runs) - len(self.results)

    def ask(self):
        run = self.method.ask()
        if run is not None:
            self.runs.append(run)
            self.events.append(None)
        elif self.pending:
            self.refusals.append(len(self.runs))
        return run

    def tell(self, proposal):
        self.results[proposal] = self.result_of(self.runs[proposal])
        self.events.append(proposal)
        self.method.tell(proposal, self.results[proposal])

    def result_of(self, run):
        """The solver gives the score of a whole run, which is also its seconds. It need know nothing of caps."""
        score = self.solver(run.params, run.instance, run.seed)
        if score is None or math.isnan(score):
            return failure("no score", 0.0, "")
        cap = run.cutoff or self.task.definition.cutoff
        if cap is not None and score >= cap:
            return Result(Status.CUT_OFF, {SCORE: cap}, cap)
        return scored(score, abs(score))

    def sliding(self, stop_after=None):
        """Run n is asked for once the results up to n - window are told."""
        while len(self.results) != stop_after:
            if self.pending < self.method.window and self.ask() is not None:
                continue
            if not self.pending:
                break
            self.tell(len(self.results))
        return self

    def asynchronously(self, workers, seed=0):
        """Each run takes a log-normal time, and a free worker gets the next at once."""
        times = random.Random(seed)
        running, clock = [], 0.0
        while True:
            while len(running) < workers and self.ask() is not None:
                seconds = min(times.lognormvariate(0, 1), 10)
                heapq.heappush(running, (clock + seconds, len(self.runs) - 1))
            if not running:
                return
            clock, proposal = heapq.heappop(running)
            self.tell(proposal)

    def next_stage(self, runs, solver_time=None):
        known = [*self.task.known, *((self.runs[number], result) for number, result in sorted(self.results.items()))]
        stage = self.task.stage + 1
        task = Task(self.task.definition, stage, runs, known, self.method.pick(), solver_time, self.task.prior)
        return Drive(self.solver, task)


def drive(solver, space, instances=3, prior=(), **options):
    """The instances are the numbers from 0, so that a run's instance is also its index."""
    # The driver applies these itself, so that the scenario asks nothing more of the solver.
    timing = {key: options.pop(key) for key in ("cutoff", "solver_time", "penalty", "capping") if key in options}
    definition = make_scenario(solver, space, range(instances), **options).definition
    definition = replace(definition, **timing)
    return Drive(solver, Task(definition, 0, definition.runs, solver_time=definition.solver_time, prior=prior))


def methods(auto=True, gp=True, slow=()):
    """A mark that runs a test on every method and sampler. Those named as `slow` are left to the long suite."""
    needs_torch = pytest.mark.skipif(importlib.util.find_spec("torch") is None, reason="the gp extra is not installed")
    options = {"auto": {"method": "auto"}} if auto else {}
    options["calibra"] = {"method": "calibra"}
    options |= {sampler: {"method": "optuna", "sampler": sampler} for sampler in SAMPLERS}
    if not gp:
        del options["gp"]
    marks = {name: [pytest.mark.slow] for name in slow} | {"gp": [needs_torch, pytest.mark.slow]}
    cases = [pytest.param(each, id=name, marks=marks.get(name, [])) for name, each in options.items()]
    return pytest.mark.parametrize("method", cases)
