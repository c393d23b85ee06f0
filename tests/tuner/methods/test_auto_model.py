"""The parts of auto's model, each against a plain computation of the same thing."""

import dataclasses

import numpy as np
import pytest
from scipy import stats

import tuner
from tests.tuner.test_space import RULES, TANGLED, as_set, tangled_by_brute_force
from tuner.methods.auto import model, variation
from tuner.methods.auto.cube import Cube
from tuner.methods.auto.effects import SingleEffects
from tuner.methods.auto.evidence import Sample, Standardised, gather
from tuner.methods.auto.model import GaussianProcess, Pending
from tuner.methods.auto.times import UNIT, RunTimes, above
from tuner.space.space import Space

MIXED = {
    "x": tuner.Float(0, 1),
    "rate": tuner.Float(0.001, 10, log=True),
    "kind": tuner.Choice(["a", "b", "c"]),
    "fast": tuner.Choice([False, True]),
    "shift": tuner.Float(-0.7, 2.3, when="kind == 'b'"),
}
DEFAULTS = {"x": 0.3, "rate": 0.123456789, "kind": "a", "fast": False}


def mixed_cube():
    return Cube(Space(MIXED), DEFAULTS, {"shift": 1.0})


def sample_of(rows, instances, losses, is_capped=False, is_prior=False):
    count = instances.max() + 1
    return Sample(
        rows=rows,
        instances=instances,
        seeds=np.arange(len(rows)),
        losses=losses,
        is_capped=np.zeros(len(rows), bool) | is_capped,
        is_default=np.zeros(len(rows), bool),
        present=np.arange(count),
        is_trained_on=np.ones(count, bool),
        is_prior=np.zeros(rows.max() + 1, bool) | is_prior,
    )


def evidence_of(points, losses):
    """One run for each point, all on one instance."""
    nothing = np.zeros(len(points))
    sample = sample_of(np.arange(len(points)), nothing.astype(int), losses)
    return gather(sample, Standardised(losses, nothing, nothing, np.ones(1), np.zeros(1)), points)


def test_the_cube_settles_points_on_exactly_the_allowed_configurations():
    space = Space(TANGLED, RULES)
    cube = Cube(space)
    points = cube.settled(np.random.default_rng(0).random((3000, 4)))
    configurations = list(map(cube.decode, points))
    assert as_set(configurations) == as_set(tangled_by_brute_force())
    assert (np.isnan(points) == np.isnan([space.encode(params) for params in configurations])).all()


def test_home_and_zero_decode_to_exactly_their_values():
    cube = mixed_cube()
    assert cube.decode(cube.home) == DEFAULTS
    woken = cube.encode({**DEFAULTS, "kind": "b", "shift": 1.0})
    assert cube.changed(woken).tolist() == [False, False, True, False, False]
    woken[4] = cube.zeros[4]
    assert cube.decode(woken)["shift"] == 0
    assert cube.changed(woken).sum() == 2
    assert cube.counted_changes(woken) == 1


def test_combined_moves_are_each_parameters_cheapest():
    cube, rng = mixed_cube(), np.random.default_rng(0)
    base = cube.encode(DEFAULTS)
    moves = variation.moves_from(cube, base, np.full(5, 0.2), rng)
    costs = rng.normal(0.7, 1, (20, len(moves.columns)))
    for point, row in zip(moves.combined(costs), costs, strict=True):
        expected = cube.filled(base)
        for move in np.argsort(-row):
            if row[move] < 0:
                expected[moves.columns[move]] = moves.points[1 + move, moves.columns[move]]
        assert point.tolist() == expected.tolist()


def test_the_models_gradient_is_that_of_its_likelihood():
    cube, rng = mixed_cube(), np.random.default_rng(0)
    points = cube.settled(rng.random((25, 5)))
    rows = np.append(np.arange(25), rng.integers(25, size=15))
    sample = sample_of(rows, rng.integers(3, size=40), rng.normal(size=40), is_prior=np.arange(25) > 17)
    sample = sample._replace(seeds=rng.integers(3, size=40))
    standard = Standardised(sample.losses, np.zeros(40), np.zeros(40), np.array([0.2, 0.3, 0.5]), np.array([-2, 0, 1]))
    evidence = gather(sample, standard, points)
    process = GaussianProcess(cube)
    logs = process._logs + rng.normal(0, 0.3, len(process._logs))

    def surprise(at):
        process._logs = at
        places = process._places_of(points)
        r = np.linalg.norm(places[:, None] - places, axis=2)
        covariance = process._covariance(evidence, (1 + r + r**2 / 3) * np.exp(-r), process.effects.features(points))
        return -stats.multivariate_normal(cov=covariance).logpdf(evidence.losses)

    expected = [(surprise(logs + step) - surprise(logs - step)) / 2e-5 for step in 1e-5 * np.eye(len(logs))]
    process._logs = logs
    assert process._gradient(evidence) == pytest.approx(expected, abs=1e-4)


