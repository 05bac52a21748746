"""The records that the kernels share. Begin reading here.

A solution is a `Visit` for each operation, and the `order` of those that are in the schedule.
Each machine does its operations in that order. `graph` derives from it who waits for whom, and
`timing` starts everything as early as that allows.

A part keeps its machine until its next machine takes it, unless it is *parked* in the output store
or *stored* in the next input store. The plant gives a free input place to whichever part asks
first, so a solution must see to it that this is the part for which it is meant:

- in a store of one place, a stored part is ready no later than all that the machine does after it;
- in a *roomy* store, of two places or more, no part is ready before a place is free: see `places`.

Operations end later where that is needed. Then the plant may move a part sooner than the solution
says, but never later.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.lanes import WIDTH
from simfactory.compiled.rng import Rng
from simfactory.model.arrays import Hours, Option, Order, Resource, ShopArrays, Step
from simfactory.model.distribution import Floats
from simfactory.model.records import Table, aligned, table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import Criteria

Slacks = NDArray[np.float32]

FAR = np.float32(1e30)
"""The slack between two operations of which neither can delay the other."""

MOST_PARKED = 8
"""Further places of an output store are not counted on."""

_MOST_PLACES = 64
MOST_REMOVED = 4
_WIDEST_WINDOW = 1024
_MOST_NODES = 6000


class Visit:
    """An operation in a solution. A last row, of zero times, stands for NOTHING."""

    option: int
    """NOTHING while its job is not in the schedule."""
    machine: int
    is_stored: bool
    parking: int
    """Its place in the output store once it is done, or NOTHING."""

    previous: int
    next: int
    """Its neighbours in the job."""
    before: int
    after: int
    """Its neighbours on the machine."""
    position: int
    """In the order."""
    gate: int
    """If it is stored, the operation whose loading makes a place for it."""
    freed_by: int
    """The operation whose move lets the part before it leave the machine."""
    is_freed_by_loading: bool
    """Whether that is the moment at which ``freed_by`` is ``loaded``, and not ``taken``."""
    holds_up: int
    """The operation whose machine is not free until this one's part has gone."""
    ends_after: int
    """The operation whose end, or for a roomy store whose loading, this one's end must await."""
    back_arcs: int
    """The first of the arcs from here to earlier positions, or NOTHING."""
    rewinds: int

    is_called: bool
    """Whether the part stays at its last workstation until this machine is free for it."""
    travel: int
    setup: int
    setup_start: int
    setup_end: int
    taken: int
    """When the machine takes the part: as it is called, or else as it is loaded."""
    loaded: int
    start: int
    end: int
    pause: int
    """By how much closed hours put off ``taken``."""


class Node:
    """An operation of the job that is being inserted, in a gap of one of its machines.

    Node 0 stands for the job's entry. Fields that a `Visit` has too mean the same.
    """

    parent: int
    operation: int
    option: int
    before: int
    after: int
    is_stored: bool
    parking: int
    gate: int
    freed_by: int
    is_freed_by_loading: bool
    stays: bool
    """Whether the part is on this machine already."""
    rival: int
    """The operation that the parent must not end before."""
    held: int
    """The operation that waits until the part has left its last machine."""
    holds_up: int
    clearance: int
    """That operation can be taken this long after the part has gone."""
    travel: int
    setup: int
    leaves: int
    """When the part leaves its last workstation."""
    taken: int
    loaded: int
    start: int
    end: int
    shift: int
    """By how much the parent, or all of a no-wait job so far, must start later than it says."""
    setups: int
    """What the job has added to all setups so far."""
    waste: float
    sources_from: int
    sources_to: int
    targets_from: int
    targets_to: int
    """Ranges in ``arcs``: see `paths`."""


class Status:
    """The numbers of a walk that are not in an array."""

    placed: int
    """How many operations the order holds."""
    frozen: int
    """How many of the first of them are left alone for now."""
    excess: float
    value: float
    cost: float
    """What the search lowers: the value, a penalty for the excess, and a slope for plateaus."""
    makespan: int
    lateness: int
    kept_size: int
    kept_cost: float
    best_excess: float
    best_value: float
    best_cost: float
    back_arcs: int
    window_from: int
    window_to: int
    """The positions that ``between`` covers so far."""
    nodes: int
    arcs: int
    sources: int
    targets: int
    """How much of these arrays is in use."""
    expansions: int


class Settings(NamedTuple):
    may_swap: bool
    has_places: bool
    has_room: bool
    most_people: int
    """The most that one operation or setup needs."""
    most_rewinds: int
    mean_time: float
    prices: Floats
    """For each objective, its weight."""
    unit: float = 1.0
    """What it costs, roughly, to delay the work that follows a change by one tick."""
    slope: float = 0.0
    """What a tick of each job's end costs, beside the objective."""
    hottest: float = 1.0
    coldest: float = 1.0
    """The temperatures at the end of the order, and where it is frozen."""


