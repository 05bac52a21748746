"""Finds the best gap or batch for one operation, books it there, and takes bookings back."""

import numpy as np

from simfactory.compiled.routines import inlined, routine
from simfactory.compiled.setups import setup_after
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.common.bookings import put, start_to_end_from
from simfactory.optimizers.general.list_search.layout import Booking, Timetable
from simfactory.optimizers.general.list_search.profiles import (
    change,
    claim,
    shift,
    staffed_span,
    undo_changes,
)
from simfactory.optimizers.general.list_search.transfers import start_without_pauses

# Gaps are given up once so many bookings lie between them and a machine's most recent one.
_LOOK_BACK = 24


@inlined
def locate(timetable: Timetable, machine: int, time: int) -> int:
    """Return the machine's last booking that starts before ``time``, as far as it looks back."""
    bookings, row = timetable.bookings, np.uintp(timetable.recent[np.uintp(machine)])
    for _ in range(_LOOK_BACK):
        if bookings[row].start < time:
            break
        row = np.uintp(bookings[row].before)
    while bookings[np.uintp(bookings[row].after)].start < time:
        row = np.uintp(bookings[row].after)
    return np.intp(row)  # type: ignore[return-value]


@routine
def _setup_for(
    timetable: Timetable, booking: Booking, family: int, free: int, ready: int, lot_setup: int
) -> tuple[int, int, int]:
    """Return a booking's setup, with start and end, if its machine is ``free`` after ``family``.

    The setup is NOTHING if the booking could not keep its start. Its old one must hold no crew.
    """
    option, spec = timetable.options[booking.option], timetable.machines[booking.machine]
    setup = setup_after(option, spec, timetable.links, family, booking.family)
    setup += lot_setup - option.lot_setup
    start = end = max(free, ready * spec.setup_needs_part)
    if start + setup > booking.start or (booking.is_rigid and setup != booking.setup):
        return NOTHING, 0, 0
    if setup:
        team = timetable.teams[booking.machine]
        start, end = staffed_span(timetable, team, start, setup, False, booking.start)
    return setup if end <= booking.start else NOTHING, start, end


@inlined
def _claim_setup(timetable: Timetable, booking: Booking, sign: int) -> None:
    if booking.setup:
        team = timetable.teams[np.uintp(booking.machine)]
        claim(timetable, team, booking.setup_start, booking.setup_end, sign)


@inlined
def _renew_setup(timetable: Timetable, booking: Booking) -> None:
    before = timetable.bookings[np.uintp(booking.before)]
    timetable.totals[-1].setup -= booking.setup
    booking.setup, booking.setup_start, booking.setup_end = _setup_for(
        timetable, booking, before.family, before.leaves, booking.ready, booking.lot_setup
    )
    timetable.totals[-1].setup += booking.setup
    _claim_setup(timetable, booking, 1)


@inlined
def _joining_setup(timetable: Timetable, operation: int, choice: int, row: int, ready: int) -> int:
    """Return the setup of a batch if a lot joins it, or NOTHING if the lot cannot."""
    batch, option = timetable.bookings[row], timetable.options[choice]
    own = timetable.demands[operation]
    if (
        timetable.demands[row].kind != own.kind
        or batch.load + own.load > timetable.modes[choice].capacity
        or option.time > timetable.options[batch.option].time
        or batch.end < max(timetable.least_end[operation], batch.start + 1)
    ):
        return NOTHING
    before, lot_setup = timetable.bookings[batch.before], max(batch.lot_setup, option.lot_setup)
    ready = max(ready, batch.ready)
    return _setup_for(timetable, batch, before.family, before.leaves, ready, lot_setup)[0]


@routine
def _lend_crews(timetable: Timetable, operation: int, amount: int) -> None:
    """Free for an operation, or with -1 take again, the crews of instant work just before it."""
    bookings, lists = timetable.bookings, timetable.lists
    first = timetable.jobs[timetable.steps[operation].job].steps_from
    for earlier in range(operation - 1, first - 1, -1):
        booking = bookings[earlier]
        if booking.start < bookings[operation - 1].end or timetable.demands[earlier].chain < 0:
            return
        team = timetable.teams[booking.team]
        for link in range(team.needs_from, team.needs_to, 2):
            shift(timetable, lists[link], booking.start, amount * lists[link + 1])
            shift(timetable, lists[link], booking.leaves, -amount * lists[link + 1])


