"""The instance itself, and finding instances by name and path."""

import pickle

import pytest

import instances
from tests.solvers.oracles import random_case
from tuner import InputError, TunerWarning


def test_needs_are_the_closure_of_the_requests():
    for seed in range(20):
        case = random_case(seed)
        assert [{position + 1 for position in row} for row in case.instance.needs.lists()] == case.needs


@pytest.mark.parametrize(
    ("costs", "ratio", "budget"),
    [([857], 0.5, 429), ([10700], 0.7, 7490), ([5], 0.3, 2), ([0.25, 1], 0.5, 0.63), ([7], 0, 0), ([7], "1", 7)],
)
def test_a_ratio_is_rounded_half_up_in_exact_arithmetic(costs, ratio, budget):
    assert instances.build(costs, [], [], ratio=ratio).budget == budget


def test_a_budget_finer_than_the_costs_is_kept_and_not_rounded_up():
    instance = instances.build([1, 2], [], [], budget=2.9)
    assert (instance.budget, instance.capacity) == (2.9, 2)


def test_amounts_with_too_many_digits_are_rounded_with_a_warning():
    with pytest.warns(TunerWarning, match="rounded up to 12 places"):
        instance = instances.build([1e6, 1 / 3], [], [], ratio=1)
    assert instance.costs[1] == 333_333_333_334


@pytest.mark.parametrize("protocol", [2, pickle.HIGHEST_PROTOCOL])
def test_it_is_immutable_also_after_pickling(protocol):
    original = random_case(0).instance
    for instance in original, pickle.loads(pickle.dumps(original, protocol)):
        assert instance == original
        with pytest.raises(ValueError, match="read-only"):
            instance.costs[0] = 1
        with pytest.raises(AttributeError):
            instance.budget = 1


def test_the_digest_follows_content_and_budget_alone():
    base = {"costs": [1, 2], "profits": [3], "requests": [[2]], "dependencies": [(1, 2)], "budget": 2}
    changes = [{}, {"costs": [0.1, 0.2]}, {"profits": [4]}, {"requests": [[1]]}, {"dependencies": []}, {"budget": 1}]
    assert len({instances.build(**base | change).digest for change in changes}) == len(changes)
    assert instances.build(**base | {"name": "b", "requests": [[2, 2]]}).digest == instances.build(**base).digest


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dependencies": [(1, 2), (2, 3), (3, 1)]}, "cycle: 1 needs 3 needs 2 needs 1"),
        ({"dependencies": [(2, 2)]}, "cycle: 2 needs 2"),
        ({"requests": [[4]]}, "from 1 to 3, not 4"),
        ({"costs": [1, -2, 3]}, "0 or more, not -2"),
        ({"costs": [2**62] * 3}, "past the limit"),
        ({"budget": "1e999999999"}, "more than 400 digits"),
        ({"ratio": 0.5}, "one of --ratio and --budget"),
    ],
)
def test_bad_lists(change, message):
    with pytest.raises(InputError, match=message):
        instances.build(**{"costs": [1, 2, 3], "profits": [1], "requests": [[1]], "budget": 1} | change)


def test_a_long_chain_wanted_at_every_link_is_refused():
    links = [(number, number + 1) for number in range(1, 7000)]
    with pytest.raises(InputError, match=r"limit of 20,000,000 steps .*chain has 7,000"):
        instances.build([1] * 7000, [1] * 7000, [[number] for number in range(1, 7001)], links, budget=5)


@pytest.fixture
def folder(tmp_path):
    for name, seed in (("b.txt", 1), ("a.txt", 2), ("deeper/c", 3)):
        instances.write(random_case(seed).instance, tmp_path / "set [1]" / name)
    (tmp_path / "set [1]" / "README.txt").write_text("About these.")
    return tmp_path / "set [1]"


def test_names_files_folders_and_globs(folder):
    def names(*specs, base=folder):
        return [instance.name for instance in instances.load_all(specs, ratio=0.5, base=base)]

    assert names(".") == names("set [1]", base=folder.parent) == names("?.txt") == ["a-0.5", "b-0.5"]
    assert names("b.txt", "NRP-1-0.5", "**/c", str(folder / "b.txt")) == ["b-0.5", "NRP-1-0.5", "c-0.5"]


def test_a_table_of_another_kind_in_a_folder_is_passed_over_with_a_warning(folder):
    (folder / "results.csv").write_text("instance,optimum\na,12\n")
    with pytest.warns(TunerWarning, match="passed over .*results.csv"):
        assert len(instances.load_all([folder], ratio=0.5)) == 2


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        ("sampel5", {}, "did you mean 'sample5'"),
        ("NRP-6-0.3", {}, "unknown instance 'NRP-6-0.3'; did you mean"),
        ("aa.txt", {}, "did you mean 'a.txt'"),
        ("nowhere/x.csv", {}, "no such file"),
        ("*.tsp", {}, "no instance files"),
        ("a.txt", {}, "no budget; give --ratio .* or --budget"),
        ("a.txt", {"cost_colum": "x"}, "did you mean 'cost_column'"),
    ],
)
def test_what_cannot_be_loaded(folder, spec, options, message):
    with pytest.raises(InputError, match=message):
        instances.load_all([spec], base=folder, **options)
