"""Runs the clock, and starts whatever can start at each instant."""

from simfactory.compiled.routines import inlined, routine
from simfactory.engine.allotment import call_back
from simfactory.engine.assigning import activity_of
from simfactory.engine.claims import contend, staff
from simfactory.engine.controller import push
from simfactory.engine.dispatcher import assign_next, make_do, place_running_work, reconsider
from simfactory.engine.durations import busy_time, work_time
from simfactory.engine.events import ALARM, OFFER, RUN_OUT, alert, peek, pop, wake
from simfactory.engine.flow import (
    arrival,
    clear_routes,
    has_route,
    keep_only,
    load,
    part_of,
    route_count,
    travel,
)
from simfactory.engine.follower import list_rework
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
from simfactory.engine.pauses import begin_in_stretches, portion, resume, stop
from simfactory.engine.progress import finish, hand_on, open_jobs, wait_began
from simfactory.engine.rings import turn_a_ring
from simfactory.engine.stock import can_serve, deliver, has_takes, hire, share, take
from simfactory.engine.stores import fill_inputs, fill_outputs
from simfactory.engine.workstation import begin, can_begin, carry_on, use
from simfactory.model.arrays import BY_UNITS
from simfactory.model.shop import NEVER, NOTHING


@routine
def _claim(run: Run, machine: int, batch: int, has_first_call: bool) -> bool:
    """Take the station's crews and what a batch takes, or else contend for them."""
    station = run.stations[machine]
    if not has_first_call or not can_serve(run, station.crews_from, station.crews_to, False, batch):
        contend(run, machine)
        return False
    hire(run, station.crews_from, station.crews_to, 1, False)
    take(run, batch, 1)
    return True


@inlined
def _begin(run: Run, machine: int, state: int, length: int, hours: int) -> None:
    if not run.facts.is_factory or not begin_in_stretches(run, machine, length, hours):
        begin(run, machine, state, length, hours)


@routine
def _try_setup(run: Run, machine: int, arrives: int, has_first_call: bool) -> None:
    station, spec = run.stations[machine], run.machines[machine]
    task, activity = run.tasks[station.operation], activity_of(run, station.operation)
    part, not_before = run.parts[task.part], run.decisions[station.operation].setup_not_before
    member = first = station.operation if spec.setup_needs_part else NOTHING
    while member != NOTHING:
        not_before = max(not_before, arrives, run.tasks[member].release)
        member = run.tasks[member].next_in_batch
    station.crews_from, station.crews_to = spec.crews_from, spec.crews_to
    is_scarce = run.facts.is_scarce and not_before <= run.counters.now
    if is_scarce and not can_serve(run, spec.crews_from, spec.crews_to, False, NOTHING):
        contend(run, machine)
        return
    if not can_begin(run, machine, not_before, spec.setup_hours, 0):
        return
    is_contested = spec.crews_from < spec.crews_to or (
        spec.setup_needs_part and route_count(part) > 1
    )
    if is_contested and not _claim(run, machine, NOTHING, has_first_call):
        return
    member = first
    while member != NOTHING:
        if run.parts[run.tasks[member].part].place != ON_MACHINE:
            keep_only(run, activity_of(run, member).option)
            load(run, activity_of(run, member).option)
        member = run.tasks[member].next_in_batch
    activity.setup_start, activity.setup_work = run.counters.now, station.setup_due
    _begin(run, machine, SETTING_UP, station.setup_due, spec.setup_hours)


@inlined
def _start(run: Run, operation: int, previous: int, team: int) -> int:
    """Take an operation's part onto the machine, and return how long its work is."""
    task, counters = run.tasks[operation], run.counters
    activity, part = run.activities[task.row], run.parts[task.part]
    if part.place != ON_MACHINE:
        load(run, activity.option)
    clear_routes(part)
    activity.start, activity.turn, activity.team = counters.now, counters.started, team
    activity.previous, activity.came_from = previous, part.last
    run.order[counters.started] = task.row
    counters.started += 1
    length = work_time(run, activity.option)
    if run.facts.is_factory:
        if run.terms[operation].has_wait and task.row == operation:
            waited = counters.now - wait_began(run, operation)
            counters.wait_excess += max(0, waited - run.terms[operation].most)
        if share(run, operation) < 1:
            fixed, planned = run.ways[activity.option].fixed, run.options[activity.option].time
            length = portion(length, fixed, planned, share(run, operation))
    return length


@routine
def _try_work(run: Run, machine: int, not_before: int, has_first_call: bool) -> None:
    station, is_scarce = run.stations[machine], run.facts.is_scarce
    operation, hours, team = station.operation, run.options[station.option].hours, NOTHING
    step, part = run.steps[operation], run.parts[run.tasks[operation].part]
    is_unbroken, planned, member = False, 0, operation
    is_contested = route_count(part) > 1
    while member != NOTHING:
        for link in range(run.steps[member].exclusive_from, run.steps[member].exclusive_to):
            other, is_contested = run.activities[run.links[link]], True
            has_first_call &= other.start == NOTHING or other.finish != NOTHING
        is_contested |= is_scarce and has_takes(run, member)
        is_unbroken |= run.steps[member].is_unbroken
        planned = max(planned, busy_time(run, activity_of(run, member).option))
        not_before = max(not_before, run.steps[member].pin)
        member = run.tasks[member].next_in_batch
    station.crews_from, station.crews_to = step.crews_from, step.crews_to
    if is_scarce and not_before <= run.counters.now:
        team = staff(run, machine, planned * is_unbroken)
        if team == NOTHING:
            return
        hours = run.teams[team].hours
        station.crews_from, station.crews_to = run.teams[team].crews_from, run.teams[team].crews_to
    if not can_begin(run, machine, not_before, hours, planned * is_unbroken):
        return
    is_contested |= station.crews_from < station.crews_to
    if is_contested and not _claim(
        run, machine, operation if is_scarce else NOTHING, has_first_call
    ):
        return
    way, is_factory = run.ways[station.option], run.facts.is_factory
    length, lacking = 0, way.minimum if is_factory else 0
    while operation != NOTHING:
        length = max(length, _start(run, operation, station.latest, team))
        lacking -= run.terms[operation].load if lacking > 0 else 0
        operation = run.tasks[operation].next_in_batch
    if lacking > 0 and not run.facts.is_sampled and not run.decisions[station.operation].is_running:
        run.counters.short_loads += lacking
    station.latest = run.tasks[station.operation].row
    if is_factory and 0 < way.interval < length:
        length, station.run_out = way.interval, length - way.interval
    _begin(run, machine, WORKING, length, hours)


