"""Crews. The state has for each the times from which its people are free, in ascending order."""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.trace import Ints


@inlined
def staffed_from(state: Ints, links: Ints, needs_from: int, needs_to: int, time: int) -> int:
    """Return the first instant from ``time`` on at which enough people are free."""
    for need in range(needs_from, needs_to, 3):
        time = max(time, state[links[need] + links[need + 2] - 1])
    return time


@routine
def employ(state: Ints, links: Ints, needs_from: int, needs_to: int, start: int, end: int) -> None:
    """Book the people who became free last, so that work listed later can still start earlier."""
    for need in range(needs_from, needs_to, 3):
        last, count = links[need] + links[need + 1] - 1, links[need + 2]
        person = last
        while state[person] > start:
            person -= 1
        # To keep the order, all who are free before the work ends move down over those booked.
        while person < last and state[person + 1] < end:
            person += 1
            state[person - count] = state[person]
        for taken in range(person - count + 1, person + 1):
            state[taken] = end
