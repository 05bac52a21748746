"""Batches in a strict candidate: operations with one key on one batch machine run together."""

import numpy as np

from simfactory.engine.policy import Policy
from simfactory.engine.running import Engine
from simfactory.model.distribution import Floats
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints


class Batches:
    def __init__(self, engine: Engine) -> None:
        shop, options = engine.shop, engine.arrays.options
        steps = shop.operations
        self._capacity = np.array([machine.capacity for machine in shop.machines])
        self._own_capacity = np.array([step.batch[0] if step.batch else 0 for step in steps])
        self._load = np.array([shop.jobs[step.job].load for step in steps])
        # Nothing joins a batch that is running at time 0.
        self._kind = np.array([NOTHING - 1 if step.is_running else step.family for step in steps])
        self._lot_setup = options["lot_setup"].copy()
        self.operations = np.unique(options["operation"][self._capacity[options["machine"]] > 0])
        """Those that a batch machine can do."""
        self.numbers = np.arange(len(steps))
        """For each operation, the number of its batch in the lanes that were set last."""

    def __bool__(self) -> bool:
        return bool(len(self.operations))

    def set_lanes(self, policy: Policy, key: Floats, option: Ints, machine: Ints) -> None:
        """Give the machines their orders and batches. A lot that does not fit runs alone."""
        lanes = np.lexsort((-self._lot_setup[option], key, machine))
        place, key, kind, load = machine[lanes], key[lanes], self._kind[lanes], self._load[lanes]
        rows, joins = np.arange(len(lanes)), np.zeros(len(lanes) + 1, bool)
        joins[1:-1] = (place[1:] == place[:-1]) & (key[1:] == key[:-1]) & (kind[1:] == kind[:-1])
        loaded = load.cumsum()
        before = (loaded - load)[np.maximum.accumulate(rows * ~joins[:-1])]
        joins[:-1] &= loaded - before <= self._room(lanes, place)
        leads = ~joins[:-1]
        policy.decisions["next_in_batch"][lanes[:-1]] = np.where(joins[1:-1], lanes[1:], NOTHING)
        policy.decisions["next_in_batch"][lanes[-1]] = NOTHING
        policy.set_lanes(lanes[leads], place[leads])
        self.numbers[lanes] = leads.cumsum()

    def _room(self, lots: Ints | int, machine: Ints | int) -> Ints:
        """Return the capacity of a lot's batch, which may be its operation's own."""
        own, usual = self._own_capacity[lots], self._capacity[machine]
        return np.where((own > 0) & (usual > 0), own, usual)

    def is_batched(self, machine: int) -> bool:
        return bool(self._capacity[machine])

    def alike(self, operation: int, machine: Ints) -> Ints:
        """Return the operations now on batch machines with which one could share a batch."""
        others = self.operations
        is_alike = (self._kind[others] == self._kind[operation]) & (others != operation)
        return np.asarray(others[is_alike & (self._capacity[machine[others]] > 0)])

    def members(self, operation: int, key: Floats, machine: Ints) -> list[int]:
        others = self.operations
        is_with = (key[others] == key[operation]) & (machine[others] == machine[operation])
        members: list[int] = others[is_with].tolist()
        return members

    def fit(self, lots: list[int], machine: int) -> bool:
        return bool(self._load[lots].sum() <= self._room(lots[0], machine))
