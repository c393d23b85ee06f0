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
from tuner.analysis.regression import Regression, beats_luck, differ_beyond_doubt, regress
from tuner.analysis.search_scores import least_fence, search_scores
from tuner.space.parameters import Params
from tuner.storage.records import Record

_MOST_RUNS = 4000
_MOST_COLUMNS = 200
_COLUMNS_EACH = 5
_LEAST_PRIOR = 1e-9
_MOST_WEIGHT = 4  # runs; more would let the defaults and the pick, which have most, bend the curves their way
_FENCE = 3  # times the quartiles' distance: past Tukey's outer fence, a score would drown the rest
_UNCLIPPED = 0.95  # the quantile below which no score is cut back


@dataclass(frozen=True)
class FittedCurves:
    bases: list[Basis]
    weights: np.ndarray

    def gains(self, reference: Params, configurations: Sequence[Params]) -> np.ndarray:
        """Over the reference: in the aggregate's units or, with a cut-off, as the logarithm of the speed-up."""
        points = points_of([basis.axis for basis in self.bases], [reference, *configurations])
        curves = [basis.at(column) for basis, column in zip(self.bases, points.T, strict=True)]
        losses = np.hstack(curves) @ self.weights
        return losses[0] - losses[1:]


def fit_effects(record: Record, changed: Collection[str]) -> FittedCurves | None:
    """None where the runs foretell no more than chance would. The `changed` parameters get a curve first."""
    scores = search_scores(record)
    rows = np.flatnonzero(~np.isnan(scores.expected))
    if len(rows) > _MOST_RUNS:
        rows = rows[np.linspace(0, len(rows) - 1, _MOST_RUNS).astype(int)]
    axes = free_axes(record)
    if not len(rows) or not axes:
        return None
    groups = Grouping(scores.instances[rows])
    losses = _within_instances(record.definition.sign * scores.expected[rows], groups)
    losses = _clipped(losses, least_fence(record.definition))
    losses = _within_instances(losses, groups)
    unit = float(np.abs(losses).max())
    if not unit:
        return None
    unit *= float((losses / unit).std())
    targets = losses / unit

    sample = _Sample(groups, Grouping(scores.configurations[rows]))
    points = points_of(axes, [record.configurations[number] for number in sample.numbers])
    means = sample.by_configuration(targets)
    with threadpool_limits(1):
        curves = _promising_curves(axes, points, sample, means, changed)
        if not curves:
            return None
        bases, blocks = zip(*curves, strict=True)
        sizes = [block.shape[1] for block in blocks]
        fit = regress(np.hstack(blocks), means, sample.precisions, sample.spent, sizes, [_LEAST_PRIOR] * len(sizes))
    if not _is_credible(fit, sample, targets, len(bases)):
        return None
    return FittedCurves(list(bases), unit * fit.weights)


class _Sample:
    """The runs as the fit takes them: a row for each configuration, apart from the instances that it met."""

    def __init__(self, instances: Grouping, configurations: Grouping) -> None:
        self.instances, self.configurations = instances, configurations
        self.numbers: list[int] = configurations.instances.tolist()
        precisions = configurations.counts / (1 + configurations.counts / _MOST_WEIGHT)
        self.precisions = precisions / precisions.mean()
        # How far each configuration's own runs set the levels of its instances.
        cells = configurations.places * len(instances) + instances.places
        _, places, counts = np.unique(cells, return_inverse=True, return_counts=True)
        self.spent = configurations.means(counts[places] / instances.counts[instances.places])

    def by_configuration(self, values: np.ndarray) -> np.ndarray:
        return self.configurations.means(_within_instances(values, self.instances))


def _is_credible(fit: Regression, sample: _Sample, targets: np.ndarray, curves: int) -> bool:
    """A few configurations prove no foresight by themselves, but will do where they differ beyond doubt."""
    groups = sample.configurations
    means = groups.means(targets)
    at_first = sample.precisions @ (means / np.maximum(1 - sample.spent, _LEAST_PRIOR)) ** 2
    explained = 1 - sample.precisions @ fit.left_out_residuals**2 / max(at_first, _LEAST_PRIOR)
    if beats_luck(explained, curves, len(groups) - sample.spent.sum()):
        return True
    repeats = len(targets) - len(groups)
    if len(groups) <= curves + 1 or repeats < len(groups):
        return False
    scatter = ((targets - means[groups.places]) ** 2).sum() / repeats
    return bool(explained > 0.5 and differ_beyond_doubt(groups.counts @ means**2, scatter, len(groups)))


def _within_instances(values: np.ndarray, groups: Grouping) -> np.ndarray:
    return values - groups.means(values)[groups.places]


def _clipped(losses: np.ndarray, least: float) -> np.ndarray:
    low, high, tail = np.quantile(losses, [0.25, 0.75, _UNCLIPPED])
    if low == high:
        return losses
    return np.minimum(losses, max(tail, high + _FENCE * (high - low), high + least))


def _promising_curves(
    axes: Sequence[Axis], points: np.ndarray, sample: _Sample, targets: np.ndarray, changed: Collection[str]
) -> list[tuple[Basis, np.ndarray]]:
    """Each with its columns in the fit. Where there is no room for all, those that explain most on their own."""
    candidates = []
    for axis, coordinates in zip(axes, points.T, strict=True):
        basis = Basis.of(axis, _COLUMNS_EACH)
        at_runs = basis.at(coordinates)[sample.configurations.places]
        block = np.column_stack([sample.by_configuration(column) for column in at_runs.T])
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
