"""Moves a schedule's work later, so that jobs end nearer their due dates and none ends later."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.event_network import SETUP, START, Network


def deadlines_under(shop: Shop, caps: Mapping[str, int]) -> tuple[list[int], set[str]]:
    """Return the jobs' deadlines with the caps that amount to such, and the other caps' names."""
    deadlines = [NEVER if job.deadline is None else job.deadline for job in shop.jobs]
    others = set()
    for name, cap in caps.items():
        if name == "makespan":
            deadlines = [min(deadline, cap) for deadline in deadlines]
        elif name == "max_lateness" or (name in ("total_tardiness", "tardy_jobs") and not cap):
            for index, job in enumerate(shop.jobs):
                if job.due is not None and (job.weight or name != "total_tardiness"):
                    deadlines[index] = min(deadlines[index], job.due + cap)
        else:
            others.add(name)
    return deadlines, others


def postponed(trace: Trace, caps: Mapping[str, int]) -> Iterator[Plan]:
    """Yield later plans with the orders of a feasible run. Only a replay shows that one holds.

    The first ones, to be preferred, leave work early where its waiting would gain nothing. Where
    there is chance, only a job's last work waits, so that the slack is there to absorb delays.
    """
    shop, plan = trace.shop, trace.as_plan()
    latest = Network(trace).latest(deadlines_under(shop, caps)[0])
    if latest is None:
        return
    dated = [k for job in shop.jobs if job.due is not None for k in job.operations]
    lasts = [k for k in dated if not shop.operations[k].followers]

    def moving(moved: Collection[int]) -> Plan:
        start, setup_start = list(plan.start or ()), list(plan.setup_start or ())
        chosen = set(moved)
        for first, others in plan.batches.items():
            if not chosen.issuperset((first, *others)):
                chosen.difference_update((first, *others))
        for k in chosen:
            start[k] = latest[k, START]
            if setup_start and setup_start[k] is not None:
                setup_start[k] = latest[k, SETUP]
        return replace(plan, start=start, end=None, setup_start=setup_start or None)

    if shop.is_random:
        yield moving(lasts)
    if len(dated) < len(shop.operations):
        yield moving(dated)
    yield moving(range(len(shop.operations)))
