import math
import random

import pytest

from tuner.targets.printed import last_in
from tuner.targets.score_source import ScoreSource


def result_of(line, pattern=None, decimal_mark=None):
    return ScoreSource(pattern, None, decimal_mark).result(last_in(line, pattern), 0.0, "")


@pytest.mark.parametrize(
    ("line", "score"),
    [
        ("  1.5D+03", 1500),
        ("-.25d-1", -0.025),
        ("1.0Q2", 100),
        ("0.15-102", 0.15e-102),
        ("1.5*^3", 1500),
        ("1.5 × 10^-3", 0.0015),
        ("0x1.8p+3", 12),
        ("−4.5", -4.5),
        ("3,14", 3.14),
        ("-0,125", -0.125),
        ("1234,567", 1234.567),
        ("1,234E+02", 123.4),
        ("1,234,567", 1234567),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1.234.567", 1234567),
        ("1'234.5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1.234", 1.234),
        ("[1] 2.5", 2.5),
        ("np.float64(2.5)", 2.5),
        ("tensor(2.5, grad_fn=<Add>)", 2.5),
        ("\x1b[2K\x1b[1;38:5:2m7\x1b(B\x1b[m\n\x1b[?25h", 7),
        ("\x1b]0;step 3\x077", 7),
    ],
)
def test_a_score_is_read_as_programs_print_it(line, score):
    assert result_of(line).score == score


@pytest.mark.parametrize(
    "line", ["1,234", "1,2,3", "1 234", "12,34.5", "3/10", "100%", "2024-123", "[1, 2]", "--1", "***"]
)
def test_what_could_mean_two_things_is_no_score(line):
    assert result_of(line).cause == "no score"


def test_decimal_mark_settles_three_digits():
    assert "decimal_mark" in result_of("1,234").error
    assert result_of("1,234", decimal_mark=",").score == 1.234
    assert result_of("1,234", decimal_mark=".").score == 1234
    assert result_of("1.234", decimal_mark=",").score == 1234
    assert result_of("3,14", decimal_mark=".").cause == "no score"


@pytest.mark.parametrize(("text", "score"), [("12.5,", 12.5), ("12.5s)", 12.5), ("12,5%.", 12.5), ("12.5ms", None)])
def test_a_match_may_end_with_punctuation_or_a_unit_that_cannot_change(text, score):
    assert result_of(f"best: {text} next", r"best: (\S+)").score == score


@pytest.mark.parametrize(
    ("line", "cause"), [("-nan(ind)", "NaN"), ("1.#INF00", "infinite score"), ("∞", "infinite score")]
)
def test_other_spellings_of_nan_and_infinity_fail_as_those(line, cause):
    assert result_of(line).cause == cause


def test_formatted_numbers_come_back_or_are_refused():
    rng = random.Random(0)
    for _ in range(2000):
        number = round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 9), places := rng.randint(1, 5))
        english = format(number, rng.choice([f",.{places}f", f".{places}f", ".15E"]))
        german = english.translate(str.maketrans(",.", ".,"))
        assert math.isclose(result_of(english.replace("E", "D")).score, number)
        assert math.isclose(result_of(german, decimal_mark=",").score, number)
        guessed = result_of(german).score
        assert places == 3 if guessed is None else math.isclose(guessed, number)
