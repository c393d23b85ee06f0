"""The smooth curves by which a parameter's effect is modelled."""

from dataclasses import dataclass

import numpy as np

from tuner.analysis.axes import Axis

_SMOOTHNESS = 0.5  # the Matérn kernel's length, as a share of the range


@dataclass(frozen=True)
class Basis:
    """A parameter's possible curves: columns of values at its knots, the smoothest first."""

    axis: Axis
    columns: np.ndarray

    @classmethod
    def of(cls, axis: Axis, size: int) -> "Basis":
        count = len(axis.knots)
        if axis.is_ordered:
            places = axis.place(axis.knots)
            distance = np.sqrt(3) * np.abs(places[:, None] - places) / _SMOOTHNESS
            kernel = (1.25 + distance) * np.exp(-distance)  # Matérn 3/2, and some 1/2 so that a curve can take a cliff
        else:
            kernel, size = np.eye(count), 4 * size  # choices have no neighbours to share a column with
        centring = np.eye(count) - 1 / count
        variances, vectors = np.linalg.eigh(centring @ kernel @ centring)
        columns = (vectors * np.sqrt(np.maximum(variances, 0)))[:, ::-1][:, : min(size, count - 1)]
        return cls(axis, columns / np.sqrt((columns**2).sum() / count))

    def at(self, coordinates: np.ndarray, in_pair: bool = False) -> np.ndarray:
        columns = self.columns[:, : 3 if self.axis.is_ordered else 6] if in_pair else self.columns
        places, knots = self.axis.place(coordinates), self.axis.place(self.axis.knots)
        steps = np.nan_to_num(np.interp(places, knots, range(len(knots))))
        below = np.minimum(steps.astype(int), len(knots) - 2)
        values = columns[below] + (steps - below)[:, None] * np.diff(columns, axis=0)[below]
        values[np.isnan(places)] = 0
        return values
