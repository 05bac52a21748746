"""Checks that the features of each job fit its route, its machines and each other.

Where two features cannot work together, the message names both.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from simfactory.model.errors import KeyPath
from simfactory.model.expansion import likeness, single_machines, whole_job
from simfactory.model.factory_fields import Batch
from simfactory.model.inspector import Inspector
from simfactory.model.lot import LotTime
from simfactory.model.progress_checks import machines_for
from simfactory.model.route_checks import merged_groups
from simfactory.model.scenario_fields import Job, Operation, Product, UncheckedScenario
from simfactory.model.staffing import MAX_STAFFINGS, Roster
from simfactory.model.time import exact, spell

MAX_TRANSFER_LOTS = 10_000

_WAITS, _CHANCES = ("min_wait", "max_wait"), ("scrap", "rework", "probability")
_IN_TURN = (*_WAITS, *_CHANCES, "holds", "transfer_size")
_BATCH, _UNLIMITED, _STORES = "a batch machine", "an unlimited machine", "a finite input store"
_INTERVAL, _ANY_STORES = "an interval", "finite input stores"
_ONE_PIECE = ("no_wait", "transfer_size", "same_order", "routing: any_order", "routing: concurrent")
_CLASHES = (
    (_ONE_PIECE, [_INTERVAL], "a lot that runs out must move on whole, and in its own time"),
    ([_ANY_STORES], [_INTERVAL], "a lot that runs out cannot block its machine"),
    (("no_wait", "synchronized", "same_order"), ["min_run"], "they fix the order of the work"),
    (["routing: any_order"], (*_IN_TURN, "consumes"), "its operations have no fixed order"),
    (["routing: concurrent"], (*_IN_TURN, _BATCH), "it is not one lot on one route"),
    (["synchronized"], ["consumes"], "its machines are booked together, whatever is in stock"),
    (["no_wait"], (*_WAITS, *_CHANCES, "transfer_size"), "use max_wait: 0 on its operations"),
    (["same_order"], (*_CHANCES, _BATCH), "the jobs would not keep one order"),
    (["distinct_machines"], ("same_machine", _UNLIMITED), "drop one of the two"),
    (["transfer_size"], [_STORES], "a store's places count whole lots"),
)


def check_combinations(top: Inspector, scenario: UncheckedScenario) -> None:
    """All single values are sound."""
    checker, products = _Checker(scenario), [each.id for each in scenario.products]
    if not checker.is_needed():
        return
    sound = set()
    for position, job in enumerate(scenario.jobs):
        known, kind = len(top.problems), likeness(job)
        if kind in sound:
            continue
        routed = whole_job(scenario, job)
        own = top.inside(("jobs", position), f"job {job.id!r}")
        route = own
        if not job.operations:
            listed = products.index(job.product or "")
            route = top.inside(("products", listed), f"product {job.product!r}")
        checker.job(own, route, routed, None if job.operations else job.product)
        if kind and len(top.problems) == known:
            sound.add(kind)
    # Every order of a faulty product has found the same fault.
    top.problems[:] = {(each.message, each.path): each for each in top.problems}.values()


class _Route(NamedTuple):
    """What the orders of a product need to know of its operations."""

    features: dict[str, KeyPath]
    order: dict[str, int]
    batched: list[tuple[Inspector, Operation]]
    """The operations that have to do with batches."""
    same_machine: list[list[str]]


class _Checker:
    def __init__(self, scenario: UncheckedScenario) -> None:
        self.scenario = scenario
        self.machines = single_machines(scenario)
        self.places = scenario.machines_by_name()
        self.roster = Roster(scenario.crews)
        self.has_stores = any(machine.input_store is not None for machine in scenario.machines)
        self.batched: dict[tuple[int, str], tuple[str, Operation]] = {}
        """The first operation of each family on each batch machine, and its job."""
        self.routes: dict[str, _Route] = {}

    def is_needed(self) -> bool:
        scenario = self.scenario
        owners: list[Job | Product] = [*scenario.products, *scenario.jobs]
        return (
            any(each.batch or each.unlimited or each.min_run for each in scenario.machines)
            or any(crew.skills for crew in scenario.crews)
            or any(each.holds or each.same_machine or each.transfer_size for each in owners)
            or any(
                not step.is_plain or _has_interval(step)
                for each in owners
                for step in each.operations
            )
        )

    def job(self, own: Inspector, route: Inspector, job: Job, made: str | None) -> None:
        """``made`` is the product whose operations it has. Those are looked at only once."""
        steps = self.routes.get(made or "") or self.route(route, job)
        if made:
            self.routes[made] = steps
        used = dict(self.features(job)) | steps.features
        for firsts, seconds, why in _CLASHES:
            for one, other in product(firsts, seconds):
                if one in used and other in used:
                    is_routing = one.startswith("routing") and other != "transfer_size"
                    at, path = (route, used[other]) if is_routing else (own, used[one])
                    at.report(path, f"{one} cannot be combined with {other}; {why}")
        for at, step in steps.batched:
            self.batch(own, at, job, step)
        self.same_machine(own, route, job, steps)
        self.lot(own, job, steps)

    def route(self, route: Inspector, job: Job) -> _Route:
        order = {step.id: position for position, step in enumerate(job.operations)}
        features, batched = dict[str, KeyPath](), []
        for position, step in enumerate(job.operations):
            at = route.inside(("operations", position), f"operation {step.id!r}")
            self.step(at, step, order)
            found = self.step_features(step)
            features.update(dict.fromkeys(found, ("operations", position)))
            if step.batch or _BATCH in found:
                batched.append((at, step))
        self.holds(route, job, order)
        groups = merged_groups(job, job.same_machine)
        return _Route(features, order, batched, groups)

    def features(self, job: Job) -> Iterator[tuple[str, KeyPath]]:
        yield f"routing: {job.routing}", ("routing",)
        keys = ("no_wait", "distinct_machines", "synchronized", "same_machine", "holds")
        yield from ((key, (key,)) for key in (*keys, "transfer_size") if getattr(job, key))
        if self.scenario.same_order:
            yield "same_order", ()
        if self.has_stores:
            yield _ANY_STORES, ()

    def step_features(self, step: Operation) -> list[str]:
        able = [self.machines[m] for name in step.machines for m in self.places[name]]
        found = {
            **{key: getattr(step, key) for key in ("min_wait", "scrap", "rework", "consumes")},
            "max_wait": step.max_wait is not None,
            "probability": step.probability < 1,
            _INTERVAL: _has_interval(step),
            "min_run": any(machine.min_run for machine in able),
            _BATCH: any(machine.batch for machine in able),
            _UNLIMITED: any(machine.unlimited for machine in able),
            _STORES: any(machine.input_store is not None for machine in able),
        }
        return [name for name in found if found[name]]

    def step(self, at: Inspector, step: Operation, order: dict[str, int]) -> None:
        position = order[step.id]
        if step.wait_from is not None and order[step.wait_from] >= position:
            at.reject(("wait_from",), step.wait_from, "an earlier operation")
        elif step.has_wait and not position:
            key = "min_wait" if step.min_wait else "max_wait"
            at.report((key,), f"{key} counts from the operation before, but this is the first")
        if step.rework and order[step.rework.back_to or step.id] > position:
            path = ("rework", "back_to")
            at.reject(path, step.rework.back_to, "this operation or an earlier one", "back_to")
        if self.roster.has_skill(step.crews):
            ways = len(self.roster.staffings(step.crews))
            if not ways:
                at.report(("crews",), "there are not enough people for all of these at once")
            elif ways > MAX_STAFFINGS:
                advice = "list people with the same skills and hours as one crew, with a size"
                at.report(("crews",), f"over {MAX_STAFFINGS:,} teams could do it; {advice}")
        for name, time in step.machines.items():
            able = [self.machines[m] for m in self.places[name]]
            if isinstance(time, LotTime) and time.intake:
                for kind in ("batch", "unlimited"):
                    if any(getattr(machine, kind) for machine in able):
                        at.report(("machines", name), f"{kind} cannot be combined with an interval")
            if step.keeps_setup and any(machine.batch for machine in able):
                why = "a batch goes by its family"
                at.report(("keeps_setup",), f"keeps_setup cannot be combined with {_BATCH}; {why}")
            has_setup = isinstance(time, LotTime) and time.setup
            if has_setup and any(machine.unlimited for machine in able):
                why = "add it to the fixed time"
                at.report(("machines", name), f"unlimited cannot be combined with a setup; {why}")

    def batch(self, own: Inspector, at: Inspector, job: Job, step: Operation) -> None:
        able = sorted(machines_for(job, step, self.places))
        if job.at and job.at.operation == step.id and job.at.machine:
            able = [machine for machine in able if machine in self.places[job.at.machine]]
        kinds = {m: step.batch or batch for m in able if (batch := self.machines[m].batch)}
        named = (self.machines[m] for name in step.machines for m in self.places[name])
        if step.batch and not any(machine.batch for machine in named):
            at.report(("batch",), "none of its machines takes batches; give one of them `batch`")
        if kinds and len(kinds) == len(able):
            largest = max(kinds, key=lambda m: kinds[m].capacity)
            if job.quantity > kinds[largest].capacity:
                own.report(
                    ("quantity",),
                    f"its {spell(exact(job.quantity))} units do not fit"
                    f" {self.machines[largest].id!r}, whose batch capacity is"
                    f" {spell(exact(kinds[largest].capacity))}; split the order",
                )
        for name, time in step.machines.items():
            is_empty = not (time.fixed or time.per_unit) if isinstance(time, LotTime) else not time
            if is_empty and not kinds.keys().isdisjoint(self.places[name]):
                at.reject(("machines", name), 0, "more than 0", "the time on a batch machine")
        family = step.family or job.family or job.id
        for machine in kinds:
            name, first = self.batched.setdefault((machine, family), (job.id, step))
            # A batch that has begun and overruns must pause, whatever others of its family do.
            is_late = first.overrun or step.overrun
            for key in ("crews", "batch") if is_late else ("crews", "batch", "interruptible"):
                if getattr(first, key) != getattr(step, key):
                    at.report(
                        (key,),
                        f"it may share a batch with {name} ({first.id}), which differs in {key};"
                        " make them alike, or give them different families",
                    )

    def holds(self, route: Inspector, job: Job, order: dict[str, int]) -> None:
        held: list[Counter[str]] = [Counter() for _ in job.operations] if job.holds else []
        for position, hold in enumerate(job.holds):
            at = route.inside(("holds", position), f"the hold of {hold.crew!r}")
            first, last = order[hold.from_operation], order[hold.to_operation]
            if first > last:
                at.reject(("to",), hold.to_operation, f"{hold.from_operation!r} or a later one")
            for key, end in (("from", first), ("to", last)):
                if job.operations[end].probability < 1:
                    at.report((key,), "a hold cannot begin or end where there is a probability")
            for index in range(first, last + 1):
                held[index][hold.crew] += hold.count
                step, size = job.operations[index], self.roster.sizes[hold.crew]
                if (need := held[index][hold.crew] + step.crews.get(hold.crew, 0)) > size:
                    also = ", as it is in its crews too" * (hold.crew in step.crews)
                    at.report((), f"{step.id!r} needs {need} of them{also}, but the size is {size}")
                    break

    def same_machine(self, own: Inspector, route: Inspector, job: Job, known: _Route) -> None:
        for group in known.same_machine:
            steps = {name: job.operations[known.order[name]] for name in group}
            names = " and ".join(map(repr, group))
            able = [{m for name in steps[k].machines for m in self.places[name]} for k in group]
            kept = [machines_for(job, steps[k], self.places) for k in group]
            if job.at and job.at.machine and job.at.operation in group:
                kept.append(set(self.places[job.at.machine]))
            kept.append({m for m in able[0] if _fits(job, self.machines[m].batch)})
            if any(self.machines[m].unlimited for m in set.intersection(*able)):
                route.report(
                    ("same_machine",), f"same_machine cannot be combined with {_UNLIMITED}"
                )
            elif not set.intersection(*able):
                route.report(("same_machine",), f"no machine can do all of {names}")
            elif not set.intersection(*kept):
                own.report(("same_machine",), f"its pins, place or size leave {names} no machine")
            if any(len({*group} & {*together}) > 1 for together in job.synchronized):
                route.report(("same_machine",), f"{names} cannot be synchronized on one machine")

    def lot(self, own: Inspector, job: Job, known: _Route) -> None:
        quantity, order = exact(job.quantity), known.order
        if quantity.denominator != 1 and "scrap" in known.features:
            own.reject(("quantity",), quantity, "a whole number, as scrap is drawn for each unit")
        if job.transfer_size and math.ceil(quantity / exact(job.transfer_size)) > MAX_TRANSFER_LOTS:
            least = f"one that makes at most {MAX_TRANSFER_LOTS:,} transfer lots"
            own.reject(("transfer_size",), job.transfer_size, least)
        for name, time in job.at.ended.items() if job.at else ():
            if job.at and order[name] >= order[job.at.operation]:
                own.reject(("at", "ended", name), name, "an operation that is done", "ended")
            elif self.scenario.clock.units(time) > 0:
                own.reject(("at", "ended", name), time, "time 0 or earlier", f"the end of {name!r}")


def _has_interval(step: Operation) -> bool:
    return any(isinstance(time, LotTime) and time.intake for time in step.machines.values())


def _fits(job: Job, batch: Batch | None) -> bool:
    return batch is None or job.quantity <= batch.capacity
