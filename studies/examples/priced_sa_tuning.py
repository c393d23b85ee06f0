"""How `priced_sa` got its defaults: one study on generated instances, of about ten minutes on one core.

python studies/examples/priced_sa_tuning.py
"""

import argparse
from itertools import count

import instances
import tuner
from instances import Instance
from solvers import priced_sa

# Round numbers from before any tuning: the configuration to beat.
UNTUNED = {"hot": 0.4, "cold": 0.015, "sweeps": 10_000, "stiffness": 0.02, "nudge": 0.003, "survey": 0.3, "watch": 0.2}

# Most settings solve NRP-1, and any family at 0.7, so those would teach nothing. NRP-2 is the hard one.
CASES = [(2, 0.3), (2, 0.5), (2, 0.3), (2, 0.5), (3, 0.3), (4, 0.3), (4, 0.5), (5, 0.3)]


def with_closer_profits(instance: Instance) -> Instance:
    """Profits of 16 to 45 in place of 1 to 30. Customers who differ less are harder to choose among."""
    needs = [[position + 1 for position in row] for row in instance.needs.lists()]
    costs, profits = instance.costs.tolist(), (instance.profits + 15).tolist()
    return instances.build(costs, profits, needs, name=f"{instance.stem}-close", budget=instance.budget)


def draw(first_seed: int) -> list[Instance]:
    seeds = count(first_seed)
    plain, others = ([instances.generate(family, next(seeds), ratio) for family, ratio in CASES] for _ in range(2))
    return plain + [with_closer_profits(instance) for instance in others]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3000)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", default="studies/priced_sa-defaults")
    arguments = parser.parse_args()
    study = tuner.tune(
        priced_sa.run,
        priced_sa.SPACE,
        draw(first_seed=1000),
        test_instances=draw(first_seed=2000),
        defaults=UNTUNED,
        method="calibra",
        runs=arguments.runs,
        validation_runs=arguments.runs // 5,
        jobs=arguments.jobs,
        out=arguments.out,
        progress=True,
    )
    print(study.best_params, study.validation, sep="\n")


if __name__ == "__main__":
    main()
