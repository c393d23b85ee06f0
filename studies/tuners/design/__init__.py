"""The five heuristics on which methods may be designed."""

from studies.tuners.design import annealing, descent, evolution, routing, walksat

CASES = [annealing.CASE, walksat.CASE, descent.CASE, evolution.CASE, routing.CASE]
