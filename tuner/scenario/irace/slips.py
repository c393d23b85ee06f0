"""Warnings of comparisons that R never finds true, in the words of the user's own files."""

from typing import NamedTuple

from tuner.errors import listed, warn
from tuner.scenario.irace.terms import Kind, Term, converted
from tuner.scenario.places import Place
from tuner.space.expressions import parse
from tuner.space.operations import UNKNOWN
from tuner.text import number_in, positional


class EqualityTest(NamedTuple):
    """`item` is tested for being equal to one of `table`."""

    item: Term
    table: list[Term]


def warn_of_slips(comparisons: list[EqualityTest], expression: str, governed: str | None, place: Place) -> None:
    """`expression` is the translated condition of the parameter `governed`, or else a forbidden rule."""
    messages = []
    for item, table in comparisons:
        constants = [term for term in table if term.is_constant and term.value is not UNKNOWN]
        if not item.choices or not constants:
            continue
        name = item.node.args[0]
        matched = {_as_text(term) for term in constants} & set(item.choices)
        missed = _missed_choices(item, constants, matched)
        messages += [_missed_message(name, choice, expression, governed) for choice in missed]
        strangers = [term for term in constants if _is_stranger(term, item)]
        if matched or missed:  # a range such as 1:10 is not expected to list only values that there are
            strangers = [term for term in strangers if term.kind == Kind.TEXT]
        # A parameter that is fixed for this study may well have other values in the next.
        if strangers and len(item.choices) > 1:
            never = " or ".join(map(_as_written, strangers[:3]))
            messages.append(f"{name} is never {never}; its values are {listed(map(repr, item.choices))}")
    for message in dict.fromkeys(messages):
        warn(f"{place}: {message}")


def _as_text(term: Term) -> str:
    return converted(term, Kind.TEXT).value


def _as_written(term: Term) -> str:
    if term.kind == Kind.NUMBER:
        return positional(term.value)
    return repr(term.value) if term.kind == Kind.TEXT else _as_text(term)


def _number_of(term: Term) -> float | None:
    """Also of a number that `c()` has turned into text."""
    return term.value if term.kind == Kind.NUMBER else number_in(_as_text(term))


def _missed_choices(item: Term, constants: list[Term], matched: set[str]) -> list[str]:
    """Choices that are the same number as one of the constants, but not the same text."""
    unmatched = [term for term in constants if _as_text(term) not in matched]
    numbers = {_number_of(term) for term in unmatched} - {None}
    return [choice for choice in item.choices if choice not in matched and number_in(choice) in numbers]


def _is_stranger(term: Term, item: Term) -> bool:
    number = _number_of(term)
    is_a_choices_number = number is not None and number in map(number_in, item.choices)
    return _as_text(term) not in item.choices and not is_a_choices_number


def _missed_message(name: str, choice: str, expression: str, governed: str | None) -> str:
    tree, case = parse(expression, "binary"), f"{name} = {choice}"
    if tree.names() != [name]:
        effect = f"the comparison does not match {case}"
    elif governed:
        effect = f"{governed} is {'active' if tree.holds({name: choice}) else 'inactive'} for {case}"
    else:
        effect = f"this rule {'forbids' if tree.holds({name: choice}) else 'does not forbid'} {case}"
    return (
        f"{effect}, as in irace, since R compares a choice as text and this number's text is another; "
        f'to match it, write it in quotes: "{choice}"'
    )
