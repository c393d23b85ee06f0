"""The report: one HTML page about stored studies. Importing this package loads nothing heavy."""

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from tuner.errors import InputError, unknown
from tuner.text import write_atomically

if TYPE_CHECKING:
    from tuner.report.page import Page, Table
    from tuner.storage.records import Record

# Modules in `sections`, in the page's order. Each has `section(findings)`, giving None where it has nothing to say.
SECTIONS = (
    "verdict",
    "changes",
    "instances",
    "times",
    "importance",
    "search",
    "capping",
    "calibra",
    "failures",
    "repeat",
)


def build_page(records: "list[Record]") -> "Page":
    """The page about one study, or the comparison of several."""
    from tuner.analysis import wording
    from tuner.report.findings import Findings
    from tuner.report.page import Page

    if len(records) > 1:
        from tuner.report.comparison import comparison_page

        return comparison_page(records)
    findings = Findings(records[0])
    sections = [importlib.import_module(f"{__name__}.sections.{name}").section(findings) for name in SECTIONS]
    title, _, subtitle = wording.heading(records[0]).rpartition(": ")
    return Page(title, f"{subtitle}, seed {findings.definition.seed}", [section for section in sections if section])


def report_path(records: "list[Record]", out: Path | None) -> Path:
    """By default in the first study's folder, where a comparison leaves the study's own page alone."""
    if out is not None:
        if out.is_dir() or out.suffix.lower() not in (".html", ".htm"):  # and so never a store or a config
            raise InputError(f"{out}: a report's file must end in .html")
        return out
    if records[0].folder is None:
        raise InputError("this study has no folder, so its report needs a path")
    return records[0].folder / ("report.html" if len(records) == 1 else "comparison.html")


def write_report(records: "list[Record]", out: Path | None = None) -> Path:
    path = report_path(records, out)
    write_atomically(path, build_page(records).html())
    return path


def table_named(page: "Page", name: str) -> "Table":
    tables = page.tables()
    if name not in tables:
        raise unknown("table", name, tables)
    return tables[name]
