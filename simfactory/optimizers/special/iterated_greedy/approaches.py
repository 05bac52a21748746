"""Fits the search to a line: the evaluator, the walk's settings and the orders to start from."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from simfactory.analysis.metrics.objectives import NEED_DUE_DATES
from simfactory.compiled.lanes import WIDTH
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.special.iterated_greedy.blocking import new_blocking
from simfactory.optimizers.special.iterated_greedy.hybrid import Hybrid, hybrid_plan
from simfactory.optimizers.special.iterated_greedy.moves import Order
from simfactory.optimizers.special.iterated_greedy.neighbours import new_neighbours
from simfactory.optimizers.special.iterated_greedy.recurrence import new_recurrence
from simfactory.optimizers.special.iterated_greedy.serial import Serial, serial_plan
from simfactory.optimizers.special.iterated_greedy.taillard import new_taillard
from simfactory.optimizers.special.iterated_greedy.walk import Evaluator, Settings

# The accelerated step slows down with every place of a store.
_MOST_PLACES = 64


class Approach(NamedTuple):
    """One way to read an order of the jobs as a schedule, and to search such orders."""

    new_evaluator: Callable[[], Evaluator]
    plan_of: Callable[[Order], Plan]
    settings: Settings
    step_cost: int
    """Roughly, in nanoseconds."""
    priority: Order
    """The order in which NEH inserts the jobs."""
    rules: list[Order]
    """Orders that are worth a try as they are."""


def serial_approach(shop: Shop, line: Serial, objective: str) -> Approach:
    jobs, work = len(line.time), line.time.sum(axis=1)
    dues = [job.due for job in shop.jobs]
    by_due = _ranked([NEVER if due is None else due for due in dues])
    by_release = np.lexsort((work, line.release))
    rules = [by_release, by_due, np.lexsort((line.release, line.kind))]
    mean_time = float(line.time.mean())
    if objective in NEED_DUE_DATES:
        priority = by_due
    else:
        priority = by_release if objective == "total_completion" else _longest_first(line.time)
    plan_of = partial(serial_plan, shop)
    is_latest = objective in ("makespan", "max_lateness")
    if is_latest and not line.has_setups and line.largest_store <= _MOST_PLACES:
        kind, cost = (
            (new_blocking, 6 + line.largest_store) if line.has_stores else (new_taillard, 3)
        )
        new = partial(kind, line, dues if objective == "max_lateness" else None)
        settings = Settings(2, 0.07 * mean_time, WIDTH, polishes_partial=True)
        return Approach(new, plan_of, settings, cost * line.time.size, priority, rules)
    temperature = {
        "total_completion": 0.02 * mean_time * jobs,
        "total_tardiness": 0.01 * mean_time * sum(job.weight for job in shop.jobs),
        "tardy_jobs": 0.2,
        "total_setup": 0.1 * float(line.setup.mean()),
    }.get(objective, 0.05 * (mean_time + float(line.setup.mean())))
    settings = Settings(4 if is_latest else 8, temperature, 1, polishes_partial=False)
    cost = 3 * line.time.size * (1 + jobs // (2 * WIDTH))
    evaluator = partial(new_recurrence, line, shop, objective)
    return Approach(evaluator, plan_of, settings, cost, priority, rules)


def hybrid_approaches(shop: Shop, line: Hybrid) -> list[Approach]:
    """Return forward decoding and, where time can be reversed, backward decoding."""
    times = line.stage_times
    settings = Settings(3, 0.02 * float(times.mean()), WIDTH // 2, polishes_partial=False)
    cost = 20 * times.size if line.is_uniform else 100 * line.time.size
    slope = _by_slope(times, np.diff(line.first_machine))
    by_release = slope[_ranked(line.release[slope])]
    return [
        Approach(
            partial(new_neighbours, each),
            partial(hybrid_plan, shop, each),
            settings,
            cost,
            _longest_first(times),
            [slope[::-1]] if each.is_mirrored else [slope, by_release],
        )
        for each in ([line, line.mirrored()] if line.is_reversible else [line])
    ]


def _by_slope(times: Ints, machines: Ints) -> Order:
    """Jobs that are quick to reach the bottleneck go first, and those quick to leave it last."""
    bottleneck = np.argmax(times.sum(axis=0) / machines)
    return _ranked(times[:, :bottleneck].sum(axis=1) - times[:, bottleneck + 1 :].sum(axis=1))


def _longest_first(times: Ints) -> Order:
    """Long and uneven jobs are the hardest to fit in, so they go first."""
    return _ranked(-(times.mean(axis=1) + times.std(axis=1)))


def _ranked(keys: object) -> Order:
    return np.argsort(np.asarray(keys), kind="stable")
