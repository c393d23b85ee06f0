"""Random search: the defaults and then uniform draws, each run once on every training instance."""

from statistics import fmean

import numpy as np

from studies.tuners.allowance import Allowance, Pick


def tune(allowance: Allowance) -> Pick:
    case, rng = allowance.case, np.random.default_rng(allowance.seed)
    seeds = rng.integers(2**31, size=len(case.train)).tolist()
    draws = [case.rules.sample(rng.random) for _ in range(allowance.runs // len(seeds) - 1)]
    best = min(
        [case.defaults, *draws],
        key=lambda params: fmean(allowance.score(params, index, seed) for index, seed in enumerate(seeds)),
    )
    return Pick(best, f"numpy {np.__version__}")
