"""Looks for the plan that does best in simulation: on one sample, and then chooses on a second."""

import random
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from simfactory.analysis.judge.rows import plan_of, schedule_of
from simfactory.analysis.judge.verdict import Verdict
from simfactory.experiments.chances import loads_engine
from simfactory.experiments.robust.climbing import Climber, Ties
from simfactory.experiments.robust.padding import padded
from simfactory.experiments.robust.sample import Goal, Sample
from simfactory.experiments.solving import solved
from simfactory.experiments.tie_breaks import may_compile
from simfactory.experiments.trial import draw_denominator, has_draws
from simfactory.model.indexing import shop_of
from simfactory.model.schedule import Schedule
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import orders_of, verdict_on

_LARGEST_SAMPLE, _SAMPLE_WITHOUT_DRAWS = 400, 3
_MOST_TRIES_FOR_TIES = 500
_SECONDS_PER_PADDED_OPERATION = 2e-4


class Effort(NamedTuple):
    operations: int
    """Simulated for one plan."""
    smallest_sample: int
    padding_levels: tuple[float, ...]
    padding_share: float
    """Of the time left, for each padded scenario."""


_ROBUST = Effort(20_000, 100, (0.6, 0.75, 0.9), 0.1)
# In little time, the padded scenarios gain more than the climb does.
_TIES = Effort(6000, 24, _ROBUST.padding_levels, 0.2)
_TIES_IN_THE_PLANT = Effort(400, 24, _ROBUST.padding_levels, 0.25)
_LARGE, _TIES_IF_LARGE = 600, Effort(0, 24, (0.7, 0.85), 0.7)


def safest_of_equals(verdicts: Sequence[Verdict], request: Request, then: list[str]) -> Verdict:
    """Return the plan with the best simulated mean, of those as good as the first on paper.

    ``then`` are the objectives that decide between equal means.
    """
    shop, objective = verdicts[0].trace.shop, request.objective
    schedules = [schedule_of(shop, each.trace.as_plan()) for each in verdicts]
    is_compiled, goal = loads_engine(shop, request), Goal(objective, None)
    with request.budget.compiling_only_if(may_compile(shop, request)):
        schedule, _ = safest(shop, schedules, goal, request, then, is_compiled)
    chosen, plan, _ = plan_of(shop.scenario, schedule, denominator=shop.clock.ticks_per_unit)
    if chosen.clock.ticks_per_unit != shop.clock.ticks_per_unit:
        return verdicts[0]
    verdict = verdict_on(shop, plan)
    value, best = request.value_of(verdict), verdicts[0].objectives[objective] or 0
    return verdict if value is not None and value <= best else verdicts[0]


def safest(
    planning: Shop,
    starts: Sequence[Schedule],
    goal: Goal,
    request: Request,
    then: list[str] | None = None,
    is_compiled: bool = True,
) -> tuple[Schedule, int]:
    """Return a schedule and how many were tried. With ``then``, it ties with the first start."""
    scenario, budget, denominator = planning.scenario, request.budget, draw_denominator(planning)
    readings = [plan_of(scenario, each, denominator=denominator) for each in starts]
    shop, baseline, _ = readings[0]
    # Users' seeds are never negative, so no report is made on draws that the search has seen.
    sample = Sample(shop, -1 - request.seed, goal, baseline if is_compiled else None)
    effort, ties = _ROBUST, None
    if then is not None:
        effort = _TIES if is_compiled else _TIES_IN_THE_PLANT
        effort = _TIES_IF_LARGE if len(shop.operations) > _LARGE else effort
        ties = Ties(goal.objective, verdict_on(shop, baseline).objectives[goal.objective], then)
    size = max(effort.operations // len(shop.operations), effort.smallest_sample)
    size = min(size, _LARGEST_SAMPLE) if has_draws(shop) else _SAMPLE_WITHOUT_DRAWS
    climber, rng = Climber(shop, sample, size, request.seed, ties), random.Random(request.seed)
    for reading in readings:
        climber.start_from(reading.plan)
    for level in effort.padding_levels:
        needed = _SECONDS_PER_PADDED_OPERATION * len(shop.operations) if ties else 0
        if budget.remaining > needed and not climber.is_settled:
            cautious = padded(scenario, level, Fraction(1, planning.clock.ticks_per_unit), rng)
            part = budget.part(effort.padding_share, reports=False)
            plan = solved(shop_of(cautious), replace(request, budget=part, incumbent=None)).plan
            if plan and all(plan.machine[k] in shop.operations[k].times for k in plan.order):
                climber.start_from(orders_of(plan))
    rest = budget.part(0.9)
    if ties and rest.iterations:
        rest.iterations = min(rest.iterations, _MOST_TRIES_FOR_TIES)
    climber.climb(rest)
    unseen = range(size, 3 * size)
    finalists = [baseline, climber.best.plan] if climber.best else [baseline]
    chosen = min(finalists, key=lambda plan: sample.score(sample.values(plan, unseen)))
    return schedule_of(shop, chosen), climber.tried
