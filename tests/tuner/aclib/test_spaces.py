"""`read_space` on each format, clause by clause."""

import copy
import json
import math
import random
import re
import warnings

import pytest

from tests.tuner.aclib.samples import DOCUMENT, IRACE, JSON, NEW_PCS, OLD_PCS, SPACES, YAML
from tuner import Choice, Float, InputError, Int, Ordinal, TunerWarning
from tuner.space.space import Space


def described(result):
    space, defaults, forbidden = result
    return Space(space, forbidden).to_json(), defaults


def test_the_old_dialect(read):
    space, defaults, forbidden = read(OLD_PCS)
    assert space == {
        "--mode:x": Choice(["fast", "slow-1", "0.5"]),
        "noise": Float(0.001, 1, log=True, when="`--mode:x` in ['slow-1', '0.5'] and k in [1, 2]"),
        "n": Int(1, 9, log=True),
        "k": Int(-3, 3),
    }
    assert defaults == {"--mode:x": "fast", "noise": 0.1, "n": 2, "k": 0}
    assert forbidden == ["`--mode:x` == '0.5' and n == 3"]


def test_the_new_dialect(read):
    space, defaults, forbidden = read(NEW_PCS)
    assert space["level"] == Ordinal(["low", "mid", "high"])
    assert space["r"] == Float(0.1, 5, log=True)
    assert space["depth"] == Int(1, 4, log=True, when="(mode == 'slow' and r > 1) or level == 'high'")
    assert defaults == {"mode": "fast", "level": "mid", "r": 1.0, "n": 2, "depth": 2}
    assert forbidden == ["(r ** 2) > (n + 10) and mode != 'fast'", "mode == 'slow' and level == 'low'"]


@pytest.mark.parametrize("text", [JSON, YAML], ids=["JSON", "YAML"])
def test_a_configspace_document(read, text):
    space, defaults, forbidden = read(text)
    stored = Space(space, forbidden).parameters
    assert stored["mode"] == Choice(["no", "café", None, "[8, 8]"])
    assert stored["n"] == Int(1, 9, when="mode in ['no', '[8, 8]'] or level == 5")
    assert stored["r"] == Float(1e-5, 5, log=True)
    assert defaults == {"mode": None, "level": 1, "r": 1.0, "n": 2, "tag": "1e3"}
    assert forbidden == ["mode == 'no'", "n < r"]


def test_an_irace_file_has_no_defaults(read):
    space, defaults, forbidden = read(IRACE)
    assert space == {"mode": Choice(["fast", "slow"]), "n": Int(1, 9, when="mode == 'slow'")}
    assert defaults is None
    assert forbidden == ["n == 3"]


@pytest.mark.parametrize(
    ("entry", "parameter", "default"),
    [
        ({"type": "uniform_int", "lower": 1, "upper": 100, "log": True}, Int(1, 100, log=True), 10),
        ({"type": "uniform_float", "lower": "1e-2", "upper": 1, "default": 0.5}, Float(0.01, 1), 0.5),
        ({"type": "uniform_int", "lower": 8, "upper": 64, "q": 8, "default": 16}, Int(8, 64, step=8), 16),
        ({"type": "normal_float", "mu": 1, "sigma": 2, "lower": None, "upper": None}, Float(-5, 7), 1),
        ({"type": "beta_int", "alpha": 2, "beta": 3, "lower": 0, "upper": 8, "default": 3}, Int(0, 8), 3),
        ({"type": "categorical", "choices": [True, False], "weights": [1, 3]}, Choice([True, False]), False),
        ({"type": "unparametrized", "value": 4}, Choice([4]), 4),
    ],
)
def test_configspaces_other_types(read, entry, parameter, default):
    assert read(json.dumps({"hyperparameters": [{"name": "p", **entry}]})) == ({"p": parameter}, {"p": default}, [])


RULE_SPACE = """\
on-off {on, off} [on]
size {1, 2, 10} [1]
a ordinal {low, mid, high} [low]
b ordinal {low, high} [low]
mixed ordinal {none, 1, 5} [none]
n integer [-3, 3] [0]
"""
RANK = {"low": 0, "mid": 1, "high": 2}


