"""What the pick's changes are worth: the best setting known with one of them, with two, three and so on."""

import enum
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from tuner.analysis.effects import fit_effects
from tuner.analysis.paths import Paths, differences
from tuner.methods.notes import ChangesNote
from tuner.numerics import usual_numpy_errors
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params
from tuner.storage.measured import Merit
from tuner.storage.records import Record

_MOST_STEPS = 12  # of an estimate from the runs; the changes that are left make one more
_LEAST_SHARE_OF_BEST = 0.02  # among more changes than that, a lesser one gets no step of its own
_DIGITS = 4  # of the largest estimate; what a model finds beyond them is the residue of its fit


class Source(enum.StrEnum):
    MEASURED = "measured by ablate"
    ESTIMATED = "estimate from the search"


class Rung(NamedTuple):
    changes: dict[str, list[Any]]  # what it adds to the rung before: each parameter's value before and after
    own: Merit
    total: Merit  # over the defaults


class Ladder(NamedTuple):
    """The last rung is the pick."""

    source: Source
    rungs: list[Rung]


def ladder_of(record: Record) -> Ladder | None:
    """An ablation's figures, or else the search's. None where there is no change, or nothing is known of its worth."""
    ablation = record.ablation
    if ablation is None or not ablation.steps or ablation.steps[-1].total_merit.value is None:
        return estimated_ladder(record)
    return Ladder(Source.MEASURED, [Rung(step.changes, step.merit, step.total_merit) for step in ablation.steps])


def estimated_ladder(record: Record) -> Ladder | None:
    definition, pick = record.definition, record.best_params
    if definition.defaults is None or pick is None or pick == definition.defaults:
        return None
    for note in reversed(record.notes):
        if isinstance(note, ChangesNote) and note.steps and note.steps[-1].params == pick:
            path = [definition.defaults, *(step.params for step in note.steps)]
            return _ladder(definition, path, [step.gain for step in note.steps])
    with usual_numpy_errors():
        return _ladder_from_runs(record, Paths(definition, pick))


def _ladder_from_runs(record: Record, paths: Paths) -> Ladder | None:
    effects = fit_effects(record, differences(paths.defaults, paths.pick))
    if effects is None:
        return None
    # The model adds effects up, so the change that is worth most alone is the best one to add at every step.
    singles = [_alone(paths, name) for name in paths.changes]
    alone = dict(zip(paths.changes, effects.gains(paths.defaults, singles).tolist(), strict=True))
    ranked = sorted(paths.changes, key=lambda name: -alone[name])
    if len(ranked) > _MOST_STEPS:
        least = _LEAST_SHARE_OF_BEST * abs(alone[ranked[0]])
        ranked = [name for name in ranked[:_MOST_STEPS] if alone[name] > least]
    path = paths.through([[name] for name in ranked])
    return _ladder(record.definition, path, effects.gains(paths.defaults, path[1:]).tolist())


def _alone(paths: Paths, name: str) -> Params:
    """The defaults with one change, and what it makes active."""
    plain = paths.defaults | paths.values_of(paths.pick, [name])
    if paths.defaults.keys() == paths.pick.keys():
        return plain
    return paths.made(paths.defaults, [name]) or plain


def _ladder(definition: Definition, path: Sequence[Params], gains: Sequence[float]) -> Ladder:
    decimals = _DIGITS - 1 - math.floor(math.log10(max(map(abs, gains)) or 1))

    def merit(gain: float) -> Merit:
        gain = round(gain, decimals) + 0.0
        return Merit(gain if definition.cutoff is None else math.exp(gain))

    rungs = []
    steps = zip(itertools.pairwise(path), itertools.pairwise([0.0, *gains]), strict=True)
    for (before, after), (earlier, total) in steps:
        if before != after:
            rungs.append(Rung(differences(before, after), merit(total - earlier), merit(total)))
    return Ladder(Source.ESTIMATED, rungs)
