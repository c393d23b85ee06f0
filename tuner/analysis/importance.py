"""What the search's runs say of each parameter: a functional analysis of variance.

    score = the instance's level + a smooth curve for each parameter + a surface for each of a few pairs + noise

Levels and curves are fitted together, so a configuration gains nothing from having met easy instances. Each curve
averages zero over its parameter's range, and is zero where the parameter is inactive: what switching a branch on
brings goes to the parameter that switches it.
"""

import itertools
import math
import random
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from tuner.analysis.axes import Axis, points_of
from tuner.analysis.curves import Basis
from tuner.analysis.regression import Regression, beats_luck, differ_beyond_doubt, regress
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params

_MOST_RUNS = 20_000
_MOST_COLUMNS = 400
_CURVE_COLUMNS = 16
_PAIRS = 6

Term = tuple[int, ...]  # one axis or two, by index


class Model:
    """`runs` has the columns configuration, instance and score. The scores must vary within an instance."""

    def __init__(
        self, definition: Definition, axes: Sequence[Axis], configurations: dict[int, Params], runs: pd.DataFrame
    ) -> None:
        self.axes, self._space = list(axes), definition.space
        runs = runs.sample(_MOST_RUNS, random_state=0) if len(runs) > _MOST_RUNS else runs
        self.runs = len(runs)
        self._rows, numbers = pd.factorize(runs["configuration"])
        self._instances, self._counts = pd.factorize(runs["instance"])[0], np.bincount(self._rows)
        points = points_of(axes, [configurations[number] for number in numbers])
        # Past the values tried, a curve would be invention.
        self.axes = [axis.spanning(column) or axis for axis, column in zip(axes, points.T, strict=True)]
        self._bases = [Basis.of(axis, max(1, min(_CURVE_COLUMNS, _MOST_COLUMNS // len(axes)))) for axis in self.axes]

        # How far each configuration's own runs set the levels of its instances.
        own = runs.groupby(["configuration", "instance"])["score"].transform("size")
        self._spent = self._by_configuration(own.to_numpy() / np.bincount(self._instances)[self._instances])[:, 0]

        scores = runs["score"].to_numpy()
        within = self._within_instances(scores[:, None])
        self._unit = float(np.abs(within).max())
        self._unit *= float((within / self._unit).std())
        within /= self._unit
        targets = self._by_configuration(within)[:, 0]
        scatter = ((within[:, 0] - targets[self._rows]) ** 2).sum() / max(len(runs) - len(numbers), 1)

        self._terms: list[Term] = [(index,) for index in range(len(axes))]
        curves = self._regress(points, targets, np.sqrt(self._counts))
        # A configuration's mean is off by noise, which more runs reduce, and by the model's misfit, which they don't.
        noises = scatter / self._counts
        misfit = max(np.average(curves.left_out_residuals**2 - noises, weights=self._counts), 0.05 * scatter, 1e-9)
        precisions = 1 / (misfit + noises)
        self._terms += self._promising_pairs(points, curves.residuals * precisions)
        self._fit = self._regress(points, targets, precisions)

        self._level = 0.0
        self._level = float(scores.mean() - self._predicted(points)[self._rows].mean())
        trust = misfit * precisions if scatter else 0.0  # without repeats, noise cannot be told from misfit
        self._own_effects = pd.Series(self._unit * trust * self._fit.residuals, index=numbers)
        left = precisions @ self._fit.left_out_residuals**2
        at_first = precisions @ (targets / np.maximum(1 - self._spent, 1e-6)) ** 2
        self.explained = float(max(0.0, 1 - left / max(at_first, 1e-12)))
        self.configurations = len(numbers)
        self._differences_are_real = definition.deterministic or (
            len(runs) >= 2 * len(numbers) and differ_beyond_doubt(self._counts @ targets**2, scatter, len(numbers))
        )

    @property
    def predicts(self) -> bool:
        """Whether it foretells left-out configurations better than a fit to pure noise does by luck."""
        return beats_luck(self.explained, len(self.axes), self.configurations - self._spent.sum())

    @property
    def is_informative(self) -> bool:
        """A few configurations prove no foresight, yet may differ beyond doubt and be most of a small space."""
        is_covered = 2 * self.configurations >= math.prod(len(axis.knots) for axis in self.axes)
        can_tell_apart = self.configurations > len(self.axes)
        return self.predicts or (self._differences_are_real and can_tell_apart and (is_covered or self.explained > 0.5))

    def _within_instances(self, values: np.ndarray) -> np.ndarray:
        return values - pd.DataFrame(values).groupby(self._instances).mean().to_numpy()[self._instances]

    def _by_configuration(self, values: np.ndarray) -> np.ndarray:
        return pd.DataFrame(values).groupby(self._rows).mean().to_numpy()

    def _columns(self, term: Term, *coordinates: np.ndarray) -> np.ndarray:
        if len(term) == 1:
            return self._bases[term[0]].at(coordinates[0])
        first, second = (self._bases[i].at(each, in_pair=True) for i, each in zip(term, coordinates, strict=True))
        return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)

    def _regress(self, points: np.ndarray, targets: np.ndarray, precisions: np.ndarray) -> Regression:
        groups = [self._columns(term, *points[:, term].T) for term in self._terms]
        sizes = [group.shape[1] for group in groups]
        self._slices = dict(
            zip(self._terms, itertools.starmap(slice, itertools.pairwise(np.cumsum([0, *sizes]))), strict=True)
        )
        columns = self._by_configuration(self._within_instances(np.hstack(groups)[self._rows]))
        # A curve never shrinks away wholly, so that its band stays wide where no run has been.
        floors = [0.05 / len(self.axes) if len(term) == 1 else 1e-9 for term in self._terms]
        return regress(columns, targets, precisions / precisions.mean(), self._spent, sizes, floors)

    def _promising_pairs(self, points: np.ndarray, residuals: np.ndarray) -> list[Term]:
        """The pairs whose surfaces best match what the curves leave unexplained."""
        parts = [basis.at(column, in_pair=True) for basis, column in zip(self._bases, points.T, strict=True)]
        starts = np.cumsum([0, *(part.shape[1] for part in parts[:-1])])
        columns = np.hstack(parts)
        matches = ((columns * residuals[:, None]).T @ columns) ** 2
        strength = np.add.reduceat(np.add.reduceat(matches, starts, axis=0), starts, axis=1)
        pairs = [pair for pair in itertools.combinations(range(len(self.axes)), 2) if strength[pair] > 0]
        pairs.sort(key=lambda pair: -strength[pair])
        return list(itertools.islice(filter(self._are_independent, pairs), _PAIRS))

    def _are_independent(self, pair: Term) -> bool:
        """A surface over a parameter and its own switch would only repeat the parameter's curve."""
        first, second = (self.axes[index].name for index in pair)
        return first not in self._space.parents(second) and second not in self._space.parents(first)

    def _effect(self, term: Term, *coordinates: np.ndarray) -> np.ndarray:
        return self._unit * (self._columns(term, *coordinates) @ self._fit.weights[self._slices[term]])

    def _predicted(self, points: np.ndarray) -> np.ndarray:
        return self._level + np.sum([self._effect(term, *points[:, term].T) for term in self._terms], axis=0)

    def estimates(self, configurations: dict[int, Params]) -> pd.Series:
        """Each configuration's score: the model's, drawn towards that of its own runs the more it has."""
        predicted = pd.Series(
            self._predicted(points_of(self.axes, list(configurations.values()))), index=list(configurations)
        )
        return predicted + self._own_effects.reindex(predicted.index, fill_value=0.0)

    def curve(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        """A parameter's effect on the score at its knots, and the standard error of that."""
        columns, part = self._bases[index].columns, self._slices[(index,)]
        variances = np.einsum("ij,ij->i", columns @ self._fit.covariance[part, part], columns)
        return self._unit * (columns @ self._fit.weights[part]), self._unit * np.sqrt(np.maximum(variances, 0))

    def surface(self, pair: Term) -> np.ndarray:
        """Two parameters' whole effect, with a row for each knot of the first and a column for each of the second."""
        return self.curve(pair[0])[0][:, None] + self.curve(pair[1])[0] + self._interaction(pair)

    def _interaction(self, pair: Term) -> np.ndarray:
        first, second = np.meshgrid(*(self.axes[index].knots for index in pair), indexing="ij")
        if pair not in self._slices:
            return np.zeros(first.shape)
        return self._effect(pair, first.ravel(), second.ravel()).reshape(first.shape)

    @cached_property
    def _active(self) -> np.ndarray:
        """Which parameters are active, in each of some random configurations."""
        if not any(self._space.parents(axis.name) for axis in self.axes):
            return np.ones((1, len(self.axes)), dtype=bool)
        uniform = random.Random(0).random
        return ~np.isnan(points_of(self.axes, [self._space.sample(uniform) for _ in range(300)]))

    def active_share(self, term: Term) -> float:
        """The share of the space in which all of these parameters are active."""
        return float(self._active[:, term].all(axis=1).mean())

    @cached_property
    def shares(self) -> dict[Term, float]:
        """Each curve's and surface's share of the variance that the model finds over the whole space."""
        effects = {term: self.curve(*term)[0] if len(term) == 1 else self._interaction(term) for term in self._terms}
        variances = {term: (effect / self._unit).var() * self.active_share(term) for term, effect in effects.items()}
        total = sum(variances.values()) or 1.0
        return {term: float(variance / total) for term, variance in variances.items()}

    def importance(self, index: int) -> tuple[float, float]:
        """A parameter's share alone, and its half of the shares of its pairs."""
        in_pairs = sum(share for term, share in self.shares.items() if len(term) == 2 and index in term)
        return self.shares[(index,)], in_pairs / 2

    def strongest_pair(self) -> Term | None:
        """The two parameters that can be active together and explain most, their interaction included."""
        leading = sorted(range(len(self.axes)), key=lambda index: -sum(self.importance(index)))[:12]
        pairs = [pair for pair in itertools.combinations(sorted(leading), 2) if self.active_share(pair)]
        pairs = list(filter(self._are_independent, pairs))
        return max(pairs, key=lambda p: sum(self.shares.get(term, 0) for term in (p, p[:1], p[1:])), default=None)
