"""The data of one run.

Where the plant has objects, the engine has tables of records and refers to a record by its row:
a `Task` for each operation, an `Activity` for each attempt, and so on. A route is one
number, a row of the shop's options. NOTHING is no row. Lists and heaps of unknown length are
chains through a field of their records, so that a run never allocates. The few pools that can still
run out set ``counters.overflow``, and the run is then made again with larger ones.

Kernels hand the whole `Run` on by reference, as one word.
"""

from typing import Any, NamedTuple

from simfactory.engine.factory_layout import ServicePlan, Stretch, Supply, Taker, Team, Terms, Way
from simfactory.model.arrays import Hours, Option, Order, Resource, Step
from simfactory.model.distribution import Floats
from simfactory.model.fates import Fate
from simfactory.model.records import Table
from simfactory.model.rules import RULES
from simfactory.model.trace import Ints

FIFO, SPT, EDD, ATC, CR, SLACK, LEAST_SETUP, SETUP_CR, GIVEN = range(len(RULES) + 1)
"""Positions in ``RULES``. Under GIVEN, each operation's key is that of its `Decision`."""
IDLE, SETTING_UP, WORKING, BLOCKED = range(4)
OUTSIDE, ON_MACHINE, BLOCKING, IN_OUTPUT, IN_INPUT, UNDER_WAY, AT_DOOR = range(7)
INPUT, OUTPUT = range(2)
"""Machine ``m`` has the stores ``2 * m + INPUT`` and ``2 * m + OUTPUT``."""
NOT_BLOCKED = -2
POOLS_FULL, OUT_OF_FAILURES = 1, 2

Key = tuple[float, float, float]
"""Minus the operation's priority, the rule's key, and what the rule breaks ties by."""


class Facts:
    """What holds for the whole run."""

    is_following: bool
    """Whether a plan decides. Otherwise a rule does."""
    is_timed: bool
    rule: int
    has_atc: bool
    wip_limit: int
    has_gate: bool
    """Whether jobs may have to stay outside: under a cap on work in progress, or same_order."""
    is_plain: bool
    """Whether a rule need not look beyond the operation on offer."""
    queues: int
    """How many serve the jobs in the plant. As many again, behind them, serve those outside."""
    same_order: bool
    allow_swap: bool
    has_transport: bool
    has_planned_travel: bool
    has_pins: bool
    """Whether any start is pinned, other than that of running work."""
    always_room: bool
    is_factory: bool
    """Whether `Terms` and `Way` hold anything."""
    is_scarce: bool
    """As ``Shop.has_scarce_supplies``."""
    keeps_turns: bool
    """Whether tools and materials go out in the order of the decisions' turns."""
    has_fates: bool
    draws_per_attempt: int
    is_sampled: bool
    beat: int
    """How often the conveyor of a paced line moves; NOTHING in a shop."""
    far_due: float
    """What a rule takes for the due date of a job without one."""


class Decision:
    """What the plan, or the search, has settled for an operation."""

    options_from: int
    options_to: int
    """The options left to it: all, one, or none if the plan leaves it out."""
    not_before: int
    setup_not_before: int
    key: float
    """Its row in a plan, or its key under GIVEN."""
    next_in_lane: int
    next_in_batch: int
    """Only the first of a batch is in a lane."""
    staffing: int
    turn: int
    remaining_work: int
    priority: float
    next_slot: int
    """If it is pinned: the option of the next slot that its machine keeps free."""
    has_own_release: bool
    is_running: bool


class Post:
    """How a machine chooses its work."""

    first_in_lane: int
    first_slot: int
    """The option of the first pinned operation for which it keeps time free."""
    rule: int
    queues_from: int
    queues_to: int
    own_queue: int
    """That of its initial family; see `Route`."""
    due_scale: float
    setup_scale: float


class Route:
    """What the engine adds to an option. A column is a place in the run's ``draws``, or NOTHING."""

    queue: int
    own_queue: int
    """For a family with the default changeover: a second queue, which counts while the machine is
    set up for that family."""
    log_ratio: float
    """The logarithm of its time over its job's weight, for ATC."""
    work_column: int
    lot_setup_column: int
    changeover_columns: int
    """Where ``draw_links`` has one for each listed changeover, and then one for the default."""
    travel_from: int
    travel_to: int
    """In ``draw_links``, sorted pairs of a machine that the part comes from and a column."""


