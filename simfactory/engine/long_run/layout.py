"""The data of a long run.

A `Stream` is a listed job, which releases its copies one by one. Each becomes a `Lot`, which goes
through the `Step`s of its template. A step has a `Lane` for each `Centre` that can do it: a set of
equal machines with one queue. A lot that waits has an `Offer` in the queue of each lane. Each
machine also has a queue of its own, for a lot that must return to it or that it can have sooner
than the others. An unlimited machine is a station for each lot, behind the listed ones.

Records refer to each other by row, and NOTHING is no row. If a pool runs out, ``counters.overflow``
is set, and the run is made again with larger ones.
"""

from typing import Any, NamedTuple

from simfactory.engine import factory_layout
from simfactory.engine.layout import EDD, FIFO, SLACK, SPT, Event
from simfactory.model.arrays import Hours
from simfactory.model.distribution import Floats
from simfactory.model.ledger import Visit
from simfactory.model.records import Table
from simfactory.model.streams import Keys
from simfactory.model.trace import Ints

PURPOSES = ("work", "setup", "travel", "sample", "scrap", "rework")
FOR_WORK, FOR_SETUP, FOR_TRAVEL, FOR_SAMPLE, FOR_SCRAP, FOR_REWORK = range(len(PURPOSES))
FIXED_KEYS = (FIFO, SPT, EDD, SLACK)
"""The rules whose keys depend neither on the time nor on how a machine is set up."""
NO_TIME = 0
"""The row of the `Time` that is 0."""
OUT_OF_LOTS = 2
"""A value of ``overflow``, beside the engine's POOLS_FULL."""


class Time:
    """A duration: in ticks as planned, and if it has terms, their sum plus a constant, in units."""

    planned: int
    constant: float
    terms_from: int
    terms_to: int


class Term:
    """A multiple of a distribution. `draws` says what the three parameters are for each family."""

    factor: float
    family: int
    first: float
    second: float
    third: float
    values_from: int
    values_to: int


class Stream:
    steps_from: int
    steps_to: int
    begins_at: int
    """Its lots' first step, which is later than ``steps_from`` for work in progress."""
    done: int
    """The operations of its route that lie before ``steps_from``."""
    source: int
    key: int
    gap: int
    gap_key: int
    copies: int
    reserve: int
    """Of copies that all arrive at once, only so many wait as lots. The rest are just counted."""
    release: int
    """That of the next copy; NEVER after the last."""
    shift: int
    """How much later the next copy's dates are than the listed ones."""
    listed_release: int
    promise: int
    """The due date, else the deadline, else NEVER."""
    weight: float
    priority: float
    quantity: float
    made: int
    is_begun: bool
    is_running: bool


class Step:
    """An operation of a template. A *mark* is a column of the lot's row in ``marks``."""

    lanes_from: int
    lanes_to: int
    key: int
    boost: float
    """What a running ``max_wait`` adds to the priority."""
    probability: float
    scrap: float
    rework: float
    back_to: int
    origin: int
    least: int
    most: int
    since: int
    """These four are the `WaitLimits`."""
    pin: int
    crews_from: int
    crews_to: int
    ended_mark: int
    """For one that a wait counts from: 1 more than the time at which it ended, or 0."""
    attempt_mark: int
    """For one that rework repeats: how often it was done."""
    machine_mark: int
    """For a ``same_machine`` group: 1 more than its machine, or 0."""
    binds_until: int
    """The group's last step but one. A lot that begins after it has nothing to keep to."""


class Lane:
    """An operation at a centre. It repeats what a scan of a queue needs of the operation."""

    centre: int
    family: int
    remaining_work: int
    changeovers_from: int
    changeovers_to: int
    """Sorted pairs of a family before and a row of ``times``."""
    keeps_setup: bool
    is_unbroken: bool
    may_not_fit: bool
    """Whether it may be unable to begin while its machine is open."""
    work: int
    lot_setup: int
    """These two are rows of ``times``."""
    fixed: int
    interval: int
    """NEVER if it has none."""
    unbroken: int
    """How long a window must be for the work to begin in it."""
    hours: int
    load: int
    capacity: int
    minimum: int
    due_scale: float
    setup_scale: float


class Centre:
    machines_from: int
    machines_to: int
    listed: int
    """Its column in the ledger."""
    rule: int
    hours: int
    setup_hours: int
    crews_from: int
    crews_to: int
    default_setup: int
    uptime: int
    repair: int
    """These three are rows of ``times``."""
    min_run: int
    has_setups: bool
    has_changeovers: bool
    has_minimum: bool
    setup_needs_part: bool
    is_unlimited: bool


