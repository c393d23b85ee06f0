"""SciPy's differential evolution as a solver to tune. An instance is a number that seeds a test function."""

import numpy as np
from scipy.optimize import differential_evolution

DIMENSIONS = 5
EVALUATIONS = 1000


def run(params: dict, instance: int, seed: int) -> float:
    """The logarithm of the least value found on a shifted, rotated ellipsoid, at a fixed number of evaluations."""
    rng = np.random.default_rng(instance)
    centre = rng.uniform(-4, 4, (DIMENSIONS, 1))
    axes = np.linalg.qr(rng.normal(size=(DIMENSIONS, DIMENSIONS)))[0] * np.logspace(0, 1, DIMENSIONS)
    low = params["mutation"]
    result = differential_evolution(
        lambda points: ((axes.T @ (points - centre)) ** 2).sum(axis=0),
        [(-5, 5)] * DIMENSIONS,
        strategy=params["strategy"],
        popsize=params["popsize"],
        maxiter=EVALUATIONS // (params["popsize"] * DIMENSIONS) - 1,
        mutation=(low, low + params["spread"]) if params["dither"] else low,
        recombination=params["recombination"],
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=seed,
    )
    return float(np.log10(result.fun + 1e-12))