class Activity:
    """A row of the trace."""

    batch: int
    machine: int
    arrival: int
    loaded: int
    setup_start: int
    setup_end: int
    setup_work: int
    start: int
    finish: int
    departure: int
    cleared: int
    unblocked_by: int
    """NOT_BLOCKED, unless its part blocked the machine."""
    option: int
    team: int
    turn: int
    """Its place among the starts."""
    previous: int
    """The row before it on its machine."""
    came_from: int
    """The row before it on its part."""
    covered_until: int
    """Until then, earlier lots run out on its machine."""


class Task:
    """The state of an operation."""

    part: int
    row: int
    """That of the attempt that is due, or else of the latest."""
    draws_from: int
    ended: int
    """When it last ended, or its lot passed it by. Before that it is NEVER."""
    next_in_batch: int
    release: int
    not_before: int
    unmet: int
    given: int
    """The option that a rule has settled on."""
    tentative: int
    """An option that a rule is weighing."""
    booking: int
    """Its place among the bookings."""
    next_booked: int
    shared_machine: int
    """For the first of a ``same_machine`` group, the machine that the group has."""
    lots_done: int
    feeds: bool
    has_given: bool
    stands_back: bool
    is_seen: bool


class Lot:
    """The state of a job."""

    release: int
    due: float
    weight: float
    """These two as a rule sees them, with what the jobs after it pass on."""
    left: int
    unmet: int
    undone: int
    """For an any-order job, how many operations are due. ``undone`` lists them at its own rows."""
    has_entered: bool
    is_weighed: bool
    """Whether it is in the batch that is being filled."""
    quantity: float
    covered_until: int
    opened_at: int
    """When the last of the jobs before it was complete."""
    passed_at: int
    """When it is complete if it is in no sample, and so has no work at all. Otherwise NOTHING."""


class Part:
    """A job's part is at the row of its first operation. So are further ones, where it has any."""

    place: int
    store: int
    routes_from: int
    routes_to: int
    """In ``open_routes``, where it has room for all its options."""
    version: int
    """Rises when its routes change, which makes older offers and requests lapse."""
    ready_since: int
    last: int
    origin: int
    left_at: int
    before: int
    behind: int
    """Its neighbours in a store, in the order of their coming; on a machine, only ``behind``."""


class Station:
    """The state of a machine."""

    state: int
    option: int
    """What it is doing, or is committed to do next."""
    operation: int
    last_in_batch: int
    crews_from: int
    crews_to: int
    """Those of the running setup or operation."""
    setup_due: int
    family: int
    own_queue: int
    latest: int
    """The row that it began last."""
    blocked_by: int
    """The first of the finished parts that are on it."""
    alarm: int
    work_left: int
    stretch: int
    """How much of the work left its next event completes."""
    hours: int
    can_stop: bool
    fails_by_clock: bool
    failures: int
    stops: int
    plans_from: int
    plans_to: int
    free_since: int
    up_since: int
    uptime: int
    next_in_lane: int
    first_booked: int
    last_booked: int
    promised: int
    promised_until: int
    promised_family: int
    """Its last booked operation, when that should end, and its family then."""
    line: int
    """Under same_order, the place in ``entered`` before which no job needs it any more."""
    passed_over_at: int
    is_contender: bool
    claim: int
    claim_priority: float
    claim_key: float
    claim_tie: float
    holder: int
    reached_from: int
    """These two serve the search for distinct machines."""
    capacity: int
    has_minimum: bool
    """Whether some batch has a least load here."""
    min_run: int
    owed: int
    """The lots that its ``min_run`` still asks for before another changeover."""
    recipe: int
    """That of the lot with which the run began."""
    run_out: int
    """How long the running operation goes on after its interval."""
    covered_until: int
    """When the last of its lots will have run out."""
    awaited: int
    """Under a plan, a heap of the rework to come."""
    is_interrupted: bool
    """Whether its work is done in stretches, which the remaining fields describe."""
    frees_crews: bool
    has_let_go: bool
    is_fed: bool
    feeds: bool
    length: int
    done: int
    lot: int
    lots: int
    last_stretch: int


class Store:
    capacity: int
    count: int
    first: int
    last: int
    waiting: int
    """A heap of requests."""
    freed_by: int
    is_listed: bool


class Queue:
    """Two heaps of offers. A rule whose keys do not depend on slack uses only the first."""

    with_slack: int
    urgent: int


class Offer:
    """A part's offer to a machine, or its request for a place: a node of a skew heap."""

    priority: float
    key: float
    tie: float
    operation: int
    option: int
    since: int
    version: int
    left: int
    right: int
    """Also chains the free nodes, the offers set aside, and those of a queue that is scanned."""
    twin: int
    """The same offer in its own family's queue, or the reverse."""
    is_outside: bool


