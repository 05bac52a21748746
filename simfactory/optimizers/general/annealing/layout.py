"""The records and tuples that the kernels share.

`Model` is the shop, which never changes. Each thread has a `Run` (a solution with its times), an
`Editor` (to undo a move) and a `Chain` (the temperature, checkpoints and best solution).

The decoder's *state* is one array, so that a checkpoint is one copy. It begins with the time at
which each machine is free, and then each machine's setup state. A field called a *slot* is the
index of something further on in it. ``links`` holds all lists of varying length, and the setup
matrices. A machine's *setup state* is the index there of the matrix row for the family that it
last worked on. Families that the matrix does not name share a row, and differ above ``ROW_BITS``.
"""

from typing import NamedTuple

from simfactory.compiled.rng import Rng
from simfactory.model.arrays import Hours, Order
from simfactory.model.distribution import Floats
from simfactory.model.records import Table
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import Criteria

UNLIMITED = -1
ROW_BITS = 32
MIXED = -1
"""In place of an objective's position, where the cost has terms of several."""
DONE, ENDED, LATEST = range(3)
"""From a job's ``progress`` slot on: its operations timed, their last end, and the latest one."""


class Option:
    """An operation on one of its machines."""

    operation: int
    machine: int
    time: int
    lot_setup: int
    hours: int
    family: int
    setup_state: int  # The one in which it leaves the machine.
    setup_column: int  # Its family's column in the machine's setup matrix.
    no_setup_after: int  # Where its family shares a row, the state that means the same family.
    needs_part: int  # 1 if the setup cannot begin before the part is there.
    cost: float  # Of choosing this machine.
    campaign: int  # One number for all options of a family on a machine.
    reserved: int  # Where `links` lists it as pinned work, or 0: see `placing._pass_pins`.
    on_time: int  # Under earliness, the start from which a job's last operation ends when due.


class Step:
    """An operation. The list holds only the leader of each unit: see `units`."""

    job: int
    release: int
    source: int  # The operation before it on its part's route, where that is fixed.
    onward: int  # The one after it.
    also_after: int  # Where `links` has its other predecessors, up to a NOTHING. 0 for none.
    options_from: int
    options_to: int
    leader: int
    next_member: int
    unit_index: int  # Its place in its unit.
    earlier_from: int  # For a leader, the leaders that must be listed before it.
    earlier_to: int
    later_from: int  # And those that must be listed after it.
    later_to: int
    exclusive_from: int  # Operations that may not run while it does.
    exclusive_to: int
    distinct_from: int  # Operations that may not share its machine.
    distinct_to: int
    crews_from: int  # Triples of a crew's slot, its size and the number needed.
    crews_to: int
    block: int  # The first member of its no-wait route or synchronized group.
    closes_block: bool
    is_unbroken: bool
    is_running: bool
    pin: int
    latest_end: int  # If it ends later, a pin that it leads to is missed.
    reference_machine: int  # These two are those of `Stability`.
    reference_start: int


class Job:
    first: int  # Its operations are those from `first` up to and including `last`.
    last: int
    final: int  # The operation whose `Timing` holds what the job's end costs.
    due: int
    deadline: int
    weight: float
    progress: int  # A slot, for a job without a fixed route.
    is_any_order: bool
    no_wait: bool


class Station:
    """A machine and its stores."""

    setup_hours: int
    crews_from: int  # Those of its setups.
    crews_to: int
    input: int  # A slot, as `output` is: see `stores`.
    input_size: int
    output: int
    output_size: int
    latest: int  # The slot of the operation that it did last.
    next_pin: int  # The slot that says where `links` has its next pinned work, or 0 if it has none.


class Facts:
    """What holds for the whole shop."""

    machines: int
    running_jobs: int
    objective: int
    travel_stride: int  # The length of a row of `travel`, or 0 without transport.
    timed_slot: int  # Counts the operations that are timed.
    broken_slot: int  # Counts the blocks that came apart, and the pins that were missed.
    crews_from: int  # The slots of all crews' people.
    crews_to: int
    is_simple: bool  # Only machines and predecessors hold work up.
    is_parallel: bool  # Only machines do, so the state alone decides all later times.
    is_rigid: bool  # It has units or finite stores, so sorting the list would change the times.
    has_stores: bool
    has_setups: bool
    counts_earliness: bool
    has_pins: bool
    mean_time: float  # Of an operation. It scales every constant that is a time.
    setup_weight: float  # From here on, the weights of the cost's terms. Most are for a tick.
    job_weight: float  # Of a job's end, before the job's own weight.
    peak_weight: float  # Of the greatest lateness or completion.
    deadline_penalty: float
    machine_penalty: float  # These two are those of `Stability`.
    start_penalty: float
    completion_weight: float  # The rest are the weights of a `MIXED` cost.
    tardiness_weight: float
    earliness_weight: float
    tardy_weight: float
    makespan_weight: float
    lateness_weight: float


