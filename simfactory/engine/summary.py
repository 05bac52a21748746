"""Boils a run down to what risk analysis keeps, as ``analysis/metrics`` does with a trace."""

from simfactory.compiled.calendars import open_time
from simfactory.compiled.routines import inlined, routine
from simfactory.engine.durations import planned_travel
from simfactory.engine.flow import travel
from simfactory.engine.layout import IN_INPUT, UNDER_WAY, Activity, Results, Run
from simfactory.engine.workstation import up_at
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import BLOCKED, DOWN, IDLE, OFF_SHIFT, SETUP, WORKING, Ints


@routine
def close(run: Run) -> int:
    """Record the parts that a deadlock leaves in input stores, and return when the run ended."""
    end = 0
    for row in range(len(run.parts)):
        part = run.parts[row]
        if part.place == IN_INPUT or part.place == UNDER_WAY:
            option = run.open_routes[part.routes_from]
            activity = run.activities[run.tasks[run.options[option].operation].row]
            activity.machine = run.options[option].machine
            activity.arrival = part.left_at + travel(run, part, option)
    for row in range(run.counters.rows):
        activity = run.activities[row]
        end = max(end, activity.finish, activity.setup_end, activity.arrival)
    for machine in range(len(run.stations)):
        up_at(run, machine, end)
    return end


@routine
def summarize_jobs(run: Run, results: Results, row: int) -> None:
    entry, completion, waiting = results.entry[row], results.completion[row], results.waiting[row]
    good, counters = results.good[row], run.counters
    for job in range(len(run.jobs)):
        entry[job], completion[job], waiting[job] = NEVER, 0, -run.lots[job].release
        good[job] = run.lots[job].quantity
    setups, slip = 0, counters.wait_excess + counters.short_loads
    for place in range(counters.rows):
        activity, operation = run.activities[place], place
        if run.facts.has_fates:
            operation = NOTHING if run.fates[place].is_void else run.fates[place].operation
        if operation != NOTHING:
            job, setups = run.steps[operation].job, setups + activity.setup_work
            entry[job] = (
                entry[job] if activity.loaded == NOTHING else min(entry[job], activity.loaded)
            )
            left = max(activity.finish, activity.departure)
            completion[job] = max(completion[job], NEVER if activity.finish == NOTHING else left)
    for turn in range(counters.started):
        activity = run.activities[run.order[turn]]
        operation = run.options[activity.option].operation
        job = run.steps[operation].job
        lot = run.lots[job]
        waiting[job] -= max(0, activity.finish - max(activity.start, lot.covered_until))
        lot.covered_until = max(lot.covered_until, activity.finish)
        if run.facts.has_fates:
            good[job] = min(good[job], run.fates[run.order[turn]].good)
        if run.order[turn] == operation:
            slip += _slip(run, operation)
    for job in range(len(run.jobs)):
        if entry[job] == NEVER:
            entry[job] = run.lots[job].passed_at
            completion[job] = NEVER if entry[job] == NOTHING else entry[job]
        waiting[job] = NOTHING if completion[job] == NEVER else waiting[job] + completion[job]
        completion[job] = NOTHING if completion[job] == NEVER else completion[job]
    results.total_setup[row], results.slip[row] = setups, slip
    results.wait_excess[row] = counters.wait_excess


@routine
def _slip(run: Run, operation: int) -> int:
    step, activity = run.steps[operation], run.activities[operation]
    slip = 0 if step.pin == NOTHING else activity.start - step.pin
    for link in range(step.synchronized_from, step.synchronized_to):
        slip = max(slip, run.activities[run.links[link]].finish - activity.finish)
    if run.jobs[step.job].no_wait and activity.came_from != NOTHING:
        source = run.activities[activity.came_from]
        arrives = source.finish + planned_travel(run, source.machine, activity.machine)
        with_part = activity.setup_work * run.machines[activity.machine].setup_needs_part
        slip += max(0, activity.start - with_part - arrives)
    return slip


