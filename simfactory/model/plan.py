"""A schedule as the engines read it: positions in place of ids, and ticks in place of units."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from simfactory.model.frozen import EMPTY
from simfactory.model.ordering import by_priority
from simfactory.model.recipes import family_after
from simfactory.model.shop import NOTHING, Shop


@dataclass(frozen=True, eq=False)
class Plan:
    """All fields but ``order`` are lists of plain ints with an item for each operation."""

    order: Sequence[int]
    """The scheduled operations. Each machine takes its own in this order."""
    machine: Sequence[int]
    """NOTHING for an operation that is left out."""
    start: Sequence[int] | None = None
    """None for a plan of orders alone. Otherwise ``order`` is sorted by it."""
    end: Sequence[int | None] | None = None
    setup_start: Sequence[int | None] | None = None
    batches: Mapping[int, Sequence[int]] = EMPTY
    """For the first operation of a batch, the others that share its machine, start and end.

    The first one's setup, crews and place in the order are those of the batch, so it is the one
    with the longest setup of its own. `timed` finds the batches itself.
    """
    staffing: Mapping[int, int] = EMPTY
    """Which of its ``staffings`` does an operation. Where this is silent, the plant chooses."""

    @classmethod
    def timed(
        cls,
        shop: Shop,
        machine: Sequence[int],
        start: Sequence[int],
        *,
        rows: Iterable[int] | None = None,
        end: Sequence[int | None] | None = None,
        setup_start: Sequence[int | None] | None = None,
        staffing: Mapping[int, int] = EMPTY,
    ) -> "Plan":
        """Return a plan ordered by time. ``rows`` settles ties; by default, positions do."""
        steps = shop.operations

        def moment(operation: int) -> int:
            # At one instant, operations of no length go before those that take time.
            return 2 * start[operation] + (steps[operation].times[machine[operation]] > 0)

        rows = range(len(steps)) if rows is None else rows
        if shop.has_instant_work:
            order = [
                operation
                for key, tied in groupby(sorted(rows, key=moment), moment)
                for operation in (tied if key % 2 else _predecessors_first(shop, list(tied)))
            ]
        else:
            order = sorted(rows, key=start.__getitem__)
        batches = batches_of(shop, order, machine, start) if shop.has_batches else EMPTY
        return cls(order, machine, start, end, setup_start, batches, staffing)

    def lanes(self, shop: Shop) -> list[list[int]]:
        """Return each machine's sequence of operations, with the first of a batch for all."""
        lanes: list[list[int]] = [[] for _ in shop.machines]
        machine = self.machine
        for operation in self.leading():
            lanes[machine[operation]].append(operation)
        return lanes

    def leaders(self) -> dict[int, int]:
        """Return for each operation that joins another's batch the first of that batch."""
        return {other: first for first, others in self.batches.items() for other in others}

    def leading(self) -> Sequence[int]:
        """Return the order without the operations that join another's batch."""
        others = self.leaders()
        return [k for k in self.order if k not in others] if others else self.order

    def setup_starts(self, shop: Shop) -> dict[int, int]:
        """Setups run as early as they can, but one that ties up a crew runs just in time."""
        starts = {k: time for k, time in enumerate(self.setup_start or ()) if time is not None}
        if self.start is None or not any(spec.setup_crews for spec in shop.machines):
            return starts
        for machine, (spec, lane) in enumerate(zip(shop.machines, self.lanes(shop), strict=True)):
            hours, family = shop.availability(machine, spec.setup_crews), spec.initial_family
            for operation in lane if spec.setup_crews else ():
                length = shop.setup_time(machine, family, operation)
                family, start = (
                    family_after(shop.operations[operation], family),
                    self.start[operation],
                )
                if length and operation not in starts:
                    latest = hours.latest_start(start, length) if hours else start - length
                    starts[operation] = latest
        return starts

    def is_complete(self) -> bool:
        return NOTHING not in self.machine


def batches_of(
    shop: Shop,
    order: Iterable[int],
    machine: Sequence[int],
    marks: Sequence[object] | Mapping[int, object],
) -> dict[int, list[int]]:
    """Return as `Plan.batches` the operations with one batch machine and one mark, such as a start.

    A lot cannot share a batch with itself, nor join one that is running at time 0.
    """
    steps, loads = shop.operations, dict[object, dict[int, int]]()
    for k in (k for k in order if shop.machines[machine[k]].capacity):
        mark = None if steps[k].is_running else (marks[k],)
        loads.setdefault((machine[k], mark), {}).setdefault(steps[k].job, k)
    groups = (
        led_by_setup(shop, [*own.values()], machine[min(own.values())]) for own in loads.values()
    )
    return {first: others for first, *others in groups if others}


def led_by_setup(shop: Shop, batch: list[int], machine: int) -> list[int]:
    """Return a batch with the first of its longest lot setups moved to the front."""
    first = max(batch, key=lambda k: (shop.operations[k].setups or {}).get(machine, 0))
    return [first, *(k for k in batch if k != first)]


def predecessors(shop: Shop, operation: int) -> list[int]:
    """Return what must end first: earlier operations of its job, else the end of earlier jobs."""
    step = shop.operations[operation]
    if step.after:
        return list(step.after)
    earlier = (k for job in shop.jobs[step.job].after for k in shop.jobs[job].operations)
    return [k for k in earlier if not shop.operations[k].followers]


def _predecessors_first(shop: Shop, tied: list[int]) -> list[int]:
    """Reorder instantaneous operations as little as precedence demands."""
    rank = {operation: position for position, operation in enumerate(tied)}
    followers: list[list[int]] = [[] for _ in tied]
    for position, operation in enumerate(tied):
        for earlier in predecessors(shop, operation):
            if earlier in rank:
                followers[rank[earlier]].append(position)
    return [tied[position] for position in by_priority(followers, range(len(tied)))]