@pytest.mark.parametrize(
    ("rule", "meaning"),
    [
        ("on-off==off&&n-1>0", lambda p: p["on-off"] == "off" and p["n"] > 1),
        ("off == on-off || n == -2 && a == mid", lambda p: p["on-off"] == "off" or (p["n"], p["a"]) == (-2, "mid")),
        (
            "(off == on-off || n == -2) && a == mid",
            lambda p: (p["on-off"] == "off" or p["n"] == -2) and p["a"] == "mid",
        ),
        ("size > 2", lambda p: p["size"] == "10"),
        ("size == 2.0", lambda p: p["size"] == "2"),
        ("size * n >= 4", lambda p: int(p["size"]) * p["n"] >= 4),
        ("size < n", lambda p: int(p["size"]) < p["n"]),
        ("a >= mid", lambda p: p["a"] != "low"),
        ("low < a", lambda p: p["a"] != "low"),
        ("a > b", lambda p: RANK[p["a"]] > RANK[p["b"]]),
        ("a != b", lambda p: p["a"] != p["b"]),
        ("mixed > 1", lambda p: p["mixed"] == "5"),
        ("mixed > 3", lambda p: p["mixed"] == "5"),
        ("n % 2 == -1", lambda p: p["n"] in (-1, -3)),
        ("-n^2 < -4", lambda p: abs(p["n"]) == 3),
        ("2^n^2 > 100", lambda p: abs(p["n"]) == 3),
        ("n", lambda p: p["n"] != 0),
        ("n && size", lambda p: p["n"] > 0),
        ("(n > 0) + (a == high) + (b == high) > 1", lambda p: (p["n"] > 0) + [p["a"], p["b"]].count("high") > 1),
        ("sqrt(abs(n)) + floor(log(size)) > 3", lambda p: p["size"] == "10" and abs(p["n"]) > 1),
        ("signum(n) * exp(n) > 1e1 * cos(0)", lambda p: math.exp(p["n"]) > 10),
    ],
)
def test_a_forbidden_expression_means_what_it_does_in_smac(read, rule, meaning):
    space, _, forbidden = read(f"{RULE_SPACE}{{ {rule} }}")
    everything = Space(space).every_configuration(1000)
    ruled = Space(space, forbidden)
    assert [bool(ruled.broken_rule(params)) for params in everything] == list(map(meaning, everything))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x [0, 1]", "expected a parameter with its default.*'x \\[0, 1\\]'"),
        ("x [0, 1] [2]", "default of parameter 'x' must be from 0.0 to 1.0, not 2"),
        ("x [0, 1] [0.5]l", "log scale needs a lower bound above 0"),
        ("x [0, 1.5] [1]i", "whole numbers, not 1.5"),
        ("x [0, ten] [1]", "a bound must be a number, not 'ten'"),
        ("x [0,5, 1] [1]", "two bounds"),
        ("x float [0, 1] [1]", "the type must be one of.*'float'"),
        ("x real {0, 1} [1]", "takes two bounds"),
        ("x {u, v} [w]", "one of 'u', 'v', not 'w'"),
        ("x {u v, w} [w]", "single words.*'u v'"),
        ("x {u, u} [u]", "listed twice"),
        ("x {u} [u] y {v} [v]", "a line of its own"),
        ("n [0, 1] [1]", "'n' is defined twice"),
        ("x | a == low", "unknown parameter 'x'"),
        ("n | sise in {1}", "did you mean 'size'"),
        ("n | a == top", "one of 'low', 'mid', 'high', not 'top'"),
        ("n | on-off > on", "needs an ordinal or a number"),
        ("n | (a == low)", "no parentheses"),
        ("n | n > 1", "cycle: n -> n"),
        ("{a=low}", "forbids the defaults"),
        ("{a=mid, b}", "name=value.*'b'"),
        ("{a == top}", "not 'top'"),
        ("{a + 1 > 2}", "not all numbers"),
        ("{n > 1 &&}", "expected a name.*the end"),
        ("{system(n)}", "unknown function 'system'"),
        ("{" + "(" * 500 + "n" + ")" * 500 + "}", "nested more than 30 deep"),
        ("{" + "n+" * 500 + "n}", "nested more than 100 deep"),
    ],
)
def test_a_pcs_error_has_the_file_line_and_value(read, line, message):
    with pytest.raises(InputError, match=rf"space\.txt, line 7: .*{message}"):
        read(RULE_SPACE + line)


def test_what_configspace_passes_over_gets_a_warning(read):
    with pytest.warns(TunerWarning) as caught:
        space, _, _ = read("Some title\nx [1, 9] [2] il limit\ny real [1, 2] [1] like x\nz {1,2}[1.0]i")
    assert space == {"x": Int(1, 9, log=True), "y": Float(1, 2), "z": Choice(["1", "2"])}
    assert [re.search(r"line (\d)", str(each.message))[1] for each in caught] == ["2", "3", "1"]


