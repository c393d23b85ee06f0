"""A quick estimate, from the search's runs, of what each of the pick's changes is worth.

It is a small twin of the importance model: the instance's level plus a curve for each parameter, without pairs. The
summary needs it before the report is built, so it takes a bounded time and does not load pandas.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from tuner.analysis.axes import Axis, free_axes, points_of
from tuner.analysis.curves import Basis
from tuner.analysis.intervals import Grouping
from tuner.analysis.regression import beats_luck, regress
from tuner.analysis.search_scores import search_scores
from tuner.space.parameters import Params
from tuner.storage.records import Record

_MOST_RUNS = 4000
_MOST_COLUMNS = 200
_COLUMNS_EACH = 5
_LEAST_PRIOR = 1e-9
_FENCE = 3  # times the quartiles' distance: past Tukey's outer fence, a score would drown the rest
_UNCLIPPED = 0.95  # the quantile below which no score is cut back


@dataclass(frozen=True)
class Effects:
    bases: list[Basis]
    weights: np.ndarray

    def gains(self, reference: Params, configurations: Sequence[Params]) -> np.ndarray:
        """Over the reference: in the aggregate's units or, with a cut-off, as the logarithm of the speed-up."""
        points = points_of([basis.axis for basis in self.bases], [reference, *configurations])
        curves = [basis.at(column) for basis, column in zip(self.bases, points.T, strict=True)]
        losses = np.hstack(curves) @ self.weights
        return losses[0] - losses[1:]


def fit_effects(record: Record, changed: Collection[str]) -> Effects | None:
    """None where the runs foretell no more than chance would. The `changed` parameters get a curve first."""
    scores = search_scores(record)
    rows = np.flatnonzero(~np.isnan(scores.expected))
    if len(rows) > _MOST_RUNS:
        rows = rows[np.linspace(0, len(rows) - 1, _MOST_RUNS).astype(int)]
    axes = free_axes(record)
    if not len(rows) or not axes:
        return None
    groups = Grouping(scores.instances[rows])
    losses = _clipped(_within_instances(record.definition.sign * scores.expected[rows], groups))
    losses = _within_instances(losses, groups)
    unit = float(np.abs(losses).max())
    if not unit:
        return None
    unit *= float((losses / unit).std())
    targets = losses / unit

    numbers, places = np.unique(scores.configurations[rows], return_inverse=True)
    points = points_of(axes, [record.configurations[number] for number in numbers.tolist()])[places]
    with threadpool_limits(1):
        curves = _promising_curves(axes, points, groups, targets, changed)
        if not curves:
            return None
        bases, blocks = zip(*curves, strict=True)
        sizes = [block.shape[1] for block in blocks]
        spent = 1 / groups.counts[groups.places]
        fit = regress(np.hstack(blocks), targets, np.ones(len(rows)), spent, sizes, [_LEAST_PRIOR] * len(sizes))
    at_first = targets / np.maximum(1 - spent, 1e-6)
    explained = 1 - (fit.left_out_residuals @ fit.left_out_residuals) / (at_first @ at_first)
    if not beats_luck(explained, len(bases), len(rows) - len(groups)):
        return None
    return Effects(list(bases), unit * fit.weights)


def _within_instances(values: np.ndarray, groups: Grouping) -> np.ndarray:
    return values - groups.means(values)[groups.places]


def _clipped(losses: np.ndarray) -> np.ndarray:
    low, high, tail = np.quantile(losses, [0.25, 0.75, _UNCLIPPED])
    if low == high:
        return losses
    return np.minimum(losses, max(tail, high + _FENCE * (high - low)))


def _promising_curves(
    axes: Sequence[Axis], points: np.ndarray, groups: Grouping, targets: np.ndarray, changed: Collection[str]
) -> list[tuple[Basis, np.ndarray]]:
    """Each with its columns at the runs. Where there is no room for all, those that explain most on their own."""
    candidates = []
    for axis, coordinates in zip(axes, points.T, strict=True):
        basis = Basis.of(axis, _COLUMNS_EACH)
        block = np.column_stack([_within_instances(column, groups) for column in basis.at(coordinates).T])
        squares = (block**2).sum(axis=0)
        if squares.max() < _LEAST_PRIOR:  # the search never varied it
            continue
        explained = float(((targets @ block) ** 2 / np.maximum(squares, _LEAST_PRIOR)).max())
        candidates.append((explained, basis, block))
    candidates.sort(key=lambda candidate: -candidate[0])
    if len(changed) * _COLUMNS_EACH <= _MOST_COLUMNS / 2:
        candidates.sort(key=lambda candidate: candidate[1].axis.name not in changed)
    widths = np.cumsum([block.shape[1] for _, _, block in candidates])
    fitting = int(np.searchsorted(widths, _MOST_COLUMNS, "right"))
    return [(basis, block) for _, basis, block in candidates[:fitting]]
