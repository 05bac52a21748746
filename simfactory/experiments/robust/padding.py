"""Makes deterministic scenarios whose best plans leave room where the risk is."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np

from simfactory.model.distribution import planned
from simfactory.model.expansion import single_machines, whole_job
from simfactory.model.indexing import shop_of
from simfactory.model.lot import LotTime
from simfactory.model.scenario import Job, Operation, Product, Scenario
from simfactory.model.shop import ShopOperation
from simfactory.model.time import Exact, exact


def padded(scenario: Scenario, level: float, step: Fraction, rng: random.Random) -> Scenario:
    """Lengthen random times to about their ``level`` quantile, and all by their machine's stops.

    Times stay multiples of ``step``, so that the search works with the same ticks.
    """
    shop, machines = shop_of(scenario), single_machines(scenario)
    stretch: list[Exact] = []
    for machine in machines:
        failures = machine.failures
        share = Fraction(planned(failures.repair)) / planned(failures.uptime) if failures else 0
        timed = (plan for plan in machine.maintenance if plan.clock != "units")
        services = sum(Fraction(planned(plan.duration)) / exact(plan.every) for plan in timed)
        stretch.append(1 + share * Fraction(2 * level) + services)

    def time(own: ShopOperation, machine: int, share: float) -> LotTime:
        again = 1 + Fraction(own.rework * 2 * level)
        length = shop.clock.exact(own.times[machine])
        if drawn := (own.random_times or {}).get(machine):
            length = Fraction(float(drawn.quantile(np.array([share]))[0]))
        setup = shop.clock.exact((own.setups or {}).get(machine, 0))
        length *= stretch[shop.sites[machine]] * again
        interval = shop.clock.exact((own.intervals or {}).get(machine, 0))
        interval = math.ceil(interval * stretch[shop.sites[machine]] * again / step) * step
        return LotTime(setup=setup, fixed=round(length / step) * step, interval=interval)

    def operation(listed: Operation, own: ShopOperation) -> Operation:
        share = min(0.98, max(0.5, rng.gauss(level, 0.08)))
        times = {shop.machines[machine].id: time(own, machine, share) for machine in own.times}
        # The work within a longer wait has grown, so that its limit might not be met at all.
        listed = (
            replace(listed, max_wait=None, min_wait=0, wait_from=None)
            if listed.wait_from
            else listed
        )
        # Whether it fits a shift is a matter of its planned length, which the replay checks.
        return replace(listed, machines=times, overrun=0, interruptible=True)

    def job(listed: Job) -> Job:
        whole = whole_job(scenario, listed)
        # Operations that are done stay listed, since waits, holds and pins may name them.
        left = {
            shop.operations[k].id: shop.operations[k] for k in first_copies[listed.id].operations
        }
        steps = [operation(s, left[s.id]) if s.id in left else s for s in whole.operations]
        return replace(whole, operations=steps, deadline=None, transfer_size=None)

    first_copies = {each.listed.id: each for each in reversed(shop.jobs)}
    return replace(
        scenario,
        machines=[replace(machine, efficiency=1) for machine in scenario.machines],
        products=[Product(product.id) for product in scenario.products],
        jobs=[job(listed) for listed in scenario.jobs],
    )
