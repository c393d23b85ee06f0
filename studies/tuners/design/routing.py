"""Adaptive large neighbourhood search for capacitated vehicle routing.

Thirty parameters, of which a few matter much, many a little and one not at all.
"""

from collections import namedtuple

import numpy as np
from numba import njit

from studies.tuners.case import Case
from tuner import Choice, Float, Int

EFFORT = 40_000  # counted in insertion places looked at, and in customers passed over by anything else
ACCEPTANCES = ("anneal", "record", "descent")
ANNEAL, RECORD, DESCENT = range(3)
RANDOM, WORST, RELATED, ROUTE, STRINGS = range(5)
SHUFFLED, HEAVY_FIRST, FAR_FIRST, NEAR_FIRST = range(4)
REMOVALS = ("remove_random", "remove_worst", "remove_related", "remove_route", "remove_strings")
ORDERS = ("insert_shuffled", "insert_heavy_first", "insert_far_first", "insert_near_first")
_ADAPTIVE = "adaptive in ['on']"

SPACE = {
    **{weight: Float(0.01, 1, log=True) for weight in REMOVALS + ORDERS},
    "fewest_removed": Int(1, 20, log=True),
    "most_removed": Int(2, 30, log=True),
    "worst_greed": Float(1, 10),
    "related_greed": Float(1, 10),
    "related_demand": Float(0, 2),
    "string_length": Int(1, 10),
    "blink": Float(0.001, 0.5, log=True),
    "noisy": Choice(["off", "on"]),
    "noise": Float(0.001, 1, log=True, when="noisy in ['on']"),
    "adaptive": Choice(["off", "on"]),
    "reaction": Float(0.01, 1, log=True, when=_ADAPTIVE),
    "segment": Int(2, 100, log=True, when=_ADAPTIVE),
    "reward_best": Float(0, 50, when=_ADAPTIVE),
    "reward_better": Float(0, 50, when=_ADAPTIVE),
    "reward_accepted": Float(0, 50, when=_ADAPTIVE),
    "acceptance": Choice(ACCEPTANCES),
    "start_temperature": Float(0.0001, 1, log=True, when="acceptance in ['anneal']"),
    "end_ratio": Float(0.0001, 1, log=True, when="acceptance in ['anneal']"),
    "deviation": Float(0.0001, 0.5, log=True, when="acceptance in ['record']"),
    "patience": Int(1, 1000, log=True),
    "log_every": Int(1, 1000, log=True),  # does nothing
}
FORBIDDEN = ["fewest_removed > most_removed"]
DEFAULTS = {
    **dict.fromkeys(REMOVALS + ORDERS, 1.0),
    "fewest_removed": 4,
    "most_removed": 16,
    "worst_greed": 3.0,
    "related_greed": 6.0,
    "related_demand": 0.2,
    "string_length": 10,
    "blink": 0.01,
    "noisy": "on",
    "noise": 0.025,
    "adaptive": "on",
    "reaction": 0.1,
    "segment": 100,
    "reward_best": 33.0,
    "reward_better": 9.0,
    "reward_accepted": 13.0,
    "acceptance": "anneal",
    "start_temperature": 0.07,
    "end_ratio": 0.002,
    "patience": 1000,
    "log_every": 100,
}
_NUMBERS = [name for name, parameter in SPACE.items() if not isinstance(parameter, Choice)]
Settings = namedtuple("Settings", _NUMBERS)
# A plan is a table with these rows. Customers come first, then one depot node per vehicle, which closes its ring.
NEXT, PREVIOUS, VEHICLE, LOAD = range(4)


