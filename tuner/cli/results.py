"""The commands that only read a store: `list`, `show` and `export`."""

import argparse
from pathlib import Path
from typing import Any

from tuner.cli.tuning import add_study
from tuner.errors import InputError, log, warn
from tuner.export import FORMATS


def register(commands: Any) -> None:
    listing = commands.add_parser("list", help="list the studies under studies/, the latest first")
    listing.set_defaults(handler=_list)

    show = commands.add_parser("show", help="print a study's result")
    add_study(show)
    show.set_defaults(handler=_show)

    export = commands.add_parser("export", help="write the best parameters into a config, or all runs as CSV")
    add_study(export)
    export.add_argument("--to", type=Path, metavar="FILE", help="an existing config keeps its other keys and comments")
    export.add_argument("--format", help=f"{', '.join(FORMATS)} (default: by the ending of --to, else toml)")
    export.add_argument("--history", type=Path, metavar="FILE.csv", help="write every run to this file")
    export.add_argument("--changes-only", action="store_true", help="only the values that differ from the defaults")
    export.set_defaults(handler=_export)

    for parser in (listing, show, export):
        parser.add_argument("--json", action="store_true", help="print one JSON document")


def _list(arguments: argparse.Namespace) -> None:
    from tuner.analysis import wording
    from tuner.analysis.formats import merit_text
    from tuner.cli.terminal import print_json, print_table
    from tuner.storage import folders
    from tuner.study import Study

    documents, rows = [], []
    for folder in folders.stored_studies():
        try:
            record = folders.read(folder)
        except InputError as error:
            warn(str(error))
            continue
        wording.warn_if_corrected(record)
        definition, validation = record.definition, record.validation
        merit = validation.merit.value if validation else None
        gain = "" if merit is None else merit_text(definition, merit)
        verdict = (validation and validation.verdict) or ""
        rows.append(
            [
                folder.name,
                definition.solver,
                definition.method_name,
                len(record.search_runs),
                record.status,
                gain,
                verdict,
            ]
        )
        documents.append(Study(record).to_dict())
    if arguments.json:
        print_json(documents)
    elif rows:
        print_table(["Study", "Solver", "Method", "Runs", "Status", "Gain", "Verdict"], rows, right=(3, 5))
    else:
        log.info("There is no study under studies/ yet. Try: python -m tuner calibra --instances sample5")


def _show(arguments: argparse.Namespace) -> None:
    from tuner.analysis import wording
    from tuner.cli.summary import print_result
    from tuner.storage import folders

    record = folders.read(arguments.study)
    wording.warn_if_corrected(record)
    print_result(record, arguments.json)


def _export(arguments: argparse.Namespace) -> None:
    from tuner.cli.terminal import print_document, print_json
    from tuner.export import export, export_history
    from tuner.export.pick import exported_values
    from tuner.storage import folders

    record, to_files = folders.read(arguments.study), bool(arguments.to or arguments.history)
    if arguments.json and not arguments.to and arguments.format not in (None, "json"):
        raise InputError(f"--json prints JSON, so the format {arguments.format!r} needs --to FILE")
    if arguments.history and arguments.to and arguments.history.resolve() == arguments.to.resolve():
        raise InputError(f"--history and --to both name {arguments.to}; give each a file of its own")
    if arguments.history:
        export_history(record, arguments.history)
        log.info("Wrote %d runs to %s.", len(record.runs), arguments.history)
    if arguments.to:
        export(record, arguments.to, arguments.format, arguments.changes_only)
        what = "changes" if arguments.changes_only else "best parameters"
        log.info("Wrote the %s of %s to %s.", what, record.folder, arguments.to)
    elif not to_files or (arguments.format and not arguments.json):
        format = "json" if arguments.json else arguments.format
        print_document(export(record, None, format, arguments.changes_only) or "")
    if arguments.json and to_files:
        files = {key: (path := getattr(arguments, key)) and str(path) for key in ("to", "history")}
        params = record.best_params and exported_values(record, arguments.changes_only)
        print_json({"params": params, **files})
