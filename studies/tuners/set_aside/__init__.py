"""Three heuristics that are run only to report. Whoever designs a method should not read this folder."""

from studies.tuners.set_aside import first, second, third

CASES = [first.CASE, second.CASE, third.CASE]
