"""`Study`: a stored study as a Python user meets it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from tuner.analysis import wording
from tuner.analysis.edges import edge_advice, values_at_an_edge
from tuner.numerics import usual_numpy_errors
from tuner.report import build_page, table_named, write_report
from tuner.scenario.changes import changes
from tuner.space.objects import LiveValues
from tuner.space.parameters import Params
from tuner.storage import folders
from tuner.storage.measured import Validation
from tuner.storage.records import Record
from tuner.storage.store import MemoryImage
from tuner.targets.jobs import Workload

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from tuner.report.page import Page


_MOST_PARAMETERS_SHOWN = 20


@dataclass
class Origin:
    """What a study that ran in this process needs in order to go on."""

    workload: Workload
    image: MemoryImage | None = None  # of its store as it was closed, where it has no folder


class Study:
    """The result of `tune`, `resume` or `load`: a snapshot, which later runs do not change."""

    def __init__(self, record: Record, origin: Origin | None = None) -> None:
        self._record = record
        self._origin = origin
        self._live = origin.workload.live if origin else LiveValues.for_showing(record.sources.objects)

    def __getstate__(self) -> dict[str, Any]:
        return {"_record": self._record}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only the record counts: all else is made from it, and has had other forms."""
        self._record = state["_record"]
        self._origin = None
        self._live = LiveValues.for_showing(self._record.sources.objects)

    def _with_objects(self, params: Params | None) -> Params | None:
        return None if params is None else self._live.applied(params)

    @property
    def path(self) -> Path | None:
        """The study's folder; None where nothing was written."""
        return self._record.folder

    @property
    def status(self) -> str:
        """One of "finished", "stopped" (by `max_seconds` or a callback), "unfinished" and "failed"."""
        return self._record.status

    @property
    def best_params(self) -> Params | None:
        """The method's pick, or its leader while the study is unfinished. None before there is one."""
        return self._with_objects(self._record.best_params)

    @property
    def default_params(self) -> Params | None:
        return self._with_objects(self._record.definition.defaults)

    @property
    def changes(self) -> Params | None:
        """Those of `best_params` that differ from the defaults; without defaults, all. None before there is a pick."""
        return self._with_objects(self._stored_changes())

    def _stored_changes(self) -> Params | None:
        best = self._record.best_params
        return None if best is None else changes(self._record.definition, best)

    @property
    def validation(self) -> Validation | None:
        """None where validation was skipped or has not finished."""
        return self._record.validation

    @property
    def ablation(self) -> dict[str, Any] | None:
        """What `ablate` measured for this result, if it has run."""
        ablation = self._record.ablation
        return ablation.to_json() if ablation else None

    @cached_property
    def history(self) -> "pd.DataFrame":
        """One row for each run, of search, validation and ablation, with a column for each parameter."""
        from tuner.analysis.history import history

        return history(self._record)

    def to_dict(self) -> dict[str, Any]:
        """What the command line prints with `--json`."""
        record, definition = self._record, self._record.definition
        return {
            "study": self.path and str(self.path),
            "status": self.status,
            "solver": definition.solver,
            "method": definition.method,
            "sampler": definition.sampler,
            "seed": definition.seed,
            "runs": len(record.search_runs),
            "failed_runs": record.failures.total(),
            "failures": dict(sorted(record.failures.items())),
            "stopped": record.result and record.result.stopped,
            "direction": definition.direction,
            "aggregate": definition.aggregate,
            "best_params": record.best_params,
            "default_params": definition.defaults and dict(definition.defaults),
            "changes": self._stored_changes(),
            "at_edge": [edge.to_json() for edge in values_at_an_edge(record)],
            "solver_time": record.solver_time_spent if definition.is_timed else None,
            "validation": self.validation and self.validation.to_json(),
        }

    def export(
        self, to: str | Path | None = None, format: str | None = None, *, changes_only: bool = False
    ) -> str | None:
        """The best parameters as text, or written into the config `to`, whose other keys and comments stay.

        With `changes_only`, just those that differ from the defaults.
        """
        from tuner.export import export

        with usual_numpy_errors():
            return export(self._record, None if to is None else Path(to).expanduser(), format, changes_only)

    @cached_property
    def _page(self) -> "Page":
        with usual_numpy_errors():
            return build_page([self._record])

    @cached_property
    def figures(self) -> "dict[str, go.Figure]":
        """The report's charts by name, as plotly figures to restyle, show or save."""
        import plotly.graph_objects as go

        return {name: go.Figure(figure) for name, figure in self._page.figures().items()}

    @overload
    def table(self, name: str) -> "pd.DataFrame": ...
    @overload
    def table(self, name: str, format: str) -> str: ...
    def table(self, name: str, format: str | None = None) -> "pd.DataFrame | str":
        """One of the report's tables: a DataFrame, or text in the format "csv", "markdown" or "latex"."""
        table = table_named(self._page, name)
        return table.frame() if format is None else table.text(format)

    def report(self, path: str | Path | None = None) -> Path:
        """Write the report, by default as `report.html` in the study's folder, and give its path."""
        with usual_numpy_errors():
            return write_report([self._record], None if path is None else Path(path).expanduser())

    def _repr_html_(self) -> str:
        from tuner.report.notebook import summary_html

        return summary_html(self._record)

    def __repr__(self) -> str:
        record = self._record
        values = f"best_params: {self.best_params}"
        if record.definition.defaults and len(record.definition.parameters) > _MOST_PARAMETERS_SHOWN:
            values = f"changes: {self.changes}"
        lines = [wording.heading(record), values, *wording.result_lines(record), edge_advice(record)]
        return "\n".join(filter(None, lines))


def load(path: str | Path) -> Study:
    """Open a stored study by its folder, or by its name under `studies/`. It may still be running."""
    record = folders.read(path)
    wording.warn_if_corrected(record)
    return Study(record)
