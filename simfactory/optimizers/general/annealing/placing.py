"""Times one operation after all that are timed already, under every rule of the plant."""

import numpy as np

from simfactory.compiled.calendars import span
from simfactory.compiled.routines import inlined, routine
from simfactory.model.records import Table
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing import stores
from simfactory.optimizers.general.annealing.crews import employ, staffed_from
from simfactory.optimizers.general.annealing.layout import (
    DONE,
    ENDED,
    LATEST,
    ROW_BITS,
    Model,
    Option,
    Run,
    Step,
    Timing,
)


@inlined
def setup_after(links: Ints, setup_state: int, work: Option | Timing) -> int:
    """Return the setup for this work on a machine in that setup state."""
    changeover: int = links[np.uintp((setup_state & (1 << ROW_BITS) - 1) + work.setup_column)]
    return changeover * (setup_state != work.no_setup_after) + work.lot_setup


@inlined
def held_until(model: Model, run: Run, operation: int) -> int:
    hold: int = run.hold[np.uintp(operation)]
    return hold + model.options[np.uintp(run.choice[np.uintp(operation)])].on_time


@routine
def choose(model: Model, run: Run, operation: int, choice: int) -> None:
    """Put an operation on the machine of one of its options."""
    option, timing, stride = model.options[choice], run.times[operation], model.facts.travel_stride
    run.choice[operation] = choice
    timing.machine, timing.time, timing.option_cost = option.machine, option.time, option.cost
    timing.setup_state, timing.setup_column = option.setup_state, option.setup_column
    timing.no_setup_after = option.no_setup_after
    timing.needs_part, timing.lot_setup = option.needs_part, option.lot_setup
    timing.travel = model.travel[run.times[timing.source].machine * stride + option.machine]
    if model.facts.counts_earliness and model.facts.is_simple:
        timing.release = max(model.steps[operation].release, held_until(model, run, operation))
    onward = model.steps[operation].onward
    if onward != NOTHING:
        run.times[onward].travel = model.travel[option.machine * stride + run.times[onward].machine]


@inlined
def predecessors_done(model: Model, times: Table[Timing], step: Step, machine: int) -> int:
    """Return when the operations that it waits for have ended, and their parts have come."""
    ready, link = 0, step.also_after
    while model.links[link] != NOTHING:
        other, link = model.links[link], link + 1
        end = times[other].end
        if model.steps[other].job == step.job and not model.jobs[step.job].is_any_order:
            end += model.travel[times[other].machine * model.facts.travel_stride + machine]
        ready = max(ready, end)
    return ready


@inlined
def _exclusive_done(model: Model, run: Run, step: Step) -> int:
    """Return when those of its exclusive operations have ended that are listed before it."""
    ready, own = 0, (run.position[step.leader], step.unit_index)
    for link in range(step.exclusive_from, step.exclusive_to):
        other = model.steps[model.links[link]]
        if (run.position[other.leader], other.unit_index) < own:
            ready = max(ready, run.times[model.links[link]].end)
    return ready


@inlined
def _set_up(model: Model, run: Run, timing: Timing, time: int) -> int:
    """Book the setup from ``time`` on, with its crews, and return its end."""
    station, links = model.stations[timing.machine], model.links
    time = staffed_from(run.state, links, station.crews_from, station.crews_to, time)
    start, end = span(run.calendars, links, station.setup_hours, time, timing.setup, False)
    if station.crews_from < station.crews_to:
        employ(run.state, links, station.crews_from, station.crews_to, start, end)
    timing.setup_start = start
    return end


@inlined
def _ready_for(
    model: Model, run: Run, pinned: Option, operation: int, ready: int, earliest: int
) -> int:
    """Return when a machine would be set up for pinned work, if it did this operation first."""
    links, state, calendars = model.links, run.state, run.calendars
    step, timing = model.steps[operation], run.times[operation]
    station, time = model.stations[timing.machine], state[timing.machine]
    setup = setup_after(links, state[model.facts.machines + timing.machine], timing)
    if setup:
        time = max(time, ready * timing.needs_part)
        time = staffed_from(state, links, station.crews_from, station.crews_to, time)
        time = span(calendars, links, station.setup_hours, time, setup, False)[1]
    time = staffed_from(state, links, step.crews_from, step.crews_to, max(time, earliest))
    hours = model.options[run.choice[operation]].hours
    end = span(calendars, links, hours, time, timing.time, step.is_unbroken)[1]
    setup = setup_after(links, timing.setup_state, pinned)
    return span(calendars, links, station.setup_hours, end, setup, False)[1] if setup else end


