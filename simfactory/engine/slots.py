"""Under a rule, keeps machines free for the operations whose start is pinned."""

from simfactory.compiled.routines import routine
from simfactory.engine.durations import (
    busy_time,
    end_of_work,
    family_after,
    next_opening,
    setup_time,
    unbroken_time,
)
from simfactory.engine.layout import Run
from simfactory.model.shop import NOTHING


@routine
def _setup_begins(run: Run, hours: int, end: int, setup: int) -> int:
    """Return the last instant from now on at which a setup can begin and be done by ``end``."""
    low, high = run.counters.now, end - setup
    while low < high:
        middle = (low + high + 1) >> 1
        if end_of_work(run, hours, middle, setup) <= end:
            low = middle
        else:
            high = middle - 1
    return low


@routine
def clear_from(run: Run, option: int) -> int:
    """Return 0 if the machine may take an option now, and otherwise when to ask again."""
    spec, now = run.options[option], run.counters.now
    step, hours = run.steps[spec.operation], run.machines[spec.machine].setup_hours
    slot, pin = run.posts[spec.machine].first_slot, NOTHING
    while slot != NOTHING:
        pinned = run.options[slot].operation
        pin = run.steps[pinned].pin
        if pin >= now and run.tasks[pinned].given == NOTHING:
            break
        slot = run.decisions[pinned].next_slot
    family = run.stations[spec.machine].family
    setup = setup_time(run, option, family, False)
    if slot == option:
        return _setup_begins(run, hours, pin, setup) if setup else pin
    if step.pin >= now:
        return step.pin + 1
    if slot == NOTHING:
        return 0
    start = end_of_work(run, hours, now, setup) if setup else now
    start = next_opening(run, spec.hours, start, unbroken_time(run, option))
    end = end_of_work(run, spec.hours, start, busy_time(run, option))
    setup = setup_time(run, slot, family_after(run, option, family), False)
    end = end_of_work(run, hours, end, setup) if setup else end
    return 0 if end <= pin else pin + 1
