"""Names pinned starts that no schedule can keep, so that no search need try."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from simfactory.model.matching import distinct_machines
from simfactory.model.pins import Slot, slot_on
from simfactory.model.plan import predecessors
from simfactory.model.recipes import busy_time, run_out
from simfactory.model.shop import Shop
from simfactory.optimizers.common import heads
from simfactory.optimizers.common.refusals import feature_obstacle

_MOST_NAMED = 5

Slots = dict[int, dict[int, Slot]]
"""For each pinned operation, its slot on each machine whose hours allow the start."""


class Conflict(NamedTuple):
    operation: int
    """The one that has to give way."""
    reason: str

    def say(self, shop: Shop) -> str:
        pin = shop.clock.say_instant(shop.operations[self.operation].pin)
        return f"{shop.label(self.operation)} is pinned to start at {pin}, but {self.reason}."


def hopeless_pins(shop: Shop) -> str | None:
    if not (conflicts := pin_conflicts(shop)):
        return None
    named = " ".join(conflict.say(shop) for conflict in conflicts[:_MOST_NAMED])
    more = len(conflicts) - _MOST_NAMED
    return f"No schedule keeps the pins. {named}" + f" {more} more cannot be kept." * (more > 0)


def pin_conflicts(shop: Shop) -> list[Conflict]:
    """Each conflict is a proof. Where none is found, the pins may still be at odds."""
    if len(shop.pinned) == len(shop.running) or feature_obstacle("", shop, heads.SUPPORTED):
        return []
    slots = {
        k: {m: slot for m in shop.operations[k].times if (slot := slot_on(shop, k, m))}
        for k in shop.pinned
    }
    found = {conflict.operation: conflict for conflict in _alone(shop, slots)}
    for check in (_at_once, _without_setup):
        left = {k: own for k, own in slots.items() if k not in found}
        found |= {conflict.operation: conflict for conflict in check(shop, left)}
    return [found[k] for k in sorted(found, key=lambda k: shop.operations[k].pin)]


def _alone(shop: Shop, slots: Slots) -> Iterator[Conflict]:
    """Yield the pins that could not be kept even with the plant to their job alone."""
    say, earliest = shop.clock.say_instant, heads.heads_of(shop)
    for operation, own in slots.items():
        step, head = shop.operations[operation], earliest.head[operation]
        deadline = shop.jobs[step.job].deadline
        if shop.release(operation) > step.pin:
            yield Conflict(operation, f"it is not released until {say(shop.release(operation))}")
        elif not own:
            owners = [shop.machines[m].id for m in step.times]
            crews = "".join(f" with {shop.crews[crew].id}" for crew, _ in step.crews)
            whole = "" if step.interruptible else " for its whole length, and it may not pause"
            yield Conflict(operation, f"{' or '.join(owners)}{crews} is not available then{whole}")
        elif head > step.pin:
            cause = _cause_of_head(shop, earliest, operation)
            yield Conflict(operation, f"it must {cause}, and so cannot start before {say(head)}")
        elif deadline not in (None, shop.end_of_time):
            ends = (slot.end + run_out(step, m) for m, slot in own.items())
            end = min(ends) + earliest.tail[operation]
            if deadline is not None and end > deadline:
                reason = f"its job then ends at {say(end)} at best, after its deadline"
                yield Conflict(operation, reason)


def _cause_of_head(shop: Shop, earliest: heads.Heads, operation: int) -> str:
    step, before = shop.operations[operation], predecessors(shop, operation)
    if step.consumes:
        inflow = heads.inflow_of(shop, earliest)
        time, material = max((inflow.reaches(*need), need[0]) for need in step.consumes)
        if time > step.pin:
            return f"wait for {shop.materials[material].id}"
    if not before:
        return "keep its min_wait" if step.wait and step.wait.least else "wait for its crews' hours"
    last = max(before, key=lambda k: earliest.head[k] + earliest.time[k])
    return f"follow {shop.label(last)}" + " and keep its min_wait" * bool(
        step.wait and step.wait.least
    )


def _joins_a_batch(shop: Shop, slots: Slots, operation: int, begun: list[int]) -> bool:
    """Whether a pinned lot fits a batch with others, and so needs no machine or crew of its own."""
    steps, step = shop.operations, shop.operations[operation]
    kind = step.pin, step.family, step.is_running
    alike = [k for k in begun if (steps[k].pin, steps[k].family, steps[k].is_running) == kind]
    for machine in slots[operation]:
        lots = [k for k in alike if machine in slots[k]]
        certain = [k for k in lots if len(slots[k]) == 1]
        load = sum(shop.jobs[steps[k].job].load for k in (operation, *certain))
        if lots and 0 < load <= shop.batch_limits(operation, machine)[0]:
            return True
    return False


def _at_once(shop: Shop, slots: Slots) -> Iterator[Conflict]:
    """Go through the pins by time, and yield those for which no machine or crew is left."""
    steps, active, batched = shop.operations, list[int](), list[int]()
    ends = {k: min(slot.end for slot in own.values()) for k, own in slots.items()}
    for operation in sorted(slots, key=lambda k: (not steps[k].is_running, steps[k].pin, ends[k])):
        step = steps[operation]
        # Running work comes first even if its machine opens late, so it may not have started.
        active = [k for k in active if ends[k] > step.pin]
        rivals = [k for k in active if steps[k].pin < ends[operation]]
        begun = [k for k in rivals if steps[k].pin <= step.pin]
        batched = [k for k in batched if steps[k].pin >= step.pin]
        if _joins_a_batch(shop, slots, operation, [*begun, *batched]):
            batched.append(operation)
            continue
        # Work that may be pausing may have let its crew go.
        kept = [k for k in begun if steps[k].pin == step.pin or not heads.may_be_held_up(shop, k)]
        busy = sum((Counter(dict(steps[k].crews)) for k in kept), Counter[int]())
        short = [crew for crew, need in step.crews if busy[crew] + need > shop.crews[crew].size]
        if distinct_machines({k: slots[k] for k in (*begun, operation)}) is None:
            wanted = " or ".join(shop.machines[m].id for m in slots[operation])
            holders = [k for k in begun if slots[k].keys() & slots[operation].keys()]
        elif short and ends[operation] > step.pin:
            wanted = shop.crews[short[0]].id
            holders = [k for k in kept if short[0] in dict(steps[k].crews)]
        else:
            active.append(operation)
            continue
        names = " and ".join(
            f"{shop.label(k)}, {'running' if steps[k].is_running else 'pinned'} until"
            f" {shop.clock.say_instant(ends[k])}"
            for k in holders
        )
        yield Conflict(operation, f"{wanted} is then taken by {names}")


def _without_setup(shop: Shop, slots: Slots) -> Iterator[Conflict]:
    """Yield the pins that follow another on their only machine too closely for the setup."""
    steps = shop.operations
    for machine, spec in enumerate(shop.machines):
        lane = sorted(own[machine] for own in slots.values() if own.keys() == {machine})
        able = [k for k, step in enumerate(steps) if machine in step.times] if lane else []
        for earlier, later in pairwise(lane if spec.has_setups else ()):
            if steps[earlier.operation].keeps_setup:
                continue  # What the machine is set up for is not known then.
            family, gap = steps[earlier.operation].family, later.start - earlier.end
            setup = shop.setup_time(machine, family, later.operation)
            # Other work in between may need shorter setups, so it must be ruled out as well.
            between = (k for k in able if k not in (earlier.operation, later.operation))
            detours = (
                shop.setup_time(machine, family, k) + busy_time(steps[k], machine) for k in between
            )
            is_apart = earlier.start < (later.start if spec.capacity else later.end)
            if gap < setup and is_apart and all(way > gap for way in detours):
                yield Conflict(
                    later.operation,
                    f"{spec.id} needs a setup of {shop.clock.say_span(setup)} after"
                    f" {shop.label(earlier.operation)}, which ends at"
                    f" {shop.clock.say_instant(earlier.end)}",
                )
