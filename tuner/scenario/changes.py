"""How a configuration differs from the defaults."""

from tuner.scenario.definition import Definition
from tuner.space.parameters import Params


def changes(definition: Definition, params: Params) -> Params:
    """The values that differ from the defaults. Where a parameter has no default, every value does."""
    defaults = definition.dormant_defaults | (definition.defaults or {})
    return {name: value for name, value in params.items() if name not in defaults or defaults[name] != value}


def counted_changes(definition: Definition, params: Params) -> Params:
    """The changes that `max_changes` counts: not those of a parameter that only another's change made active."""
    defaults = definition.defaults or {}
    return {name: value for name, value in params.items() if name in defaults and defaults[name] != value}
