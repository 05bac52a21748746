"""Under a rule, a free machine takes the best part on offer."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.admission import first_in_line, may_start
from simfactory.engine.allotment import call_all_that_can, stand_back
from simfactory.engine.assigning import assign, assign_booked, join, pass_over
from simfactory.engine.batching import fill
from simfactory.engine.booking import book, promise
from simfactory.engine.claims import soonest_team
from simfactory.engine.controller import ends_run_early, give, offered_from, would_take
from simfactory.engine.durations import setup_time, unbroken_time
from simfactory.engine.events import alert
from simfactory.engine.flow import has_route, part_of
from simfactory.engine.follower import assign_from_lane
from simfactory.engine.layout import IDLE, Run
from simfactory.engine.offers import discard, is_ahead, new_offer, stands
from simfactory.engine.rules import dequeue, enqueue, rank
from simfactory.engine.slots import clear_from
from simfactory.engine.stock import lacking
from simfactory.engine.workstation import can_begin, resumes_at
from simfactory.model.shop import NOTHING

_TAKEN, _TOO_FEW, _REFUSED = range(3)
"""What a machine makes of an offer. With too few, it waits for a batch's minimum or its min_run."""


@routine
def place_running_work(run: Run) -> None:
    """Put the work that is running at time 0 on its machines, before any rule has a say."""
    for job in range(len(run.jobs)):
        step = run.steps[run.jobs[job].steps_from]
        if run.decisions[run.jobs[job].steps_from].is_running:
            give(run, step.options_from)
            join(run, step.options_from)
            promise(run, step.options_from, step.pin)
    for job in range(len(run.jobs)):
        step = run.steps[run.jobs[job].steps_from]
        if run.decisions[run.jobs[job].steps_from].is_running and run.jobs[job].no_wait:
            book(run, step.options_from)


@routine
def _fits_now(run: Run, option: int) -> bool:
    spec = run.options[option]
    not_before = clear_from(run, option) if run.facts.has_pins else 0
    hours, unbroken = spec.hours, unbroken_time(run, option)
    if run.facts.is_scarce:
        hours = run.teams[soonest_team(run, option, unbroken)].hours
    return can_begin(run, spec.machine, not_before, hours, unbroken)


@routine
def _length(run: Run, option: int) -> int:
    spec = run.options[option]
    return spec.time + setup_time(run, option, run.stations[spec.machine].family, False)


@routine
def _quickest(run: Run, best: int) -> int:
    operation, part = run.options[best].operation, run.parts[part_of(run, best)]
    for place in range(part.routes_from, part.routes_to):
        option = run.open_routes[place]
        station = run.stations[run.options[option].machine]
        if (
            option != best
            and not station.capacity
            and run.options[option].operation == operation
            and station.option == NOTHING
            and station.state == IDLE
            and _length(run, option) < _length(run, best)
            and offered_from(run, option) <= run.counters.now
            and would_take(run, option)
            and _fits_now(run, option)
        ):
            best = option
    alert(run, run.options[best].machine)
    return best


@routine
def _try(run: Run, option: int) -> int:
    """Give an operation that may start to this machine, or to a quicker idle one."""
    step = run.steps[run.options[option].operation]
    if ends_run_early(run, option):
        return _TOO_FEW
    if not run.facts.is_plain:
        supply = lacking(run, run.options[option].operation)
        if supply != NOTHING:
            stand_back(run, option, supply)
            return _REFUSED
        if not may_start(run, option):
            return _REFUSED
        if step.synchronized_from < step.synchronized_to or run.jobs[step.job].no_wait:
            is_booked = book(run, option)
            if is_booked:
                machine = run.options[option].machine
                assign_booked(run, machine, run.stations[machine].first_booked)
            return _TAKEN if is_booked else _REFUSED
    may_not_fit = step.crews_from < step.crews_to or step.is_unbroken or run.facts.has_pins
    if run.facts.is_scarce:
        may_not_fit |= run.teams[run.ways[option].teams_from].staffing != NOTHING
    if may_not_fit and not _fits_now(run, option):
        return _REFUSED
    if run.stations[run.options[option].machine].capacity:
        return _TAKEN if fill(run, option) else _TOO_FEW
    if step.options_to - step.options_from > 1:
        option = _quickest(run, option)
    give(run, option)
    assign(run, option)
    return _TAKEN