class Model(NamedTuple):
    facts: Facts
    steps: Table[Step]
    options: Table[Option]
    jobs: Table[Job]
    stations: Table[Station]
    links: Ints
    travel: Ints
    orders: Table[Order]
    criteria: Criteria


class Timing:
    """An operation in the schedule. An extra last row, which ends at 0, stands for no operation.

    It repeats fields of the step and the chosen option, because looking those up would make
    `decode_simple` three times slower.
    """

    machine: int
    source: int  # Never negative: NOTHING is given as the number of the last row.
    travel: int
    release: int
    setup_column: int
    setup_state: int
    no_setup_after: int
    lot_setup: int
    needs_part: int
    time: int
    end: int
    start: int
    setup: int
    option_cost: float
    penalty_after: int  # A later end may raise the peak, miss a deadline or make the job tardy.
    also_after: int
    due: float
    weight: float  # What each tick costs that it ends after `due`.
    is_blocked: bool  # Its part found no store, so the next operation was timed along with it.
    deadline: float
    setup_start: int
    arrival: int
    delay: int  # The earliest start that keeps its block together.
    stored: int  # When its finished part gets a place in a store.
    place: int  # The slot of that place, if it is in the output store.
    free_before: int  # For pinned work that others have passed: its machine's state before it.
    setup_state_before: int


class Solution(NamedTuple):
    order: Ints
    choice: Ints  # Each operation's option.
    hold: Ints  # An operation does not start before this plus its option's `on_time`.


class Run(NamedTuple):
    """A solution, and the decoder's work on it."""

    order: Ints
    choice: Ints
    hold: Ints
    position: Ints  # Of each leader in `order`.
    times: Table[Timing]
    state: Ints
    saved_state: Ints  # From before the block that is being timed.
    timed: Ints  # The operations in the order of their timing, unless the shop is simple.
    calendars: Table[Hours]


class Window:
    first: int  # Moves stay within the positions from `first` up to `last`.
    last: int
    low: int  # The move on trial has touched those from `low` up to and including `high`.
    high: int
    changes: int  # Its entries in `undo`.


class Editor(NamedTuple):
    window: Window
    rng: Rng
    kept_order: Ints  # The list before the move on trial.
    undo: Ints  # Triples of an operation, its old option and its old hold.
    marked: Ints  # This and the rest are scratch space.
    carried: Ints
    campaign: Ints


class Boundary:
    """A machine at the end of the window."""

    next_option: int  # Its first work after the window.
    ready: int  # When it was set up for that work, as the window was opened.
    marginal_cost: float  # Of each tick by which it is ready later.


class Score:
    """What decides the best solution. Lower is better, field by field."""

    violation: float  # The excess over deadlines and caps, and far more for a broken block or pin.
    value: float  # The objective, plus the penalty of `Stability`.
    tie_break: float


class Control:
    stride: int  # Positions between checkpoints.
    cursor: int  # The position of the last move.
    stale_from: int  # From this position on, the times are those of a rejected move.
    cost: float  # Of the current solution's window.
    temperature: float
    acceptance: float  # The share of worsening moves that the temperature is steered to.
    max_temperature: float
    crew_cost: float  # The marginal cost of a crew's member who leaves the window later.
    is_whole: bool  # Whether the window is the whole list.
    endings: int  # How many jobs end in the window.
    makespan_level: int  # Under a `MIXED` cost, a job that ends after these counts towards a peak.
    lateness_level: int


class Chain(NamedTuple):
    """One thread's Markov chain."""

    control: Control
    boundaries: Table[Boundary]
    marginal_costs: Floats  # Of a tick's delay, for each operation.
    is_critical: Ints
    states: Ints  # The decoder's state at each checkpoint.
    costs: Floats  # The cost and the peak up to each checkpoint.
    score: Score
    best_score: Score
    best: Ints  # The best `Solution` so far, as three rows.
    ends: Ints  # Of each job, as last scored.
    ending: Ints  # The jobs that end in the window.