class Event:
    time: int
    serial: int
    subject: int
    version: int
    """That of the part that is offered; for a machine's event, its kind."""


class Visit:
    """An option for a booking, with what is known of the time before it."""

    option: int
    free: int
    setup: int
    ready: int
    end: int


class Member:
    """An operation of the route or group that is being booked."""

    operation: int
    visit: int
    visits_to: int
    """The visit being tried, and the end of those that it has."""
    start: int
    end: int


class Stop:
    """A place on the path along which a ring is sought, with the move that is being tried."""

    place: int
    part: int
    step: int
    option: int
    target: int


class Counters:
    now: int
    serial: int
    overflow: int
    started: int
    finished: int
    intervals_ended: int
    ended: int
    """Operations and setups."""
    bookings: int
    in_plant: int
    blocked: int
    free_offer: int
    used_offers: int
    rows: int
    delivered: int
    may_run_short: int
    wait_excess: int
    short_loads: int
    """What batches lacked of their minimum, and runs of their ``min_run``."""
    events: int
    arrivals: int
    alert: int
    opened: int
    entered: int
    inputs_to_fill: int
    outputs_to_fill: int
    may_stay: int
    contenders: int
    passed_over: int
    added: int
    stretches: int
    """From ``events`` on, the lengths of the arrays with these names."""


class Run(NamedTuple):
    # The shop.
    options: Table[Option]
    steps: Table[Step]
    jobs: Table[Order]
    machines: Table[Resource]
    calendars: Table[Hours]
    travel: Ints
    sites: Ints
    links: Ints
    terms: Table[Terms]
    ways: Table[Way]
    teams: Table[Team]
    receipts: Ints
    """A row of time, supply and amount for each, and a last one that never comes."""
    # Who decides.
    facts: Facts
    decisions: Table[Decision]
    posts: Table[Post]
    routes: Table[Route]
    assemblies: Ints
    takers: Table[Taker]
    # The draws of this replication.
    draw_links: Ints
    draws: Ints
    drift: Ints
    """How far random arrivals move each job's dates."""
    uptimes: Ints
    repairs: Ints
    services: Ints
    """These three have a row for each machine, or for each plan of maintenance."""
    fates: Table[Fate]
    # The state.
    counters: Counters
    activities: Table[Activity]
    tasks: Table[Task]
    lots: Table[Lot]
    parts: Table[Part]
    stations: Table[Station]
    stores: Table[Store]
    queues: Table[Queue]
    offers: Table[Offer]
    events: Table[Event]
    arrivals: Table[Event]
    visits: Table[Visit]
    members: Table[Member]
    path: Table[Stop]
    supplies: Table[Supply]
    plans: Table[ServicePlan]
    stretches: Table[Stretch]
    stops: Ints
    """By machine and stop: its begin, its end, and whether it is for maintenance."""
    lot_times: Ints
    batch_queues: Ints
    short_runs: Ints
    """For each recipe, a heap of offers, and what its runs lacked since it was last done."""
    batch: Ints
    """Scratch with an item for each row: for a batch that is being filled, and for the summary."""
    added: Ints
    open_routes: Ints
    order: Ints
    finish_order: Ints
    interval_order: Ints
    """The rows that have run out, or still do, by the end of their interval."""
    undone: Ints
    due: Ints
    """The operations that have just become due."""
    alert: Ints
    opened: Ints
    entered: Ints
    inputs_to_fill: Ints
    outputs_to_fill: Ints
    may_stay: Ints
    contenders: Ints
    passed_over: Ints
    snapshot: Ints
    """A copy of one of the lists above, for going through it while it fills again."""
    last_tried: Ints
    reached: Ints
    marks: Ints
    """These three are scratch for bookings, distinct machines and rings."""


class Results(NamedTuple):
    """What is kept of each run; the arrays have a row for each."""

    entry: Ints
    completion: Ints
    waiting: Ints
    good: Floats
    machine_times: Ints
    critical_work: Ints
    """These two stay empty where nobody asks for them."""
    total_setup: Ints
    slip: Ints
    """The ticks by which jobs waited too long, groups ended apart, and pinned starts were late,
    and what batches and runs lacked of their minimum."""
    wait_excess: Ints


class State(NamedTuple):
    """The tables that a run must find fresh lie in one block of memory, which a copy resets."""

    memory: Ints
    blank: Ints


class Batch(NamedTuple):
    """The draws of some replications, with a row for each."""

    draws: Ints
    drift: Ints
    uptimes: Ints
    repairs: Ints
    services: Ints
    fates: Any
    """A table of `Fate` for each; empty in a shop without chances."""