@pytest.mark.parametrize("text", [JSON, YAML], ids=["JSON", "YAML"])
def test_a_configspace_error_has_the_line_of_its_entry(read, text):
    damaged = text.replace("uniform_int", "uniform_itn")
    with pytest.raises(InputError, match=r"entry 4 of hyperparameters.*'uniform_itn'") as caught:
        read(damaged)
    line = int(re.search(r"line (\d+)", str(caught.value))[1])
    assert "uniform_itn" in "".join(damaged.splitlines()[line - 1 : line + 4])


ALIASES = "".join(f"k{n}: &k{n} [{f'*k{n - 1}, ' * 9}]\n" for n in range(1, 10))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hyperparameters: " + "[" * 100_000, "line 1: .*nest"),
        ("hyperparameters: " + "[" * 70 + "]" * 70, "nested more than 64 deep"),
        ('{"hyperparameters": ' + "[" * 100_000, "nested more than 64 deep"),
        ('{"hyperparameters": ' + "[" * 100 + "]" * 100 + "}", "nested more than 64 deep"),
        (f"k0: &k0 [1]\n{ALIASES}hyperparameters: [*k9]", "2,000,000 items"),
        ("hyperparameters: &a [*a]", "2,000,000 items"),
        ("hyperparameters:\n- !!python/object/apply:os.getcwd []", "line 2: not valid YAML"),
        ('{"name": 1}', "not ConfigSpace's"),
        ("".join(f"p{n} [0, 1] [0]\n" for n in range(1001)), "line 1001: .*1,000 parameters"),
        ("#" * 5 * 2**20, "limit of 4 MiB"),
        ("", "holds no parameter"),
    ],
    ids=range(11),
)
def test_limits(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("kind", SPACES)
@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
def test_files_as_people_save_them(read, kind):
    text = SPACES[kind]
    clean = described(read(text))
    windows = text.replace("\n", "\r\n")
    for content in (windows.encode("utf-8-sig"), windows.encode("utf-16"), text.encode("cp1252"), text.rstrip()):
        assert described(read(content, "SPACE.PCS")) == clean


def test_keywords_in_any_letter_case(read):
    shouted = re.sub(r"\b(categorical|ordinal|real|integer|log|in|il|l|i)\b", lambda m: m[0].upper(), OLD_PCS)
    assert read(shouted) == read(OLD_PCS)
    assert read(re.sub(r"categorical|ordinal|real|integer|log", lambda m: m[0].title(), NEW_PCS)) == read(NEW_PCS)


def read_or_refused(read, content):
    """Whether it gave a space, which must then be one that a study takes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TunerWarning)
        try:
            space, defaults, forbidden = read(content)
        except InputError as error:
            assert "space.txt" in str(error)
            return False
    checked = Space(space, forbidden)
    if defaults is not None:
        checked.checked(defaults, "defaults")
    return True


PIECES = [*"{}[]()|,=<>!&^%-+*/#\"'`\\:\n\t 0é\0", "&&", "||", " in ", "1e999", "nan", "9" * 500, "log", "*a", "!!"]


@pytest.mark.parametrize("kind", SPACES)
def test_damaged_text_gives_a_space_or_an_input_error(read, kind):
    rng, outcomes = random.Random(kind), set()
    for _ in range(100):
        text = SPACES[kind]
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(len(text))
            elsewhere = text[rng.randrange(len(text)) :][: rng.randint(1, 12)]
            text = text[:start] + rng.choice(["", rng.choice(PIECES), elsewhere]) + text[start + rng.randint(0, 4) :]
        outcomes.add(read_or_refused(read, text))
    assert outcomes == {True, False}


def slots_in(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots_in(value[key])


def test_values_of_the_wrong_kind_give_a_space_or_an_input_error(read):
    odd = [None, True, 0, -1, 1.5, 1e308, 10**400, math.nan, math.inf, "", "n", "AND", [], [[]], {}, {"type": "OR"}]
    odd += ["normal_int", "ordinal", "constant"]
    rng, outcomes = random.Random(0), set()
    for _ in range(150):
        document = copy.deepcopy(DOCUMENT)
        document["hyperparameters"][3] |= {"mu": 2, "sigma": 1, "q": None, "weights": None}
        for holder, key in rng.sample(list(slots_in(document)), rng.randint(1, 2)):
            holder[key] = rng.choice(odd)
        outcomes.add(read_or_refused(read, json.dumps(document)))
    assert outcomes == {True, False}
