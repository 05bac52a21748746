"""Under a rule, keeps machines free for the operations whose start is pinned."""

from collections import deque
from collections.abc import Sequence

from simfactory.model.pins import reserved_slots
from simfactory.model.recipes import family_after
from simfactory.model.shop import NOTHING, Shop
from simfactory.plant.lookahead import Visit, earliest_start, freed_at
from simfactory.plant.workstation import Workstation


class Slots:
    def __init__(self, shop: Shop, given: Sequence[int]) -> None:
        """``given`` is kept up to date with each operation's machine."""
        self._shop = shop
        self._given = given
        self._slots = [deque(lane) for lane in reserved_slots(shop)]
        self._has_slots = [bool(lane) for lane in self._slots]

    def clear_from(self, station: Workstation, operation: int, now: int) -> int:
        """Return 0 if the machine may take an operation now, and otherwise when to ask again.

        Until its next pinned start, a machine takes only work that leaves time for that setup.
        The pinned operation itself is taken just in time. Once missed, a pin holds nothing up.
        """
        shop, machine = self._shop, station.index
        slots, step = self._slots[machine], shop.operations[operation]
        while slots and (slots[0].start < now or self._given[slots[0].operation] != NOTHING):
            slots.popleft()
        setup = shop.setup_time(machine, station.family, operation)
        hours = shop.availability(machine, station.spec.setup_crews)
        if slots and slots[0].operation == operation:
            return hours.latest_start(step.pin, setup) if hours and setup else step.pin - setup
        if step.pin >= now:
            return step.pin + 1
        if not slots:
            return 0
        start = earliest_start(shop, Visit(operation, machine, now, setup, now))
        end = freed_at(shop, operation, machine, start)
        if setup := shop.setup_time(
            machine, family_after(step, station.family), slots[0].operation
        ):
            end = hours.finish(end, setup) if hours else end + setup
        return 0 if end <= slots[0].start else slots[0].start + 1

    def may_join(self, operation: int, first: int, machine: int, now: int) -> bool:
        """Whether a lot can join a batch. A longer one could run into the next pinned start."""
        step, lead = self._shop.operations[operation], self._shop.operations[first]
        is_short = step.times[machine] <= lead.times[machine] or not self._has_slots[machine]
        return (step.pin < now and is_short) or step.pin == lead.pin != NOTHING
