"""What each part of `auto` is worth: how good its picks are with that part taken out.

python -m studies.tuners.parts [PART ...]              # regret on the design heuristics
python -m studies.tuners.parts --planted [PART ...]    # each part on a function with the trait that it is for
"""

import argparse
import warnings
from unittest import mock

import numpy as np
from scipy import stats

import tuner
from studies.tuners import DESIGN, judge, regret
from studies.tuners.planted import INSTANCES, PLANTED
from tuner.methods.auto import belief, effects, model, qualities, rota, thrift
from tuner.space.parameters import Params

FIRST_SEED = 100


def _without_variance(name: str) -> object:
    return mock.patch.dict(model.VARIANCE_PRIORS, {name: (-20.0, 0.01)})


def _no_features(self: effects.SingleEffects, points: np.ndarray) -> np.ndarray:
    return np.zeros((len(points), len(self.variances)))


REMOVALS = {
    "nothing": lambda: mock.patch.dict({}),
    "compression": lambda: mock.patch.object(qualities, "KNEE", np.inf),
    "tail": lambda: mock.patch.object(belief, "fit_tail", lambda *_: None),
    "stretched axes": lambda: mock.patch.object(model, "EDGE", 1e6),
    "shared seeds": lambda: _without_variance("cell"),
    "interaction": lambda: _without_variance("interaction"),
    "weighted turns": lambda: mock.patch.object(rota, "WEIGHTED_SHARE", 0.0),
    "climbing": lambda: mock.patch.object(belief, "CLIMBING_GENERATIONS", 0),
    "additive effects": lambda: mock.patch.object(effects.SingleEffects, "features", _no_features),
    "spikes": lambda: mock.patch.object(effects, "SPIKES", 1e-30),
    "harm of changes": lambda: mock.patch.object(effects, "DISTANCE", 0.0),
    "combined moves": lambda: mock.patch.object(belief, "COMBINATIONS", 0),
    "taking changes back": lambda: mock.patch.multiple(thrift, PRICE=(0, 0), PRICE_GROWTH=0, SUPPORT=0, FIRM_SUPPORT=0),
}


def picks(part: str, seeds: int, *problem: object, **options: object) -> list[Params]:
    with REMOVALS[part]():
        return [
            tuner.tune(*problem, seed=seed, validation_runs=0, jobs=1, progress=False, **options).best_params
            for seed in range(FIRST_SEED, FIRST_SEED + seeds)
        ]


def on_heuristics(parts: list[str], runs: int, seeds: int) -> None:
    print(f"| Taken out | Regret | {' | '.join(case.name for case in DESIGN)} |\n{'|---' * (len(DESIGN) + 2)}|")
    for part in parts:
        regrets = []
        for case in DESIGN:
            given = {"defaults": case.defaults, "forbidden": case.forbidden, "failure_score": case.failure_score}
            found = picks(part, seeds, case.run, case.space, case.train, runs=runs, **given)
            regrets.append([regret(case, judge(case, params)) for params in found])
        error = np.linalg.norm(stats.sem(regrets, axis=1)) / len(DESIGN)
        means = " | ".join(f"{mean:.2f}" for mean in np.mean(regrets, axis=1))
        print(f"| {part} | {np.mean(regrets):.2f} ± {error:.2f} | {means} |", flush=True)


def on_planted(parts: list[str], runs: int, seeds: int) -> None:
    print("| Part | Excess with it | Without | Ratio |\n|---|---|---|---|")
    for part in parts:
        if planted := PLANTED.get(part):
            whole, cut = (
                list(map(planted.excess, picks(removed, seeds, planted.run, planted.space, INSTANCES, runs=runs)))
                for removed in ("nothing", part)
            )
            means = " | ".join(f"{np.mean(each):.3g} ± {stats.sem(each):.2g}" for each in (whole, cut))
            ratio = np.mean(cut) / np.mean(whole)
            error = ratio * np.hypot(*(stats.sem(each) / np.mean(each) for each in (whole, cut)))
            print(f"| {part} | {means} | {ratio:.1f} ± {error:.1f} |", flush=True)


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(REMOVALS), metavar="PART", help=", ".join(REMOVALS))
    parser.add_argument("--planted", action="store_true")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--runs", type=int, default=300)
    arguments = parser.parse_args(words)
    if unknown := set(arguments.parts) - set(REMOVALS):
        parser.error(f"no part is called {min(unknown)!r}; choose from {', '.join(REMOVALS)}")
    with warnings.catch_warnings(action="ignore", category=tuner.TunerWarning):
        (on_planted if arguments.planted else on_heuristics)(arguments.parts, arguments.runs, arguments.seeds)


if __name__ == "__main__":
    main()
