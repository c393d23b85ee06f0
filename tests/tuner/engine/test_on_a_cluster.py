"""Caps and solver time on a real Dask scheduler, on loopback."""

import pytest

import tuner
from tests.support import BOWL, without_times
from tests.tuner.engine.fakes import DEFAULTS, TEST, TRAIN, Heedless, stopping, use_method
from tests.tuner.runners.test_cluster import cluster  # noqa: F401


@pytest.mark.slow
def test_a_cluster_gives_the_local_result(cluster, monkeypatch):  # noqa: F811
    use_method(monkeypatch, Heedless)
    address, start_worker = cluster
    start_worker()
    options = {"defaults": DEFAULTS, "test_instances": TEST, "cutoff": 60, "solver_time": 700, "method": "calibra"}
    remote = tuner.tune(stopping, BOWL, TRAIN, **options, scheduler=address)
    assert any(run.cutoff < 60 for run in remote._record.runs)
    assert without_times(remote) == without_times(tuner.tune(stopping, BOWL, TRAIN, **options, jobs=1))
