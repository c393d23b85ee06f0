"""Run times in the model's units: logarithms, in which a run that was cut off is a lower bound."""

import math

import numpy as np
from scipy import special

from tuner.methods.auto.evidence import Sample, Standardised, shares_of

UNIT = 0.5  # of the model's losses, as a logarithm of time
# Added to a time before its logarithm is taken: shares of the incumbent's time on that instance, and of its mean time.
# A lucky short run does little for a mean, and nor does anything on an instance that takes no time.
OFFSET, COMMON_OFFSET = 0.2, 0.12
_LEAST_SHARE_OF_THE_MEAN = 1e-3
_LEAST_SHARE_OF_A_LEVEL = 0.1
_NOISE_BETWEEN = (0.05, 2.0)
_LEAST_GUESS = 0.5  # that a guess may lie above its bound
LEAST_CAP = 0.6  # as a share of the mean time
_IMPUTING_STEPS = 6
_MOST_SAY = 3.0  # of an instance in the aggregate, in equal shares
_NEAR = 0.3  # to the incumbent, as a logarithm of time
# Past so many times the incumbent's time, and the defaults', it only matters that a run was slow.
_SLOW_FOR_THE_INCUMBENT, _SLOW_FOR_THE_DEFAULTS = 6.0, 3.0
# In standard deviations and as a least factor: how far above its expected time a run belongs to the tail.
_TAIL_START, _LEAST_TAIL_START = 2.0, 2.5


