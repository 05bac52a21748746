"""How many people of each crew are free over time.

A profile is a step function with a step only where work starts or ends, so fine ticks cost nothing.
Its last time is NEVER, and marks the end. Each value is a word with a field for each of several
crews, so that one subtraction checks or books them all. Unsigned indices spare the check for
negative ones.
"""

import numpy as np

from simfactory.compiled.calendars import span
from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.special.forward_backward.layout import Decoder, Needs, Task


@inlined
def clear(decoder: Decoder) -> None:
    for row in range(len(decoder.profiles)):
        decoder.profiles[row].steps = 2
        decoder.times[row, 0], decoder.times[row, 1] = 0, NEVER
        decoder.free[row, 0] = decoder.profiles[row].all_free


@inlined
def _first_room(decoder: Decoder, link: int, start: int, end: int, length: int) -> int:
    """Return ``start`` if the crews are free until ``end``, else the next gap of ``length``."""
    row, need = np.uintp(decoder.lists[link]), decoder.lists[link + 1]
    times, free, guards = decoder.times[row], decoder.free[row], decoder.profiles[row].guards
    step, width = 0, decoder.profiles[row].steps
    while width > 1:
        half = width >> 1
        step += half * (times[np.uintp(step + half)] <= start)
        width -= half
    while True:
        is_free = (free[np.uintp(step)] - need) & guards == guards
        step += 1
        time = times[np.uintp(step)]
        start = start if is_free else time
        end = end if is_free else time + length
        if time >= end:
            return start


@inlined
def earliest(
    decoder: Decoder, work: Task | Needs, hours: int, time: int, length: int, is_unbroken: bool
) -> tuple[int, int]:
    """Return the first start from ``time`` on that crews and calendar allow, and the end."""
    is_plain = hours == NOTHING and work.needs_to - work.needs_from == 2
    while True:
        start, end = span(decoder.calendars, decoder.links, hours, time, length, is_unbroken)
        time, link = start, work.needs_from
        while link < work.needs_to and time == start:
            time = _first_room(decoder, link, start, max(end, start + 1), max(length, 1))
            link += 2
        if time == start or is_plain:
            return time, end + time - start


@routine
def book(decoder: Decoder, work: Task | Needs, start: int, end: int) -> None:
    """Take the crews. Work of no length keeps them for a tick, since it too must find them free."""
    end = max(end, start + 1)
    for link in range(work.needs_from, work.needs_to, 2):
        row, need = np.uintp(decoder.lists[link]), decoder.lists[link + 1]
        times, free, profile = decoder.times[row], decoder.free[row], decoder.profiles[row]
        step = profile.steps - 1
        for time in (end, start):
            while times[np.uintp(step)] > time:
                step -= 1
            if times[np.uintp(step)] < time:
                for moved in range(profile.steps, step, -1):
                    times[np.uintp(moved)] = times[np.uintp(moved - 1)]
                    free[np.uintp(moved)] = free[np.uintp(moved - 1)]
                step, profile.steps = step + 1, profile.steps + 1
                times[np.uintp(step)] = time
        while times[np.uintp(step)] < end:
            free[np.uintp(step)] -= need
            step += 1
