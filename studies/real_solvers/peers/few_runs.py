"""Tuners made for few runs: Optuna's GP sampler, and HEBO.

Neither knows instances or conditions. A trial is the mean over a few training instances, the same for all trials,
and for a time its logarithm. They are shown every option, also where it is inactive.
"""

import math
import warnings
from collections.abc import Callable
from importlib.metadata import version
from statistics import fmean
from typing import Any

import numpy as np

from studies.real_solvers.allowance import TimeAllowance
from studies.tuners.allowance import Pick
from studies.tuners.peers.with_optuna import suggest
from tuner.space.parameters import Choice, Int, Parameter, Params

_RUNS_OF_A_TRIAL = 4


def optuna_gp(allowance: TimeAllowance) -> Pick:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        study = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=allowance.seed))
    study.enqueue_trial(_every_default(allowance))

    def step(loss_of: Callable[[Params], float]) -> None:
        trial = study.ask()
        values = {name: suggest(trial, name, parameter) for name, parameter in allowance.case.space.items()}
        study.tell(trial, loss_of(values))

    return Pick(_best_trial(allowance, step), f"optuna {optuna.__version__}")


def hebo(allowance: TimeAllowance) -> Pick:
    import pandas as pd
    import torch
    from hebo.design_space.design_space import DesignSpace
    from hebo.optimizers.hebo import HEBO

    np.random.seed(allowance.seed)
    torch.manual_seed(allowance.seed)
    space = allowance.case.space
    design = DesignSpace().parse([{"name": name, **_for_hebo(parameter)} for name, parameter in space.items()])
    # Its own opening is one trial for each parameter, which is more than these allowances hold.
    optimiser = HEBO(design, rand_sample=10, scramble_seed=allowance.seed)
    defaults = {name: _as_hebo(space[name], value) for name, value in _every_default(allowance).items()}
    waiting = [pd.DataFrame([defaults])]

    def step(loss_of: Callable[[Params], float]) -> None:
        frame = waiting.pop() if waiting else optimiser.suggest()
        values = {name: _from_hebo(parameter, frame[name].iloc[0]) for name, parameter in space.items()}
        optimiser.observe(frame, np.array([[loss_of(values)]]))

    return Pick(_best_trial(allowance, step), f"hebo {version('hebo')}")


def _best_trial(allowance: TimeAllowance, step: Callable[[Callable[[Params], float]], None]) -> Params:
    """Take steps, each of which makes one trial, until the allowance is spent."""
    scenario = allowance.case
    rng = np.random.default_rng(allowance.seed)
    instances = rng.permutation(len(scenario.train))[:_RUNS_OF_A_TRIAL].tolist()
    cells = list(zip(instances, rng.integers(2**31, size=len(instances)).tolist(), strict=True))
    trials: list[tuple[float, Params]] = []

    def loss_of(values: Params) -> float:
        params = scenario.changed(values)
        mean = fmean(allowance.score(params, *cell) for cell in cells)
        trials.append((math.log(mean) if scenario.is_timed else mean, params))
        return trials[-1][0]

    while allowance.left > 0:
        step(loss_of)
    return min(trials, key=lambda trial: trial[0])[1]


def _every_default(allowance: TimeAllowance) -> Params:
    return {name: option.default for name, option in allowance.case.options.items()}


def _for_hebo(parameter: Parameter) -> dict[str, Any]:
    if isinstance(parameter, Choice):
        return {"type": "cat", "categories": [str(place) for place in range(len(parameter.values))]}
    low, high = parameter.bounds
    if isinstance(parameter, Int):
        return {"type": "pow_int" if parameter.log else "int", "lb": low, "ub": high}
    return {"type": "pow" if parameter.log else "num", "lb": low, "ub": high}


def _as_hebo(parameter: Parameter, value: Any) -> Any:
    return str(parameter.index(value)) if isinstance(parameter, Choice) else value


def _from_hebo(parameter: Parameter, value: Any) -> Any:
    if isinstance(parameter, Choice):
        return parameter.values[int(value)]
    low, high = parameter.bounds
    return parameter.nearest(min(max(float(value), low), high))
