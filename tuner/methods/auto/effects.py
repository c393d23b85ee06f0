"""The additive part of the model: what each parameter does alone.

Each parameter has a group of features, whose weights share a variance. In a large space most of those variances are
tiny and a few are large, so each is a posterior mean under a mixture of sizes, and the mixture is learnt too.
"""

import numpy as np
from scipy import special

from tuner.methods.auto.cube import Cube

# The mixture: standard deviations of an effect, in standardised losses, and their prior shares.
_SIZES = np.array([0.01, 0.03, 0.1, 0.3, 1.0, 3.0])
_SHARES = np.array([0.35, 0.25, 0.2, 0.12, 0.06, 0.02])
_LARGE = 0.3
# Past so many parameters, a space is expected to have no further large effects.
_PARAMETERS_WITH_FULL_SHARES = 10
_PRIOR_WEIGHT = 10.0  # in parameters
# How many spikes a solver is expected to have, and their shares of the sizes past the first.
SPIKES = 0.3
_SPIKE_SHARES = np.array([0.05, 0.1, 0.25, 0.4, 0.2])
# All groups are updated at once, so two that explain the same thing must not both take it.
_DAMPING = 0.6
_WAVES = np.arange(1, 4)
_WAVE_SIZES = 0.7 / _WAVES**1.5
_LEAST_LEVELS_FOR_A_SPIKE = 4
# A number's distance from its default is a parabola, on which a random value is about as far as another choice.
_BOWL, _FARTHEST = 6.0, 2.0
# In a large space, all changes share a mean harm, which is learnt. This is its variance, times the parameters.
DISTANCE = 1.0


class SingleEffects:
    """The groups are each parameter's values or waves, then single spikes: exactly the default, and exactly zero.

    A last feature, in no group, is the distance from the defaults. It counts only while the runs show that it harms.
    """

    def __init__(self, cube: Cube) -> None:
        self._cube = cube
        has_many_levels = np.ones(cube.size, dtype=bool)
        for column, stops in cube.stops.items():
            has_many_levels[column] = not cube.choices[column] and len(stops) >= _LEAST_LEVELS_FOR_A_SPIKE
        at_home = np.flatnonzero(has_many_levels & np.isfinite(cube.home))
        at_zero = np.flatnonzero(has_many_levels & np.isfinite(cube.zeros) & (cube.zeros != cube.home))
        self._spiked = np.concatenate([at_home, at_zero])
        self._spikes = np.concatenate([cube.home[at_home], cube.zeros[at_zero]])
        # The last group is a spike at the defaults as a whole.
        singles = cube.size + np.arange(len(self._spiked) + 1)
        self._groups = np.concatenate([cube.chosen, np.repeat(cube.ordered, len(_WAVES)), singles])
        self._blocks = _blocks_by_width(self._groups)
        shares = _SHARES * np.where(_SIZES >= _LARGE, min(1, _PARAMETERS_WITH_FULL_SHARES / max(cube.size, 1)), 1)
        self._prior_shares = shares / shares.sum()
        self._shares = self._prior_shares
        rarity = SPIKES / len(singles)
        self._spike_shares = np.append(1 - rarity, rarity * _SPIKE_SHARES)
        expected = [self._shares @ _SIZES**2, self._spike_shares @ _SIZES**2]
        self._logs = np.log(np.repeat(expected, [cube.size, len(singles)]))
        self._changes_do_harm = True

    @property
    def variances(self) -> np.ndarray:
        """Of each feature's weight."""
        of_distance = DISTANCE * self._cube.largeness / max(self._cube.size, 1) if self._changes_do_harm else 0.0
        return np.append(np.exp(self._logs)[self._groups], of_distance)

    @property
    def log_sizes(self) -> np.ndarray:
        """Of each parameter's own effect."""
        return self._logs[: self._cube.size] / 2

    def features(self, points: np.ndarray) -> np.ndarray:
        cube = self._cube
        positions, is_chosen = cube.unpacked(points)
        # Chebyshev's identities give the cosines of the double and triple angle.
        first = np.cos(np.pi * np.clip(positions, 0, 1))
        second = 2 * first**2 - 1
        waves = np.stack([first, second, first * (2 * second - 1)], axis=2) * _WAVE_SIZES
        is_spike = np.where(np.isnan(points), cube.home, points)[:, self._spiked] == self._spikes
        is_changed = cube.changed(points)
        is_home = ~is_changed.any(axis=1) & np.isfinite(cube.home).any()
        steps = np.minimum(_BOWL * (points - cube.home) ** 2, _FARTHEST)
        distances = np.where(is_changed, np.where(cube.choices, 1.0, steps), 0.0).sum(axis=1)
        waves = waves.reshape(len(points), first.shape[1] * len(_WAVES))
        return np.column_stack([is_chosen, waves, is_spike, is_home, distances])

    def adapt(self, whitened: np.ndarray, scores: np.ndarray) -> None:
        """Update each group's variance from what the runs say of it, given the rest of the model.

        `whitened` is L⁻¹Φ and `scores` is ΦᵀK⁻¹y, for the covariance K = LLᵀ. Taking a group's own part out of K is
        as in Tipping and Faul (2003). The new variance shrinks its weights as much as the mixture would on average.
        """
        self._changes_do_harm = bool(scores[-1] > 0)
        variances = _SIZES**2
        fits = np.zeros((len(self._logs), len(_SIZES)))
        freedoms = np.zeros(fits.shape)
        for groups, columns in self._blocks:
            block = whitened[:, columns].transpose(1, 0, 2)
            strengths, directions = np.linalg.eigh(block.transpose(0, 2, 1) @ block)
            strengths = np.maximum(strengths, 1e-9)
            unexplained = np.maximum(1 - np.exp(self._logs[groups])[:, None] * strengths, 1e-9)
            precisions = (strengths / unexplained)[:, :, None]
            pulls = (np.einsum("gfd,gf->gd", directions, scores[columns]) / unexplained)[:, :, None]
            widening = 1 + variances * precisions
            fits[groups] = (pulls**2 * variances / widening - np.log(widening)).sum(axis=1) / 2
            freedoms[groups] = (variances * precisions / widening).sum(axis=1)
        chances = self._chances(fits)
        expected = np.log((chances * freedoms).sum(axis=1))
        # Each group's row is interpolated, as the shares of its stretches that lie below the expected value.
        rungs = np.log(freedoms)
        climbed = np.clip((expected[:, None] - rungs[:, :-1]) / np.maximum(np.diff(rungs), 1e-12), 0, 1)
        logs = np.log(variances[0]) + climbed @ np.diff(np.log(variances))
        self._logs += _DAMPING * (logs - self._logs)

    def _chances(self, fits: np.ndarray) -> np.ndarray:
        """Of each size for each group, from their log likelihoods. The parameters' shares take a few steps of EM."""
        of_parameters, of_spikes = np.split(fits, [self._cube.size])
        for _ in range(3):
            chances = special.softmax(of_parameters + np.log(self._shares), axis=1)
            counts = chances.sum(axis=0) + _PRIOR_WEIGHT * self._prior_shares
            self._shares = counts / counts.sum()
        return np.vstack([chances, special.softmax(of_spikes + np.log(self._spike_shares), axis=1)])


def _blocks_by_width(groups: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each number of features, the groups that have so many, and a row of columns for each."""
    widths = np.bincount(groups)
    blocks = []
    for width in np.unique(widths):
        members = np.flatnonzero(widths == width)
        blocks.append((members, np.array([np.flatnonzero(groups == member) for member in members])))
    return blocks
