"""This project's `auto`, through the public `tuner.Tuning`."""

import warnings
from functools import partial
from typing import Any

import tuner
from studies.real_solvers.allowance import TimeAllowance
from studies.real_solvers.scenario import PENALTY
from studies.tuners.allowance import Pick
from tuner.methods import method_class


def auto(allowance: TimeAllowance, capping: bool = True) -> Pick:
    scenario = allowance.case
    settings: dict[str, Any] = {"runs": allowance.size}
    if scenario.is_timed:
        settings = {"cutoff": scenario.cutoff, "solver_time": allowance.total, "penalty": PENALTY, "capping": capping}
    # Those of inactive options too, as SMAC gets them.
    defaults = {name: option.default for name, option in scenario.options.items()}
    instances = range(len(scenario.train))
    # Scores are very unequal among instances, which each study would point out.
    with (
        warnings.catch_warnings(action="ignore", category=tuner.TunerWarning),
        tuner.Tuning(
            scenario.space, instances, defaults=defaults, validation_runs=0, seed=allowance.seed, **settings
        ) as tuning,
    ):
        while not tuning.done:
            run = tuning.ask()
            tuning.tell(run, allowance.run(run.params, run.instance, run.seed, run.cutoff))
    return Pick(tuning.study.best_params, f"auto {method_class('auto').version()}")


auto_uncapped = partial(auto, capping=False)
