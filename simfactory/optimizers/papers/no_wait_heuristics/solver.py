"""Chooses the heuristic and its evaluator, and words the proposal."""

import numpy as np

from simfactory.analysis.metrics.objectives import completions, in_units
from simfactory.model.features import Feature
from simfactory.model.shop import Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Evaluator, Proposal, Record, Request
from simfactory.optimizers.common.parameters import NoParameters
from simfactory.optimizers.common.refusals import listed
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.papers.no_wait_heuristics.rules import (
    PartialOrder,
    new_partial_order,
    priority_list,
)
from simfactory.optimizers.papers.no_wait_heuristics.simulated import plan_of, take_step
from simfactory.optimizers.special.no_wait.coverage import (
    PLAIN,
    beyond_plain,
    line_obstacle,
    skips_stages,
)
from simfactory.optimizers.special.no_wait.goal import goal_of, value_of
from simfactory.optimizers.special.no_wait.line import Line, line_of, starts_of, timed_plan

_NAME = "each of h1 to h5"
_STEPWISE = ("h3", "h4")
SUPPORTED = PLAIN | {
    Feature.SETUPS,
    Feature.SETUP_NEEDS_PART,
    Feature.FINITE_STORES,
    Feature.CALENDARS,
    Feature.CREWS,
}
_WORK_PER_SLICE = 10_000_000
"""Operations looked at: some 20 ms."""
_MAX_HISTORY_ROWS = 200


Parameters = NoParameters
"""The paper's heuristics have none."""


def obstacle(shop: Shop, objective: str, evaluator: Evaluator | None) -> str | None:
    """Return why H1 to H5 cannot take the scenario, or None if they can."""
    if reason := line_obstacle(_NAME, shop, objective):
        return reason
    if evaluator == "kernel" and (missing := _beyond_kernel(shop)):
        return f"{_NAME} needs --evaluator simulation for {missing}"
    return None


def _beyond_kernel(shop: Shop) -> str:
    skipped = "skipped stages" if skips_stages(shop) else ""
    return ", ".join(filter(None, (listed(beyond_plain(shop)), skipped)))


def solve(shop: Shop, request: Request) -> Proposal:
    """Order the jobs by the heuristic that ``request.algorithm`` names."""
    algorithm, objective, budget = request.algorithm, request.objective, request.budget
    is_simulated = request.evaluator == "simulation" or bool(_beyond_kernel(shop))
    line = line_of(shop)
    partial = new_partial_order(priority_list(algorithm, line, request.seed))
    seconds: list[float] = []
    if algorithm in _STEPWISE and is_simulated:
        seconds = _build_in_plant(shop, algorithm, partial, budget)
    elif algorithm in _STEPWISE:
        seconds = _build_in_kernel(line, algorithm, partial, budget)

    if is_simulated:
        plan = plan_of(shop, partial.order.tolist())
        verdict = verdict_on(shop, plan)
        value = verdict.objectives[objective] if verdict.is_feasible else None
        ends = completions(verdict.trace)[partial.order]
    else:
        starts = starts_of(line, partial.order)
        plan = timed_plan(shop, line, partial.order, starts)
        value = value_of(goal_of(shop, line, objective), partial.order, starts)
        ends = starts + line.leaves[partial.order, -1]
    statistics = {"evaluator": "simulation" if is_simulated else "kernel"}
    counts = _counts(algorithm, len(shop.jobs), len(seconds))
    if algorithm not in _STEPWISE:
        np.maximum.accumulate(ends, out=partial.makespan)
        seconds = [budget.elapsed] * len(ends)
    best = None if value is None else in_units(shop, objective, value)
    budget.report(best)
    return Proposal(
        plan=plan,
        value=value,
        history=_history(shop, partial, seconds, {"seconds": budget.elapsed, "best": best}),
        statistics=statistics | counts,
    )


def _build_in_plant(
    shop: Shop, algorithm: str, partial: PartialOrder, budget: Budget
) -> list[float]:
    """Return when each step ended."""
    seconds: list[float] = []
    while len(seconds) < len(shop.jobs) and take_step(
        shop, algorithm, partial, len(seconds), budget
    ):
        seconds.append(budget.elapsed)
    return seconds


def _build_in_kernel(
    line: Line, algorithm: str, partial: PartialOrder, budget: Budget
) -> list[float]:
    """Return when each step's slice ended."""
    with budget.compiling():
        from simfactory.optimizers.papers.no_wait_heuristics.compiled import STEPS

        STEPS[algorithm](line, partial, 0, 0)
    seconds: list[float] = []
    while len(seconds) < len(partial.order) and not budget.is_spent():
        until = min(len(partial.order), len(seconds) + 1 + _WORK_PER_SLICE // line.enters.size)
        STEPS[algorithm](line, partial, len(seconds), until)
        seconds += [budget.elapsed] * (until - len(seconds))
        budget.report(None)
    return seconds


def _counts(algorithm: str, jobs: int, steps: int) -> dict[str, int]:
    if algorithm not in _STEPWISE:
        return {"evaluations": 1, "jobs_appended": 0}
    trials = (jobs - step if algorithm == "h3" else step + 1 for step in range(steps))
    return {"evaluations": sum(trials), "jobs_appended": jobs - steps}


def _history(
    shop: Shop, partial: PartialOrder, seconds: list[float], result: Record
) -> list[Record]:
    """Return evenly spaced steps. Only the whole order, in the last row, has a ``best``."""
    stride = -(-len(shop.jobs) // _MAX_HISTORY_ROWS)
    rows: list[Record] = [
        {
            "seconds": seconds[step],
            "best": None,
            "step": step + 1,
            "job": shop.jobs[partial.job[step]].id,
            "position": int(partial.position[step]) + 1,
            "makespan": in_units(shop, "makespan", partial.makespan[step]),
        }
        for step in reversed(range(len(seconds) - 1, -1, -stride))
    ]
    if len(seconds) == len(shop.jobs):
        return [*rows[:-1], {**rows[-1], **result}]
    return [*rows, {**dict.fromkeys(rows[0] if rows else ()), **result}]
