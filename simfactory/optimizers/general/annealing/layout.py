"""The records and tuples that the kernels share.

Tables of records keep the tuples short, which makes both calls and compilation cheap.
"""

from typing import NamedTuple

from simfactory.compiled.rng import Rng
from simfactory.model.arrays import Hours
from simfactory.model.distribution import Floats
from simfactory.model.records import Table
from simfactory.model.trace import Ints

UNLIMITED = -1
ROW_BITS = 32
MAKESPAN, TOTAL_COMPLETION, MAX_LATENESS, TOTAL_TARDINESS, TARDY_JOBS, TOTAL_SETUP = range(6)
"""Positions in ``OBJECTIVES``."""


class Option:
    """An operation on one of its machines."""

    machine: int
    length: int
    family: int
    key: int
    """What it leaves the machine set up for: its row in ``links``, and above that its family."""
    column: int
    twin: int
    """Its own key, if the matrix does not tell its family from others."""
    lot_setup: int
    """The setup that it has whatever went before."""
    needs_part: int
    price: float
    operation: int
    hours: int
    batch: int
    """One number for all options of a family on a machine."""


class Step:
    """An operation. The list holds leaders, each of which brings the members of its unit."""

    release: int
    source: int
    """The operation from which its part comes, where that is fixed."""
    waits: int
    """Where ``links`` has others that must end first, up to a NOTHING; 0 if there are none."""
    onward: int
    job: int
    options_from: int
    options_to: int
    leader: int
    next_member: int
    rank: int
    """Its place in its unit."""
    earlier_from: int
    earlier_to: int
    later_from: int
    later_to: int
    """``links``: for a leader, the leaders that must be listed before it, and after it."""
    exclusive_from: int
    exclusive_to: int
    apart_from: int
    apart_to: int
    """``links``: operations that may not share its machine."""
    crews_from: int
    crews_to: int
    """``links``: triples of a crew's place in the state, its size and the need."""
    block: int
    """The first member of its no-wait route or synchronized group."""
    closes_block: bool
    is_unbroken: bool
    is_pinned: bool
    """Whether it must start at its release."""
    home: int
    reference: int
    """The machine and the start from which it costs to move."""


class Order:
    """A job."""

    first: int
    last: int
    final: int
    """The operation that is charged with the job's end."""
    due: int
    deadline: int
    weight: float
    progress: int
    """Without a fixed route, where the state has its count, its end and its last operation."""
    is_any_order: bool
    no_wait: bool


class Station:
    """A machine. The state has its stores at ``input`` and ``output``, its work at ``latest``."""

    setup_hours: int
    crews_from: int
    crews_to: int
    input: int
    input_size: int
    output: int
    output_size: int
    latest: int


class Facts:
    """What holds for the whole shop."""

    machines: int
    running_jobs: int
    objective: int
    travel_stride: int
    crews_from: int
    crews_to: int
    """The crews' people in the state."""
    is_plain: bool
    """Whether the short timing loop covers it."""
    is_rigid: bool
    """Whether it has units or finite stores, so that the list cannot be sorted by time."""
    is_memoryless: bool
    """Whether the state alone decides how the rest of the list is timed."""
    has_stores: bool
    has_setups: bool
    mean_length: float
    setup_price: float
    overdue_price: float
    machine_price: float
    start_price: float
    job_price: float
    """What a tick costs at the end of a job that counts, before the job's own weight."""
    peak_price: float


class Model(NamedTuple):
    facts: Facts
    steps: Table[Step]
    options: Table[Option]
    jobs: Table[Order]
    stations: Table[Station]
    links: Ints
    travel: Ints


class Timing:
    """An operation in the schedule. A last row of zeros serves as the source NOTHING.

    The fields up to ``weight`` serve the short loop. They repeat the step and the chosen option,
    because looking those up would make the loop three times slower.
    """

    machine: int
    source: int
    """With the last row's own number for NOTHING."""
    travel: int
    release: int
    column: int
    key: int
    twin: int
    lot_setup: int
    needs_part: int
    length: int
    end: int
    start: int
    setup: int
    option_price: float
    alarm: int
    """An end past this may set the peak, miss a deadline or make the job tardy."""
    waits: int
    """As in the step."""
    due: float
    weight: float
    """What each tick costs that it ends after ``due``."""
    is_pulled: bool
    """Whether its part had no place, so that the next operation was timed with it."""
    deadline: float
    setup_start: int
    arrival: int
    delay: int
    """The earliest start that keeps its block together."""
    stored: int
    """When its finished part has a place in a store."""
    place: int
    """That place in the state, if it is in the output store."""


class Solution(NamedTuple):
    order: Ints
    choice: Ints
    """Each operation's option."""
    hold: Ints
    """Each operation's earliest start by choice: 0, or its reference."""


class Run(NamedTuple):
    """A solution as it is timed.

    The state holds when each machine is free, then the key of its last work, the count of timed
    operations and of broken blocks and pins, and whatever crews, jobs and stores need.
    """

    order: Ints
    choice: Ints
    hold: Ints
    position: Ints
    times: Table[Timing]
    state: Ints
    saved_state: Ints
    timed: Ints
    """The operations in the order of their timing. The short loop does not fill it."""
    calendars: Table[Hours]


class Edit:
    """The window, and what a move has changed in it."""

    first: int
    last: int
    low: int
    high: int
    changes: int


class Editor(NamedTuple):
    edit: Edit
    rng: Rng
    kept_order: Ints
    undo: Ints
    """Triples of an operation, its old option and its old hold."""
    marked: Ints
    carried: Ints
    batch: Ints


class Frontier:
    """What it costs when a machine leaves the window later."""

    next_option: int
    reference: int
    price: float


class Score:
    """Lower is better, field by field."""

    fault: float
    """Ticks past deadlines, and far more for each broken block or pin."""
    value: float
    tie: float


class Control:
    stride: int
    """Positions between checkpoints."""
    cursor: int
    stale_from: int
    """From this position on, the times are those of a rejected move."""
    energy: float
    temperature: float
    acceptance: float
    hottest: float
    crew_price: float
    is_whole: bool


class Chain(NamedTuple):
    """One thread's walk."""

    control: Control
    frontier: Table[Frontier]
    prices: Floats
    """What a tick's delay of each operation is estimated to cost."""
    is_critical: Ints
    states: Ints
    costs: Floats
    """At each checkpoint, the cost and the peak so far."""
    score: Score
    best_score: Score
    best: Ints
    """The three rows of the best solution."""
