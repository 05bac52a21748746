"""Books machines ahead for work that a rule cannot start one operation at a time.

The operations to book are the first rows of ``members``. Each has its visits, those that end
soonest first, at the rows of its own options in ``visits``.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.admission import allows, keeps_order
from simfactory.engine.assigning import activity_of, queue_up
from simfactory.engine.controller import give
from simfactory.engine.durations import family_after, setup_time
from simfactory.engine.events import alert
from simfactory.engine.flow import arrival
from simfactory.engine.layout import BLOCKED, WORKING, Run, Visit
from simfactory.engine.lookahead import earliest_start, finish, fit_no_wait, fit_together
from simfactory.model.arrays import CONCURRENT
from simfactory.model.shop import NEVER, NOTHING

_ROUTES_TRIED = 20


@routine
def _list_members(run: Run, first: int) -> int:
    """List the group or the route that begins with an operation, and return its size."""
    step, members, count = run.steps[first], run.members, 1
    job, members[0].operation = run.jobs[step.job], first
    if not job.no_wait:
        for link in range(step.synchronized_from, step.synchronized_to):
            if run.links[link] != first:
                members[count].operation, count = run.links[link], count + 1
        return count
    for operation in range(job.steps_from, job.steps_to):
        run.tasks[operation].is_seen = operation == first or run.decisions[operation].is_running
    operation = job.steps_from
    while operation < job.steps_to:
        is_due, step = not run.tasks[operation].is_seen, run.steps[operation]
        for link in range(step.after_from, step.after_to):
            is_due &= run.tasks[run.links[link]].is_seen
        if is_due:
            members[count].operation, count = operation, count + 1
            run.tasks[operation].is_seen = True
        operation = job.steps_from if is_due else operation + 1
    return count


@inlined
def _is_promised(run: Run, machine: int) -> bool:
    promised = run.stations[machine].promised
    return promised != NOTHING and run.activities[promised].finish == NOTHING


@routine
def _empty_from(run: Run, machine: int) -> tuple[int, int]:
    """Return when a machine will be empty, or NOTHING if nobody can tell, and its family then."""
    station, now = run.stations[machine], run.counters.now
    if _is_promised(run, machine):
        return max(station.promised_until, now), station.promised_family
    if station.option == NOTHING:
        return NOTHING if station.state == BLOCKED else now, station.family
    job = run.steps[station.operation].job
    leaves = run.lots[job].left == 1 or run.jobs[job].routing == CONCURRENT
    has_room = run.machines[machine].output_store == NEVER or run.facts.always_room
    if station.state != WORKING or not (leaves or has_room):
        return NOTHING, NOTHING
    end = finish(run, station.option, activity_of(run, station.operation).start)
    return max(end, now), station.family


@routine
def _fill(visit: Visit, option: int, free: int, setup: int, ready: int, end: int) -> None:
    visit.option, visit.free, visit.setup, visit.ready, visit.end = option, free, setup, ready, end


@routine
def _list_visits(run: Run, position: int, chosen: int, only: int) -> None:
    """List a member's visits, or ``only`` one option's, given the first ``chosen`` members'."""
    member, visits = run.members[position], run.visits
    step, decision = run.steps[member.operation], run.decisions[member.operation]
    member.visit = member.visits_to = step.options_from
    for option in range(decision.options_from, decision.options_to):
        machine = run.options[option].machine
        free, family = _empty_from(run, machine)
        for earlier in range(chosen):
            other = visits[run.members[earlier].visit].option
            if run.options[other].machine == machine:
                family = family_after(run, other, family)
                free = NOTHING if step.synchronized_from < step.synchronized_to else free
        slot = member.visits_to
        if decision.is_running:
            _fill(visits[slot], option, 0, 0, step.pin, 0)
        elif (
            free == NOTHING or (only != NOTHING and option != only) or not keeps_order(run, option)
        ):
            continue
        else:
            ready = max(run.counters.now, run.tasks[member.operation].release, arrival(run, option))
            setup = setup_time(run, option, family, False)
            _fill(visits[slot], option, free, setup, ready, 0)
            end = finish(run, option, earliest_start(run, visits[slot], free, ready, 0))
            while slot > member.visit and visits[slot - 1].end > end:
                later = visits[slot - 1]
                _fill(visits[slot], later.option, later.free, later.setup, later.ready, later.end)
                slot -= 1
            _fill(visits[slot], option, free, setup, ready, end)
        member.visits_to += 1


@routine
def _choose(run: Run, count: int, first_option: int, is_route: bool) -> bool:
    """Go through the ways to give the members machines, depth first, until one fits.

    Leave the way to book in the members' tentative options, and return whether there is one. If
    none fits, the last one tried is booked all the same, to begin as soon as it can.
    """
    members, tasks, last_tried = run.members, run.tasks, run.last_tried
    _list_visits(run, 0, 0, first_option)
    depth, tries, is_fitted = 0, 0, False
    while depth >= 0:
        member = members[depth]
        tasks[member.operation].tentative = NOTHING
        if member.visit == member.visits_to:
            depth -= 1
            members[depth].visit += 1
            continue
        option = run.visits[member.visit].option
        if not allows(run, option):
            member.visit += 1
            continue
        tasks[member.operation].tentative = option
        if depth + 1 < count:
            depth += 1
            _list_visits(run, depth, depth, NOTHING)
            continue
        for position in range(count):
            last_tried[position] = tasks[members[position].operation].tentative
        tries += 1
        is_fitted = fit_no_wait(run, count) if is_route else fit_together(run, count)
        if is_fitted or tries == _ROUTES_TRIED:
            break
        member.visit += 1
    for position in range(count * (tries > 0)):
        members[position].start *= is_fitted
        tasks[members[position].operation].tentative = last_tried[position]
    return tries > 0


@routine
def promise(run: Run, option: int, start: int) -> None:
    """Let later bookings know that a machine is promised to an operation."""
    spec = run.options[option]
    station = run.stations[spec.machine]
    run.tasks[spec.operation].booking = run.counters.bookings
    run.counters.bookings += 1
    before = station.promised_family if _is_promised(run, spec.machine) else station.family
    station.promised_family = family_after(run, option, before)
    station.promised, station.promised_until = spec.operation, finish(run, option, start)


@routine
def book(run: Run, first_option: int) -> bool:
    """Book the route or group that begins with this option, unless that must wait."""
    first = run.options[first_option].operation
    count = _list_members(run, first)
    for position in range(count):
        _list_visits(run, position, 0, NOTHING)
        if run.members[position].visit == run.members[position].visits_to:
            return False
    if not _choose(run, count, first_option, run.jobs[run.steps[first].job].no_wait):
        return False
    for position in range(count):
        operation, start = run.members[position].operation, run.members[position].start
        task = run.tasks[operation]
        option, task.tentative = task.tentative, NOTHING
        if run.decisions[operation].is_running:
            continue
        queue_up(run, option)
        promise(run, option, start)
        give(run, option)
        task.not_before = max(task.not_before, start)
        alert(run, run.options[option].machine)
    return True
