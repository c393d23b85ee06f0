"""How a solver learns of its cap."""

import math
from collections.abc import Collection
from typing import Any

from tuner.errors import InputError, warn
from tuner.targets.jobs import cutoff_parameter
from tuner.targets.placeholders import Numeral
from tuner.text import positional

CAP_PLACEHOLDERS = ("cutoff", "cutoff_int", "cutoff_ms")


def cap_word(cap: float) -> str:
    """As solvers take a limit: "60" or "0.25", and never with an exponent."""
    return positional(cap)


def cap_words(cap: float) -> dict[str, Numeral]:
    """Whole numbers are rounded up, so that a solver never gives up before its cap, and never gets 0 for no limit."""
    whole = math.ceil(cap)
    milliseconds = max(math.ceil(round(cap * 1000, 6)), 1)
    return {"cutoff": Numeral(cap_word(cap)), "cutoff_int": Numeral(whole), "cutoff_ms": Numeral(milliseconds)}


def check_cutoff(solver: Any, names: Collection[str], cutoff: float | None, clock: str | None) -> None:
    """Refuse a solver that needs a cap where there is none. Warn where nothing would end a run at its cap."""
    if solver is None:
        return
    if callable(solver):
        parameter = cutoff_parameter(solver)
        is_told = parameter is not None
        if cutoff is None and parameter is not None and parameter.default is parameter.empty:
            raise InputError("the solver takes a cutoff, but none is set; give the most that a run may take as cutoff")
        advice = "let the function take cutoff"
    else:
        solver.check_cutoff(names, cutoff)
        is_told = solver.is_told("cutoff")
        advice = "put {cutoff} in the command"
    if cutoff is not None and clock is None and not is_told:
        warn(
            "nothing ends a run at the cut-off, since the solver is not told it: "
            f'{advice}, or have the tuner measure the time with score = "time" or "cpu"'
        )
