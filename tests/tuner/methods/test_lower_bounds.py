"""A capped run is a lower bound in the ledger, the duel and the finals."""

import dataclasses

import pytest

from tests.support import BOWL, BOWL_DEFAULTS, bowl
from tuner.methods.duel import against_defaults
from tuner.methods.finals import ranked
from tuner.methods.ledger import Ledger, Observation
from tuner.scenario.scenario import make_scenario
from tuner.targets.result import SCORE, Result, Status, failure, scored

CELLS = [(0, 7), (1, 7)]


@pytest.fixture
def definition():
    plain = make_scenario(bowl, BOWL, range(2), defaults=BOWL_DEFAULTS).definition
    return dataclasses.replace(plain, cutoff=100.0, penalty=5.0)


def ledger_of(definition, *rows):
    """A row of times on `CELLS` for each configuration, the defaults first. A negative one is a cap."""
    ledger = Ledger(definition)
    for number, row in enumerate(rows):
        configuration = ledger.index({"x": 0.0, "y": number / 10}) if number else ledger.defaults
        for cell, time in zip(CELLS, row, strict=True):
            ledger.add(configuration, cell, abs(time), is_capped=time < 0, time=abs(time))
    return ledger


def test_what_each_kind_of_result_counts_and_costs(definition):
    assert Observation.of(definition, scored(3, 9), cap=20) == (3, False, 3)
    assert Observation.of(definition, Result(Status.CUT_OFF, {SCORE: 20}, 9), cap=20) == (20, True, 20)
    assert Observation.of(definition, Result(Status.CUT_OFF, {SCORE: 100}, 9), cap=None) == (500, False, 100)
    assert Observation.of(definition, failure("crash", 9, ""), cap=20) == (500, False, 20)


def test_a_low_cap_never_looks_like_a_short_time(definition):
    ledger = ledger_of(definition, [10, 20], [-1, -1])
    assert ledger.losses([0, 1], CELLS).tolist() == [[10, 20], [20, 40]]
    assert [each.tolist() for each in ledger.loss_bounds([1], CELLS)] == [[[1, 1]], [[500, 500]]]
    assert ledger.failure_rate(1) == 0
    assert ledger.best_first() == [0, 1]


def test_a_win_through_a_cap_waits_until_the_run_is_made_again(definition):
    ledger = ledger_of(definition, [1, 90], [-3, 5])
    assert against_defaults(ledger, [1]).rests_on_caps
    assert not against_defaults(ledger, [1]).is_better
    assert ranked(ledger, [1, 0], CELLS)[0].configuration == 0
    assert ledger.best_first()[0] == 0

    ledger.add(1, CELLS[0], 11, time=11)
    assert against_defaults(ledger, [1]).is_better
    assert ranked(ledger, [0, 1], CELLS)[0] == (1, 8)
    assert ledger.best_first()[0] == 1
    assert ledger.runs().scores.tolist() == [1, 90, 5, 11]
    assert not ledger.runs().is_capped.any()


def test_bounds_are_enough_to_lose_by(definition):
    margin = against_defaults(ledger_of(definition, [1, 9], [-3, -20]), [1])
    assert margin.gain == -6.5
    assert not margin.rests_on_caps


def test_a_win_that_no_time_out_could_undo_stands(definition):
    assert against_defaults(ledger_of(definition, [500, 90], [-3, 5]), [1]).is_better