@inlined
def _time_work(
    timetable: Timetable, operation: int, choice: int, time: int, limit: int
) -> tuple[int, int, int]:
    """Return the team that would end the work first, with its start and end."""
    mode, work = timetable.modes[np.uintp(choice)], timetable.options[np.uintp(choice)].time
    is_unbroken, count = timetable.steps[operation].is_unbroken, mode.teams_to - mode.teams_from
    least_end, turn = timetable.least_end[operation], timetable.decisions[operation].first_team
    best, source = (NOTHING, NEVER, NEVER + 1), timetable.bookings[np.uintp(max(operation - 1, 0))]
    if source.start == source.end:
        _lend_crews(timetable, operation, 1)
    for each in range(count):
        row = mode.teams_from + ((turn + each) % count if turn else each)
        team, start = timetable.teams[np.uintp(row)], time
        if least_end:
            calendars, lists = timetable.calendars, timetable.lists
            start = start_to_end_from(
                calendars, lists, team.hours, time, work, is_unbroken, least_end
            )
        if timetable.demands[operation].transfer_lots > 1:
            start = start_without_pauses(timetable, choice, team.hours, start)
        start, end = staffed_span(timetable, team, start, work, is_unbroken, min(limit, best[2]))
        if end < best[2]:
            best = row, start, end
        if end == time + work:
            break
    if source.start == source.end:
        _lend_crews(timetable, operation, -1)
    return best


@inlined
def fit(
    timetable: Timetable,
    operation: int,
    choice: int,
    times: tuple[int, int, int],
    surcharge: float,
    missing: float,
    to_beat: float,
) -> float:
    """Try the gaps and batches of an option. Note one that costs less than ``to_beat``.

    ``times`` are when the part is there, and the earliest and latest start. A place costs its end,
    the machine time that it adds, and any start after the latest. Return the least cost so far.
    """
    bookings, state, (ready, earliest, latest) = timetable.bookings, timetable.state[0], times
    option, mode = timetable.options[np.uintp(choice)], timetable.modes[np.uintp(choice)]
    booking, spec = bookings[np.uintp(operation)], timetable.machines[np.uintp(option.machine)]
    is_rigid = spec.setup_needs_part and timetable.demands[operation].longest_wait == 0
    is_rigid = is_rigid and timetable.jobs[timetable.steps[operation].job].no_wait
    row, logged = locate(timetable, option.machine, earliest), timetable.totals[-1].logged
    first = timetable.jobs[timetable.steps[operation].job].steps_from
    # Filling up a batch that lacks its minimum is worth a long wait.
    bonus = 8.0 * max(option.time, state.mean_time) * (mode.minimum > 0)
    while bookings[np.uintp(row)].start < NEVER:
        state.effort += 1
        before, previous = bookings[np.uintp(row)], row
        after, row = bookings[np.uintp(before.after)], before.after
        free = before.end if first <= previous < operation and not mode.capacity else before.leaves
        time = max(earliest, free)
        if time + option.time + surcharge - bonus >= to_beat:
            break
        has_gap = time + option.time <= after.start
        if not has_gap and not mode.capacity:
            continue
        _claim_setup(timetable, after, -1)
        if has_gap:
            setup, setup_start = 0, max(free, ready * spec.setup_needs_part)
            if spec.has_setups:
                setup = setup_after(option, spec, timetable.links, before.family, booking.family)
            setup_end = setup_start + setup
            if setup and setup_end + option.time <= after.start:
                setters = timetable.teams[np.uintp(option.machine)]
                setup_start, setup_end = staffed_span(
                    timetable, setters, setup_start, setup, False, after.start
                )
            time = max(time, setup_end)
            team, start, end = NOTHING, NEVER, NEVER + 1
            if time + option.time <= after.start:
                team, start, end = _time_work(timetable, operation, choice, time, after.start)
            leaves = max(end, start + 1)
            next_setup = 0 if leaves <= after.start else NOTHING
            if spec.has_setups and not next_setup and after.start < NEVER:
                next_setup = _setup_for(
                    timetable, after, booking.family, leaves, after.ready, after.lot_setup
                )[0]
            cost = surcharge + end + missing * max(start - setup * is_rigid - latest, 0)
            cost += state.time_weight * option.time
            cost += state.setup_weight * (setup + next_setup - after.setup)
            if next_setup != NOTHING and cost < to_beat:
                to_beat, booking.lead, booking.before, booking.after = (
                    cost,
                    operation,
                    previous,
                    row,
                )
                booking.start, booking.end, booking.team = start, end, team
                booking.setup, booking.setup_start, booking.setup_end = (
                    setup,
                    setup_start,
                    setup_end,
                )
                booking.option, booking.ready, booking.is_rigid = choice, ready, is_rigid
        if mode.capacity and after.start < NEVER:
            setup = _joining_setup(timetable, operation, choice, row, ready)
            cost = surcharge + after.end + missing * max(after.start - setup * is_rigid - latest, 0)
            cost += state.setup_weight * (setup - after.setup) - bonus * (after.load < mode.minimum)
            if setup != NOTHING and cost < to_beat:
                to_beat, booking.lead, booking.setup = cost, row, setup
                booking.start, booking.end, booking.team = after.start, after.end, after.team
                booking.option, booking.ready, booking.is_rigid = choice, ready, is_rigid
        undo_changes(timetable, logged)
    return to_beat


