"""What machines and crews can do at once, and the one order that machines may have to share."""

from itertools import combinations

from ortools.sat.python.cp_model import IntervalVar, IntVar

from simfactory.model.features import Feature
from simfactory.optimizers.general.cp_sat.draft import Draft

# Beyond this many, the sets of alternatives are no stages and their cumulatives only cost time.
_MOST_STAGES = 20


def add_machines(draft: Draft) -> None:
    for machine, pool in draft.pools.items():
        draft.check_time()
        visits = [_visit(draft, k, machine, time) for k, time in pool.times.items()]
        draft.limit(visits, [1] * len(visits), len(pool.machines))
    _add_stages(draft)
    if Feature.SAME_ORDER in draft.features:
        _add_same_order(draft)


def _visit(draft: Draft, operation: int, machine: int, time: int) -> IntervalVar:
    is_on, start, taken = draft.on[operation][machine], draft.start[operation], draft.taken
    if taken[operation] is not start or draft.leave[operation] is not draft.end[operation]:
        return draft.stretch(taken[operation], draft.leave[operation], is_on, time)
    step = draft.shop.operations[operation]
    spans = draft.spans(draft.shop.availability(machine, step.crews), time, not step.interruptible)
    if len(spans) == 1:
        return draft.interval(start, min(spans), start + min(spans), is_on)
    return draft.interval(start, draft.span[operation], draft.end[operation], is_on)


def _add_stages(draft: Draft) -> None:
    """A set of alternatives limits the work confined to it before any machine is chosen."""
    choices = [frozenset(on) for on in draft.on]
    stages = [stage for stage in dict.fromkeys(choices) if len(stage) > 1]
    for stage in stages if len(stages) <= _MOST_STAGES else ():
        draft.check_time()
        work = [draft.work(k) for k, choice in enumerate(choices) if choice <= stage]
        width = sum(len(draft.pools[machine].machines) for machine in stage)
        draft.limit(work, [1] * len(work), width)


def _add_same_order(draft: Draft) -> None:
    model, steps, jobs = draft.model, draft.shop.operations, draft.shop.jobs
    is_ahead: dict[tuple[int, int], IntVar] = {}
    for machine, pool in draft.pools.items():
        for a, b in combinations(pool.times, 2):
            draft.check_time()
            if (pair := (steps[a].job, steps[b].job))[0] == pair[1]:
                continue
            if pair not in is_ahead:
                is_ahead[pair] = draft.boolean()
            draft.either_order(a, b, machine, is_ahead[pair])
    # A machine that every job must pass keeps the pairs free of circles by itself.
    for pool in draft.pools.values():
        if len({steps[k].job for k in pool.times if len(draft.on[k]) == 1}) == len(jobs):
            return
    place = [draft.integer(0, len(jobs) - 1) for _ in jobs]
    for (one, other), literal in is_ahead.items():
        draft.check_time()
        model.add(place[one] < place[other]).only_enforce_if(literal)
        model.add(place[one] > place[other]).only_enforce_if(~literal)


def add_crews(draft: Draft) -> None:
    steps = draft.shop.operations
    for k, step in enumerate(steps):
        draft.add_duty(step.crews, draft.start[k], draft.span[k], draft.end[k], draft.true)
    for crew, duties in draft.duties.items():
        draft.check_time()
        intervals = [draft.interval(*duty[:4]) for duty in duties]
        size = draft.shop.crews[crew].size
        draft.limit(intervals, [duty.need for duty in duties], size)
        instant = [(k, need) for k in draft.turn for own, need in steps[k].crews if own == crew]
        if instant and size > 1:
            _add_instant_duties(draft, crew, instant)


def _add_instant_duties(draft: Draft, crew: int, instant: list[tuple[int, int]]) -> None:
    """Work of no length needs its crew too, so it gets a slot ahead of the work that starts."""
    slots, intervals, needs = len(instant), [], []
    for start, _, end, is_present, need in draft.duties[crew]:
        lasts = draft.boolean()
        draft.model.add(end == start).only_enforce_if([is_present, ~lasts])
        draft.model.add_implication(lasts, is_present)
        span = draft.integer(1, (slots + 1) * (draft.horizon + 1))
        intervals.append(
            draft.interval((slots + 1) * start + slots, span, (slots + 1) * end, lasts)
        )
        needs.append(need)
    for slot, (operation, need) in enumerate(instant):
        begin = (slots + 1) * draft.start[operation] + slot
        intervals.append(draft.interval(begin, 1, begin + 1, draft.true))
        needs.append(need)
    draft.limit(intervals, needs, draft.shop.crews[crew].size)
