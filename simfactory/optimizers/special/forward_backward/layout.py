"""The tables that the decoder reads and writes, for a shop and for its mirror image in time."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from simfactory.model.arrays import Hours, Option, Order, Resource, arrays_of
from simfactory.model.availability import Availability
from simfactory.model.plan import predecessors
from simfactory.model.records import Links, Table, aligned, table
from simfactory.model.shop import NOTHING, CrewNeeds, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.heads import followers_of

_BITS_IN_A_WORD = 62
_MOST_CLOSURES = 2000


class Task:
    """An operation. Its ranges are in ``lists``."""

    job: int
    family: int
    release: int
    pin: int
    options_from: int
    options_to: int
    after_from: int
    after_to: int
    """The operations that end first, of any job."""
    needs_from: int
    needs_to: int
    """Pairs of a profile and a word with what it needs of that profile's crews."""
    is_unbroken: bool


class Needs:
    """What a machine's setups need, as for a `Task`."""

    needs_from: int
    needs_to: int


class Booking:
    """An operation's place in a schedule. Those of a machine form a linked list."""

    option: int
    machine: int
    setup: int
    setup_start: int
    """The start of the work, if there is no setup."""
    setup_end: int
    start: int
    end: int
    cost: int
    """Decides between machines, where the choice is left to the decoder."""
    previous: int
    following: int


class Profile:
    """Several crews, whose numbers of free people are packed into one word."""

    all_free: int
    guards: int
    """A bit above each crew's field, which a subtraction clears if too few are free."""
    steps: int


class Decoder(NamedTuple):
    """A shop in one direction of time, and the schedule that one thread is building in it.

    The fields from ``options`` to ``links`` are those of `ShopArrays`.
    """

    options: Table[Option]
    jobs: Table[Order]
    machines: Table[Resource]
    calendars: Table[Hours]
    travel: Ints
    links: Ints
    tasks: Table[Task]
    setup_needs: Table[Needs]
    lists: Ints
    running: Ints
    """The operations that run at time 0. They are booked first, and are in no solution's list."""
    bookings: Table[Booking]
    last: Ints
    """Each machine's last operation."""
    profiles: Table[Profile]
    times: Ints
    free: Ints
    """For each profile, a step function: from ``times[p, k]`` on, ``free[p, k]`` are free."""

    def for_another_thread(self) -> "Decoder":
        changing = ("calendars", "tasks", "bookings", "last", "profiles", "times", "free")
        return self._replace(**{name: _own_copy(getattr(self, name)) for name in changing})


def _own_copy(rows: Any) -> Any:
    made = aligned(rows.shape, rows.dtype)
    made[...] = rows
    return made


def arcs_of(shop: Shop) -> tuple[list[list[int]], list[list[int]]]:
    """Return each operation's direct predecessors, and its direct successors."""
    before = [
        [k - 1]
        if step.after and shop.jobs[step.job].routing == "sequence"
        else predecessors(shop, k)
        for k, step in enumerate(shop.operations)
    ]
    return before, followers_of(before)


def decoder_of(shop: Shop, after: Sequence[Sequence[int]], running: Sequence[int]) -> Decoder:
    arrays, lists, count = arrays_of(shop), Links(), len(shop.operations)
    places, profiles = _pack(shop)

    def needs(of_each: Iterable[CrewNeeds]) -> dict[str, list[int]]:
        return lists.ranges("needs", (_words(places, crews) for crews in of_each))

    kept = ("job", "family", "pin", "options_from", "options_to", "is_unbroken")
    tasks = table(
        Task,
        count,
        **{name: arrays.steps[name] for name in kept},
        release=shop.releases,
        **lists.ranges("after", after),
        **needs(step.crews for step in shop.operations),
    )
    setups = table(Needs, len(shop.machines), **needs(m.setup_crews for m in shop.machines))
    # A setup and an operation add up to two steps each, to the first step and the end mark.
    times, free = (aligned((len(profiles), 4 * count + 2), np.int64) for _ in range(2))
    return Decoder(
        *(arrays.options, arrays.jobs, arrays.machines, arrays.calendars, arrays.travel),
        *(arrays.links, tasks, setups, lists.array(), np.array(running, np.int64)),
        *(table(Booking, count), aligned((len(shop.machines),), np.int64), profiles, times, free),
    )


def _pack(shop: Shop) -> tuple[list[tuple[int, int]], Table[Profile]]:
    """Return each crew's profile and the lowest bit of its field, and the profiles."""
    places, used = [], _BITS_IN_A_WORD
    sizes, guards = list[int](), list[int]()
    for crew in shop.crews:
        width = crew.size.bit_length()
        if used + width >= _BITS_IN_A_WORD:
            sizes, guards, used = [*sizes, 0], [*guards, 0], 0
        places.append((len(sizes) - 1, used))
        sizes[-1] += crew.size << used
        guards[-1] += 1 << used + width
        used += width + 1
    return places, table(Profile, len(sizes), all_free=np.add(sizes, guards), guards=guards)


def _words(places: list[tuple[int, int]], crews: CrewNeeds) -> list[int]:
    words: dict[int, int] = {}
    for crew, need in crews:
        profile, bit = places[crew]
        words[profile] = words.get(profile, 0) + (need << bit)
    return [item for pair in words.items() for item in pair]


def mirrored(shop: Shop, horizon: int) -> Shop:
    """Return the shop with its machines, crews and ways as they are with time running backward.

    Time 0 is then ``horizon``. A backward schedule only suggests the order of a forward one, so the
    image need not be exact: a lot's setup stays ahead of its work, and far closures are left out.
    """
    images: dict[Availability | None, Availability | None] = {None: None}
    for hours in (*(m.availability for m in shop.machines), *(c.availability for c in shop.crews)):
        if hours and hours not in images:
            closures = islice(hours.closures(0, horizon), _MOST_CLOSURES)
            images[hours] = Availability(
                (horizon - end, horizon - begin) for begin, end in closures
            )
    machines = [
        replace(
            machine,
            availability=images[machine.availability],
            initial_family=NOTHING,
            setups={pair[::-1]: time for pair, time in machine.setups.items()},
            setup_needs_part=False,
        )
        for machine in shop.machines
    ]
    crews = [replace(crew, availability=images[crew.availability]) for crew in shop.crews]
    transport = {(to, source): time for (source, to), time in shop.transport.items()}
    return replace(shop, machines=machines, crews=crews, transport=transport)
