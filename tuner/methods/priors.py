"""What earlier studies found. Their runs stay out of the ledger, so no duel or final rests on them."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tuner.methods.ledger import Ledger, Outcome, distrusted
from tuner.methods.placing import placed, within_limit
from tuner.methods.protocol import PriorRun, Task
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params
from tuner.space.space import key_of

_STARTS = 3
# Of a study's best configurations, so many are tried for a place in this space.
_CANDIDATES = 50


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
    for run in runs:
        ledger.add(ledger.index(run.params), (run.instance, run.seed), *Outcome.of(definition, run.result, None))
    losses = distrusted(*ledger.excess_losses())
    return [Finding(ledger.configurations[each], float(losses[each])) for each in ledger.best_first()]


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
