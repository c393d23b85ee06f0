"""The text format of the public instances."""

import csv
from pathlib import Path

import pytest

import instances
from tests.solvers.oracles import random_case
from tuner import InputError

PUBLIC = Path(__file__).parents[3] / "shared" / "data" / "nrp"
CLEAN = "2\n2\n4 5\n3\n6 7 8\n2\n1 3\n3 5\n2\n10 1 5\n20 2 2 4\n"
EXPECTED = instances.build([4, 5, 6, 7, 8], [10, 20], [[5], [2, 4]], [(1, 3), (3, 5)], budget=15)


def load(tmp_path, content, **options):
    path = tmp_path / "exemple é.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return instances.load(path, **options)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.rstrip(),
        CLEAN.replace("\n", " \r\n\r\n"),
        CLEAN.replace("\n", "\r").replace(" ", "\t"),
        CLEAN.replace("\n", " "),
        CLEAN.replace("2\n4 5", "2 4 5"),
        CLEAN.replace("6 7 8", "6\n7 8"),
        CLEAN.replace("2\n1 3\n", "3\n1 3\n1 3\n"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
    ],
)
def test_as_people_save_it(tmp_path, content):
    assert load(tmp_path, content, ratio=0.5).digest == EXPECTED.digest


def test_a_first_line_may_hold_the_ratio_which_a_flag_replaces(tmp_path):
    assert load(tmp_path, "0.5\n" + CLEAN).digest == load(tmp_path, "0,5\r\n" + CLEAN).digest == EXPECTED.digest
    assert load(tmp_path, "0.5\n" + CLEAN, budget=3).budget == 3


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("20 2 2 4\n", "", "line 10: the file ends where the profit of customer 2 of 2"),
        ("20 2 2 4", "20 2 2", "line 11: customer 2 of 2 should have 2 requests, but the line has 1"),
        ("10 1 5", "10 1 5 3", "line 10: customer 1 of 2 should have 1 requests, but the line has 2"),
        ("20 2 2 4\n", "20 2 2 4\n9 1 1\n", "line 12: the file states 2 customers, but goes on"),
        ("4 5", "4", "line 3: level 1 should have 2 costs, but has 1"),
        ("4 5", "4 5 6", "line 3: level 1 should have 2 costs, but has 3"),
        ("4 5", "4 -5", "line 3: a cost must be a whole number of 0 or more, not '-5'"),
        ("4 5", "4 " + "5" * 5000, "line 3: a cost may have at most 18 digits"),
        ("2\n1 3", "3\n1 3", "line 9: dependency 3 of 3"),
        ("2\n1 3", "1\n1 3", "line 8: .*number of customers"),
        ("3 5\n", "3 6\n", "line 8: unknown requirement 6"),
        ("3 5\n", "3 1\n", "line [78]: dependencies form a cycle: 1 needs 3 needs 1"),
        ("2\n4 5", "100000000000\n4 5", "line 2: .* 100,000,000,000, past the limit of 1,000,000"),
        (CLEAN, " \n", "the file is empty"),
        (CLEAN, "hello\n", "starts with 'hello'"),
    ],
)
def test_errors_name_the_line_and_the_value(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"exemple é.txt.*{message}"):
        load(tmp_path, CLEAN.replace(old, new), ratio=0.5)


def test_writing_then_reading_gives_the_same_instance(tmp_path):
    originals = [random_case(seed, customers=seed).instance for seed in range(15)] + [instances.load("NRP-2-0.3")]
    for original in originals:
        instances.write(original, tmp_path / "copy")
        copy = instances.load(tmp_path / "copy", budget=original.budget)
        assert (copy.digest, copy.levels) == (original.digest, original.levels)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="needs the public instances")
def test_the_public_cases_get_their_published_budgets():
    rows = list(csv.DictReader((PUBLIC / "reference.csv").read_text().splitlines()))
    files = {name: instances.load(PUBLIC / f"{name}.txt", ratio=1) for name in {row["instance"] for row in rows}}
    budgets = [files[row["instance"]].with_budget(ratio=row["ratio"]).budget for row in rows]
    assert budgets == [int(row["budget"]) for row in rows]
