"""Under a rule, keeps jobs outside the plant: for a cap on work in progress, or ``same_order``."""

from simfactory.plant.backlog import Backlog
from simfactory.plant.rules import Offer, Priorities, Queue


class Gate:
    """Jobs that may have to stay outside queue apart, or every choice would sift through them."""

    def __init__(self, priorities: Priorities, backlog: Backlog, wip_limit: int | None) -> None:
        self.queues = [priorities.queue(m) for m in range(len(priorities.shop.machines))]
        self.inside: list[int] = []
        """The jobs that have entered. Those that are complete drop out in `has_room`."""
        self._backlog = backlog
        self._wip_limit = wip_limit

    def has_room(self, entrants: int = 0) -> bool:
        """Whether one more job may enter, beyond so many that are about to."""
        if self._wip_limit is None:
            return True
        self.inside = [job for job in self.inside if self._backlog.left[job]]
        return len(self.inside) + entrants < self._wip_limit

    def pop(self, inside: Queue, machine: int, now: int, family: int) -> tuple[Queue, Offer | None]:
        """Return the best offer from inside the plant or, while there is room, from outside."""
        outside = self.queues[machine]
        best = inside.pop(now, family)
        entrant = outside.pop(now, family) if self.has_room() else None
        if best is None or entrant is None:
            return (inside, best) if best else (outside, entrant)
        (winner, queue), (loser, back) = sorted(
            [(best, inside), (entrant, outside)], key=lambda pair: pair[0][:2]
        )
        back.push(loser[1], loser[4], loser[3])
        return queue, winner
