"""How `auto` divides its allowance."""

import math
from dataclasses import dataclass

from tuner.methods.allowance import Allowance
from tuner.methods.protocol import Task
from tuner.methods.search import usual_window

# The model's cost is cubic in its configurations. Past this many runs, each configuration gets several.
MOST_MODELLED = 1000
MOST_DRAWS = 128
_OPENING_SHARE = 0.15
# An opening cannot fill a large space, so there the model gets its say sooner.
_PARAMETERS_OF_A_FULL_OPENING = 12
_LEAST_OPENING_SHARE = 0.08
_CONFIRMING_SHARE = 0.06
_MOST_CONFIRMING_SHARE = 1 / 8
# Runs between two fits, as a share of the usual window. Frequent fits make up for the pending runs' missing news.
_ROUND_SHARE = 2 / 3
# Where configurations have several runs each, gathering them makes a fit dearer.
_ROUND_SHARE_WITH_REPEATS = 0.85
_REACH_WITH_PATIENCE = 2  # times the runs that the search is sure to make
_FIRST_ESTIMATE, _GROWTH_OF_THE_ESTIMATE = 100, 15


@dataclass(frozen=True)
class Sizes:
    """All are numbers of runs, but for `instances`."""

    instances: int  # that the search uses
    window: int
    round: int  # proposed from one fit
    repeats: int  # of each proposed configuration
    opening: int  # made before the model has a say, known runs included
    each_start: int
    confirming: int  # at the end, for the front runners together
    enough: int  # of one configuration, to count as confirmed


def within_reach(task: Task, allowance: Allowance) -> int:
    """The runs that the stage is likely to make. With `patience`, the allowance is only a limit."""
    patience = task.definition.patience
    if patience is None:
        return allowance.expected_runs
    return min(allowance.expected_runs, _REACH_WITH_PATIENCE * (allowance.requested + patience))


def planned_runs(task: Task, allowance: Allowance) -> int:
    """Under solver time the first runs may be far quicker than most, so the estimate rises by degrees."""
    runs = within_reach(task, allowance)
    if not allowance.is_timed:
        return runs
    return min(runs, _FIRST_ESTIMATE + _GROWTH_OF_THE_ESTIMATE * (len(task.known) + allowance.requested))


def sizes_for(task: Task, runs: int) -> Sizes:
    definition = task.definition
    repeats = max(1, math.ceil(runs / MOST_MODELLED))
    if task.solver_time is not None:
        repeats = max(1, round(runs / MOST_MODELLED))
    if definition.deterministic:
        repeats = min(repeats, len(definition.instances))

    # An instance's level and scale are learnt from its own runs, so few runs go to few instances.
    total = runs + len(task.known)
    instances = min(len(definition.instances), max(round(math.sqrt(total)), total // 32, repeats))

    window = max(usual_window(runs) * repeats, min(runs // 100, MOST_DRAWS))
    share = _ROUND_SHARE if repeats == 1 else _ROUND_SHARE_WITH_REPEATS
    confirming = round(max(_CONFIRMING_SHARE * runs, min(instances, _MOST_CONFIRMING_SHARE * runs)))
    enough = max(1, min(max(instances, repeats), confirming))
    if definition.deterministic:
        enough = min(enough, instances)
    fullness = min(1.0, _PARAMETERS_OF_A_FULL_OPENING / max(len(definition.space.free), 1))
    return Sizes(
        instances=instances,
        window=window,
        round=repeats * max(3, round(share * window / repeats)),
        repeats=repeats,
        opening=max(4, round(max(_OPENING_SHARE * fullness, _LEAST_OPENING_SHARE) * runs)),
        each_start=min(instances, runs // 30),
        confirming=confirming,
        enough=enough,
    )
