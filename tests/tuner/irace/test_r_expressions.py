"""R's expressions, against values worked out from R's manual and against R itself."""

import random

import pytest

from tuner import InputError, TunerWarning
from tuner.scenario.irace.meaning import Translator
from tuner.scenario.irace.syntax import one_expression
from tuner.scenario.irace.terms import Kind, Term, number_text
from tuner.scenario.places import Place
from tuner.space.expressions import Node, parse
from tuner.space.operations import UNKNOWN
from tuner.text import positional

CHOICES = {"m": ("u", "v", "w"), "k": ("0", "1", "5", "10"), "flag": ("TRUE", "FALSE")}
NAMES = {name: [Term(Node("name", (name,)), Kind.TEXT, choices=values)] for name, values in CHOICES.items()} | {
    name: [Term(Node("name", (name,)), Kind.NUMBER)] for name in ("a", "b", "x.y")
}
quiet = pytest.mark.filterwarnings("ignore::tuner.TunerWarning")


def translated(text):
    place = Place("parameters.txt", 7)
    with place.blamed():
        return Translator(NAMES, place).truth(one_expression(text, place))


@quiet
@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        ("k == 1", {"k": "1"}, True),
        ("k == 1.0", {"k": "1"}, True),
        ("k > 7", {"k": "10"}, False),
        ("as.numeric(k) > 7", {"k": "10"}, True),
        ("k == a", {"k": "5", "a": 5.0}, True),
        ("flag == TRUE", {"flag": "TRUE"}, True),
        ('m != "u"', {}, UNKNOWN),
        ('!(m %in% c("u"))', {}, True),
        ('!m %in% c("u")', {"m": "u"}, False),
        ("m %in% c('u', NA)", {}, True),
        ("a %in% c(b, 2)", {"a": 1}, False),
        ('is.na(m) | m == "u"', {}, True),
        ('m == "u" & a > 1', {"a": 0}, False),
        ("-2^2 == -4 & 2^-1 == 0.5 & 2^3^2 == 512", {}, True),
        ("-1 %in% -1:2 & 7 %in% (1:3 * 2 + 1)", {}, True),
        ("2 * a %% 3 == 4", {"a": 5}, True),
        ("-a %% 3 == 1", {"a": 5}, True),
        ("a == 1 | a == 2 & b == 3", {"a": 1, "b": 0}, True),
        ("a == 1 || a == 2 && b == 3", {"a": 2, "b": 0}, False),
        ("a / b > 2", {"a": 1, "b": 0}, True),
        ("`x.y` >= 1e-2L", {"x.y": 0.01}, True),
        ('sum(c(k, m) == "1") == 1', {"k": "1", "m": "u"}, True),
    ],
)
def test_meaning(text, values, expected):
    assert parse(translated(text), "binary").evaluate(values) is expected


def test_usual_conditions_stay_readable():
    assert translated('m %in% c("u", "v") & k == 1') == "active(m) and m in ['u', 'v'] and k == '1'"
    assert translated(" | ".join(f"a == {n}" for n in range(500))).count(" or ") == 499


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("m == u", 'a value needs quotes: "u"'),
        ("fleg == 1", "did you mean 'flag'"),
        ("a = 1", "to compare, write =="),
        ("a<-1", "<- assigns"),
        ("1 < a < 3", "cannot chain"),
        ('m == c("u", "v")', "write %in%"),
        ("nchar(m) > 1", r"nchar\(\) is not supported"),
        ("min(a, b, na.rm = TRUE) > 1", "na.rm of min"),
        ("m + 1 > 2", "must be a number here"),
        ("m", "neither TRUE nor FALSE"),
        ("a %in% 1:b", "fixed numbers"),
        ("a %in% 1:1e11", "a vector may hold"),
        ("(a > 1", "not complete"),
        ('m == "u', "quote is not closed"),
        ("m == “u”", "plain quotes"),
        pytest.param("(" * 5000 + "a" + ")" * 5000, "deep", id="brackets"),
        pytest.param("a" + "+a" * 5000, "deep", id="sum"),
        pytest.param("(" * 30 + "a" + " %in% c(1, b))" * 30, "too large", id="doubling"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=rf"^parameters.txt, line 7: .*{message}"):
        translated(text)


