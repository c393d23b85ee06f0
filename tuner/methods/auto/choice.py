"""Which configuration `auto` stands by: the model ranks them, and their own runs must bear it out."""

import math

from tuner.methods.auto.sizes import Sizes
from tuner.methods.duel import Margin, against_defaults
from tuner.methods.ledger import Ledger

_MOST_CHALLENGERS = 10
_TOLERANCE = 1.0  # in standard errors
_EASY = 0.1  # the defaults' time, as a share of the cut-off


def front_runners(ranking: list[int]) -> list[int]:
    return ranking[: max(3, len(ranking) // 4)]


def finalists_first(ranking: list[int], finalists: set[int]) -> list[int]:
    """Among the front runners. Any other may owe its place to a lucky change that does nothing."""
    front = front_runners(ranking)
    return sorted(front, key=lambda each: each not in finalists) + ranking[len(front) :]


def margin_of_the_front(ledger: Ledger, ranking: list[int], sizes: Sizes) -> Margin | None:
    """The best configurations together against the defaults. One alone has too few runs to show a small spike."""
    group: list[int] = []
    runs = 0
    for configuration in front_runners(ranking):
        if configuration != ledger.defaults and runs < sizes.confirming:
            group.append(configuration)
            runs += len(ledger.scores[configuration])
    margin = against_defaults(ledger, group)
    # Most of their runs had caps. The pick itself must still win without any.
    return None if margin is None else margin._replace(rests_on_caps=False)


def bears_out(ledger: Ledger, configuration: int, own: Margin, is_sure: bool) -> bool:
    """Whether a configuration's own runs agree that it beats the defaults.

    A few run times have a very noisy mean. Where the model is sure, they only must not speak against it.
    """
    if own.is_better:
        return True
    if not is_sure or ledger.cutoff is None or own.rests_on_caps or not math.isfinite(own.error):
        return False
    is_level = own.gain > -_TOLERANCE * own.error
    return is_level and not _times_out_on_an_easy_instance(ledger, configuration, ledger.cutoff)


def _times_out_on_an_easy_instance(ledger: Ledger, configuration: int, cutoff: float) -> bool:
    of_defaults = {} if ledger.defaults is None else ledger.scores[ledger.defaults]
    hard = {instance for (instance, _), score in of_defaults.items() if score > _EASY * cutoff}
    timed_out = {instance for (instance, _), score in ledger.scores[configuration].items() if score >= cutoff}
    return bool(timed_out - hard)


def choose(
    ledger: Ledger, ranking: list[int], sizes: Sizes, defaults: int | None, is_ending: bool, is_sure: bool
) -> int:
    """The first contender that beats the defaults, or else the defaults."""
    contenders = _contenders(ledger, ranking, sizes, is_ending)
    if defaults is None or not ledger.scores[defaults]:
        return contenders[0]
    front = margin_of_the_front(ledger, ranking, sizes)
    front_is_better = front is not None and front.is_better
    for contender in contenders[:_MOST_CHALLENGERS]:
        if contender == defaults:
            break
        own = against_defaults(ledger, [contender])
        if (is_sure or front_is_better) and (own is None or bears_out(ledger, contender, own, is_sure)):
            return contender
        # Where its neighbours lose to the defaults, a narrow win is the luck of one among many.
        is_confirmed = len(ledger.scores[contender]) >= sizes.enough
        if is_confirmed and own is not None and own.is_clearly_better:
            return contender
    return defaults


def _contenders(ledger: Ledger, ranking: list[int], sizes: Sizes, is_ending: bool) -> list[int]:
    """The model's best, but first those that have not failed, and in the end only those that have been confirmed."""
    front = front_runners(ranking)
    if ledger.is_deterministic and (is_ending or ledger.instance_count == 1):
        complete = [each for each in ranking if len(ledger.scores[each]) == ledger.instance_count]
        if set(complete) & set(front):
            cells = sorted(ledger.scores[complete[0]])
            means = ledger.losses(complete, cells).mean(axis=1)
            return [complete[place] for place in means.argsort(kind="stable")]
    confirmed = [each for each in front if len(ledger.scores[each]) >= sizes.enough]
    if is_ending and confirmed:
        front = confirmed
    return sorted(front, key=ledger.failure_rate)
