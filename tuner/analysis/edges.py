"""Tuned values at the edge of their range, where a wider range may hold better ones."""

import shlex
from collections.abc import Sequence
from typing import Any, NamedTuple

from tuner.analysis.axes import Axis, short
from tuner.errors import listed
from tuner.scenario.changes import changes
from tuner.space.parameters import Int, Numeric, Ordinal, Parameter, Weight, is_number
from tuner.storage.records import Record

_NEAR = 0.02  # of the range, for a parameter with more values than this tells apart
_MOST_MODES = 3  # so few numbers are a switch's positions, not a range
_MOST_NAMED = 4
_ROUNDING = 1e-9


class Edge(NamedTuple):
    parameter: str
    value: float
    end: str  # "low" or "high"
    bound: float

    def to_json(self) -> dict[str, Any]:
        return self._asdict()


def values_at_an_edge(record: Record) -> list[Edge]:
    """Only changed values count: the search did not push the others anywhere."""
    space, best = record.definition.space, record.best_params
    if best is None or not space.allows(best):
        return []
    edges = []
    for name, value in changes(record.definition, best).items():
        parameter = space.resolved(name, best)
        is_weight = isinstance(space.parameters[name], Weight)  # its range is what the other weights leave
        if parameter is None or is_weight or not _is_range(parameter):
            continue
        edge = _edge(Axis(name, parameter), value)
        if edge and not _is_natural_limit(space.parameters[name], edge):
            edges.append(edge)
    return edges


def _is_range(parameter: Parameter) -> bool:
    if parameter.levels <= _MOST_MODES:
        return False
    if isinstance(parameter, Ordinal):
        return all(map(is_number, parameter.values))
    return isinstance(parameter, Numeric)


def _edge(axis: Axis, value: float) -> Edge | None:
    place = float(axis.place(axis.coordinate({axis.name: value})))
    is_fine_grained = axis.is_numeric and axis.parameter.levels > 1 / _NEAR
    margin = _NEAR if is_fine_grained else _ROUNDING
    if not (place <= margin or place >= 1 - margin):
        return None
    first, last = (axis.value(end) for end in axis.ends)
    bound, opposite = (first, last) if place <= margin else (last, first)
    return Edge(axis.name, value, "low" if bound < opposite else "high", bound)


def _is_natural_limit(parameter: Parameter, edge: Edge) -> bool:
    """Whether there is nothing beyond: another parameter sets the bound, or a count has come down to none."""
    if isinstance(parameter, Numeric) and isinstance(getattr(parameter, edge.end), str):
        return True
    return isinstance(parameter, Int | Ordinal) and edge.end == "low" and edge.bound == 0


def edge_advice(record: Record, by_worth: Sequence[str] = ()) -> str | None:
    """Which values lie at an edge, and how to go on without losing the study's runs."""
    edges = values_at_an_edge(record)
    if not edges or record.result is None:
        return None
    places = {name: place for place, name in enumerate(by_worth)}
    edges.sort(key=lambda edge: places.get(edge.parameter, len(places)))
    values = listed((f"{edge.parameter} = {short(edge.value)} ({edge.end} end)" for edge in edges), _MOST_NAMED)
    ranges = "that range" if len(edges) == 1 else "those ranges"
    advice = f"If the solver allows, widen {ranges} and tune again with {_as_prior(record)}, which reuses these runs."
    return f"At the edge of the range: {values}. {advice}"


def _as_prior(record: Record) -> str:
    if record.folder is None:
        return "prior=[study]"
    if record.facts.command:
        return f"--prior {shlex.quote(str(record.folder))}"
    return f"prior=[{str(record.folder)!r}]"