@routine
def _call_parts(run: Run, operation: int) -> int:
    """Send for a batch's parts that have found no place here, and return when all are there."""
    arrives = 0
    while operation != NOTHING:
        option, part = activity_of(run, operation).option, run.parts[run.tasks[operation].part]
        if BLOCKING <= part.place <= IN_OUTPUT and travel(run, part, option):
            load(run, option)
        arrives = max(arrives, arrival(run, option))
        operation = run.tasks[operation].next_in_batch
    return arrives


@routine
def _advance(run: Run, machine: int, has_first_call: bool) -> None:
    """Begin a machine's next setup or operation, if all that it needs is there."""
    station = run.stations[machine]
    if station.option == NOTHING:
        assign_next(run, machine)
        if station.option == NOTHING:
            return
    is_due, not_before, operation = True, 0, station.operation
    while operation != NOTHING:
        is_due &= has_route(run, activity_of(run, operation).option)
        not_before = max(not_before, run.tasks[operation].not_before)
        operation = run.tasks[operation].next_in_batch
    arrives = _call_parts(run, station.operation) if is_due and run.facts.has_transport else 0
    if station.state == SETTING_UP:
        return
    if station.is_interrupted:
        resume(run, machine, has_first_call)
    elif station.setup_due:
        if is_due or not run.machines[machine].setup_needs_part:
            _try_setup(run, machine, arrives, has_first_call)
    elif is_due:
        _try_work(run, machine, max(not_before, arrives), has_first_call)


@routine
def _end_stretch(run: Run, machine: int) -> bool:
    """Tell the next operation if a transfer lot is done, and return whether work is left."""
    station, is_left = run.stations[machine], stop(run, machine)
    if station.feeds and not station.work_left:
        following = run.activities[station.operation + 1]
        if station.lot == 1:
            hand_on(run, station.operation + 1, station.operation)
        elif following.start != NOTHING:
            alert(run, following.machine)
    return is_left


@routine
def _let_go(run: Run, machine: int, operation: int) -> None:
    """Free a machine at the end of an interval. Its lot runs out by the clock."""
    station, activity, counters = run.stations[machine], activity_of(run, operation), run.counters
    activity.departure = activity.cleared = counters.now
    run.interval_order[counters.intervals_ended] = run.tasks[operation].row
    counters.intervals_ended += 1
    wake(run, operation, counters.now + station.run_out, RUN_OUT)
    station.covered_until = max(station.covered_until, counters.now + station.run_out)
    station.state, station.run_out = IDLE, 0


@routine
def _run_out(run: Run, operation: int) -> None:
    run.counters.ended += 1
    finish(run, operation, activity_of(run, operation).machine, False)


@routine
def _done(run: Run, machine: int) -> None:
    station, counters = run.stations[machine], run.counters
    operation, has_fed = station.operation, station.is_interrupted and station.feeds
    alert(run, machine)
    if station.is_interrupted and _end_stretch(run, machine):
        return
    counters.ended += 1
    station.free_since = counters.now
    hire(run, station.crews_from, station.crews_to, -1, False)
    if station.state == SETTING_UP:
        activity_of(run, operation).setup_end = counters.now
        station.state, station.setup_due = IDLE, 0
        return
    station.option = station.operation = NOTHING
    while operation != NOTHING:
        following = run.tasks[operation].next_in_batch
        if station.plans_from < station.plans_to:
            use(
                run, machine, BY_UNITS, int(run.terms[operation].load * share(run, operation) + 0.5)
            )
        if station.run_out:
            _let_go(run, machine, operation)
        else:
            finish(run, operation, machine, has_fed)
        operation, has_fed = following, False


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
        elif kind == RUN_OUT:
            _run_out(run, subject)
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
    open_jobs(run)
    if run.facts.is_following:
        list_rework(run)
    else:
        place_running_work(run)
    while not counters.overflow:
        if counters.opened:
            open_jobs(run)
        if counters.added:
            call_back(run)
        place = 0
        while place < counters.alert and not counters.overflow:
            if run.stations[run.alert[place]].state <= SETTING_UP:
                _advance(run, run.alert[place], False)
            place += 1
        counters.alert = 0
        _take_events(run)
        if counters.alert or _make_room(run) or counters.added:
            continue
        delivery = run.receipts[counters.delivered, 0]
        upcoming = min(peek(run), delivery)
        if upcoming == NEVER:
            if make_do(run):
                continue
            return
        counters.now = upcoming
        if upcoming == delivery:
            deliver(run)
        _take_events(run)
