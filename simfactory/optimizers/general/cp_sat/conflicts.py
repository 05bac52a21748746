"""Explains why a scenario has no schedule, by a few of its rules that cannot all hold."""

from collections.abc import Collection
from dataclasses import replace
from typing import Literal, NamedTuple

from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.common.cp_sat_runner import CpRunner
from simfactory.optimizers.general.cp_sat.builder import OutOfTimeError
from simfactory.optimizers.general.cp_sat.formulation import formulate
from simfactory.optimizers.general.cp_sat.horizon import horizons
from simfactory.optimizers.general.cp_sat.portfolio import Portfolio

_MOST_NAMED = 12
_SHARE_PER_TRIAL = 0.2


class Rule(NamedTuple):
    kind: Literal["deadline", "no_wait", "synchronized", "distinct_machines", "pins"]
    job: int


def explain(shop: Shop, runner: CpRunner) -> str:
    """Return a sentence on a scenario that is proved to have no schedule."""
    rules = _rules(shop)
    deadlines = [rule for rule in rules if rule.kind == "deadline"]
    deadlines.sort(key=lambda rule: -(shop.jobs[rule.job].deadline or 0))
    needed, is_irreducible = _shrink(shop, runner, deadlines, [])
    if needed:
        reason = _say_deadlines(shop, sorted(rule.job for rule in needed), is_irreducible)
        return reason + " That is with the pins kept." * any(r.kind == "pins" for r in rules)
    others = [rule for rule in rules if rule.kind != "deadline"]
    needed, _ = _shrink(shop, runner, others, deadlines)
    named = [f"{kind} of {shop.jobs[job].id}" for kind, job in needed]
    if shop.running:
        named.append("the work that is running at time 0")
    if shop.scenario.same_order:
        named.append("same_order")
    whatever = ", whatever the deadlines" * bool(deadlines)
    cause = _listed(named) or "the rules of the jobs"
    return f"No schedule exists{whatever}: the plant cannot honour {cause}."


def _rules(shop: Shop) -> list[Rule]:
    rules = []
    for position, job in enumerate(shop.jobs):
        if job.deadline is not None:
            rules.append(Rule("deadline", position))
        if job.no_wait:
            rules.append(Rule("no_wait", position))
        if any(shop.operations[k].synchronized for k in job.operations):
            rules.append(Rule("synchronized", position))
        if job.distinct_machines:
            rules.append(Rule("distinct_machines", position))
        if _pinned(shop, position):
            rules.append(Rule("pins", position))
    return rules


def _pinned(shop: Shop, job: int) -> list[int]:
    steps = shop.operations
    return [k for k in shop.jobs[job].operations if steps[k].pin >= 0 and not steps[k].is_running]


def _shrink(
    shop: Shop, runner: CpRunner, rules: list[Rule], dropped: list[Rule]
) -> tuple[list[Rule], bool]:
    """Drop ever smaller runs of rules while the rest stay in conflict.

    Return the rest, and whether each of them is known to be needed.
    """
    size, is_irreducible = len(rules), False
    while size and not runner.is_spent():
        position, is_irreducible = 0, size == 1
        while position < len(rules):
            run = rules[position : position + size]
            has_schedule = _has_schedule(_without(shop, {*dropped, *run}), runner)
            if has_schedule is False:
                dropped, rules = [*dropped, *run], rules[:position] + rules[position + size :]
                continue
            if runner.is_spent():
                return rules, False
            is_irreducible &= has_schedule is True
            position += size
        size = size // 2
    return rules, is_irreducible


def _without(shop: Shop, rules: Collection[Rule]) -> Shop:
    jobs, steps = list(shop.jobs), list(shop.operations)
    for kind, position in rules:
        job = jobs[position]
        if kind == "deadline":
            jobs[position] = replace(job, deadline=None)
        elif kind == "no_wait":
            jobs[position] = replace(job, no_wait=False)
        elif kind == "distinct_machines":
            jobs[position] = replace(job, distinct_machines=False)
        elif kind == "pins":
            for k in _pinned(shop, position):
                steps[k] = replace(steps[k], pin=NOTHING)
        else:
            for k in job.operations:
                steps[k] = replace(steps[k], synchronized=())
    return replace(shop, jobs=jobs, operations=steps)


def _has_schedule(shop: Shop, runner: CpRunner) -> bool | None:
    """Return whether the model has a solution, or None if that stays open."""
    for horizon in horizons(shop):
        try:
            builder, _ = formulate(shop, None, horizon, runner.while_building())
        except OutOfTimeError:
            break
        result = runner.search(
            builder.model, Portfolio.of(builder, None).apply, share=_SHARE_PER_TRIAL
        )
        if result.values is not None:
            return True
        if not result.is_complete:
            break
        if not horizon.is_restrictive:
            return False
    return None


def _say_deadlines(shop: Shop, jobs: list[int], is_irreducible: bool) -> str:
    if shop.end_of_time in {shop.jobs[job].deadline for job in jobs}:
        return _say_hours(shop, jobs)
    named = [
        f"{job.id} ({shop.clock.say_instant(job.deadline or 0)})"
        for job in map(shop.jobs.__getitem__, jobs)
    ]
    if len(jobs) == 1:
        return f"The deadline of {named[0]} cannot be met, even if all other jobs give way."
    every = "both" if len(jobs) == 2 else "all"
    advice = "" if is_irreducible else " More time might narrow the list."
    return (
        f"The deadlines of {_listed(named)} cannot {every} be met: at least one must move.{advice}"
    )


def _say_hours(shop: Shop, jobs: list[int]) -> str:
    """Explain a conflict in which some deadlines only stand for working hours that end."""
    names = _listed([shop.jobs[job].id for job in jobs])
    has_own = any(shop.jobs[job].deadline != shop.end_of_time for job in jobs)
    return (
        f"The working hours that are left do not hold {names}"
        f"{' within the deadlines' * has_own}; add hours, or take work out."
    )


def _listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
