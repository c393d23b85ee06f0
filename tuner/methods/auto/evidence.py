"""From runs to what the model learns from: losses on one scale for all instances, merged by configuration."""

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse


class Sample(NamedTuple):
    """The modelled runs, as columns. A row is a configuration, in this study or in an earlier one."""

    rows: np.ndarray
    instances: np.ndarray  # places in `present`
    seeds: np.ndarray
    losses: np.ndarray
    is_capped: np.ndarray
    is_default: np.ndarray
    present: np.ndarray  # the instances' numbers
    is_trained_on: np.ndarray  # for each of them; earlier studies may have had others
    is_prior: np.ndarray  # for each row


class Standardised(NamedTuple):
    """A sample's runs in the model's units."""

    losses: np.ndarray
    doubts: np.ndarray  # a loss's variance, where it had to be imputed
    hidden: np.ndarray  # what a very bad run adds to the aggregate beyond its loss
    # For each instance:
    weights: np.ndarray  # in the aggregate
    hardness: np.ndarray  # 0 where the aggregate's weight lies


@dataclass(frozen=True)
class Evidence:
    """A row for each configuration, with means over its runs."""

    points: np.ndarray
    counts: np.ndarray
    losses: np.ndarray
    doubts: np.ndarray
    hidden: np.ndarray
    hardness: np.ndarray
    is_prior: np.ndarray
    same_instance: np.ndarray  # for two rows, the chance that a run of each shares the instance
    same_cell: np.ndarray  # likewise, instance and seed
    same_as_aggregate: np.ndarray  # for each row, that chance against an instance drawn by its weight in the aggregate
    aggregate_with_itself: float

    def some(self, rows: np.ndarray) -> "Evidence":
        kept = {}
        for field in fields(self):
            values = getattr(self, field.name)
            if field.name in ("same_instance", "same_cell"):
                kept[field.name] = values.take(rows, axis=0).take(rows, axis=1)  # quicker than np.ix_
            elif isinstance(values, np.ndarray):
                kept[field.name] = values[rows]
        return replace(self, **kept)


def gather(sample: Sample, standard: Standardised, points: np.ndarray) -> Evidence:
    """`points` are those of the sample's rows."""
    rows, instances = sample.rows, sample.instances
    counts = np.bincount(rows)
    _, cells = np.unique(instances * 2.0**31 + sample.seeds, return_inverse=True)
    by_instance, by_cell = (sparse.csr_array((1 / counts[rows], (rows, each))) for each in (instances, cells))
    shares = by_instance.toarray()
    # A hint's very bad runs add nothing to this study's aggregate, and no new run could overrule their tail.
    hidden = standard.hidden * sample.is_trained_on[instances]
    return Evidence(
        points=points,
        counts=counts,
        losses=np.bincount(rows, standard.losses) / counts,
        doubts=np.bincount(rows, standard.doubts) / counts**2,
        hidden=np.bincount(rows, hidden) / counts,
        hardness=shares @ standard.hardness,
        is_prior=sample.is_prior.astype(float),
        same_instance=shares @ shares.T,
        same_cell=(by_cell @ by_cell.T).toarray(),
        same_as_aggregate=shares @ standard.weights,
        aggregate_with_itself=float(standard.weights @ standard.weights),
    )


def shares_of(sizes: np.ndarray, sample: Sample) -> np.ndarray:
    """The instances' weights in the aggregate, in proportion to their sizes."""
    if sample.is_trained_on.any():
        sizes = sizes * sample.is_trained_on
    if not sizes.any():
        return np.full(len(sizes), 1 / len(sizes))
    return sizes / sizes.sum()
