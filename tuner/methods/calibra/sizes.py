"""How large CALIBRA's designs are, and how many runs each of their rows gets."""

import math

from tuner.methods.calibra import designs
from tuner.methods.search import whole_passes
from tuner.scenario.definition import Definition

RUN_OFF_SHARE = 0.12
ROUNDS_WANTED = 12


def varied_count(factors: int) -> int:
    """All factors, but for one that alone would call for the next larger array."""
    return factors - 1 if factors in (5, 14) else min(factors, designs.MOST_THREE_LEVEL_FACTORS)


def design_sizes(factors: int) -> tuple[int, int]:
    """Configurations in the screening, and in one Taguchi round with its incumbent and predicted point."""
    return len(designs.two_level(factors)) + 1, len(designs.three_level(varied_count(factors))) + 2


def cells_per_round(definition: Definition, runs: int) -> int:
    screening, one_round = design_sizes(max(len(definition.space.free), 1))
    instances = len(definition.instances)
    for_designs = (1 - RUN_OFF_SHARE) * runs
    cells = int(for_designs / (screening + ROUNDS_WANTED * one_round) + 0.3)
    enough = max(instances, 10)
    if cells > enough:
        cells = round(math.sqrt(cells * enough))  # further runs go to precision and to restarts alike
    can_afford_all_instances = instances * (screening + 4 * one_round) <= for_designs
    if instances <= 5 and can_afford_all_instances:
        cells = max(cells, instances)  # a round that skips one of so few instances is easily misled
    if definition.batch:
        filling_the_batch = definition.batch // one_round
        leaving_five_rounds = runs // (screening + 5 * one_round)
        cells = max(cells, min(filling_the_batch, leaving_five_rounds))
    cells = whole_passes(max(cells, 1), instances)
    return min(cells, instances) if definition.deterministic else cells
