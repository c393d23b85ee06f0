"""Which of many changes matter? They are taken back from the pick in groups, and a group that is missed is split."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from tuner.analysis.gains import Pairs, Scores
from tuner.analysis.intervals import variance
from tuner.analysis.paths import Group, Paths
from tuner.analysis.validation import Measuring
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params

MOST_GROUPS = 12  # in the first round
_FAVOURITES = 4  # the changes that the search rates highest start in groups of their own
_MOST_SPLIT = 8  # groups, after each round
_MOST_CELLS = 50  # of a round
_MOST_FOUND = 10
# A group that matters and is dropped is lost, whereas an idle one that is kept only costs two configurations.
_LEAST_ERRORS = 0.5
_LEAST_SHARE_OF_LARGEST = 0.01

# From configurations, a number of cells and the round's number, to their scores.
Measure: TypeAlias = Callable[[list[Params], int, int], Measuring[Scores]]


class Missed(NamedTuple):
    loss: float  # what the pick loses without these changes
    names: Group


class Screening(NamedTuple):
    groups: list[Group]  # the most missed first; single changes, unless the runs were too few to get that far
    runs: int


def screened(
    definition: Definition, paths: Paths, ranked: Sequence[str], allowance: int, measure: Measure
) -> Measuring[Screening]:
    """`ranked` holds the changes, those first that are thought to be worth most."""
    groups = [[name] for name in ranked[:_FAVOURITES]] + _split(list(ranked[_FAVOURITES:]), MOST_GROUPS - _FAVOURITES)
    found: list[Missed] = []
    unsplit: list[Missed] = []
    runs = round_ = 0
    while groups and allowance - runs > len(groups):
        without = [paths.taken_back(group) for group in groups]
        tested = [(group, params) for group, params in zip(groups, without, strict=True) if params]
        # What cannot be taken back together may well be one by one.
        suspects = [Missed(0.0, group) for group, params in zip(groups, without, strict=True) if not params]
        if tested:
            rounds_left = 1 + math.ceil(math.log2(max(map(len, groups))))
            cells = min(max((allowance - runs) // rounds_left // (len(tested) + 1), 1), _MOST_CELLS)
            scores = yield from measure([paths.pick, *(params for _, params in tested)], cells, round_)
            runs += scores.table.size
            for column, (group, _) in enumerate(tested, 1):
                loss = _clear_loss(definition, scores, column)
                if loss > 0:
                    suspects.append(Missed(loss, group))
        suspects = _worth_following(suspects, found)
        found += [suspect for suspect in suspects if len(suspect.names) == 1]
        unsplit = [suspect for suspect in suspects if len(suspect.names) > 1][:_MOST_SPLIT]
        groups = [half for suspect in unsplit for half in _split(suspect.names, 2)]
        round_ += 1
    return Screening([suspect.names for suspect in _by_loss(found + unsplit)[:_MOST_FOUND]], runs)


def _split(names: Group, parts: int) -> list[Group]:
    ends = [round(part * len(names) / parts) for part in range(parts + 1)]
    return [names[ends[part] : ends[part + 1]] for part in range(parts) if ends[part] < ends[part + 1]]


def _by_loss(suspects: list[Missed]) -> list[Missed]:
    return sorted(suspects, key=lambda suspect: -suspect.loss)


def _worth_following(suspects: list[Missed], found: list[Missed]) -> list[Missed]:
    largest = max((suspect.loss for suspect in suspects + found if suspect.loss < math.inf), default=0.0)
    return _by_loss([suspect for suspect in suspects if not 0 < suspect.loss < _LEAST_SHARE_OF_LARGEST * largest])


def _clear_loss(definition: Definition, scores: Scores, column: int) -> float:
    """How much worse a column is than the first, the pick's. 0 where that may well be chance."""
    pairs = Pairs(definition, scores, before=column, after=0)
    if not pairs:  # without these changes the solver fails, unless it does with them too
        return 0.0 if np.isnan(scores.table[:, 0]).all() else math.inf
    losses = pairs.differences
    if definition.cutoff is not None or definition.aggregate == "relative":
        # As shares of each pair's own size, so that neither one hard instance nor one time-out decides.
        sizes = (np.abs(pairs.before) + np.abs(pairs.after)) / 2
        losses = losses / np.where(sizes > 0, sizes, 1.0)
    loss = float(losses.mean())
    error = math.sqrt(variance(losses) / len(losses)) if len(losses) > 1 else 0.0
    return loss if loss > _LEAST_ERRORS * error else 0.0
