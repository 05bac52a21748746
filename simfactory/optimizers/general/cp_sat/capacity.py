"""What machines and crews can do at once, and the one order that machines may have to share."""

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
    is_on, start, taken = builder.on[operation][machine], builder.start[operation], builder.taken
    if taken[operation] is not start or builder.leave[operation] is not builder.end[operation]:
        return builder.stretch(taken[operation], builder.leave[operation], is_on, time)
    step = builder.shop.operations[operation]
    spans = builder.spans(
        builder.shop.availability(machine, step.crews), time, not step.interruptible
    )
    if len(spans) == 1:
        return builder.interval(start, min(spans), start + min(spans), is_on)
    return builder.interval(start, builder.span[operation], builder.end[operation], is_on)


def _add_stages(builder: ModelBuilder) -> None:
    """A set of alternatives limits the work confined to it before any machine is chosen."""
    choices = [frozenset(on) for on in builder.on]
    stages = [stage for stage in dict.fromkeys(choices) if len(stage) > 1]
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


def add_crews(builder: ModelBuilder) -> None:
    steps = builder.shop.operations
    for k, step in enumerate(steps):
        builder.add_duty(
            step.crews, builder.start[k], builder.span[k], builder.end[k], builder.true
        )
    for crew, duties in builder.duties.items():
        builder.check_time()
        intervals = [builder.interval(*duty[:4]) for duty in duties]
        size = builder.shop.crews[crew].size
        builder.limit(intervals, [duty.need for duty in duties], size)
        instant = [(k, need) for k in builder.turn for own, need in steps[k].crews if own == crew]
        if instant and size > 1:
            _add_instant_duties(builder, crew, instant)


def _add_instant_duties(builder: ModelBuilder, crew: int, instant: list[tuple[int, int]]) -> None:
    """Work of no length needs its crew too, so it gets a slot ahead of the work that starts."""
    slots, intervals, needs = len(instant), [], []
    for start, _, end, is_present, need in builder.duties[crew]:
        lasts = builder.boolean()
        builder.model.add(end == start).only_enforce_if([is_present, ~lasts])
        builder.model.add_implication(lasts, is_present)
        span = builder.integer(1, (slots + 1) * (builder.horizon + 1))
        intervals.append(
            builder.interval((slots + 1) * start + slots, span, (slots + 1) * end, lasts)
        )
        needs.append(need)
    for slot, (operation, need) in enumerate(instant):
        begin = (slots + 1) * builder.start[operation] + slot
        intervals.append(builder.interval(begin, 1, begin + 1, builder.true))
        needs.append(need)
    builder.limit(intervals, needs, builder.shop.crews[crew].size)
