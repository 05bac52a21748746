"""Finds the pinned starts that events have put out of reach, and lifts them."""

from dataclasses import replace

from simfactory.experiments.rescheduling.kept_work import kept_operations
from simfactory.experiments.rescheduling.remainder import remainder
from simfactory.experiments.work_begun import revised
from simfactory.model.copies import spelt_out
from simfactory.model.scenario import Job, Scenario
from simfactory.model.shop import Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.pin_conflicts import Conflict, pin_conflicts


def broken_pins(drifted: Trace, now: int) -> list[Conflict]:
    """``drifted`` is the old schedule as it runs after what has happened."""
    shop, kept = drifted.shop, kept_operations(drifted, now, whole_jobs=False)
    say, found = shop.clock.say_instant, dict[int, str]()
    if rest := remainder(drifted, now, kept):
        for position in (k for k, _ in pin_conflicts(rest.shop) if k < len(rest.left)):
            found[rest.left[position]] = (
                "the work that has begun, or another pin, leaves it no time"
            )
    for operation in shop.pinned:
        pin, start = shop.operations[operation].pin, int(drifted.start[operation])
        if operation in kept and start > pin:
            found[operation] = f"it is held up until {say(start)}"
        elif operation not in kept and pin < now:
            found[operation] = "it could not begin then"
    # The whole scenario has the more telling reasons, such as a machine that is down.
    found |= {k: reason for k, reason in pin_conflicts(shop) if k in found}
    return [Conflict(k, found[k]) for k in sorted(found, key=lambda k: shop.operations[k].pin)]


def without_starts(shop: Shop, broken: list[Conflict]) -> Scenario:
    """Return the scenario with those starts free. Their machines stay pinned."""
    steps = (shop.operations[conflict.operation] for conflict in broken)
    lifted = {(shop.jobs[step.job].id, step.id) for step in steps}
    scenario = spelt_out(shop.scenario, only={job for job, _ in lifted})

    def freed(job: Job) -> Job:
        pins = (replace(p, start=None) if (job.id, p.operation) in lifted else p for p in job.pins)
        return replace(job, pins=[p for p in pins if (p.machine, p.start) != (None, None)])

    return revised(scenario, shop.scenario, jobs=[freed(job) for job in scenario.jobs])