@routine
def _up_time(run: Run, machine: int, hours: int, begin: int, end: int) -> int:
    """Return how much of a period is within the hours, and free of the machine's stops."""
    if begin == NOTHING or end <= begin:
        return 0
    total = open_time(run.calendars, run.links, hours, begin, end)
    count, stops = run.stations[machine].stops, run.stops
    stop, high = 0, count
    while stop < high:
        middle = (stop + high) >> 1
        if stops[machine, middle, 1] > begin:
            high = middle
        else:
            stop = middle + 1
    while stop < count and stops[machine, stop, 0] < end:
        since, until = max(begin, stops[machine, stop, 0]), min(end, stops[machine, stop, 1])
        total -= open_time(run.calendars, run.links, hours, since, until)
        stop += 1
    return total


@inlined
def _spend(run: Run, times: Ints, row: int, state: int, hours: int, begin: int, end: int) -> None:
    """Count a setup or work. While earlier lots run out, their time as working gives way to it."""
    machine, covered_until = run.activities[row].machine, run.activities[row].covered_until
    times[machine, state] += _up_time(run, machine, hours, begin, end)
    if covered_until > begin:
        times[machine, WORKING] -= _up_time(run, machine, hours, begin, min(end, covered_until))


@inlined
def work_end(activity: Activity) -> int:
    """Return when a row last had its machine's work and its crews. It may run out after that."""
    is_early = NOTHING < activity.departure < activity.finish
    return activity.departure if is_early else activity.finish


@inlined
def next_in_batch(run: Run, row: int) -> int:
    """The rows of a batch start one after another."""
    turn = run.activities[row].turn + 1
    is_same = (
        turn < run.counters.started
        and run.activities[run.order[turn]].batch == run.activities[row].batch
    )
    return int(run.order[turn]) if is_same else NOTHING


@inlined
def last_out(run: Run, first: int) -> int:
    """Return the row of a batch whose part left the machine last, or has not left."""
    last = row = first
    while row != NOTHING and run.activities[last].departure != NOTHING:
        departure = run.activities[row].departure
        last = row if departure == NOTHING or departure > run.activities[last].departure else last
        row = next_in_batch(run, row)
    return last


@routine
def summarize_machines(run: Run, times: Ints, end: int) -> None:
    """Fill in each machine's time in each state."""
    # For each row, a bit for its work and one for its setup, if they were done in stretches.
    is_split = run.batch
    for row in range(run.counters.rows):
        is_split[row] = 0
    for place in range(run.counters.stretches):
        stretch = run.stretches[place]
        state = SETUP if stretch.is_setup else WORKING
        _spend(run, times, stretch.row, state, stretch.hours, stretch.begin, stretch.end)
        is_split[stretch.row] |= 1 << state
    for row in range(run.counters.rows):
        done = run.activities[row]
        if done.option == NOTHING or done.batch != row:
            continue
        machine, spec = done.machine, run.machines[done.machine]
        if not is_split[row] & 1 << SETUP:
            _spend(run, times, row, SETUP, spec.setup_hours, done.setup_start, done.setup_end)
        if done.start == NOTHING:
            continue
        if not is_split[row] & 1 << WORKING:
            hours = (
                run.options[done.option].hours
                if done.team == NOTHING
                else run.teams[done.team].hours
            )
            _spend(run, times, row, WORKING, hours, done.start, work_end(done))
        if work_end(done) < done.finish:
            alone_from = max(done.departure, done.covered_until)
            times[machine, WORKING] += _up_time(run, machine, spec.hours, alone_from, done.finish)
        left = run.activities[last_out(run, row)].departure
        left = end if left == NOTHING else left
        # A paced line carries its last units off after the last work has ended.
        blocked = _up_time(run, machine, spec.hours, done.finish, min(left, end))
        times[machine, BLOCKED] += blocked + max(left - end, 0)
    for machine in range(len(run.stations)):
        hours = run.machines[machine].hours
        on_shift = open_time(run.calendars, run.links, hours, 0, end)
        is_up = _up_time(run, machine, hours, 0, end)
        times[machine, OFF_SHIFT], times[machine, DOWN] = end - on_shift, on_shift - is_up
        busy = times[machine, WORKING] + times[machine, SETUP] + times[machine, BLOCKED]
        times[machine, IDLE] = is_up - busy