class RunTimes:
    """It keeps what the last sample showed of the instances, each of which has a level: the incumbent's time there."""

    def __init__(self, cutoff: float, penalty: float) -> None:
        self._cutoff = cutoff
        self._penalty = penalty
        self.noise = 0.5  # the standard deviation of a run's logarithm
        self._places: dict[int, int] = {}  # of instances, in these arrays
        self._levels = np.empty(0)
        self._offsets = np.empty(0)
        self._counts: np.ndarray = np.empty(0)
        self._sways = np.empty(0)  # of the penalised mean, when all runs get slower by a share
        self._is_trained_on = np.empty(0, dtype=bool)

    def standardised(self, sample: Sample, excess: np.ndarray, defaults_excess: float) -> Standardised:
        """`excess` is how far the last fit put each row above the incumbent. Each fit is thus one step of EM."""
        instances = sample.instances
        slowness = UNIT * excess[sample.rows]
        times = np.minimum(sample.losses, self._cutoff)
        times = np.maximum(times, _LEAST_SHARE_OF_THE_MEAN * (times.mean() or self._cutoff))
        self._places = {number: place for place, number in enumerate(sample.present.tolist())}
        self._is_trained_on = sample.is_trained_on
        self._counts = np.bincount(instances)
        rough = np.exp(self._at_the_incumbent(np.log(times), slowness, instances))
        self._offsets = OFFSET * rough + COMMON_OFFSET * rough.mean()
        logs = np.log(times + self._offsets[instances])
        is_bound = sample.is_capped | (sample.losses >= self._cutoff)
        slow = max(math.log(_SLOW_FOR_THE_INCUMBENT), UNIT * defaults_excess + math.log(_SLOW_FOR_THE_DEFAULTS))
        imputed, doubts = self._fit_levels(logs, is_bound, slowness, instances, slow)

        self._sways = self._sways_at(self._typical_times(0.0))
        weights = self._weights(sample, times)
        hardness = self._levels - weights @ self._levels
        losses = (imputed - self._levels[instances]) / UNIT
        hidden = self._hidden(sample, slowness) / UNIT
        # The instances are a sample, so the few hardest do not get all the say.
        weights = shares_of(np.minimum(weights, _MOST_SAY / len(weights)), sample)
        return Standardised(losses, doubts / UNIT**2, hidden, weights, hardness)

    def _fit_levels(
        self, logs: np.ndarray, is_bound: np.ndarray, slowness: np.ndarray, instances: np.ndarray, slow: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Fit the levels and the noise by a Tobit likelihood. Gives each run's expected logarithm and its variance."""
        imputed, doubts = logs, np.zeros(len(logs))
        weights = _nearness(slowness)
        # One further run at the last fit's noise keeps a small sample from claiming that there is none.
        freedom = len(logs) - len(self._counts) + 1
        for _ in range(_IMPUTING_STEPS):
            self._levels = self._at_the_incumbent(imputed, slowness, instances)
            levels = self._levels[instances]
            squares = len(logs) * np.average((imputed - levels - slowness) ** 2 + doubts, weights=weights)
            self.noise = float(np.clip(math.sqrt((squares + self.noise**2) / freedom), *_NOISE_BETWEEN))
            ceilings = levels + max(slow, 3 * self.noise)
            bounds = np.minimum(logs, ceilings)
            imputed, doubts = above(bounds, levels + slowness, self.noise)
            # Guesses feed the next fit, which would feed larger guesses without a limit.
            most = np.maximum(bounds, np.minimum(levels + slowness, ceilings)) + max(2 * self.noise, _LEAST_GUESS)
            imputed = np.minimum(imputed, np.where(is_bound, most, np.minimum(logs, most)))
            is_imputed = is_bound | (logs > ceilings)
            imputed = np.where(is_imputed, imputed, logs)
            doubts = np.where(is_imputed, doubts, 0.0)
        return imputed, doubts

    def _at_the_incumbent(self, logs: np.ndarray, slowness: np.ndarray, instances: np.ndarray) -> np.ndarray:
        weights = _nearness(slowness)
        return np.bincount(instances, weights * (logs - slowness)) / np.bincount(instances, weights)

    def _typical_times(self, rise: float) -> np.ndarray:
        """On each instance, of runs whose logarithm is so far above the level."""
        shifted = np.exp(self._levels + rise)
        return np.maximum(shifted - self._offsets, _LEAST_SHARE_OF_A_LEVEL * shifted)

    def _sways_at(self, typical: np.ndarray) -> np.ndarray:
        """For log-normal times. An instance that always times out has none."""
        room = np.log(self._cutoff / typical) / self.noise
        in_time = typical * math.exp(self.noise**2 / 2) * special.ndtr(room - self.noise)
        at_the_cutoff = np.exp(-(room**2) / 2) / (math.sqrt(2 * math.pi) * self.noise)
        return in_time + (self._penalty - 1) * self._cutoff * at_the_cutoff

    def _weights(self, sample: Sample, times: np.ndarray) -> np.ndarray:
        """Halfway between the instances' shares at the incumbent and at the defaults, as in Törnqvist's index.

        By the incumbent's alone, a rival would win that is far faster where the incumbent is slow, whatever it costs
        on the other instances.
        """
        at_the_incumbent = shares_of(self._sways, sample)
        instances = sample.instances[sample.is_default]
        counts = np.bincount(instances, minlength=len(self._levels))
        totals = np.bincount(instances, times[sample.is_default], len(counts))
        of_defaults = totals / np.maximum(counts, 1) * self._sensitivities()
        if not of_defaults.any():
            return at_the_incumbent
        scaled = of_defaults * at_the_incumbent[counts > 0].sum() / of_defaults.sum()
        return (at_the_incumbent + np.where(counts > 0, scaled, at_the_incumbent)) / 2

    def _sensitivities(self) -> np.ndarray:
        """About 1 for each instance, but 0 for one that times out whatever the settings."""
        return np.minimum(self._sways / np.minimum(self._typical_times(0.0), self._cutoff), 1)

    def _hidden(self, sample: Sample, slowness: np.ndarray) -> np.ndarray:
        """What each run took beyond the start of its tail, penalty included, in its configuration's mean times."""
        typical = self._typical_times(0.0)
        expected = typical[sample.instances] * np.exp(slowness)
        start = expected * max(math.exp(_TAIL_START * self.noise), _LEAST_TAIL_START)
        mean_time = np.minimum(typical, self._cutoff).mean() * np.exp(slowness + self.noise**2 / 2)
        # Where a time-out is no surprise, the logarithm has told all.
        hidden = np.where(start < self._cutoff, np.maximum(sample.losses - start, 0) / mean_time, 0.0)
        # A capped run gets the mean of the uncapped runs that went further, as in Kaplan and Meier's estimate.
        ratios = sample.losses / expected
        order = np.flatnonzero(~sample.is_capped)[np.argsort(-ratios[~sample.is_capped], kind="stable")]
        means = np.append(0.0, np.cumsum(hidden[order]) / np.arange(1, len(order) + 1))
        further = np.searchsorted(-ratios[order], -ratios)
        return np.where(sample.is_capped, np.maximum(means[further], hidden), hidden)

    def mean_time(self, loss: float) -> float:
        """Of a configuration with this loss, over the instances."""
        times = np.minimum(self._typical_times(UNIT * loss + self.noise**2 / 2), self._cutoff)
        return float(np.mean(times[self._is_trained_on]))

    def caps(self, loss: float, deviations: float, least_slack: float) -> dict[int, float]:
        """For each instance, so many standard deviations above the time of a configuration with this loss.

        No cap is far below that configuration's mean time, which spares rivals that are slow on easy instances alone.
        """
        typical = self._typical_times(UNIT * loss)
        slack = np.maximum(np.exp(deviations * self.noise * np.sqrt(1 + 1 / self._counts)), least_slack)
        caps = np.maximum(typical * slack, LEAST_CAP * self.mean_time(loss))
        return {instance: float(caps[place]) for instance, place in self._places.items()}

    def turns(self) -> dict[int, float]:
        """How often each instance should run, 1 on average. A hard one sways the mean more, but costs as much more."""
        turns = np.sqrt(self._sensitivities())
        turns /= turns.mean() or 1.0
        return {instance: float(turns[place]) for instance, place in self._places.items()}

    def gains(self, losses: np.ndarray) -> np.ndarray:
        """The logarithm of each of the model's losses' speed-up over the first."""
        means = np.array([self.mean_time(loss) for loss in losses])
        return np.log(means[0] / means)


def _nearness(slowness: np.ndarray) -> np.ndarray:
    """A run's weight in the incumbent's levels. A far slower configuration is not as much slower everywhere."""
    return 1 / (_NEAR**2 + slowness**2)


def above(bounds: np.ndarray, means: np.ndarray, spread: float) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of normal variables that are known to lie above their bounds."""
    distances = (bounds - means) / spread
    hazards = math.sqrt(2 / math.pi) / special.erfcx(np.maximum(distances, -30) / math.sqrt(2))
    variances = np.maximum(1 + distances * hazards - hazards**2, 0)
    return means + spread * hazards, spread**2 * variances
