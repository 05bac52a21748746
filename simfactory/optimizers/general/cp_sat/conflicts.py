"""Explains why a scenario has no schedule, by a few of its rules that cannot all hold."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

from simfactory.model.shop import NEVER, NOTHING, Shop, ShopOperation
from simfactory.optimizers.common.cp_sat_runner import CpRunner
from simfactory.optimizers.common.wording import named
from simfactory.optimizers.general.cp_sat.formulation import formulate
from simfactory.optimizers.general.cp_sat.horizon import horizons
from simfactory.optimizers.general.cp_sat.portfolio import Portfolio
from simfactory.optimizers.general.cp_sat.variables import OutOfTimeError

_SHARE_PER_TRIAL = 0.2


# Each key of a job that can be lifted, with what that makes of one of its operations.
_LIFTED: dict[str, Callable[[ShopOperation], ShopOperation]] = {
    "synchronized": lambda step: replace(step, synchronized=()),
    "pins": lambda step: step if step.is_running else replace(step, pin=NOTHING),
    "max_wait": lambda step: replace(step, wait=step.wait and step.wait._replace(most=NEVER)),
    "same_machine": lambda step: replace(step, same_machine=()),
    "consumes": lambda step: replace(step, consumes=()),
}


class Rule(NamedTuple):
    kind: str
    owner: int
    """A job, or for a ``minimum`` a machine."""

    def say(self, shop: Shop) -> str:
        if self.kind == "minimum":
            return f"the batch minimum of {shop.machines[self.owner].id}"
        job = shop.jobs[self.owner]
        if self.kind == "consumes":
            used = {m for k in job.operations for m, _ in shop.operations[k].consumes}
            return f"the need of {job.id} for {named([shop.materials[m].id for m in sorted(used)])}"
        return f"{self.kind} of {job.id}"


def explain(shop: Shop, runner: CpRunner) -> str:
    """Return a sentence on a scenario that is proved to have no schedule."""
    rules = _rules(shop)
    deadlines = [rule for rule in rules if rule.kind == "deadline"]
    deadlines.sort(key=lambda rule: -(shop.jobs[rule.owner].deadline or 0))
    needed, is_irreducible = _shrink(shop, runner, deadlines, [])
    if needed:
        reason = _say_deadlines(shop, sorted(rule.owner for rule in needed), is_irreducible)
        return reason + " That is with the pins kept." * any(r.kind == "pins" for r in rules)
    others = [rule for rule in rules if rule.kind != "deadline"]
    needed, _ = _shrink(shop, runner, others, deadlines)
    causes = [rule.say(shop) for rule in needed]
    if shop.running:
        causes.append("the work that is running at time 0")
    if shop.scenario.same_order:
        causes.append("same_order")
    whatever = ", whatever the deadlines" * bool(deadlines)
    cause = named(causes) or "the rules of the jobs"
    return f"No schedule exists{whatever}: the plant cannot honour {cause}."


def _rules(shop: Shop) -> list[Rule]:
    rules = [Rule("minimum", k) for k, machine in enumerate(shop.machines) if machine.minimum]
    holders = {shop.operations[hold.last].job for hold in shop.holds}
    for position, job in enumerate(shop.jobs):
        steps = [shop.operations[k] for k in job.operations]
        used = {
            "deadline": job.deadline is not None,
            "no_wait": job.no_wait,
            "distinct_machines": job.distinct_machines,
            "holds": position in holders,
            **{kind: any(lift(step) != step for step in steps) for kind, lift in _LIFTED.items()},
        }
        rules += (Rule(kind, position) for kind, is_used in used.items() if is_used)
    return rules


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
    jobs, steps, machines = list(shop.jobs), list(shop.operations), list(shop.machines)
    for kind, owner in rules:
        if kind == "minimum":
            machines[owner] = replace(machines[owner], minimum=0)
        elif kind == "deadline":
            jobs[owner] = replace(jobs[owner], deadline=None)
        elif kind == "no_wait":
            jobs[owner] = replace(jobs[owner], no_wait=False)
        elif kind == "distinct_machines":
            jobs[owner] = replace(jobs[owner], distinct_machines=False)
        elif kind in _LIFTED:
            for k in jobs[owner].operations:
                steps[k] = _LIFTED[kind](steps[k])
    holds = [hold for hold in shop.holds if Rule("holds", steps[hold.last].job) not in rules]
    return replace(shop, jobs=jobs, operations=steps, machines=machines, holds=holds)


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
    dates = [
        f"{job.id} ({shop.clock.say_instant(job.deadline or 0)})"
        for job in map(shop.jobs.__getitem__, jobs)
    ]
    if len(jobs) == 1:
        return f"The deadline of {dates[0]} cannot be met, even if all other jobs give way."
    every = "both" if len(jobs) == 2 else "all"
    advice = "" if is_irreducible else " More time might narrow the list."
    return f"The deadlines of {named(dates)} cannot {every} be met: at least one must move.{advice}"


def _say_hours(shop: Shop, jobs: list[int]) -> str:
    """Explain a conflict in which some deadlines only stand for working hours that end."""
    names = named([shop.jobs[job].id for job in jobs])
    has_own = any(shop.jobs[job].deadline != shop.end_of_time for job in jobs)
    return (
        f"The working hours that are left do not hold {names}"
        f"{' within the deadlines' * has_own}; add hours, or take work out."
    )