def generate(rng, _index):
    size, per_route = int(rng.integers(30, 51)), rng.uniform(5, 10)
    demand = rng.integers(1, 21, size)
    capacity = round(demand.mean() * per_route)
    # Enough vehicles for every order of insertion: one that refuses a customer has less than 20 to spare.
    vehicles = int(demand.sum() // (capacity - 19)) + 1
    places = np.vstack([rng.random((size, 2)), np.tile(rng.random(2), (vehicles, 1))])
    distance = np.linalg.norm(places[:, None] - places, axis=2)
    nearest = np.argsort(distance[:size, :size], axis=1)
    return (size, per_route, distance[-1, :size].mean()), (distance, nearest, demand, capacity)


def run(params, instance, seed):
    """The length of the best plan found."""
    settings = Settings(*(float(params.get(name, 0)) for name in _NUMBERS))
    weights = np.array([params[name] for name in REMOVALS + ORDERS], float)
    acceptance = ACCEPTANCES.index(params["acceptance"])
    return search(*instance.data, settings, weights, acceptance, np.random.default_rng(seed))


@njit(cache=True)
def search(distance, nearest, demand, capacity, settings, weights, acceptance, rng):
    size, nodes = len(demand), len(distance)
    plan = np.zeros((4, nodes), np.int64)
    for node in range(nodes):
        plan[NEXT, node] = plan[PREVIOUS, node] = plan[VEHICLE, node] = node
    plan[VEHICLE, :size] = -1
    spent = _insert(plan, np.arange(size), SHUFFLED, distance, demand, capacity, settings, rng)
    best, cost = plan, _length(plan, distance)
    least, first_cost = cost, cost
    rewards, uses = np.zeros(len(weights)), np.zeros(len(weights))
    iteration = idle = 0
    while spent < EFFORT:
        removal, order = _spin(weights[:5], rng.random()), _spin(weights[5:], rng.random())
        count = int(settings.fewest_removed + rng.random() * (settings.most_removed - settings.fewest_removed + 1))
        trial = plan.copy()
        removed = _remove(trial, removal, min(count, size), distance, nearest, demand, settings, rng)
        spent += 3 * size + _insert(trial, removed, order, distance, demand, capacity, settings, rng)
        trial_cost, progress = _length(trial, distance), min(spent / EFFORT, 1.0)
        bar = cost
        if acceptance == ANNEAL:
            bar += first_cost * settings.start_temperature * settings.end_ratio**progress * rng.standard_exponential()
        elif acceptance == RECORD:
            bar = max(cost, least * (1 + settings.deviation * (1 - progress)))
        reward, idle = 0.0, idle + 1
        if trial_cost < bar and abs(trial_cost - cost) > 1e-9:
            reward = settings.reward_better if trial_cost < cost else settings.reward_accepted
            plan, cost = trial, trial_cost
            if cost < least - 1e-9:
                best, least, reward, idle = plan, cost, settings.reward_best, 0
        if idle >= settings.patience:
            plan, cost, idle = best, least, 0
        for operator in (removal, 5 + order):
            rewards[operator] += reward
            uses[operator] += 1
        iteration += 1
        if settings.segment > 0 and iteration % int(settings.segment) == 0:
            for operator in range(len(weights)):
                if uses[operator]:
                    earned = 0.001 + 0.1 * rewards[operator] / uses[operator]
                    weights[operator] += settings.reaction * (earned - weights[operator])
                rewards[operator] = uses[operator] = 0
    return least


@njit(cache=True)
def _spin(weights, draw):
    point = draw * weights.sum()
    for index in range(len(weights) - 1):
        point -= weights[index]
        if point < 0:
            return index
    return len(weights) - 1


@njit(cache=True)
def _length(plan, distance):
    total = 0.0
    for node in range(len(distance)):
        total += distance[node, plan[NEXT, node]]
    return total


@njit(cache=True)
def _remove(plan, removal, count, distance, nearest, demand, settings, rng):
    """Take about `count` customers out of the plan, and return them."""
    size = len(demand)
    centre = int(rng.random() * size)
    chosen = np.empty(size, np.int64)
    taken = 0
    if removal == ROUTE:
        for customer in range(size):
            chosen[taken] = customer
            taken += plan[VEHICLE, customer] == plan[VEHICLE, centre]
    elif removal == STRINGS:
        is_cut = np.zeros(len(distance), np.bool_)
        for customer in nearest[centre]:
            if taken < count and not is_cut[plan[VEHICLE, customer]]:
                is_cut[plan[VEHICLE, customer]] = True
                direction = NEXT if rng.random() < 0.5 else PREVIOUS
                for _ in range(min(count - taken, 1 + int(rng.random() * settings.string_length))):
                    if customer < size:
                        chosen[taken], customer = customer, plan[direction, customer]
                        taken += 1
    else:
        ranked, greed = nearest[centre].copy(), 1.0
        if removal != RANDOM:
            keys = np.empty(size)
            for customer in range(size):
                before, after = plan[PREVIOUS, customer], plan[NEXT, customer]
                if removal == WORST:
                    keys[customer] = distance[before, after] - distance[before, customer] - distance[customer, after]
                else:
                    unlike = abs(demand[customer] - demand[centre]) / 20
                    keys[customer] = distance[centre, customer] + settings.related_demand * unlike
            ranked, greed = np.argsort(keys), settings.worst_greed if removal == WORST else settings.related_greed
        for taken in range(count):
            at = int(rng.random() ** greed * (size - taken))
            chosen[taken] = ranked[at]
            for later in range(at, size - taken - 1):
                ranked[later] = ranked[later + 1]
        taken = count
    for customer in chosen[:taken]:
        before, after = plan[PREVIOUS, customer], plan[NEXT, customer]
        plan[NEXT, before], plan[PREVIOUS, after] = after, before
        plan[LOAD, plan[VEHICLE, customer]] -= demand[customer]
        plan[VEHICLE, customer] = -1
    return chosen[:taken]


@njit(cache=True)
def _insert(plan, customers, order, distance, demand, capacity, settings, rng):
    """Put each customer in its cheapest place, now and then overlooking one. Returns the effort spent."""
    keys = rng.random(len(customers))
    for index, customer in enumerate(customers):
        if order == HEAVY_FIRST:
            keys[index] -= demand[customer]
        elif order != SHUFFLED:
            keys[index] = distance[-1, customer] * (1 if order == NEAR_FIRST else -1)
    until_blink = int(rng.standard_exponential() / settings.blink)
    for index in np.argsort(keys):
        customer, cheapest, place = customers[index], np.inf, -1
        for node in range(len(distance)):
            if plan[VEHICLE, node] < 0 or plan[LOAD, plan[VEHICLE, node]] + demand[customer] > capacity:
                continue
            after = plan[NEXT, node]
            extra = distance[customer, node] + distance[customer, after] - distance[node, after]
            if settings.noise > 0:
                extra += settings.noise * (2 * rng.random() - 1)
            until_blink -= 1
            if until_blink < 0:
                until_blink = int(rng.standard_exponential() / settings.blink)
                extra += 1000  # still a last resort
            if extra < cheapest:
                cheapest, place = extra, node
        after = plan[NEXT, place]
        plan[NEXT, place] = plan[PREVIOUS, after] = customer
        plan[PREVIOUS, customer], plan[NEXT, customer], plan[VEHICLE, customer] = place, after, plan[VEHICLE, place]
        plan[LOAD, plan[VEHICLE, place]] += demand[customer]
    return len(customers) * len(distance)


CASE = Case("routing", run, SPACE, DEFAULTS, generate, train_size=10, judging_seeds=6, forbidden=FORBIDDEN)
