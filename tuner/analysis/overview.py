"""The pick's values as a reader wants them: the changes first, by their worth, and one line for those that stayed."""

from typing import NamedTuple

from tuner.analysis.formats import count, merit_name, merit_text, value_text
from tuner.analysis.worth import Ladder, Source
from tuner.errors import listed
from tuner.scenario.changes import changes
from tuner.storage.records import Record

_MOST_ROWS = 20
_MOST_NAMED = 5
_WITH_THE_ONE_ABOVE = "(with the above)"


class Overview(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    lines: list[str]  # about the parameters that have no row


def changed_names(record: Record, ladder: Ladder | None) -> list[str]:
    """The parameters that the pick changes, in the ladder's order where there is one."""
    changed = changes(record.definition, record.best_params or {})
    rated = [name for rung in ladder.rungs for name in rung.changes if name in changed] if ladder else []
    return list(dict.fromkeys([*rated, *changed]))


def overview(record: Record, ladder: Ladder | None, pick_title: str) -> Overview:
    definition, pick = record.definition, record.best_params
    if pick is None:
        return Overview([], [], [])
    sides = {pick_title: pick}
    if definition.defaults is not None:
        sides = {definition.defaults_name.capitalize(): definition.defaults, pick_title: pick}
    names = changed_names(record, ladder)
    shown = _with_rows(names, ladder)
    header = ["Parameter", *sides]
    rows = [[name, *(value_text(params, name) for params in sides.values())] for name in shown]
    if ladder:
        how = "Measured" if ladder.source is Source.MEASURED else "Estimated"
        header.append(f"{how} {merit_name(definition)}")
        worths = _worths(record, ladder, names)
        rows = [[*row, worths.get(row[0], "")] for row in rows]

    lines = []
    if len(shown) < len(names):
        lines.append(_rest_sentence(record, ladder, names[len(shown) :]))
    stayed = [f"{name} = {value_text(pick, name)}" for name in pick if name not in names]
    if stayed:
        lines.append(f"Unchanged: {listed(stayed, _MOST_NAMED)}.")
    return Overview(header, rows, lines)


def _with_rows(names: list[str], ladder: Ladder | None) -> list[str]:
    """Among many changes, those that the ladder only knows as its last lump get no row."""
    if len(names) <= _MOST_ROWS:
        return names
    lumped = ladder.rungs[-1].changes if ladder and len(ladder.rungs) > 1 else {}
    return [name for name in names if name not in lumped][:_MOST_ROWS]


def _rest_sentence(record: Record, ladder: Ladder | None, rest: list[str]) -> str:
    what = "more value" if record.definition.defaults is None else "more change"
    sentence = f"And {count(len(rest), what)}"
    if ladder and ladder.rungs[-1].changes.keys() >= set(rest) and len(ladder.rungs) > 1:
        sentence += f", together worth {merit_text(record.definition, ladder.rungs[-1].own.value)}"
    return f"{sentence}. The report and the export have them all."


def _worths(record: Record, ladder: Ladder, names: list[str]) -> dict[str, str]:
    """Each change's worth on top of those above it. Changes that came in one step share one figure."""
    worths: dict[str, str] = {}
    for rung in ladder.rungs:
        together = [name for name in rung.changes if name in names and name not in worths]
        if not together:
            continue
        worths |= dict.fromkeys(together, _WITH_THE_ONE_ABOVE)
        worths[together[0]] = merit_text(record.definition, rung.own.value)
    return worths