@routine
def _pass_pins(model: Model, run: Run, operation: int, ready: int, earliest: int) -> None:
    """Move an operation's machine past the pinned work that it would run into.

    For each machine, ``links`` has the options of pinned work in order of start, as pairs of an
    option and its end, up to a NOTHING. The state points at the first that is not yet passed. The
    machine goes on from the end of passed work, whose `Timing` keeps the state before it until the
    list comes to it. So no move can push a pin by filling its machine.
    """
    links, state, option = model.links, run.state, model.options[run.choice[operation]]
    pointer, machine = model.stations[option.machine].next_pin, option.machine
    setup_slot = model.facts.machines + machine
    link = state[pointer]
    while links[link] != NOTHING:
        pinned = model.options[links[link]]
        if run.choice[pinned.operation] == links[link]:
            pin = model.steps[pinned.operation].pin
            if option.reserved:
                if option.reserved < link:
                    return
            elif _ready_for(model, run, pinned, operation, ready, earliest) <= pin:
                return
            passed = run.times[pinned.operation]
            passed.free_before, passed.setup_state_before = state[machine], state[setup_slot]
            state[machine] = max(state[machine], links[link + 1])
            state[setup_slot] = pinned.setup_state
            state[pointer] = link + 2
        link += 2


@inlined
def place(model: Model, run: Run, operation: int) -> None:
    """Give an operation its times, and book its machine, crews and stores in the state.

    The part ``left`` its ``source`` and travels, and the work is ``ready`` once it is there and
    all predecessors are done. The machine is ``free`` after its last work and the setup. The
    start is the first time after both at which crews and calendars allow it. ``target`` is the
    part's next machine, where that has a finite input store.
    """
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
    if timing.also_after:
        ready = max(ready, predecessors_done(model, run.times, step, machine))

    earliest = max(ready, step.pin, held_until(model, run, operation), timing.delay)
    earliest = max(earliest, _exclusive_done(model, run, step))
    option = model.options[np.uintp(run.choice[np.uintp(operation)])]
    if station.next_pin:
        _pass_pins(model, run, operation, ready, earliest)
        free = timing.free_before if option.reserved else state[np.uintp(machine)]
    setup_slot = np.uintp(facts.machines + machine)
    setup_state = timing.setup_state_before if option.reserved else state[setup_slot]
    timing.setup = setup_after(model.links, setup_state, timing)
    if timing.setup:
        free = _set_up(model, run, timing, max(free, ready * timing.needs_part))
    time = max(free, earliest)
    target = NOTHING
    if facts.has_stores and step.onward != NOTHING:
        target = run.times[step.onward].machine
        if stores.needs_place(model.stations[target], job, run.times[step.onward]):
            if step.pin == NOTHING:
                safe_end = stores.earliest_safe_end(state, model.stations[target])
                time = max(time, safe_end - timing.time)
        else:
            target = NOTHING
    time = staffed_from(state, links, step.crews_from, step.crews_to, time)
    start, end = span(run.calendars, links, option.hours, time, timing.time, step.is_unbroken)
    if step.crews_from < step.crews_to:
        employ(state, links, step.crews_from, step.crews_to, start, end)
    timing.start, timing.end, timing.is_blocked = start, end, False
    if not option.reserved:
        state[np.uintp(machine)], state[setup_slot] = end, timing.setup_state
    if facts.has_stores:
        state[station.latest] = operation

    if is_held_up:
        loaded = timing.setup_start if timing.setup and timing.needs_part else start
        left = left if travel else stores.leaves_at(run, source, loaded)
        origin = model.stations[run.times[source].machine]
        stores.take_part(run, source, origin, station, left, loaded)
    if target != NOTHING:
        stores.store_part(run, operation, station, model.stations[target])
    if job.progress != NOTHING:
        state[job.progress + DONE] += 1
        state[job.progress + ENDED] = max(state[job.progress + ENDED], end)
        state[job.progress + LATEST] = operation


@routine
def holds_together(model: Model, run: Run, first: int, last: int) -> bool:
    """Whether a block is timed as it must be. If not, delay the members that came too early."""
    steps, times = model.steps, run.times
    size = steps[last].unit_index - steps[first].unit_index + 1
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
        most = timing.time if timing.end - timing.start > timing.time else latest
        timing.delay = timing.start + min(latest - timing.end, most)
        member = steps[member].next_member
    return is_together