@pytest.mark.parametrize(("text", "message"), [("k > 7", "as.numeric"), ('m == "U"', "m is never 'U'")])
def test_likely_slips_are_pointed_out(text, message):
    with pytest.warns(TunerWarning, match=f"line 7: .*{message}"):
        translated(text)


def random_number(rng, depth):
    if depth == 0:
        return rng.choice(["a", "b", "x.y", "as.numeric(k)", "as.integer(x.y)", "2", "3L", ".5"])
    x, y = random_number(rng, depth - 1), random_number(rng, rng.randrange(depth))
    return rng.choice(
        [
            *(f"{x} {symbol} {y}" for symbol in ("+", "-", "*")),
            f"{x} {rng.choice(['/', '%%', '%/%'])} 2",
            f"- {x}",
            f"({x})^2",
            f"{rng.choice(['abs', 'floor', 'ceiling', 'trunc', 'round'])}({x})",
            f"{rng.choice(['min', 'max', 'pmin', 'sum'])}({x}, {y})",
            f"ifelse({x} > 1, {y}, b)",
            f"({x} < {y})",
        ]
    )


TABLES = ["1, 10", '"u", 1', "NA, 5", "k", ""]


def random_truth(rng, depth):
    if depth > 0:
        p, q = random_truth(rng, depth - 1), random_truth(rng, rng.randrange(depth))
        forms = [f"{p} & {q}", f"{p} | {q}", f"!{p}", f"({p})", f"xor({p}, {q})", f"isTRUE({p})", f"any({p}, {q})"]
        return rng.choice(forms)
    symbol = rng.choice(["==", "!=", "<", "<=", ">", ">="])
    if rng.random() < 0.45:
        x, y = random_number(rng, rng.randrange(3)), random_number(rng, rng.randrange(2))
        return rng.choice([f"{x} {symbol} {y}", f"({x}) %in% -1:2", f"is.na({x})", f"({x}) %in% c({y}, 1)"])
    return rng.choice(
        [
            f"k {symbol} {rng.choice(['1', '5.0', '7', 'a'])}",
            f"m {symbol} 'v'",
            f"a {symbol} '1'",
            f"a / b {symbol} 1",
            f"log2(abs(a)) {symbol} sqrt(abs(b))",
            f"flag == {rng.choice(['TRUE', 'F'])}",
            "as.logical(flag)",
            f"{rng.choice(['k', 'm', 'a'])} %in% c({rng.choice(TABLES)})",
            "all(c(a, b) > 0)",
        ]
    )


@quiet
def test_random_expressions_agree_with_r(run_r, tmp_path):
    rng = random.Random(0)
    domains = {**CHOICES, "a": range(-2, 6), "b": range(3), "x.y": (-1.5, 0.25, 2.5)}
    rows = [{name: rng.choice(each) for name, each in domains.items() if rng.random() < 0.8} for _ in range(12)]
    texts = [random_truth(rng, rng.randrange(4)) for _ in range(600)]
    missing = {name: "NA_character_" if name in CHOICES else "NA_real_" for name in domains}
    lists = [", ".join(f"{n} = {row[n]!r}" if n in row else f"{n} = {missing[n]}" for n in domains) for row in rows]
    (tmp_path / "texts.R").write_text("\n".join(texts))
    code = f"""rows <- list(list({"), list(".join(lists)}))
        for (text in parse("texts.R")) cat(sapply(rows, function(row) eval(text, row)), "\\n")"""
    words = {True: "TRUE", False: "FALSE", UNKNOWN: "NA"}
    for text, line in zip(texts, run_r(code, tmp_path), strict=True):
        tree = parse(translated(text), "binary")
        assert [words[tree.evaluate(row)] for row in rows] == line.split(), text


def test_numbers_are_written_as_r_writes_them(run_r, tmp_path):
    rng = random.Random(0)
    numbers = [float(f"{rng.choice([1, -1, rng.randint(1, 99999)])}e{rng.randint(-12, 8)}") for _ in range(300)]
    code = f"""for (x in c({", ".join(map(repr, numbers))}))
        cat(as.character(x), format(x, digits = 15, scientific = FALSE), "\\n")"""
    assert [[number_text(x), positional(x)] for x in numbers] == [line.split() for line in run_r(code, tmp_path)]
