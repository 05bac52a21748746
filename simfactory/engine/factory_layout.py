"""The records of a run for waits, supplies, teams, maintenance and work in stretches."""


class Terms:
    """What an operation's `Step` leaves out: its wait, supplies, group and lot."""

    origin: int
    least: int
    most: int
    since: int
    takes_from: int
    takes_to: int
    gives_from: int
    gives_to: int
    claims_from: int
    claims_to: int
    group_from: int
    group_to: int
    """The operations that share its machine."""
    load: int
    quantity: float
    transfer_lots: int
    transfer_share: float
    lots_from: int
    has_wait: bool
    overlaps: bool
    has_chances: bool
    keeps_setup: bool


class Way:
    """What an `Option` leaves out."""

    fixed: int
    teams_from: int
    teams_to: int
    recipe: int
    """Numbers its pair of machine and family, where batches or a ``min_run`` go by that."""
    capacity: int
    minimum: int
    interval: int
    """0 if it has none."""
    run_out: int
    """What its planned time leaves after the interval."""


class Team:
    """All the crews that can do an operation together, and their hours on one machine."""

    staffing: int
    hours: int
    crews_from: int
    crews_to: int


class Supply:
    """The state of a crew or a material."""

    free: int
    unclaimed: int
    waiting: int
    """A heap of the operations that stand back for it."""
    next_taker: int
    is_added: bool
    is_freed: bool
    is_material: bool


class Taker:
    """An operation that draws on a supply. They are sorted by supply, and then by turn."""

    operation: int
    supply: int


class ServicePlan:
    """The state of a plan of maintenance."""

    every: int
    clock: int
    used: int
    due: int
    count: int


class Stretch:
    row: int
    begin: int
    end: int
    is_setup: bool
    hours: int
