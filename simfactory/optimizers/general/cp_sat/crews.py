"""What crews can do at once: operations, setups and held tools."""

from collections import defaultdict

from ortools.sat.python.cp_model import IntVar

from simfactory.model.shop import NOTHING
from simfactory.optimizers.general.cp_sat.builder import Duty, ModelBuilder


def add_crews(builder: ModelBuilder) -> None:
    for operation, step in enumerate(builder.shop.operations):
        if step.crews or step.staffings:
            _add_work(builder, operation)
    _add_holds(builder)
    for crew, duties in builder.duties.items():
        builder.check_time()
        intervals = [builder.interval(*duty[:4]) for duty in duties]
        size = builder.shop.crews[crew].size
        builder.limit(intervals, [duty.need for duty in duties], size)
        if size > 1 and (instant := [duty for duty in duties if duty.may_be_instant]):
            _add_instant_duties(builder, crew, instant)


def _add_work(builder: ModelBuilder, operation: int) -> None:
    step, leads = builder.shop.operations[operation], builder.leads[operation]
    # A batch needs its crews once.
    is_own = builder.true if leads is builder.on[operation] else builder.any_of([*leads.values()])
    teams: defaultdict[tuple[int, int], list[IntVar]] = defaultdict(list)
    for staffing, is_chosen in builder.staffed[operation].items():
        for pair in step.team(staffing):
            teams[pair].append(is_chosen)
    times = builder.start[operation], builder.span[operation], builder.end[operation]
    for (crew, need), chosen in teams.items():
        has_stretches = operation in builder.stretched and builder.freed(((crew, need),))
        if need and not has_stretches:
            is_certain = len(chosen) == len(builder.staffed[operation])
            when = builder.both(is_own, builder.true if is_certain else builder.any_of(chosen))
            is_instant, begun = operation in builder.turn, -1 if step.is_running else None
            builder.duties[crew].append(Duty(*times, when, need, is_instant, begun))


def _add_holds(builder: ModelBuilder) -> None:
    for crew, count, first, last in builder.shop.holds:
        start = 0 if first == NOTHING else builder.start[first]
        is_short = first != NOTHING and all(k in builder.turn for k in range(first, last + 1))
        duty = Duty(start, builder.instant(), builder.end[last], builder.true, count, is_short)
        builder.duties[crew].append(duty)


def _add_instant_duties(builder: ModelBuilder, crew: int, instant: list[Duty]) -> None:
    """Work of no length needs its crew too, so it gets a slot ahead of the work that starts."""
    slots, intervals, needs = len(instant), [], []
    for start, _, end, is_present, need, *_ in builder.duties[crew]:
        lasts = builder.boolean()
        builder.model.add(end == start).only_enforce_if([is_present, ~lasts])
        builder.model.add_implication(lasts, is_present)
        span = builder.integer(1, (slots + 1) * (builder.horizon + 1))
        intervals.append(
            builder.interval((slots + 1) * start + slots, span, (slots + 1) * end, lasts)
        )
        needs.append(need)
    for slot, duty in enumerate(instant):
        begin = (slots + 1) * duty.start + slot
        intervals.append(builder.interval(begin, 1, begin + 1, duty.is_present))
        needs.append(duty.need)
    builder.limit(intervals, needs, builder.shop.crews[crew].size)
