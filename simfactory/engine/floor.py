"""Runs the clock, and starts whatever can start at each instant."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.backlog import complete, open_job
from simfactory.engine.controller import assign_from_lane, offer, push, route
from simfactory.engine.dispatcher import assign_by_rule, place_running_work, reconsider
from simfactory.engine.durations import work_time
from simfactory.engine.events import ALARM, OFFER, alert, peek, pop
from simfactory.engine.flow import (
    arrival,
    clear_routes,
    has_route,
    keep_only,
    leave,
    load,
    part_of,
    route_count,
    send,
    travel,
)
from simfactory.engine.layout import (
    BLOCKING,
    IDLE,
    IN_OUTPUT,
    ON_MACHINE,
    SETTING_UP,
    WORKING,
    Run,
    Station,
)
from simfactory.engine.rings import turn_a_ring
from simfactory.engine.rules import rank
from simfactory.engine.stores import fill_inputs, fill_outputs
from simfactory.engine.workstation import begin, can_begin, carry_on
from simfactory.model.arrays import SEQUENCE
from simfactory.model.shop import NEVER, NOTHING


@routine
def _hire(run: Run, needs_from: int, needs_to: int, sign: int) -> None:
    for link in range(needs_from, needs_to, 2):
        run.free_crew[run.links[link]] -= sign * run.links[link + 1]


@routine
def _claim(run: Run, machine: int, needs_from: int, needs_to: int, has_first_call: bool) -> bool:
    """Take the crews, or join those who are served by rank once the instant has settled."""
    for link in range(needs_from, needs_to, 2):
        has_first_call &= run.free_crew[run.links[link]] >= run.links[link + 1]
    if has_first_call:
        _hire(run, needs_from, needs_to, 1)
        return True
    station, counters = run.stations[machine], run.counters
    can_wait = run.steps[station.operation].pin == NOTHING
    is_running = run.decisions[station.operation].is_running
    station.claim = 2 * (1 + can_wait - is_running) + (station.setup_due > 0)
    station.claim_priority, station.claim_key, station.claim_tie = rank(run, station.option, True)
    if not station.is_contender:
        station.is_contender, run.contenders[counters.contenders] = True, machine
        counters.contenders += 1
    return False


@routine
def _try_setup(run: Run, machine: int, arrives: int, has_first_call: bool) -> None:
    station, spec = run.stations[machine], run.machines[machine]
    task, activity = run.tasks[station.operation], run.activities[station.operation]
    part, not_before = run.parts[task.part], run.decisions[station.operation].setup_not_before
    if spec.setup_needs_part:
        not_before = max(not_before, arrives, task.release)
    if not can_begin(run, machine, not_before, spec.setup_hours, 0):
        return
    is_contested = spec.crews_from < spec.crews_to or (
        spec.setup_needs_part and route_count(part) > 1
    )
    if is_contested and not _claim(run, machine, spec.crews_from, spec.crews_to, has_first_call):
        return
    if spec.setup_needs_part and part.place != ON_MACHINE:
        keep_only(run, station.option)
        load(run, station.option)
    activity.setup_start, activity.setup_work = run.counters.now, station.setup_due
    begin(run, machine, SETTING_UP, station.setup_due, spec.setup_hours)


@inlined
def _start(run: Run, operation: int, previous: int) -> int:
    """Take an operation's part onto the machine, and return how long its work is."""
    activity, part, counters = (
        run.activities[operation],
        run.parts[run.tasks[operation].part],
        run.counters,
    )
    if part.place != ON_MACHINE:
        load(run, activity.option)
    clear_routes(part)
    activity.start, activity.turn = counters.now, counters.started
    activity.previous, activity.came_from = previous, part.last
    run.order[counters.started] = operation
    counters.started += 1
    return work_time(run, activity.option)


@routine
def _try_work(run: Run, machine: int, not_before: int, has_first_call: bool) -> None:
    station = run.stations[machine]
    operation, hours = station.operation, run.options[station.option].hours
    step, part = run.steps[operation], run.parts[run.tasks[operation].part]
    is_unbroken, planned, member = False, 0, operation
    has_rivals = route_count(part) > 1
    while member != NOTHING:
        for link in range(run.steps[member].exclusive_from, run.steps[member].exclusive_to):
            other, has_rivals = run.activities[run.links[link]], True
            has_first_call &= other.start == NOTHING or other.finish != NOTHING
        is_unbroken |= run.steps[member].is_unbroken
        planned = max(planned, run.options[run.activities[member].option].time)
        member = run.decisions[member].next_in_batch
    if not can_begin(run, machine, not_before, hours, planned * is_unbroken):
        return
    is_contested = has_rivals or step.crews_from < step.crews_to
    if is_contested and not _claim(run, machine, step.crews_from, step.crews_to, has_first_call):
        return
    length = 0
    while operation != NOTHING:
        length = max(length, _start(run, operation, station.latest))
        operation = run.decisions[operation].next_in_batch
    station.latest = station.operation
    begin(run, machine, WORKING, length, hours)


@routine
def _call_parts(run: Run, operation: int) -> int:
    """Send for a batch's parts that have found no place here, and return when all are there."""
    arrives = 0
    while operation != NOTHING:
        option, part = run.activities[operation].option, run.parts[run.tasks[operation].part]
        if BLOCKING <= part.place <= IN_OUTPUT and travel(run, part, option):
            load(run, option)
        arrives = max(arrives, arrival(run, option))
        operation = run.decisions[operation].next_in_batch
    return arrives


