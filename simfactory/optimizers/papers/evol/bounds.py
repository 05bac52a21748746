"""Lower bounds for a flow line: the paper's LB1 and LB2, and their kin for other objectives.

They hold for every schedule, not only those of procedure SCHEDULE. Setups, stores, calendars
and the other features that they leave out can only delay a job.
"""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from simfactory.model.features import BASIC_FEATURES
from simfactory.model.shop import Shop
from simfactory.optimizers.common.flow_line import stage_of_machines
from simfactory.optimizers.common.refusals import feature_obstacle

SUPPORTED = BASIC_FEATURES


class Visit(NamedTuple):
    """A job at a stage, with the least time that passes before, there and after."""

    head: int
    time: int
    tail: int
    job: int


class Stage(NamedTuple):
    machines: int
    visits: list[Visit]


class Relaxation(NamedTuple):
    ends: list[int]
    """When each job would end if it had the line to itself."""
    stages: list[Stage]

    @property
    def longest_job(self) -> int:
        """LB1."""
        return max(self.ends)

    @property
    def bottleneck(self) -> int:
        """LB2."""
        return max(_last_end(stage.machines, stage.visits) for stage in self.stages)


def relax(shop: Shop) -> Relaxation:
    stage_of = stage_of_machines(shop)
    opens = [machine.available_from for machine in shop.machines]
    visits: defaultdict[int, list[Visit]] = defaultdict(list)
    ends = []
    for position, job in enumerate(shop.jobs):
        steps = shop.operations[job.operations.start : job.operations.stop]
        times = [min(step.times.values()) for step in steps]
        end, tail = job.release, sum(times)
        for step, time in zip(steps, times, strict=True):
            head = max(end, step.release, min(map(opens.__getitem__, step.times)))
            end, tail = head + time, tail - time
            visits[stage_of[next(iter(step.times))]].append(Visit(head, time, tail, position))
        ends.append(end)
    return Relaxation(ends, [Stage(stage_of.count(key), each) for key, each in visits.items()])


def lower_bound(shop: Shop, relaxed: Relaxation, objective: str) -> int | None:
    """Return a value, in the objective's steps, below which no schedule can be."""
    if feature_obstacle("evol's bound", shop, SUPPORTED):
        return None
    if objective == "makespan":
        return max(relaxed.longest_job, relaxed.bottleneck)
    if objective == "total_completion":
        return sum(relaxed.ends) + max(_queueing(stage, relaxed.ends) for stage in relaxed.stages)
    due = {position: job.due for position, job in enumerate(shop.jobs) if job.due is not None}
    lateness = {job: relaxed.ends[job] - date for job, date in due.items()}
    if objective == "max_lateness":
        bounds = list(lateness.values())
        for machines, visits in relaxed.stages:
            if dated := [v._replace(tail=v.tail - due[v.job]) for v in visits if v.job in due]:
                bounds.append(_last_end(machines, dated))
        return max(bounds)
    if objective == "total_tardiness":
        return sum(shop.jobs[job].weight * max(0, late) for job, late in lateness.items())
    if objective == "tardy_jobs":
        return sum(late > 0 for late in lateness.values())
    return 0


def _last_end(machines: int, visits: Iterable[Visit]) -> int:
    """Return the best of head + shared work + least tail, over the visits from each head on."""
    latest_first = sorted(visits, reverse=True)
    works = accumulate(visit.time for visit in latest_first)
    tails = accumulate((visit.tail for visit in latest_first), min)
    # Some optimal schedule starts everything on a tick, so the share may be rounded up.
    return max(
        visit.head + -(-work // machines) + tail
        for visit, work, tail in zip(latest_first, works, tails, strict=True)
    )


def _queueing(stage: Stage, ends: list[int]) -> int:
    """Return the least that a stage adds to the sum of ``ends``: shortest job first is best."""
    longest_first = sorted((visit.time for visit in stage.visits), reverse=True)
    total = sum(time * (rank // stage.machines + 1) for rank, time in enumerate(longest_first))
    opens = min(visit.head for visit in stage.visits)
    return max(0, total + sum(opens + visit.tail - ends[visit.job] for visit in stage.visits))
