"""The report: one HTML page about stored studies. Importing this package loads nothing heavy."""

from pathlib import Path
from typing import TYPE_CHECKING

from tuner._errors import InputError
from tuner._text import write_atomically

if TYPE_CHECKING:
    from tuner._record import Record
    from tuner._report.page import Page


def build_page(records: "list[Record]") -> "Page":
    from tuner import _wording
    from tuner._report.page import Page, Section, Table, Text

    sections = []
    for record in records:
        sides = (record.definition.defaults, record.best_params)
        rows = [[name, *(_wording.value_text(side, name) for side in sides)] for name in record.definition.parameters]
        table = Table("parameters", "Parameters", ["Parameter", "Default", "Tuned"], rows)
        sections.append(
            Section(
                "Is it better?", _wording.verdict_sentence(record), [Text(_wording.gain_sentence(record) or ""), table]
            )
        )
    return Page(_wording.heading(records[0]), "", sections)


def write_report(records: "list[Record]", out: Path | None = None) -> Path:
    """Write the page about one study, or the comparison of several; by default into the first one's folder."""
    if out is None:
        if records[0].folder is None:
            raise InputError("this study has no folder, so its report needs a path")
        out = records[0].folder / "report.html"
    write_atomically(out, build_page(records).html())
    return out
