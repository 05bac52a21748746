"""A serial line as arrays: one machine at each stage, which every job visits."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop, ShopMachine
from simfactory.model.trace import Ints
from simfactory.optimizers.common.setup_matrix import setup_matrix


class Serial(NamedTuple):
    """Machines are numbered in the direction of flow."""

    time: Ints
    """By job and machine."""
    release: Ints
    opens: Ints
    """By machine."""
    places: Ints
    """How many parts can wait behind each machine. As many as there are jobs means no limit."""
    kind: Ints
    """By job. Jobs of one kind have the same family on every machine."""
    setup: Ints
    """By the kind before, the kind after and the machine. The last kind before is none."""
    needs_part: Ints
    horizon: int
    """No order ends later."""

    @property
    def has_setups(self) -> bool:
        return bool(self.setup.any())

    @property
    def has_stores(self) -> bool:
        return bool(self.places.min() < len(self.time))

    @property
    def largest_store(self) -> int:
        """The places of the largest store that has a limit."""
        return int(self.places[self.places < len(self.time)].max(initial=0))

    @property
    def is_plain(self) -> bool:
        return not (self.has_setups or self.has_stores or self.release.any())


def serial_of(shop: Shop) -> Serial:
    jobs, features = len(shop.jobs), features_of(shop)
    route = [next(iter(shop.operations[k].times)) for k in shop.jobs[0].operations]
    machines = [shop.machines[machine] for machine in route]
    time = np.array([sum(step.times.values()) for step in shop.operations]).reshape(jobs, -1)
    release = np.array([job.release for job in shop.jobs])
    opens = np.array([machine.available_from for machine in machines])
    places = np.full(len(route), jobs)
    for position, (machine, following) in enumerate(pairwise(machines)):
        if machine.output_store is not None and following.input_store is not None:
            places[position] = min(jobs, machine.output_store + following.input_store)
    family = np.zeros_like(time)
    if Feature.SETUPS in features:
        family = np.array([step.family for step in shop.operations]).reshape(jobs, -1)
    kinds, kind = np.unique(family, axis=0, return_inverse=True)
    setup = np.stack([_setups(m, kinds[:, k]) for k, m in enumerate(machines)], axis=-1)
    longest = time + setup.max(axis=0)[kind.ravel()]
    # Without blocking, a critical path steps to the next job or the next machine each time, so
    # the longest operation of each job plus that of each machine bounds its length.
    path = longest.max(axis=0).sum() + longest.max(axis=1).sum()
    if places.min() < jobs:
        # Without setups all parts could move on in lockstep, each step as long as one operation.
        steps = longest.size if setup.any() else jobs + len(route) - 1
        path = np.sort(longest, axis=None)[-steps:].sum()
    work = min(path, longest.sum())
    needs_part = np.array([machine.setup_needs_part for machine in machines], np.int64)
    horizon = int(max(release.max(), opens.max()) + work)
    return Serial(time, release, opens, places, kind.ravel(), setup, needs_part, horizon)


def serial_plan(shop: Shop, order: Ints) -> Plan:
    operations = [k for job in order.tolist() for k in shop.jobs[job].operations]
    return Plan(operations, [next(iter(step.times)) for step in shop.operations])


def _setups(machine: ShopMachine, families: Ints) -> Ints:
    """Return the setups between the families, with a last row for the machine's first work."""
    return setup_matrix(machine, np.append(families, machine.initial_family))[:, :-1]
