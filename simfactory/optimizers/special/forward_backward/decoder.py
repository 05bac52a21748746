"""Serial schedule generation: each operation in turn gets the earliest time at which it fits.

That may be a gap before operations that were booked earlier, as long as none of those has to move
or to change its setup. The same code runs backward in time on the shop's mirror image.
"""

import numpy as np

from simfactory.compiled.routines import inlined, routine
from simfactory.compiled.setups import setup_after
from simfactory.model.arrays import Option
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.special.forward_backward.layout import Decoder, Task
from simfactory.optimizers.special.forward_backward.profiles import book, clear, earliest


@routine
def _setup_time(decoder: Decoder, option: Option, before: int) -> int:
    machine, family = decoder.machines[option.machine], decoder.tasks[option.operation].family
    return setup_after(option, machine, decoder.links, before, family)


@inlined
def _ready(decoder: Decoder, task: Task, machine: int) -> int:
    """Return when the predecessors have ended, and the part has come to the machine."""
    ready = task.release
    for link in range(task.after_from, task.after_to):
        other = np.uintp(decoder.lists[np.uintp(link)])
        end = decoder.bookings[other].end
        if len(decoder.travel) > 1 and decoder.tasks[other].job == task.job:
            end += decoder.travel[decoder.bookings[other].machine, machine]
        ready = max(ready, end)
    return ready


@inlined
def _may_precede(decoder: Decoder, task: Task, operation: int, has_setups: bool) -> bool:
    """Whether work can be put right before a booked operation, and leave its setup as it is."""
    booking = decoder.bookings[np.uintp(operation)]
    if has_setups and booking.setup != _setup_time(
        decoder, decoder.options[booking.option], task.family
    ):
        return False
    return decoder.tasks[np.uintp(operation)].pin == NOTHING


@inlined
def _try_option(decoder: Decoder, operation: int, choice: int) -> None:
    """Find the operation's first gap on a machine, and note it if it is the cheapest so far."""
    bookings, option = decoder.bookings, decoder.options[np.uintp(choice)]
    task, machine = decoder.tasks[np.uintp(operation)], decoder.machines[np.uintp(option.machine)]
    ready = not_before = _ready(decoder, task, option.machine)
    previous, following = decoder.last[np.uintp(option.machine)], NOTHING
    while previous != NOTHING and bookings[np.uintp(previous)].setup_start >= ready + option.time:
        previous, following = bookings[np.uintp(previous)].previous, previous
    while True:
        free = 0 if previous == NOTHING else bookings[np.uintp(previous)].end
        until = NEVER if following == NOTHING else bookings[np.uintp(following)].setup_start
        if max(free, not_before) + option.time <= until and (
            following == NOTHING or _may_precede(decoder, task, following, machine.has_setups)
        ):
            setup = setup_start = 0
            if machine.has_setups:
                before = machine.initial_family
                before = before if previous == NOTHING else decoder.tasks[previous].family
                setup = _setup_time(decoder, option, before)
            if setup:
                needs, hours = decoder.setup_needs[option.machine], machine.setup_hours
                if machine.setup_needs_part:
                    free = max(free, ready)
                elif needs.needs_from == needs.needs_to and hours == NOTHING:
                    # Nothing can hold this setup up, so it leaves the gap before it to others.
                    free = max(free, not_before - setup)
                setup_start, free = earliest(decoder, needs, hours, free, setup, False)
            start, end = earliest(
                decoder, task, option.hours, max(free, not_before), option.time, task.is_unbroken
            )
            # Operations of no length that share an instant must stay in the order of the list.
            if end <= until and start < until:
                break
            not_before = not_before if setup else start
        previous, following = following, bookings[np.uintp(following)].following
    booking = bookings[np.uintp(operation)]
    # A slow machine or a long setup takes time from other work too, so these count twice.
    cost = end + setup + option.time
    if cost < booking.cost:
        booking.cost = cost
        booking.option, booking.machine = choice, option.machine
        booking.setup, booking.setup_start = setup, setup_start if setup else start
        booking.setup_end, booking.start, booking.end = free, start, end
        booking.previous, booking.following = previous, following


@inlined
def _place(decoder: Decoder, operation: int, choice: int) -> None:
    task, booking = decoder.tasks[np.uintp(operation)], decoder.bookings[np.uintp(operation)]
    first, last = (
        (task.options_from, task.options_to) if choice == NOTHING else (choice, choice + 1)
    )
    booking.cost = 3 * NEVER
    for option in range(first, last):
        _try_option(decoder, operation, option)
    if booking.previous != NOTHING:
        decoder.bookings[np.uintp(booking.previous)].following = operation
    if booking.following != NOTHING:
        decoder.bookings[np.uintp(booking.following)].previous = operation
    else:
        decoder.last[np.uintp(booking.machine)] = operation
    if booking.setup:
        book(decoder, decoder.setup_needs[booking.machine], booking.setup_start, booking.setup_end)
    book(decoder, task, booking.start, booking.end)


@routine
def decode(decoder: Decoder, order: Ints, choice: Ints) -> None:
    """Book the running work, then the list. A choice of NOTHING becomes the cheapest option."""
    clear(decoder)
    for machine in range(len(decoder.last)):
        decoder.last[machine] = NOTHING
    running = decoder.running
    for position in range(-len(running), len(order)):
        operation = running[position] if position < 0 else order[position]
        _place(decoder, operation, choice[np.uintp(operation)])
        choice[np.uintp(operation)] = decoder.bookings[np.uintp(operation)].option
