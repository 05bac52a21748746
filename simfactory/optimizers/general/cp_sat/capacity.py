"""What machines can do at once, and the one order that machines may have to share."""

from itertools import combinations

from ortools.sat.python.cp_model import IntervalVar, IntVar

from simfactory.model.features import Feature
from simfactory.optimizers.general.cp_sat.builder import ModelBuilder

# Beyond this many, the sets of alternatives are no stages and their cumulatives only cost time.
_MOST_STAGES = 20


def add_machines(builder: ModelBuilder) -> None:
    for machine, pool in builder.pools.items():
        builder.check_time()
        visits = [_visit(builder, k, machine, time) for k, time in pool.times.items()]
        builder.limit(visits, [1] * len(visits), len(pool.machines))
    _add_stages(builder)
    if Feature.SAME_ORDER in builder.features:
        _add_same_order(builder)


def _visit(builder: ModelBuilder, operation: int, machine: int, time: int) -> IntervalVar:
    is_on, start = builder.leads[operation][machine], builder.start[operation]
    taken, leave = (
        builder.taken[operation],
        builder.vacated.get(operation, builder.leave[operation]),
    )
    if taken is not start or leave is not builder.end[operation]:
        return builder.stretch(taken, leave, is_on, time)
    is_whole = not builder.shop.operations[operation].interruptible
    modes = (mode for mode in builder.modes[operation] if mode.machine == machine)
    spans = {span for mode in modes for span in builder.spans(mode.hours, mode.length, is_whole)}
    if len(spans) == 1 and operation not in builder.stretched:
        return builder.interval(start, min(spans), start + min(spans), is_on)
    return builder.work(operation, is_on)


def _add_stages(builder: ModelBuilder) -> None:
    """A set of alternatives limits the work confined to it before any machine is chosen."""
    choices = [frozenset(on) for on in builder.on]
    stages = [stage for stage in dict.fromkeys(choices) if len(stage) > 1]
    stages = [s for s in stages if not any(builder.shop.machines[m].capacity for m in s)]
    for stage in stages if len(stages) <= _MOST_STAGES else ():
        builder.check_time()
        work = [builder.work(k) for k, choice in enumerate(choices) if choice <= stage]
        width = sum(len(builder.pools[machine].machines) for machine in stage)
        builder.limit(work, [1] * len(work), width)


def _add_same_order(builder: ModelBuilder) -> None:
    model, steps, jobs = builder.model, builder.shop.operations, builder.shop.jobs
    is_ahead: dict[tuple[int, int], IntVar] = {}
    for machine, pool in builder.pools.items():
        for a, b in combinations(pool.times, 2):
            builder.check_time()
            if (pair := (steps[a].job, steps[b].job))[0] == pair[1]:
                continue
            if pair not in is_ahead:
                is_ahead[pair] = builder.boolean()
            builder.either_order(a, b, machine, is_ahead[pair])
    # A machine that every job must pass keeps the pairs free of circles by itself.
    for pool in builder.pools.values():
        if len({steps[k].job for k in pool.times if len(builder.on[k]) == 1}) == len(jobs):
            return
    place = [builder.integer(0, len(jobs) - 1) for _ in jobs]
    for (one, other), literal in is_ahead.items():
        builder.check_time()
        model.add(place[one] < place[other]).only_enforce_if(literal)
        model.add(place[one] > place[other]).only_enforce_if(~literal)
