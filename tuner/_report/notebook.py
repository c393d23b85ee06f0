"""A study in a notebook: its verdict and values, without scripts, in the notebook's own colours."""

from tuner import _wording
from tuner._record import Record
from tuner._report.page import templates


def summary_html(record: Record) -> str:
    definition = record.definition
    sides = {
        definition.defaults_name.capitalize(): definition.defaults,
        "Tuned" if record.result else "Best so far": record.best_params,
    }
    sides = {title: params for title, params in sides.items() if params is not None}
    return templates().get_template("notebook.html").render(record=record, sides=sides, wording=_wording)
