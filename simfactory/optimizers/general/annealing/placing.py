"""Times one operation behind all that is timed already, under every rule of the plant."""

import numpy as np

from simfactory.compiled.calendars import span
from simfactory.compiled.routines import inlined, routine
from simfactory.model.records import Table
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing import stores
from simfactory.optimizers.general.annealing.crews import employ, staffed_from
from simfactory.optimizers.general.annealing.layout import (
    ROW_BITS,
    Model,
    Option,
    Run,
    Step,
    Timing,
)

DONE, ENDED, LATEST = range(3)
"""The progress of a job without a fixed route."""


@inlined
def setup_after(links: Ints, key: int, work: Option | Timing) -> int:
    """Return the setup for this work on a machine whose last work left it with that key."""
    changeover: int = links[np.uintp((key & (1 << ROW_BITS) - 1) + work.column)]
    return changeover * (key != work.twin) + work.lot_setup


@routine
def choose(model: Model, run: Run, operation: int, choice: int) -> None:
    """Put an operation on the machine of one of its options."""
    option, timing, stride = model.options[choice], run.times[operation], model.facts.travel_stride
    run.choice[operation] = choice
    timing.machine, timing.length, timing.option_price = option.machine, option.length, option.price
    timing.key, timing.column, timing.twin = option.key, option.column, option.twin
    timing.needs_part, timing.lot_setup = option.needs_part, option.lot_setup
    timing.travel = model.travel[run.times[timing.source].machine * stride + option.machine]
    onward = model.steps[operation].onward
    if onward != NOTHING:
        run.times[onward].travel = model.travel[option.machine * stride + run.times[onward].machine]


@inlined
def predecessors_done(model: Model, times: Table[Timing], step: Step, machine: int) -> int:
    """Return when the operations that it waits for have ended, and their parts have come."""
    ready, link = 0, step.waits
    while model.links[link] != NOTHING:
        other, link = model.links[link], link + 1
        end = times[other].end
        if model.steps[other].job == step.job and not model.jobs[step.job].is_any_order:
            end += model.travel[times[other].machine * model.facts.travel_stride + machine]
        ready = max(ready, end)
    return ready


@inlined
def _rivals_done(model: Model, run: Run, step: Step) -> int:
    ready, own = 0, (run.position[step.leader], step.rank)
    for link in range(step.exclusive_from, step.exclusive_to):
        rival = model.steps[model.links[link]]
        if (run.position[rival.leader], rival.rank) < own:
            ready = max(ready, run.times[model.links[link]].end)
    return ready


@inlined
def _set_up(model: Model, run: Run, timing: Timing, time: int) -> int:
    station, links = model.stations[timing.machine], model.links
    time = staffed_from(run.state, links, station.crews_from, station.crews_to, time)
    start, end = span(run.calendars, links, station.setup_hours, time, timing.setup, False)
    if station.crews_from < station.crews_to:
        employ(run.state, links, station.crews_from, station.crews_to, start, end)
    timing.setup_start = start
    return end


@inlined
def place(model: Model, run: Run, operation: int) -> None:
    facts, links, state = model.facts, model.links, run.state
    step, timing = model.steps[np.uintp(operation)], run.times[np.uintp(operation)]
    machine, source, travel = timing.machine, step.source, timing.travel
    job, station = model.jobs[np.uintp(step.job)], model.stations[np.uintp(machine)]
    if job.is_any_order and job.progress != NOTHING and state[job.progress + DONE]:
        source = state[job.progress + LATEST]
        travel = model.travel[run.times[source].machine * facts.travel_stride + machine]
    left, free = run.times[source].end, state[np.uintp(machine)]
    is_held_up = facts.has_stores and source != NOTHING and stores.needs_place(station, job, timing)
    if is_held_up:
        free = left if state[station.latest] == source else free
        left = stores.leaves_at(run, source, free) if travel else left
    timing.arrival = left + travel
    ready = max(timing.release, timing.arrival)
    if timing.waits:
        ready = max(ready, predecessors_done(model, run.times, step, machine))

    key = np.uintp(facts.machines + machine)
    timing.setup = setup_after(model.links, state[key], timing)
    if timing.setup:
        free = _set_up(model, run, timing, max(free, ready * timing.needs_part))
    time = max(free, ready, run.hold[operation], timing.delay, _rivals_done(model, run, step))
    target = NOTHING
    if facts.has_stores and step.onward != NOTHING:
        target = run.times[step.onward].machine
        if stores.needs_place(model.stations[target], job, run.times[step.onward]):
            if not step.is_pinned:
                time = max(time, stores.harmless_end(state, model.stations[target]) - timing.length)
        else:
            target = NOTHING
    time = staffed_from(state, links, step.crews_from, step.crews_to, time)
    hours = model.options[np.uintp(run.choice[np.uintp(operation)])].hours
    start, end = span(run.calendars, links, hours, time, timing.length, step.is_unbroken)
    if step.crews_from < step.crews_to:
        employ(state, links, step.crews_from, step.crews_to, start, end)
    timing.start, timing.end, timing.is_pulled = start, end, False
    state[np.uintp(machine)], state[key] = end, timing.key
    if facts.has_stores:
        state[station.latest] = operation

    if is_held_up:
        loaded = timing.setup_start if timing.setup and timing.needs_part else start
        left = left if travel else stores.leaves_at(run, source, loaded)
        stores.fetch(run, source, model.stations[run.times[source].machine], station, left, loaded)
    if target != NOTHING:
        stores.put_away(run, operation, station, model.stations[target])
    if job.progress != NOTHING:
        state[job.progress + DONE] += 1
        state[job.progress + ENDED] = max(state[job.progress + ENDED], end)
        state[job.progress + LATEST] = operation


@routine
def holds_together(model: Model, run: Run, first: int, last: int) -> bool:
    """Whether a block is timed as it must be. If not, delay the members that came too early."""
    steps, times = model.steps, run.times
    size = steps[last].rank - steps[first].rank + 1
    waited, latest, member = 0, 0, first
    for _ in range(size):
        timing = times[member]
        with_part = timing.setup * timing.needs_part
        waited += (timing.start - with_part - timing.arrival) * (member != first)
        latest, member = max(latest, timing.end), steps[member].next_member
    if model.jobs[steps[first].job].no_wait:
        times[first].delay = times[first].start + waited
        return waited == 0
    is_together, member = True, first
    for _ in range(size):
        timing = times[member]
        is_together &= timing.end == latest
        # Across a break, a start that is later by the whole gap would overshoot.
        length = timing.length
        has_paused = timing.end - timing.start > length
        timing.delay = timing.start + min(latest - timing.end, length if has_paused else latest)
        member = steps[member].next_member
    return is_together