def test_pending_runs_narrow_the_posterior_as_if_their_scores_were_in(monkeypatch):
    cube, rng = mixed_cube(), np.random.default_rng(0)
    points, losses = cube.settled(rng.random((12, 5))), rng.normal(size=12)
    monkeypatch.setitem(model.VARIANCE_PRIORS, "instance", (-30.0, 1.0))
    monkeypatch.setitem(model.VARIANCE_PRIORS, "interaction", (-30.0, 1.0))
    monkeypatch.setattr(GaussianProcess, "_adapt", lambda *_: None)
    monkeypatch.setattr(SingleEffects, "adapt", lambda *_: None)
    places = cube.settled(rng.random((5, 5)))

    def covariance(heard, pending):
        process = GaussianProcess(cube)
        process.learn(evidence_of(points[:heard], losses[:heard]), rng)
        waiting = Pending(points[heard : heard + pending], np.ones(pending))
        return process.covariance_at(places, process.predict(places), waiting)

    assert covariance(8, pending=4) == pytest.approx(covariance(12, pending=0), abs=1e-8)
    assert np.trace(covariance(8, pending=4)) < 0.9 * np.trace(covariance(8, pending=0))


def test_three_effects_among_sixty_switches_are_told_from_the_idle_ones():
    cube = Cube(Space({f"s{number}": tuner.Choice([0, 1]) for number in range(60)}))
    rng = np.random.default_rng(0)
    truth = np.append([1.0, -0.8, 0.6], np.zeros(57))
    points, unseen = cube.settled(rng.random((100, 60))), cube.settled(rng.random((200, 60)))
    losses = (points > 0.5) @ truth + rng.normal(0, 0.4, 100)
    process = GaussianProcess(cube)
    for _ in range(6):
        process.learn(evidence_of(points, losses), rng)
    least_squares = np.linalg.lstsq(np.column_stack([points > 0.5, np.ones(100)]), losses)[0]
    plain_error = np.std((unseen > 0.5) @ (least_squares[:60] - truth))
    assert np.std(process.predict(unseen).mean - (unseen > 0.5) @ truth) < 0.5 * plain_error


def test_moments_above_a_bound_are_the_truncated_normals():
    bounds = np.array([-50.0, -1.0, 0.3, 2.0, 9.0])
    means, variances = above(bounds, np.full(5, 0.5), 0.7)
    truncated = stats.truncnorm((bounds - 0.5) / 0.7, np.inf, loc=0.5, scale=0.7)
    assert means == pytest.approx(truncated.mean())
    assert variances == pytest.approx(truncated.var(), rel=1e-4)


def test_capped_runs_give_the_same_picture_as_whole_ones():
    rng = np.random.default_rng(0)
    instances = np.arange(3000) % 3
    typical = np.array([30.0, 100.0, 300.0])
    times = typical[instances] * rng.lognormal(0, 0.5, 3000)
    caps = 1.2 * typical[instances]

    def picture(losses, is_capped):
        scale = RunTimes(cutoff=1e6, penalty=10)
        standard = scale.standardised(sample_of(np.arange(3000), instances, losses, is_capped), np.zeros(3000), 0.0)
        return [*scale.caps(0.0, 1.0, 1.0).values(), UNIT * np.sqrt(standard.losses.var() + standard.doubts.mean())]

    whole = picture(times, False)
    assert picture(np.minimum(times, caps), times > caps) == pytest.approx(whole, rel=0.2)
    assert picture(np.minimum(times, caps), False) != pytest.approx(whole, rel=0.2)


def test_a_part_of_the_evidence_is_the_evidence_of_that_part():
    cube, rng = mixed_cube(), np.random.default_rng(0)
    points, losses, rows = cube.settled(rng.random((9, 5))), rng.normal(size=9), np.array([7, 2, 4])
    part = dataclasses.asdict(evidence_of(points, losses).some(rows))
    np.testing.assert_equal(part, dataclasses.asdict(evidence_of(points[rows], losses[rows])))
