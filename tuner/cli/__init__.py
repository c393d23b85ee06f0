"""The command line. A command's module has `register(commands)`, and imports what is heavy inside its handler."""

import argparse
import atexit
import contextlib
import gc
import importlib
import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import NoReturn

from tuner.errors import InputError, log, unknown

_COMMAND_MODULES = (
    "tuner.cli.tuning",
    "tuner.cli.rerun",
    "tuner.cli.results",
    "tuner.cli.report",
    "tuner.nrp.commands",
    "tuner.nrp.front_flags",
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        # An abbreviation that works today would break when a later flag shares its start.
        super().__init__(**{**options, "allow_abbrev": False})  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def command_parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    parser = _Parser(prog="tuner", description="Tune a randomised solver, and validate the gain on fresh runs.")
    parser.add_argument("--version", action="store_const", dest="handler", const=_version, help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for module in _COMMAND_MODULES:
        importlib.import_module(module).register(commands)
    return parser, dict(commands.choices)


def _version(_: argparse.Namespace) -> None:
    from importlib import metadata

    try:
        print("calibra-tuner", metadata.version("calibra-tuner"))
    except metadata.PackageNotFoundError:
        print("calibra-tuner, not installed")


def _dispatch(words: list[str]) -> None:
    parser, commands = command_parsers()
    if words and not words[0].startswith("-") and words[0] not in commands:
        raise unknown("command", words[0], commands)
    arguments, rest = parser.parse_known_args(words)
    if rest and not rest[0].startswith("-"):
        raise InputError(f"{rest[0]!r} is one argument too many; put quotes around a name that holds spaces")
    if rest:
        flags = [flag for action in commands.get(words[0], parser)._actions for flag in action.option_strings]
        raise unknown("argument", rest[0].split("=")[0], flags)
    if arguments.handler:
        arguments.words = words
        arguments.handler(arguments)
    else:
        parser.print_help()


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):  # a log that nobody reads any more must not end a study
            print(record.getMessage(), file=sys.stderr)  # looked up each time: a progress bar redirects it


def _terminate(*_: object) -> NoReturn:
    raise KeyboardInterrupt(signal.SIGTERM)


def _spare_the_collector() -> None:
    """numba, scipy and pandas load a million objects that stay, and walking them took a fifth of a short study."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is this command's own
        _spare_the_collector()
    log.handlers, log.propagate = [_Messages()], False
    log.setLevel(logging.INFO)
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, _terminate)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: log.warning("warning: %s", message)
            _dispatch(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except InputError as error:
        log.error("error: %s", error)
        return 2
    except KeyboardInterrupt as stop:
        log.error("\n".join(["Stopped.", *getattr(stop, "__notes__", [])]))
        return 128 + (signal.SIGTERM if signal.SIGTERM in stop.args else signal.SIGINT)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python fails again on exit
        return 1
    return 0