@inlined
def price_of(timetable: Timetable, operation: int, machine: int, start: int) -> float:
    """Return what it costs that an operation has moved from an earlier schedule."""
    own, state = timetable.demands[np.uintp(operation)], timetable.state[0]
    ticks = abs(start - own.old_start) * (own.old_start != NOTHING)
    return state.machine_price * (NOTHING != own.old_machine != machine) + state.start_price * ticks


@inlined
def book(timetable: Timetable, operation: int) -> None:
    """Take the place that `fit` has noted, with its crews and materials."""
    bookings, totals, lists = timetable.bookings, timetable.totals[-1], timetable.lists
    booking, own = bookings[np.uintp(operation)], timetable.demands[np.uintp(operation)]
    option, mode = timetable.options[booking.option], timetable.modes[booking.option]
    other = bookings[np.uintp(booking.after if booking.lead == operation else booking.lead)]
    put(timetable.totals, totals.booked, totals)
    put(timetable.replaced, totals.booked, other)
    entry = timetable.stack[np.uintp(totals.booked)]
    entry.operation, entry.recent = operation, timetable.recent[option.machine]
    totals.booked += 1
    totals.price += price_of(timetable, operation, option.machine, booking.start)
    booking.machine, booking.is_booked = option.machine, True
    booking.leaves = max(booking.end, booking.start + 1)
    _claim_setup(timetable, other, -1)
    if booking.lead == operation:
        bookings[np.uintp(booking.before)].after = other.before = operation
        booking.load, booking.lot_setup = own.load, option.lot_setup
        totals.setup += booking.setup
        totals.underload += max(mode.minimum - own.load, 0)
        _claim_setup(timetable, booking, 1)
        claim(timetable, timetable.teams[np.uintp(booking.team)], booking.start, booking.leaves, 1)
        if not timetable.chains[np.uintp(own.chain)].is_urgent:
            timetable.recent[option.machine] = operation
    else:
        totals.underload -= min(max(mode.minimum - other.load, 0), own.load)
        other.load, other.is_rigid = other.load + own.load, other.is_rigid or booking.is_rigid
        other.ready, other.lot_setup = (
            max(other.ready, booking.ready),
            max(other.lot_setup, option.lot_setup),
        )
    if other.start < NEVER and timetable.machines[np.uintp(option.machine)].has_setups:
        was_rigid, other.is_rigid = other.is_rigid, False
        _renew_setup(timetable, other)
        other.is_rigid = was_rigid
    for link in range(own.takes_from, own.takes_to, 2):
        change(timetable, lists[link], booking.start, -lists[link + 1])
    for link in range(own.gives_from, own.gives_to, 2):
        change(timetable, lists[link], booking.leaves, lists[link + 1])


@routine
def undo(timetable: Timetable, height: int) -> None:
    """Take bookings back until the stack has this height."""
    bookings, totals = timetable.bookings, timetable.totals[-1]
    if height >= totals.booked:
        return
    for place in range(totals.booked - 1, height - 1, -1):
        entry = timetable.stack[np.uintp(place)]
        booking = bookings[np.uintp(entry.operation)]
        row = booking.lead
        if row == entry.operation:
            row = bookings[np.uintp(booking.before)].after = booking.after
        put(bookings, row, timetable.replaced[np.uintp(place)])
        booking.is_booked, timetable.recent[np.uintp(booking.machine)] = False, entry.recent
        timetable.completion[np.uintp(timetable.steps[np.uintp(entry.operation)].job)] = NOTHING
    undo_changes(timetable, timetable.totals[height].logged)
    put(timetable.totals, len(timetable.totals) - 1, timetable.totals[height])