class Walk(NamedTuple):
    """One thread's search."""

    options: Table[Option]
    steps: Table[Step]
    jobs: Table[Order]
    machines: Table[Resource]
    calendars: Table[Hours]
    travel: Ints
    links: Ints
    criteria: Criteria
    settings: Settings
    status: Table[Status]
    rng: Rng

    visits: Table[Visit]
    order: Ints
    kept_visits: Table[Visit]
    kept_order: Ints
    best_visits: Table[Visit]
    best_order: Ints
    first: Ints
    """Each machine's first operation."""
    last_frozen: Ints
    """Each machine's last frozen operation."""
    roomy: Ints
    """For each machine with a roomy input store its places, and 0 for any other."""
    holders: Ints
    """The operation whose part was given each of those places last."""
    cursor: Ints
    """For each machine, the operation at which the last search for a gap ended."""
    back_arcs: Ints
    """Rows of a target and the source's next back arc."""
    crews_from: Ints
    """Where each crew begins in ``people``."""
    people: Ints
    """Rows of when a person is free, and their last claim."""
    claims: Ints
    """Rows of a key and a claim."""
    staff: Ints
    """For each claim, the range in ``handovers`` of the claims from which its people come."""
    handovers: Ints
    completion: Ints
    scratch: Ints

    between: Slacks
    """``[v, u]``: how much position u may be delayed before it delays v. Both count in a window."""
    to_jobs: Slacks
    """``[u, column]``: how much position u may be delayed before that column of jobs costs more."""
    column_prices: Slacks
    nodes: Table[Node]
    overruns: Slacks
    """For each node, by how much it has used up the slack of each column."""
    arcs: Ints
    heap: Ints
    sources: Ints
    targets: Ints
    """The arcs of all nodes on the way to the one that is being expanded."""
    removed: Ints
    """Rows of a job that is to be inserted again, and when it began."""
    least_time: Ints
    work_after: Ints
    """For each operation: its time on its quickest machine, and that of the rest of its job."""


def roomy_places(shop: ShopArrays) -> Ints:
    places = shop.machines["input_store"]
    return np.where((places > 1) & (places < NEVER), np.minimum(places, _MOST_PLACES), 0)


def new_walk(shop: ShopArrays, criteria: Criteria, settings: Settings, rng: Rng) -> Walk:
    """Return a walk with no job in its schedule."""
    count, jobs, links = len(shop.steps), shop.jobs, len(shop.links)
    visits = table(
        Visit,
        count + 1,
        option=NOTHING,
        parking=NOTHING,
        gate=NOTHING,
        previous=np.arange(count + 1) - 1,
    )
    visits["next"] = np.arange(count + 1) + 1
    visits["previous"][jobs["steps_from"]] = visits["next"][jobs["steps_to"] - 1] = NOTHING
    visits["next"][count] = NOTHING
    least = np.minimum.reduceat(shop.options["time"], shop.steps["options_from"])
    longest = int((jobs["steps_to"] - jobs["steps_from"]).max())
    related = int((jobs["after_to"] - jobs["after_from"]).max())
    related += int((jobs["followers_to"] - jobs["followers_from"]).max())
    people = np.minimum(shop.crew_sizes, len(shop.machines) * settings.most_people)
    window = min(count, _WIDEST_WINDOW)
    nodes = _MOST_NODES + 20 * longest

    def ints(*shape: int) -> Ints:
        return aligned(shape, np.int64)

    return Walk(
        *(shop.options, shop.steps, jobs, shop.machines, shop.calendars.copy()),
        *(shop.travel, shop.links, criteria, settings),
        status=table(Status, 1, best_excess=np.inf),
        rng=rng,
        visits=visits,
        order=ints(count),
        kept_visits=visits.copy(),
        kept_order=ints(count),
        best_visits=visits.copy(),
        best_order=ints(count),
        first=ints(len(shop.machines)),
        last_frozen=ints(len(shop.machines)),
        roomy=roomy_places(shop),
        holders=ints(len(shop.machines), _MOST_PLACES),
        cursor=ints(len(shop.machines)),
        back_arcs=ints((4 + 2 * settings.most_people) * count + links, 2),
        crews_from=np.concatenate([[0], people.cumsum()]),
        people=ints(int(people.sum()), 2),
        claims=ints(2 * count, 2),
        staff=ints(2 * count, 2),
        handovers=ints(2 * count * settings.most_people),
        completion=ints(len(jobs)),
        scratch=ints(count + len(shop.machines) + MOST_PARKED),
        # Rows of an odd number of cache lines do not compete for the same place in the cache.
        between=aligned((window, (window // WIDTH + 2) * WIDTH + WIDTH // 2), np.float32),
        to_jobs=aligned((count, WIDTH), np.float32),
        column_prices=aligned((WIDTH,), np.float32),
        nodes=table(Node, nodes),
        overruns=aligned((nodes, WIDTH), np.float32),
        arcs=ints(nodes * (12 + 2 * related)),
        heap=ints(nodes + 1, 2),
        sources=ints(4 * longest + related + 8),
        targets=ints(4 * longest + related + 8, 3),
        removed=ints(MOST_REMOVED, 2),
        least_time=least,
        work_after=least.cumsum()[jobs["steps_to"][shop.steps["job"]] - 1] - least.cumsum(),
    )
