"""A result table, and its text as CSV, Markdown and LaTeX."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from tuner.errors import unknown

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Table:
    """Rows hold plain values, None where there is none. Sorting and CSV use those; readers see them formatted."""

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)  # by column
    caption: str = ""
    width: str = "full"
    page_columns: int | None = None  # how many a page shows, where the others would only weigh it down

    def on_page(self) -> "Table":
        if self.page_columns is None or len(self.columns) <= self.page_columns:
            return self
        shown = slice(self.page_columns)
        return replace(self, columns=self.columns[shown], rows=[row[shown] for row in self.rows])

    def texts(self, most: int | None = None) -> list[list[str]]:
        formats = [self.formats.get(column, str) for column in self.columns]
        return [
            ["" if value is None else show(value) for show, value in zip(formats, row, strict=True)]
            for row in self.rows[:most]
        ]

    def numeric(self) -> list[bool]:
        """For each column, whether its first rows hold only numbers, and so is set flush right."""
        return [all(_is_figure(row[index]) for row in self.rows[:1000]) for index in range(len(self.columns))]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.columns), dtype=object).convert_dtypes()

    def text(self, format: str) -> str:
        if format not in FORMATS:
            raise unknown("table format", format, FORMATS)
        return FORMATS[format](self)


def _is_figure(cell: object) -> bool:
    """A number, also as text with its spread or a note's mark."""
    return cell is None or isinstance(cell, int | float) or bool(re.fullmatch(r"[\d.]+( ± [\d.]+|\*)?", str(cell)))


def _csv(table: Table) -> str:
    import csv
    import io

    from tuner.text import spreadsheet_safe

    out = io.StringIO()
    # With \r\n as the line ending, a cell that holds either character is quoted.
    csv.writer(out).writerows([spreadsheet_safe(cell) for cell in row] for row in [table.columns, *table.rows])
    return out.getvalue()


def _markdown(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", " ".join(cell.split())) for cell in cells)
        return f"| {' | '.join(escaped)} |\n"

    rule = line(["--:" if numeric else "---" for numeric in table.numeric()])
    return line(table.columns) + rule + "".join(map(line, table.texts()))


_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # After the \\ that ends a row, these two would be read as its arguments.
        **{character: f"{{{character}}}" for character in "[*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "→": r"$\rightarrow$",
        "±": r"$\pm$",
        "µ": r"$\mu$",
    }
)


def _latex(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        escaped = (" ".join(cell.split()).translate(_LATEX) for cell in cells)
        signed = (re.sub(r"^-(?=\d)", "$-$", cell) for cell in escaped)
        return " & ".join(re.sub(r"-(?=-)", "-{}", cell) for cell in signed) + r" \\"

    alignment = "".join("r" if numeric else "l" for numeric in table.numeric())
    head = [r"% needs \usepackage{booktabs}", rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(table.columns)]
    return "\n".join([*head, r"\midrule", *map(line, table.texts()), r"\bottomrule", r"\end{tabular}", ""])


FORMATS = {"csv": _csv, "markdown": _markdown, "latex": _latex}
ENDINGS = {".csv": "csv", ".md": "markdown", ".tex": "latex"}
