"""ConfigSpace as the judge of which parameters are active and which configurations are legal."""

import json
import random
import warnings
from collections import Counter

import pytest

from tuner.scenario.spaces import read_space
from tuner.space.space import Space

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import ConfigSpace as cs
    from ConfigSpace import forbidden as clauses
    from ConfigSpace.read_and_write import pcs, pcs_new

pytestmark = pytest.mark.filterwarnings("ignore")

KINDS = {"Float": "UniformFloat", "Int": "UniformInteger", "Choice": "Categorical", "Ordinal": "Ordinal"}


def theirs_from(path, reader):
    if reader in ("json", "yaml"):
        return getattr(cs.ConfigurationSpace, f"from_{reader}")(path)
    return {"pcs": pcs, "pcs_new": pcs_new}[reader].read(path.read_text(encoding="utf-8").splitlines())


def verdicts(path, theirs, samples):
    """Compares both ways, and gives how many samples were legal, forbidden, and had inactive parameters."""
    parameters, defaults, forbidden = read_space(path)
    ours, unruled = Space(parameters, forbidden), Space(parameters)
    assert ours.checked(defaults, "defaults") == pytest.approx(dict(theirs.get_default_configuration()))
    rng, seen = random.Random(0), Counter()
    for _ in range(samples):
        params = unruled.sample(rng.random)
        try:
            cs.Configuration(theirs, values=params)  # raises too for a parameter too many or too few
            is_legal = True
        except cs.exceptions.ForbiddenValueError:
            is_legal = False
        assert ours.allows(params) == is_legal, params
        seen.update(["legal" if is_legal else "forbidden"] + ["inactive"] * (len(params) < len(parameters)))
    theirs.seed(0)
    for configuration in theirs.sample_configuration(samples // 2):
        try:
            cs.Configuration(theirs, values=dict(configuration))
        except cs.exceptions.InactiveHyperparameterSetError:
            continue  # with < on an inactive ordinal, its sampler gives what its own check refuses
        assert ours.checked(dict(configuration), "theirs").keys() == dict(configuration).keys()
    return seen


def random_space(rng, reader):
    """A space with all that the format can hold."""
    is_old, is_pcs = reader == "pcs", reader.startswith("pcs")
    choices = [cs.Categorical(f"c-{n}", ["x", "y", "1"] if is_pcs else ["x", "no", 1]) for n in range(3)]
    ordinals = [] if is_old else [cs.OrdinalHyperparameter(f"o:{n}", ["low", "mid", "high"]) for n in range(2)]
    numbers = [cs.Integer("n", (1, 4), default=1), cs.Integer("m", (1, 4), default=1)]
    parents = [*choices, *ordinals, *([] if is_old else numbers)]
    rng.shuffle(parents)
    parameters = [*parents, *(numbers if is_old else []), cs.Float("r.log", (0.01, 10), log=True, default=1)]

    def values_of(parent):
        return list(getattr(parent, "choices", getattr(parent, "sequence", [1, 2, 3, 4])))

    def comparison(child, parent):
        kinds = [cs.EqualsCondition, cs.InCondition]
        if not is_old and parent is parents[0]:  # ConfigSpace's two checks differ on != with an inactive parent
            kinds.append(cs.NotEqualsCondition)
        if parent not in choices:
            kinds += [cs.LessThanCondition, cs.GreaterThanCondition]
        kind = rng.choice(kinds)
        return kind(child, parent, rng.sample(values_of(parent), 2) if kind is cs.InCondition else values_of(parent)[1])

    space = cs.ConfigurationSpace()
    space.add(parameters)
    for place, child in list(enumerate(parameters))[2:]:
        parts = [comparison(child, parent) for parent in rng.sample(parents[:place], rng.randint(0, 2))]
        if parts:
            connective = cs.AndConjunction if is_old or rng.random() < 0.4 else cs.OrConjunction
            space.add(connective(*parts) if len(parts) > 1 else parts[0])
    pair = [cs.ForbiddenEqualsClause(parent, values_of(parent)[2]) for parent in rng.sample(parents, 2)]
    space.add(cs.ForbiddenAndConjunction(*pair))
    if not is_pcs:
        space.add(cs.ForbiddenGreaterThanRelation(*numbers))
        either = [cs.ForbiddenInClause(choices[0], ["no"]), clauses.ForbiddenGreaterThanClause(parameters[-1], 5.0)]
        space.add(clauses.ForbiddenOrConjunction(*either))
    return space


@pytest.mark.parametrize("reader", ["pcs", "pcs_new", "json", "yaml"])
def test_random_spaces_that_configspace_writes(tmp_path, reader):
    rng, seen, path = random.Random(reader), Counter(), tmp_path / "space"
    for _ in range(6):
        theirs = random_space(rng, reader)
        if reader.startswith("pcs"):
            path.write_text({"pcs": pcs, "pcs_new": pcs_new}[reader].write(theirs))
        else:
            getattr(theirs, f"to_{reader}")(path)
        seen += verdicts(path, theirs, 30)
    assert min(seen[kind] for kind in ("legal", "forbidden", "inactive")) >= 5


def public_spaces(shared):
    return json.loads((shared / "expected.json").read_text(encoding="utf-8"))["spaces"].items()


def test_public_spaces_give_what_configspace_reads(shared):
    for name, expected in public_spaces(shared):
        parameters, defaults, forbidden = read_space(shared / name)
        found = {
            "parameters": len(parameters),
            "by_kind": Counter(KINDS[type(each).__name__] for each in parameters.values()),
            "log_scaled": sum(getattr(each, "log", False) for each in parameters.values()),
            "conditions": sum(each.when is not None for each in parameters.values()),
            "forbidden": len(forbidden),
            "default": pytest.approx(Space(parameters, forbidden).checked(defaults, "defaults")),
        }
        assert {key: expected[key] for key in found} == found, name


@pytest.mark.slow
def test_configspace_agrees_on_samples_of_the_public_spaces(shared):
    seen = Counter()
    for name, expected in public_spaces(shared):
        seen += verdicts(shared / name, theirs_from(shared / name, expected["reader"]), 100)
    assert min(seen[kind] for kind in ("legal", "forbidden", "inactive")) >= 5


def test_a_public_space_that_configspace_refuses_equals_its_yaml_twin(shared):
    folder = shared / "ADA-research+Sparkle" / "tests" / "test_files" / "pcs"
    assert read_space(folder / "Test-Solver_SMAC2.pcs") == read_space(folder / "Test-Solver_configspace.yaml")
