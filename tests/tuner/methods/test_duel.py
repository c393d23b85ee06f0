"""The margin of challengers over the defaults."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support import BOWL, BOWL_DEFAULTS, bowl
from tuner.methods.duel import against_defaults
from tuner.methods.ledger import Ledger
from tuner.scenario.scenario import make_scenario


def definition_for(instances, **options):
    return make_scenario(bowl, BOWL, range(instances), defaults=BOWL_DEFAULTS, **options).definition


def margin(definition, defaults, challenger):
    """Each side's scores by instance and seed."""
    ledger = Ledger(definition)
    other = ledger.index({"x": 0.5, "y": 0.5})
    for configuration, scores in ((ledger.defaults, defaults), (other, challenger)):
        for cell, score in scores.items():
            ledger.add(configuration, cell, score)
    return against_defaults(ledger, [other])


def test_each_common_instance_weighs_the_same_and_no_other_counts():
    defaults = {(0, 1): 10, (0, 2): 14, (1, 1): 100, (2, 1): 1e6}
    challenger = {(0, 3): 9, (1, 2): 90, (1, 3): 92, (1, 4): 97, (3, 1): -1e6}
    assert margin(definition_for(4), defaults, challenger).gain == pytest.approx((3 + 7) / 2)
    assert margin(definition_for(4, direction="maximize"), defaults, challenger).gain == pytest.approx(-5)
    relative = margin(definition_for(4, aggregate="relative"), defaults, challenger)
    assert relative.gain == pytest.approx((3 / 12 + 7 / 100) / 2)


def test_there_is_none_without_a_common_instance():
    assert margin(definition_for(2), {(0, 1): 1}, {(1, 1): 0}) is None


def test_one_pair_is_never_clear_unless_it_is_all_there_is():
    runs = {(0, 1): 100}, {(0, 1): 0}
    assert margin(definition_for(1), *runs).error == math.inf
    assert margin(definition_for(1, deterministic=True), *runs).is_clearly_better


def test_shared_seeds_give_the_error_of_a_paired_test():
    rng = np.random.default_rng(0)
    cells = [(instance, seed) for instance in range(2) for seed in range(6)]
    defaults = rng.normal(0, 50, 12)
    gains = rng.normal(1, 1, 12)
    sides = (dict(zip(cells, scores, strict=True)) for scores in (defaults, defaults - gains))
    found = margin(definition_for(2), *sides)
    assert found.gain == pytest.approx(gains.mean())
    assert found.error == pytest.approx(stats.sem(gains) * stats.t(11).std())


def test_the_error_is_the_gains_spread_where_the_sides_differ_in_noise_and_number():
    rng, definition = np.random.default_rng(0), definition_for(5)

    def side(seeds, noise):
        return {(instance, seed): rng.normal(10 * instance, noise) for instance in range(5) for seed in seeds}

    margins = [margin(definition, side(range(3), 3), side(range(3, 15), 1)) for _ in range(300)]
    gains, errors = np.array([(each.gain, each.error) for each in margins]).T
    assert errors.mean() == pytest.approx(gains.std(), rel=0.2)
