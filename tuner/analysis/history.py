"""A study's runs as a table."""

import math
from typing import Any

import pandas as pd

from tuner.analysis.search_scores import search_scores
from tuner.storage.records import Record, StoredRun
from tuner.targets.result import SCORE, Status
from tuner.text import spreadsheet_safe

_WITH_NONE = "columns in which None is a choice"
_COLUMNS = [
    "run",
    "purpose",
    "round",
    "configuration",
    "instance",
    "seed",
    "score",
    "seconds",
    "cause",
    "error",
    "attempts",
]


def _table_of(runs: list[StoredRun]) -> pd.DataFrame:
    place = ["purpose", "round", "number", "configuration", "instance", "seed"]
    rows = [(*run[: len(place)], run.score, run.seconds, run.cause, run.error, run.result.attempts) for run in runs]
    table = pd.DataFrame(rows, columns=[*place, "score", "seconds", "cause", "error", "attempts"])
    return table.astype({"score": float, "seconds": float})


def _column_type(parameter_type: str, column: list[Any]) -> str:
    if parameter_type in ("float", "weight"):
        return "float64"
    if parameter_type == "int" and all(value is None or -(2**63) <= value < 2**63 for value in column):
        return "Int64" if None in column else "int64"
    return "object"


def history(record: Record) -> pd.DataFrame:
    """Search runs in the order proposed, then the others. An inactive parameter is missing.

    Where None is one of a parameter's choices, inactive is NaN.
    """
    in_order = record.search_runs + [run for run in record.runs if run.purpose != "search"]
    runs = _table_of(in_order)
    runs["run"] = range(1, len(runs) + 1)
    runs["instance"] = runs["instance"].map(dict(enumerate(info.name for info in record.definition.all_instances)))
    runs = runs[_COLUMNS]
    cutoff = record.definition.cutoff
    if cutoff is not None:  # a study without one keeps these two names for its parameters
        runs = runs.assign(
            status=pd.Series([run.result.status.value for run in in_order], dtype=object),
            cutoff=pd.Series([run.cutoff or cutoff for run in in_order], dtype=float),
        )
    values, with_none = {}, []
    for name, table in record.definition.parameters.items():
        label = f"param_{name}" if name in runs else name
        inactive = None
        if None in table.get("values", ()):
            inactive = math.nan
            with_none.append(label)
        column = [params.get(name, inactive) for params in record.configurations.values()]
        kind = _column_type(table["type"], column)
        values[label] = pd.Series(column, index=list(record.configurations), dtype=kind)
    table = runs.join(pd.DataFrame(values), on="configuration")
    for name in _further_measures(in_order):
        label = f"measure_{name}" if name in table else name
        table[label] = pd.Series([run.result.measures.get(name) for run in in_order], dtype=float)
    table.attrs[_WITH_NONE] = with_none
    return table


def _further_measures(runs: list[StoredRun]) -> list[str]:
    names = dict.fromkeys(name for run in runs for name in run.result.measures)
    return [name for name in names if name != SCORE]


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which a user's text stays text when a spreadsheet opens it."""
    safe = table.copy()
    for name in table.attrs.get(_WITH_NONE, ()):
        safe[name] = pd.Series(["None" if cell is None else cell for cell in safe[name]], safe.index, dtype=object)
    safe = safe.rename(columns=spreadsheet_safe)
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = pd.Series([spreadsheet_safe(cell) for cell in safe[name]], index=safe.index, dtype=object)
    return safe.to_csv(index=False, lineterminator="\n")


def adjusted_search_runs(record: Record) -> pd.DataFrame:
    """Search runs with `adjusted`: the score in the aggregate's units, as if on an average instance.

    Configurations meet different instances, so their raw means cannot be compared. This fits each score as an
    instance's level plus a configuration's effect. A failed run takes `failure_score`, or else is NaN.

    With a cut-off, scores are logarithms of penalised times. A `capped` run's is an estimate, and `least` its bound.
    """
    runs = _table_of(record.search_runs)
    found = search_scores(record)
    scores = pd.Series(found.expected, index=runs.index)
    effects = pd.Series(0.0, index=runs.index)
    for _ in range(10):
        levels = (scores - effects).groupby(runs["instance"]).transform("mean")
        effects = (scores - levels).groupby(runs["configuration"]).transform("mean")
    shifts = levels.groupby(runs["instance"]).first().mean() - levels
    is_cut_off = pd.Series([run.result.status is Status.CUT_OFF for run in record.search_runs], dtype=bool)
    return runs.assign(
        adjusted=scores + shifts,
        least=found.known + shifts,
        capped=found.is_capped,
        timed_out=is_cut_off & ~found.is_capped,
    )
