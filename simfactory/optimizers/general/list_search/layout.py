"""The data of the search: what the shop demands, a candidate's decisions, and its timetable.

A *chain* is a run of one job's operations that a longest wait or a held tool ties together, or
else a single operation. A candidate is a list of the chains, and a `Decision` for each operation.
Booking the chains in that order fills the timetable, and no booking ever moves an earlier one.

``bookings`` has a row for each operation, then one for the head of each machine's list, then one
for each tail. A batch is in its machine's list once, as the lot that opened it. Work that runs
at time 0 is in no chain: it is booked from the outset, and its machine's head lasts until it ends.
Bookings are undone in reverse order, so a changed list is booked again only from its first change.
"""

from typing import NamedTuple

from simfactory.model.arrays import Hours, Option, Order, Resource, Step
from simfactory.model.records import Table
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import Criteria


class Team:
    """One way to staff an operation on a machine, or a machine's setups."""

    staffing: int
    hours: int
    needs_from: int
    needs_to: int
    """Pairs of a crew and a number. Like all ranges in this module, they are in ``lists``."""


class Mode:
    """What an `Option` lacks."""

    teams_from: int
    teams_to: int
    site: int
    capacity: int
    minimum: int
    fixed: int
    """The part of the time that comes before the first transfer lot."""


class Demands:
    """Of an operation."""

    chain: int
    origin: int
    least_wait: int
    longest_wait: int
    since: int
    """These four are its `WaitLimits`."""
    partner: int
    """The earlier operation whose machine it must use, or NOTHING."""
    kind: int
    """Lots of one kind can share a batch: they agree in family, crews and hours."""
    load: int
    transfer_lots: int
    """In how many parts it can take over its lot. 1 unless it overlaps the operation before."""
    transfer_share: float
    old_machine: int
    old_start: int
    """Those of the schedule to stay close to, or NOTHING."""
    takes_from: int
    takes_to: int
    gives_from: int
    gives_to: int
    """Pairs of a supply and an amount: materials, and tools that were taken before time 0."""
    holds_from: int
    holds_to: int
    """For the holds that end with it: the crew, the number, and the operation that takes them."""


class Chain:
    first: int
    last: int
    job: int
    is_urgent: bool
    """Whether it leads to a fixed time, and so is booked ahead of its turn."""


class Decision:
    option: int
    """NOTHING leaves the machine to the booking."""
    not_before: int
    first_team: int
    """Of teams that would end at the same time, the first from here on does the work."""


class Booking:
    before: int
    after: int
    start: int
    end: int
    leaves: int
    """Work of no length keeps its machine and crews for a tick, so that starts give the order."""
    machine: int
    option: int
    team: int
    family: int
    lot_setup: int
    setup: int
    setup_start: int
    setup_end: int
    ready: int
    """When the part is there, or the last of a batch."""
    lead: int
    """The lot that opened its batch, which alone has the batch's setup and load. Else itself."""
    load: int
    is_rigid: bool
    """Whether another setup would make a no-wait part wait."""
    is_booked: bool


class Totals:
    booked: int
    logged: int
    """The lengths of ``stack`` and ``log``."""
    setup: int
    overdue: int
    """By how much pins and longest waits are missed."""
    underload: int
    """By how much batches fall short of their minimum."""
    price: float
    """For moving work from an earlier schedule."""


class Undo:
    operation: int
    recent: int


class Profile:
    """A supply's range in ``changes``, and its level after the last of them."""

    begin: int
    end: int
    final: int


class State:
    listed: int
    """How many chains of the list are booked."""
    effort: int
    """A count of the work done, in gaps tried."""
    time_weight: float
    setup_weight: float
    """In choosing a place: what a tick of work or of setup costs, against ending a tick later."""
    machine_price: float
    start_price: float
    """These two are those of a `Stability`."""
    mean_time: float
    underload_weight: float
    """The ticks by which a limit could as well be missed, for each unit that a batch lacks."""


class Timetable(NamedTuple):
    options: Table[Option]
    steps: Table[Step]
    jobs: Table[Order]
    machines: Table[Resource]
    travel: Ints
    links: Ints
    criteria: Criteria
    teams: Table[Team]
    """Those of each machine's setups come first."""
    modes: Table[Mode]
    demands: Table[Demands]
    chains: Table[Chain]
    lists: Ints
    # Each thread has its own copy of what follows.
    calendars: Table[Hours]
    order: Ints
    decisions: Table[Decision]
    bookings: Table[Booking]
    recent: Ints
    """For each machine, the booking from which the search for a gap sets out."""
    completion: Ints
    least_start: Ints
    least_end: Ints
    """For each operation, what the booking of its chain has learnt so far."""
    profiles: Table[Profile]
    changes: Ints
    """Rows of a time and the change of a supply's level then, earliest first."""
    totals: Table[Totals]
    """For each height of the stack, as they were then. The last row has those of now."""
    stack: Table[Undo]
    replaced: Table[Booking]
    """For each height of the stack, the other booking that was changed, as it was before."""
    log: Ints
    """Rows of a supply, a time and a change."""
    heights: Ints
    """For each place in the list, the height of the stack before it."""
    state: Table[State]


def copy_of(timetable: Timetable) -> Timetable:
    own = Timetable._fields[Timetable._fields.index("calendars") :]
    return timetable._replace(**{name: getattr(timetable, name).copy() for name in own})
