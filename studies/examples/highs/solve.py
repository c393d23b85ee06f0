"""HiGHS as a solver for the tuner, which measures each run and ends it at its cap."""

import highspy


def run(params, instance, seed):
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "random_seed": seed, **params}
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name} = {value!r}")
    highs.readModel(instance)
    highs.run()
    # A run that gives up must fail, or it would pass for a quick one.
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS ended with {highs.getModelStatus()}")
