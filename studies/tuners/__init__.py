"""A benchmark of tuners on small real heuristics. See README.md in this folder."""

from studies.tuners.case import Case
from studies.tuners.design import CASES as DESIGN
from studies.tuners.judging import judge
from studies.tuners.scale import regret

__all__ = ["DESIGN", "Case", "judge", "regret"]