class Station:
    """The state of a machine. The fields down to ``frees_crews`` are those of the engine's."""

    state: int
    alarm: int
    work_left: int
    stretch: int
    hours: int
    up_since: int
    uptime: int
    free_since: int
    plans_from: int
    plans_to: int
    failures: int
    can_stop: bool
    fails_by_clock: bool
    frees_crews: bool
    is_contender: bool
    is_open: bool
    steady_until: int
    """Whether it can take work holds until then, if it takes none. Most alerts need no more."""
    centre: int
    family: int
    owed: int
    """The lots that its ``min_run`` still asks for."""
    setup_due: int
    run_out: int
    """How long the running lot goes on after its interval."""
    runs_out_until: int
    accounted_until: int
    """The ledger has its states up to here."""
    passed_over_at: int
    crews_from: int
    crews_to: int
    uptime_key: int
    repair_key: int
    claim: int
    claim_priority: float
    claim_key: float
    claim_tie: float


class ServicePlan(factory_layout.ServicePlan):
    """The engine's, with what it takes to draw each stop."""

    duration: int
    key: int


class Lot:
    stream: int
    """NOTHING while the row is free."""
    number: int
    """Which copy of its stream it is, from 0."""
    order: int
    """Its place among all jobs, were they spelt out. It breaks ties."""
    key: int
    step: int
    attempt: int
    priority: float
    due: float
    quantity: float
    """The units that scrap has left."""
    ready_since: int
    """When its last operation ended."""
    offers: int
    """How many it has made. They are at its own rows of ``offers``."""
    version: int
    """Rises when a machine takes it, so that offers still to come lapse."""
    lane: int
    machine: int
    """These two are NOTHING until a machine has taken it."""
    following: int
    """The next lot of its batch, or the next free row."""
    ready: int
    setup_start: int
    setup_end: int
    start: int
    release: int
    promise: int
    entry: int
    under_way: int
    has_entered: bool
    """Whether it is past the gate. It comes onto its first machine at ``entry``."""
    is_running: bool


class Offer:
    """A lot's place in a queue. Queues are chains, sorted by the keys, and then by ``order``."""

    priority: float
    order: int
    behind: int
    lane: int
    excluded: int
    """A machine of the centre that has the next offer in its own queue instead."""
    tried: int
    """The last choice in which it was set aside."""
    due: float
    work: float
    """These two give the critical ratio."""
    key: float
    family: int
    lot: int
    before: int
    since: int
    machine: int
    """The one that it is for, or NOTHING for all of the centre."""
    queue: int
    """NOTHING while it is in none."""
    weighed: int
    """The last filling of a batch in which it was looked at."""
    batch_priority: float
    batch_key: float
    batch_tie: float


class Queue:
    first: int
    last: int


class Counters:
    rule: int
    wip_limit: int
    far_due: float
    ticks_per_unit: float
    listed_machines: int
    offers_per_lot: int
    window_from: int
    window_to: int
    """Down to here, they hold for the whole run."""
    now: int
    period: int
    serial: int
    overflow: int
    progress: int
    """Rises whenever work starts or ends."""
    choices: int
    in_plant: int
    free_lot: int
    used_lots: int
    may_run_short: int
    events: int
    arrivals: int
    alert: int
    begun: int
    contenders: int
    passed_over: int
    visits: int
    """From ``events`` on, the lengths of the arrays with these names."""


class LongRun(NamedTuple):
    # The shop.
    steps: Table[Step]
    lanes: Table[Lane]
    centres: Table[Centre]
    times: Table[Time]
    terms: Table[Term]
    values: Floats
    """For empirical distributions: rows of a value, and the weight up to and with it."""
    travel: Ints
    """From each centre to each, a row of ``times``."""
    calendars: Table[Hours]
    links: Ints
    normal_quantile: Any
    gamma_quantile: Any
    # The state.
    counters: Counters
    purposes: Keys
    streams: Table[Stream]
    releases: Ints
    """A heap of the streams, by their next release."""
    stations: Table[Station]
    holder: Ints
    """For each station, the first lot of the work that it is committed to."""
    plans: Table[ServicePlan]
    free_crews: Ints
    lots: Table[Lot]
    marks: Ints
    offers: Table[Offer]
    queues: Table[Queue]
    """Two for each centre, and then for each station: for lots inside the plant, and outside."""
    events: Table[Event]
    arrivals: Table[Event]
    alert: Ints
    begun: Ints
    """The machines whose next event is at this very instant, which spares them the heap."""
    contenders: Ints
    passed_over: Ints
    scratch: Ints
    family_loads: Ints
    # What is kept.
    edges: Ints
    lot_sums: Floats
    machine_sums: Floats
    """The ledger's two tables, with their fields as a third axis."""
    visits: Table[Visit]
