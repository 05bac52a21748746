"""What happened in one run of the plant."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.model.distribution import Floats
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop

Ints = NDArray[np.int64]


STATES = ("working", "setup", "blocked", "down", "off_shift", "idle")
"""What a machine spends its time on."""
WORKING, SETUP, BLOCKED, DOWN, OFF_SHIFT, IDLE = range(len(STATES))


class Breakdown(NamedTuple):
    machine: int
    begin: int
    end: int


class Stretch(NamedTuple):
    """A period in which work went on, if it may let a crew go or run out of transfer lots.

    Such work has all its crews within its stretches, and between them only those that stay. A
    break or a repair lies within a stretch only if the work has no crew to let go.
    """

    row: int
    begin: int
    end: int
    is_setup: bool


class Wait(NamedTuple):
    """Why a row had not started when nothing could move any more."""

    machine: int
    other: int
    """A row that would have to start first, or NOTHING."""
    reason: Literal["order", "precedence", "blocked", "tool", "material", "turn", "held"]
    """``other`` is ahead on the machine, must end first, has its part on the machine, is next for
    the job that holds the tool, would make the material, or is planned to draw on either first.
    A job that a user's process holds back waits for no other row."""
    supply: int = NOTHING
    """The tool or material, numbered as in `Supplies`."""


@dataclass(frozen=True, eq=False)
class Trace:
    """A row for each activity: one attempt at one operation, on one machine.

    Row ``k`` is the first attempt at operation ``k``, and further attempts follow behind the last
    of those. The arrays hold an item for each row. Times are ticks, or NOTHING for what never
    happened.
    """

    shop: Shop
    """The shop as it was run: with random arrivals, its releases are the drawn ones."""
    order: Ints
    """The rows that started, in the order in which they did."""
    operation: Ints
    attempt: Ints
    """Counted from 0."""
    quantity: Floats
    """The units that it worked on."""
    good: Floats
    """Those of them that were not scrapped."""
    is_void: NDArray[np.bool_]
    """It was not to be done, and has no times: its lot was not sampled, or all scrapped before."""
    staffing: Ints
    """Which of the operation's staffings did it; NOTHING if it has no choice."""
    batch: Ints
    """The first row of those that shared its machine, start and end. Alone, it is its own."""
    machine: Ints
    arrival: Ints
    """The part reached the workstation: its input store, or the machine itself."""
    loaded: Ints
    """The part came onto the machine."""
    setup_start: Ints
    setup_end: Ints
    setup_work: Ints
    """The length of the setup without its pauses; 0 where there was none."""
    start: Ints
    finish: Ints
    departure: Ints
    """The part left the machine."""
    cleared: Ints
    """The part left the workstation: after ``departure`` if it stood in the output store."""
    unblocked_by: dict[int, int]
    """For a part that blocked its machine, the row whose start made room."""
    breakdowns: list[Breakdown]
    """All stops of machines, by machine and time."""
    maintenance: list[Breakdown]
    """Those of the stops that were for maintenance."""
    stretches: list[Stretch]
    """In the order in which they began."""
    waits: dict[int, Wait]
    """Empty unless the run came to a standstill."""
    end: int
    is_sampled: bool

    @property
    def is_finished(self) -> bool:
        return len(self.order) + int(self.is_void.sum()) == len(self.machine)

    def differences(self, other: "Trace") -> list[str]:
        """Name the records in which two runs differ. Why a run stood still is not one of them."""
        names = (each.name for each in fields(self) if each.name not in ("shop", "waits"))
        pairs = {name: (getattr(self, name), getattr(other, name)) for name in names}
        return [name for name, (ours, theirs) in pairs.items() if not np.array_equal(ours, theirs)]

    def as_plan(self) -> Plan:
        """Return the timed plan that repeats this run's first attempts."""
        shop, firsts = self.shop, slice(len(self.shop.operations))
        machine = np.where(self.start == NOTHING, NOTHING, self.machine)[firsts].tolist()
        setup_start = None
        # Only a setup that competes for a crew needs its time stated to be repeated.
        if any(each.setup_crews for each in shop.machines):
            setup_start = [
                time if time != NOTHING and shop.machines[m].setup_crews else None
                for time, m in zip(self.setup_start[firsts].tolist(), machine, strict=True)
            ]
        staffed = np.flatnonzero(self.staffing[firsts] != NOTHING)
        return Plan.timed(
            shop,
            machine,
            self.start[firsts].tolist(),
            rows=self.order[self.order < firsts.stop].tolist(),
            end=self.finish[firsts].tolist(),
            setup_start=setup_start,
            staffing=dict(zip(staffed.tolist(), self.staffing[staffed].tolist(), strict=True)),
        )


def stops_until(stops: Iterable[tuple[int, int, int, bool]], end: int) -> dict[str, Any]:
    """Return a trace's lists of stops, given each one's machine, period and if it is planned."""
    cut = [
        (Breakdown(m, begin, min(until, end)), is_planned) for m, begin, until, is_planned in stops
    ]
    kept = [(stop, is_planned) for stop, is_planned in cut if stop.begin < stop.end]
    maintenance = [stop for stop, is_planned in kept if is_planned]
    return {"breakdowns": [stop for stop, _ in kept], "maintenance": maintenance}


def first_attempts(shop: Shop) -> dict[str, Any]:
    """Return the columns that say what each row is, where every operation is done once, alone."""
    rows, sizes = np.arange(len(shop.operations)), [len(job.operations) for job in shop.jobs]
    quantity = np.repeat([float(job.listed.quantity) for job in shop.jobs], sizes)
    columns = {"operation": rows, "attempt": np.zeros_like(rows), "batch": rows}
    columns |= {"is_void": np.zeros(len(rows), bool), "staffing": np.full(len(rows), NOTHING)}
    return columns | {"quantity": quantity, "good": quantity}


def drawn_attempts(fates: Any) -> dict[str, Any]:
    """Return the same columns from one replication's table of `Fate`."""
    names = ("operation", "attempt", "quantity", "good", "is_void")
    return {name: fates[name][fates["operation"] != NOTHING] for name in names}