@routine
def _advance(run: Run, machine: int, has_first_call: bool) -> None:
    """Begin a machine's next setup or operation, if all that it needs is there."""
    station = run.stations[machine]
    if station.option == NOTHING:
        if run.facts.is_following:
            assign_from_lane(run, machine)
        else:
            assign_by_rule(run, machine)
        if station.option == NOTHING:
            return
    is_due, not_before, operation = True, 0, station.operation
    while operation != NOTHING:
        is_due &= has_route(run, run.activities[operation].option)
        not_before = max(not_before, run.tasks[operation].not_before)
        operation = run.decisions[operation].next_in_batch
    arrives = _call_parts(run, station.operation) if is_due and run.facts.has_transport else 0
    if station.state == SETTING_UP:
        return
    if station.setup_due:
        if is_due or not run.machines[machine].setup_needs_part:
            _try_setup(run, machine, arrives, has_first_call)
    elif is_due:
        not_before = max(not_before, arrives, run.steps[station.operation].pin)
        _try_work(run, machine, not_before, has_first_call)


@routine
def _release(run: Run, count: int) -> None:
    """Let parts that are outside the plant come in for the operations that are due."""
    shares_part = count > 1 and run.tasks[run.due[0]].part == run.tasks[run.due[1]].part
    size = count if shares_part else 1
    for first in range(0, count, size):
        offer(run, route(run, first, size))


@routine
def _open_jobs(run: Run) -> None:
    while run.counters.opened:
        run.counters.opened -= 1
        _release(run, open_job(run, run.opened[run.counters.opened]))


@routine
def _done(run: Run, machine: int) -> None:
    station, spec, counters = run.stations[machine], run.machines[machine], run.counters
    operation = station.operation
    alert(run, machine)
    counters.ended += 1
    if station.state == SETTING_UP:
        _hire(run, spec.crews_from, spec.crews_to, -1)
        run.activities[operation].setup_end = counters.now
        station.state, station.setup_due = IDLE, 0
        return
    _hire(run, run.steps[operation].crews_from, run.steps[operation].crews_to, -1)
    station.option = station.operation = NOTHING
    while operation != NOTHING:
        _finish(run, operation, machine)
        operation = run.decisions[operation].next_in_batch


@inlined
def _finish(run: Run, operation: int, machine: int) -> None:
    """End an operation, and send its part on."""
    step, row, counters = run.steps[operation], run.tasks[operation].part, run.counters
    run.activities[operation].finish = counters.now
    run.finish_order[counters.finished] = run.parts[row].last = operation
    counters.finished += 1
    count = complete(run, operation)
    goes_on = count > 0 and run.tasks[run.due[0]].part == row
    if goes_on and (run.jobs[step.job].routing != SEQUENCE or run.due[0] == operation + 1):
        route(run, 0, count)
        send(run, row, machine)
        offer(run, row)
    else:
        leave(run, run.parts[row], machine)
        _release(run, count)


@routine
def _take_events(run: Run) -> None:
    """Let all that is due at this instant happen."""
    while peek(run) == run.counters.now and not run.counters.overflow:
        kind, subject, version = pop(run)
        if kind == ALARM:
            alert(run, subject)
        elif kind == OFFER:
            if run.parts[part_of(run, subject)].version == version:
                push(run, subject, run.counters.now)
        elif not carry_on(run, subject):
            _done(run, subject)


@inlined
def _claim_key(station: Station, machine: int) -> tuple[int, float, float, float, int]:
    return station.claim, station.claim_priority, station.claim_key, station.claim_tie, machine


@routine
def _serve_claims(run: Run) -> bool:
    """Give the contenders first call by rank, until one makes something of it."""
    stations, counters, ranked = run.stations, run.counters, run.snapshot
    count, counters.contenders = counters.contenders, 0
    for place in range(count):
        machine = run.contenders[place]
        key = _claim_key(stations[machine], machine)
        while place and key < _claim_key(stations[ranked[place - 1]], ranked[place - 1]):
            ranked[place] = ranked[place - 1]
            place -= 1
        ranked[place] = machine
    has_moved = False
    for place in range(count):
        machine = ranked[place]
        if has_moved:
            run.contenders[counters.contenders] = machine
            counters.contenders += 1
            continue
        stations[machine].is_contender = False
        if stations[machine].state == IDLE:
            _advance(run, machine, True)
            has_moved = stations[machine].state != IDLE or counters.alert > 0
    return has_moved


@routine
def _make_room(run: Run) -> bool:
    """Take the mildest step that lets more happen at this instant, if there is one."""
    counters = run.counters
    may_turn = counters.may_stay > 0 or (run.facts.allow_swap and counters.blocked > 0)
    return (
        (counters.inputs_to_fill > 0 and fill_inputs(run))
        or (counters.outputs_to_fill > 0 and fill_outputs(run))
        or (may_turn and turn_a_ring(run))
        or (counters.contenders > 0 and _serve_claims(run))
        or (counters.passed_over > 0 and reconsider(run))
    )


@routine
def run_floor(run: Run) -> None:
    """Run until nothing more can happen. At each instant, all work ends before any starts."""
    counters = run.counters
    for machine in range(len(run.stations)):
        alert(run, machine)
    _open_jobs(run)
    if not run.facts.is_following:
        place_running_work(run)
    while not counters.overflow:
        _open_jobs(run)
        place = 0
        while place < counters.alert and not counters.overflow:
            if run.stations[run.alert[place]].state <= SETTING_UP:
                _advance(run, run.alert[place], False)
            place += 1
        counters.alert = 0
        _take_events(run)
        if counters.alert or _make_room(run):
            continue
        if peek(run) == NEVER:
            return
        counters.now = peek(run)
        _take_events(run)
