"""What earlier studies found. Their runs stay out of the ledger, so no duel or final rests on them."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.methods.ledger import Ledger, Observation, distrusted
from tuner.methods.placing import is_within_limit, placed, within_limit
from tuner.methods.protocol import PriorRun, Task
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params
from tuner.space.space import key_of

_STARTS = 3
# Of a study's best configurations, so many are tried for a place in this space.
_CANDIDATES = 50
# On an instance with so many runs, none counts as worse than this quantile of them.
_RUNS_TO_TAME = 10
_WORST_KEPT = 0.75


class Finding(NamedTuple):
    params: Params  # as its study had them: `placed` brings them into this space
    loss: float  # as `Ledger.excess_losses` has it, so it compares only within its study


class PriorStudy(NamedTuple):
    findings: list[Finding]  # best first
    is_same_solver: bool


def prior_studies(task: Task) -> list[PriorStudy]:
    """Those of this very solver come first."""
    runs_by_study = defaultdict(list)
    for run in task.prior:
        runs_by_study[run.study].append(run)
    studies = [PriorStudy(_findings(task.definition, runs), runs[0].is_same_solver) for runs in runs_by_study.values()]
    return sorted(studies, key=lambda study: not study.is_same_solver)


def _findings(definition: Definition, runs: Sequence[PriorRun]) -> list[Finding]:
    ledger = Ledger(definition, instance_count=1 + max(run.instance for run in runs))
    ledger.defaults = None  # that study need not have run these defaults, so they set no scale
    observations = [Observation.of(definition, run.result, None) for run in runs]
    instances = np.array([run.instance for run in runs])
    scores = definition.sign * _tamed(definition.sign * np.array([each.score for each in observations]), instances)
    for run, observation, score in zip(runs, observations, scores.tolist(), strict=True):
        ledger.add(ledger.index(run.params), (run.instance, run.seed), score, observation.is_capped)
    losses = distrusted(*ledger.excess_losses())
    return [Finding(ledger.configurations[each], float(losses[each])) for each in ledger.best_first()]


def _tamed(losses: np.ndarray, instances: np.ndarray) -> np.ndarray:
    """Failures and dreadful runs would raise their instance's level, and so flatter every lone run made there."""
    tamed = losses.copy()
    for instance in np.unique(instances):
        own = losses[instances == instance]
        if np.isfinite(own).sum() >= _RUNS_TO_TAME:
            tamed[instances == instance] = np.fmin(own, np.nanquantile(own, _WORST_KEPT))
    return tamed


def fitting_findings(definition: Definition, study: PriorStudy, most: int) -> list[Finding]:
    """Up to so many that lie in this space, best first: the best third, and the others from all over the ranking."""
    best, others = study.findings[: most // 3], study.findings[most // 3 :]
    stride = max(1, math.ceil(len(others) / (most - len(best))))
    fitting = []
    for finding in best + others[::stride]:
        found = placed(definition, finding.params)
        if found is not None and not found.outside and is_within_limit(definition, found.params):
            fitting.append(Finding(found.params, finding.loss))
    return fitting


def prior_starts(definition: Definition, studies: Sequence[PriorStudy], rng: np.random.Generator) -> list[Params]:
    """The studies' best configurations in turn, as this space and `max_changes` allow them."""
    starts: dict[str, Params] = {}
    ranks = itertools.zip_longest(*(study.findings[:_CANDIDATES] for study in studies))
    for finding in filter(None, itertools.chain.from_iterable(ranks)):
        found = placed(definition, finding.params)
        params = None if found is None else within_limit(definition, found.params, rng)
        if params is not None and params != definition.defaults:
            starts[key_of(params)] = params
        if len(starts) == _STARTS:
            break
    return list(starts.values())
