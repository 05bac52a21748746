"""Finite stores, counted so cautiously that the plant can keep every time.

A finished part gets a store place only if one is certain. Otherwise its next operation is timed at
once, so no part is ever left on a machine and no list can deadlock.

In the state, an output store has a slot for each place, with the time from which it is free. An
input store has the number of parts that are bound for it, the latest time at which one of them was
promised a place, and for each place the time at which the machine last took a part from it.
"""

from simfactory.compiled.routines import inlined
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.layout import UNLIMITED, Job, Run, Station, Timing

_BOUND, _PROMISED, _TAKEN = range(3)


@inlined
def needs_place(target: Station, job: Job, timing: Timing) -> bool:
    """Whether a part can be held up on its way to an operation."""
    return target.input_size != UNLIMITED and not (job.no_wait and timing.travel > 0)


@inlined
def _room_from(state: Ints, station: Station) -> int:
    bound = state[station.input + _BOUND]
    return state[station.input + _TAKEN + bound] if bound < station.input_size else NEVER


@inlined
def earliest_safe_end(state: Ints, target: Station) -> int:
    """Return from when a part can be finished without taking a place promised to another."""
    promised = state[target.input + _PROMISED]
    return min(_room_from(state, target), promised + (promised > 0))


@inlined
def store_part(run: Run, operation: int, station: Station, target: Station) -> None:
    """Put a finished part in the next input store or its own output store, whichever is first."""
    state, timing = run.state, run.times[operation]
    in_input = max(timing.end, _room_from(state, target))
    state[target.input + _BOUND] += 1
    in_output, place = timing.end if station.output_size == UNLIMITED else NEVER, 0
    for other in range(station.output, station.output + station.output_size):
        if state[other] < in_output:
            in_output, place = state[other], other
    in_output = max(timing.end, in_output)
    timing.stored = min(in_input, in_output)
    timing.is_blocked = timing.stored == NEVER
    timing.place = place if in_output < in_input else NOTHING
    if timing.place > 0:
        state[place] = NEVER
    elif in_input <= in_output and not timing.is_blocked:
        state[target.input + _PROMISED] = max(state[target.input + _PROMISED], in_input, 1)
    state[timing.machine] = timing.stored


@inlined
def leaves_at(run: Run, source: int, wanted: int) -> int:
    """Return when a part leaves its last workstation, if the next one wants it at ``wanted``."""
    timing = run.times[source]
    entry = timing.stored if timing.place == NOTHING else NEVER
    return max(timing.end, min(entry, wanted))


@inlined
def take_part(
    run: Run, source: int, origin: Station, target: Station, left: int, loaded: int
) -> None:
    """Free the places of a part that has come onto its next machine."""
    state, timing = run.state, run.times[source]
    if state[origin.latest] == source:
        state[timing.machine] = min(state[timing.machine], left)
    if timing.place > 0:
        state[timing.place] = max(left, timing.stored)
    state[target.input + _BOUND] -= 1
    taken = target.input + _TAKEN
    for place in range(taken, taken + target.input_size):
        state[place] = state[place + 1] if place + 1 < taken + target.input_size else loaded