@routine
def _best_of_job(run: Run, job: int, machine: int, set_aside: int) -> int:
    """Under ``same_order``, return the best offer of the job that is first in line."""
    best, spec = NOTHING, run.jobs[job]
    for option in range(
        run.steps[spec.steps_from].options_from, run.steps[spec.steps_to - 1].options_to
    ):
        operation, tried = run.options[option].operation, set_aside
        if run.options[option].machine != machine or run.tasks[operation].given != NOTHING:
            continue
        while tried != NOTHING and run.offers[tried].operation != operation:
            tried = run.offers[tried].right
        is_open = tried == NOTHING and has_route(run, option)
        if is_open and offered_from(run, option) <= run.counters.now:
            node = new_offer(run, option, 0, rank(run, option, False))
            run.offers[node].is_outside = False
            if best == NOTHING or is_ahead(run.offers[node], run.offers[best]):
                node, best = best, node
            if node != NOTHING:
                discard(run, node)
    return best


@routine
def _put_back(run: Run, node: int) -> None:
    offer = run.offers[node]
    option, since, is_outside = offer.option, offer.since, offer.is_outside
    is_queued = stands(run, node) and (is_outside or not run.facts.same_order)
    discard(run, node)
    if is_queued:
        enqueue(run, option, since, is_outside)


@routine
def _best_offer(run: Run, machine: int, set_aside: int) -> int:
    """Return the best offer from inside the plant or, while the gate is open, from outside."""
    job = first_in_line(run, machine) if run.facts.same_order else NOTHING
    if job != NOTHING:
        return _best_of_job(run, job, machine, set_aside)
    best = dequeue(run, machine, False)
    if not run.facts.has_gate or run.counters.in_plant >= run.facts.wip_limit:
        return best
    entrant = dequeue(run, machine, True)
    if best == NOTHING or entrant == NOTHING:
        return max(best, entrant)
    if is_ahead(run.offers[entrant], run.offers[best]):
        best, entrant = entrant, best
    _put_back(run, entrant)
    return best


@routine
def _assign_by_rule(run: Run, machine: int) -> None:
    station, set_aside = run.stations[machine], NOTHING
    if station.first_booked != NOTHING:
        assign_booked(run, machine, station.first_booked)
        return
    if not can_begin(run, machine, 0, run.machines[machine].hours, 0):
        return
    asks_again = run.facts.has_gate
    while station.option == NOTHING:
        node = _best_offer(run, machine, set_aside)
        if node == NOTHING:
            break
        answer = _try(run, run.offers[node].option)
        if answer == _TAKEN:
            discard(run, node)
        else:
            run.offers[node].right, set_aside = set_aside, node
            # Otherwise only an arrival brings more lots, and that alerts the machine anyway.
            asks_again |= answer == _REFUSED or run.facts.has_pins or run.facts.is_scarce
    if asks_again and station.option == NOTHING:
        pass_over(run, machine, run.counters.started + run.counters.ended)
    while set_aside != NOTHING:
        node, set_aside = set_aside, run.offers[set_aside].right
        _put_back(run, node)


@inlined
def assign_next(run: Run, machine: int) -> None:
    if run.facts.is_following:
        assign_from_lane(run, machine)
    else:
        _assign_by_rule(run, machine)


@routine
def make_do(run: Run) -> bool:
    """Give up waiting for something when nothing else can happen. Return whether it did."""
    if run.facts.is_following or not run.facts.is_factory:
        return False
    if call_all_that_can(run):
        return True
    for machine in range(len(run.stations) * (not run.counters.may_run_short)):
        if run.stations[machine].has_minimum or run.stations[machine].owed:
            alert(run, machine)
    run.counters.may_run_short |= run.counters.alert > 0
    return run.counters.alert > 0


@routine
def reconsider(run: Run) -> bool:
    """Try again what had to be passed over, and return whether a machine got work."""
    counters = run.counters
    count, counters.passed_over = counters.passed_over, 0
    for place in range(count):
        machine = run.passed_over[place]
        station, hours = run.stations[machine], run.machines[machine].hours
        progress, station.passed_over_at = station.passed_over_at, NOTHING
        is_unchanged = not run.facts.is_following and progress == counters.started + counters.ended
        if is_unchanged and resumes_at(run, machine, hours, 0) > counters.now:
            pass_over(run, machine, progress)
        elif station.option == NOTHING and station.state == IDLE:
            assign_next(run, machine)
            if station.option != NOTHING:
                alert(run, machine)
    return counters.alert > 0
