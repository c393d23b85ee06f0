"""A study in a notebook: its verdict and values, without scripts, in the notebook's own colours."""

from tuner.analysis import wording
from tuner.analysis.edges import edge_advice
from tuner.analysis.overview import overview
from tuner.analysis.worth import ladder_of
from tuner.report.page import templates
from tuner.storage.records import Record


def summary_html(record: Record) -> str:
    values = overview(record, ladder_of(record), "Tuned" if record.result else "Best so far")
    remarks = [*wording.time_sentences(record), *wording.caveats(record), edge_advice(record)]
    template = templates().get_template("notebook.html")
    return template.render(record=record, values=values, remarks=filter(None, remarks), wording=wording)
