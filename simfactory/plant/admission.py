"""Keeps a dispatcher's choices within the scenario's rules on whole jobs."""

from collections import Counter, deque
from collections.abc import Mapping

from simfactory.model.matching import distinct_machines
from simfactory.model.shop import NOTHING, Shop


class Admission:
    """Knows which machine each operation was given, and which choices are still allowed."""

    def __init__(self, shop: Shop) -> None:
        self.machine = [NOTHING] * len(shop.operations)
        self.entered: dict[int, None] = {}
        """The jobs of which an operation has a machine, in the order in which they got one."""
        self.same_order = shop.scenario.same_order
        self._shop = shop
        self._shared: dict[int, int] = {}
        """The machine of each ``same_machine`` group that has one, by its first operation."""
        self._lines: list[deque[int]] = [deque() for _ in shop.machines]
        self._open_choices: Counter[tuple[int, int]] = Counter()

    def record(self, operation: int, machine: int) -> None:
        shop, step = self._shop, self._shop.operations[operation]
        self.machine[operation] = machine
        if step.same_machine:
            self._shared[step.same_machine[0]] = machine
        if self.same_order:
            if step.job not in self.entered:
                choices = [
                    m for k in shop.jobs[step.job].operations for m in shop.operations[k].times
                ]
                self._open_choices.update((step.job, choice) for choice in choices)
                for choice in set(choices):
                    self._lines[choice].append(step.job)
            self._open_choices.subtract((step.job, choice) for choice in step.times)
        self.entered[step.job] = None

    def first_in_line(self, machine: int) -> int:
        """Under ``same_order``, return the earliest job to enter that may yet need the machine."""
        line = self._lines[machine]
        while line and not self._open_choices[line[0], machine]:
            del self._open_choices[line.popleft(), machine]
        return line[0] if line else NOTHING

    def keeps_order(self, operation: int, machine: int) -> bool:
        job = self._shop.operations[operation].job
        return not self.same_order or self.first_in_line(machine) in (job, NOTHING)

    def allows(self, chosen: Mapping[int, int]) -> bool:
        """Whether these choices for one job keep to ``same_machine`` and ``distinct_machines``."""
        shop = self._shop
        for operation, machine in chosen.items():
            if group := shop.operations[operation].same_machine:
                others = (chosen.get(k, self._shared.get(group[0], machine)) for k in group)
                if any(other != machine for other in others):
                    return False
        job = shop.jobs[shop.operations[next(iter(chosen))].job]
        if not job.distinct_machines:
            return True
        fixed = {k: chosen.get(k, self.machine[k]) for k in job.operations}
        choices = {
            k: [*shop.operations[k].times] if m == NOTHING else [m] for k, m in fixed.items()
        }
        return distinct_machines(choices) is not None
