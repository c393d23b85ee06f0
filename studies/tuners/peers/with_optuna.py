"""Optuna's samplers. A trial is the mean over the training instances, on seeds common to all."""

import warnings
from statistics import fmean
from typing import Any

import numpy as np
import optuna

from studies.tuners.allowance import Allowance, Pick
from tuner.space.parameters import Choice, Int, Parameter, Params


def tpe(allowance: Allowance) -> Pick:
    return _tune(allowance, _tpe_sampler(allowance.seed), prune=False)


def tpe_wilcoxon(allowance: Allowance) -> Pick:
    return _tune(allowance, _tpe_sampler(allowance.seed), prune=True)


def gp_wilcoxon(allowance: Allowance) -> Pick:
    # It models only what every trial has, and would draw conditional parameters at random. So it is given them all.
    return _tune(allowance, optuna.samplers.GPSampler(seed=allowance.seed), prune=True, suggest_inactive=True)


def _tpe_sampler(seed: int) -> optuna.samplers.TPESampler:
    """Grouped, as its docs show for conditional spaces. At its defaults it is the weaker rival here."""
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        return optuna.samplers.TPESampler(seed=seed, multivariate=True, group=True)


def _tune(
    allowance: Allowance, sampler: optuna.samplers.BaseSampler, prune: bool, suggest_inactive: bool = False
) -> Pick:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    case, rng = allowance.case, np.random.default_rng(allowance.seed)
    seeds = rng.integers(2**31, size=len(case.train)).tolist()
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        study = optuna.create_study(sampler=sampler, pruner=optuna.pruners.WilcoxonPruner(p_threshold=0.1))
    study.enqueue_trial(case.defaults)
    best: Params = case.defaults
    best_scores: dict[int, float] = {}
    worst = -np.inf
    while allowance.runs_left >= len(seeds):
        trial = study.ask()
        for name in case.space if suggest_inactive else ():
            suggest(trial, name, case.space[name])
        params = case.rules.build(lambda name, parameter, trial=trial: suggest(trial, name, parameter))
        if params is None:  # Optuna has no forbidden rules. This steers it away, at no cost in runs.
            study.tell(trial, worst)
            continue
        scores: dict[int, float] = {}
        for index in rng.permutation(len(seeds)).tolist():
            scores[index] = allowance.score(params, index, seeds[index])
            if prune:
                trial.report(scores[index], index)
                if best_scores and _excess(scores, best_scores) > 0 and trial.should_prune():
                    break
        # The pruner's docs advise returning an estimate of the full mean. A paired one does not depend on whether
        # the instances seen were easy ones; after all instances it is the plain mean.
        value = fmean(best_scores.values()) + _excess(scores, best_scores) if best_scores else fmean(scores.values())
        if not best_scores or _excess(scores, best_scores) < 0:
            best, best_scores = params, scores
        worst = max(worst, value)
        study.tell(trial, value)
    return Pick(best, f"optuna {optuna.__version__}")


def _excess(scores: dict[int, float], best_scores: dict[int, float]) -> float:
    return fmean(score - best_scores[index] for index, score in scores.items())


def suggest(trial: optuna.Trial, name: str, parameter: Parameter) -> Any:
    if isinstance(parameter, Choice):
        return trial.suggest_categorical(name, parameter.values)
    of_its_kind = trial.suggest_int if isinstance(parameter, Int) else trial.suggest_float
    return of_its_kind(name, *parameter.bounds, log=parameter.log)
