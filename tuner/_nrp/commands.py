"""The flags of `solve`, `compare` and `generate`. What is heavy is imported when a command runs."""

import argparse
from typing import Any

_READER_FLAGS = {
    "ratio": {"type": float, "help": "the budget as a share of the total cost, such as 0.3"},
    "budget": {"metavar": "AMOUNT", "help": "the budget, in the file's units"},
    "encoding": {"help": "of the files read, where it cannot be told (such as cp1251)"},
}


def add_instance_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading NRP instances and backlogs")
    for name, options in _READER_FLAGS.items():
        group.add_argument("--" + name.replace("_", "-"), **options)  # type: ignore[arg-type]


def instance_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The reader's flags that were given, as keyword arguments of `instances.load` and `load_all`."""
    return {name: value for name in _READER_FLAGS if (value := getattr(arguments, name, None)) is not None}


def register(commands: Any) -> None:
    solve = commands.add_parser("solve", help="find one release plan")
    solve.add_argument("instance", metavar="INSTANCE", help="a name such as NRP-1-0.3, or a file")
    solve.add_argument("--solver", default="haco")
    solve.add_argument("--seed", type=int, default=0)
    add_instance_flags(solve)
    solve.set_defaults(handler=_solve)


def _solve(arguments: argparse.Namespace) -> None:
    import instances
    import solvers

    instance = instances.load(arguments.instance, **instance_options(arguments))
    print(solvers.get(arguments.solver).run({}, instance, arguments.seed))
