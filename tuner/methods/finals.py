"""Judging a few finalists on common cells."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from tuner.methods.ledger import Cell, Ledger

_CELLS_TO_OVERTURN = 5


class Standing(NamedTuple):
    configuration: int
    loss: float


def least_cells(instances: int) -> int:
    """Fewer common cells than this are too few to overturn a search by."""
    return min(instances, _CELLS_TO_OVERTURN)


def trimmed(field: Sequence[int], size: int, defaults: int | None) -> list[int]:
    """The first `size` of a field, but at least two. The defaults always keep their place."""
    size = max(size, 2)
    kept = list(field[:size])
    if defaults is not None and defaults in field[size:]:
        kept[-1] = defaults
    return kept


def ranked(
    ledger: Ledger, field: Sequence[int], cells: Sequence[Cell], favoured: Collection[int | None] = ()
) -> list[Standing]:
    """The field, best first. The favoured have a claim that these cells do not show, so they win near ties.

    No score makes up for a failure, unless the user has given it one. None gains a place through its caps: the
    order is that of the worst case, while a standing's loss has the guess for a capped run.
    """
    losses = ledger.losses(field, cells)
    _, at_worst = ledger.loss_bounds(field, cells)
    instances = np.array([instance for instance, _ in cells])
    weights = 1 / np.bincount(instances)[instances]
    means = np.average(losses, axis=1, weights=weights)
    worst_means = np.average(at_worst, axis=1, weights=weights)
    head_starts = standard_error(losses) * np.array([each in favoured for each in field])
    failures = [sum(math.isnan(ledger.scores[each][cell]) for cell in cells) for each in field]
    order = np.lexsort((worst_means - head_starts, np.array(failures)))
    return [Standing(field[place], float(means[place])) for place in order]


def standard_error(losses: np.ndarray) -> float:
    """Of one row's mean, from what rows and cells leave unexplained. Zero where they are too few to tell."""
    rows, cells = losses.shape
    if rows < 2 or cells < 2:
        return 0.0
    residuals = losses - losses.mean(axis=0) - losses.mean(axis=1, keepdims=True) + losses.mean()
    return math.sqrt((residuals**2).sum() / ((rows - 1) * (cells - 1)) / cells)
