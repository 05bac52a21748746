"""Makes deterministic scenarios whose best plans leave room where the risk is."""

import random
from dataclasses import replace
from fractions import Fraction

import numpy as np

from simfactory.model.distribution import planned
from simfactory.model.expansion import single_machines
from simfactory.model.indexing import shop_of
from simfactory.model.lot import LotTime
from simfactory.model.scenario import Job, Operation, Product, Scenario
from simfactory.model.shop import ShopJob, ShopOperation
from simfactory.model.time import Exact


def padded(scenario: Scenario, level: float, step: Fraction, rng: random.Random) -> Scenario:
    """Lengthen random times to about their ``level`` quantile, and all by their machine's repairs.

    Times stay multiples of ``step``, so that the search works with the same ticks.
    """
    shop, machines = shop_of(scenario), single_machines(scenario)
    stretch: list[Exact] = []
    for machine in machines:
        failures = machine.failures
        share = Fraction(planned(failures.repair)) / planned(failures.uptime) if failures else 0
        stretch.append(1 + share * Fraction(2 * level))

    def time(own: ShopOperation, machine: int, share: float) -> LotTime:
        length = shop.clock.exact(own.times[machine])
        if drawn := (own.random_times or {}).get(machine):
            length = Fraction(float(drawn.quantile(np.array([share]))[0]))
        setup = shop.clock.exact((own.setups or {}).get(machine, 0))
        return LotTime(setup=setup, fixed=round(length * stretch[machine] / step) * step)

    def operation(listed: Operation, own: ShopOperation) -> Operation:
        share = min(0.98, max(0.5, rng.gauss(level, 0.08)))
        times = {machines[machine].id: time(own, machine, share) for machine in own.times}
        # Whether it fits a shift is a matter of its planned length, which the replay checks.
        return replace(listed, machines=times, overrun=0, interruptible=True)

    def job(first_copy: ShopJob) -> Job:
        listed = first_copy.listed
        steps = zip(listed.operations, first_copy.operations, strict=True)
        operations = [operation(each, shop.operations[k]) for each, k in steps]
        return replace(listed, operations=operations, deadline=None)

    first_copies = {each.listed.id: each for each in reversed(shop.jobs)}
    return replace(
        scenario,
        machines=[replace(machine, efficiency=1) for machine in scenario.machines],
        products=[Product(product.id) for product in scenario.products],
        jobs=[job(first_copies[listed.id]) for listed in scenario.jobs],
    )
