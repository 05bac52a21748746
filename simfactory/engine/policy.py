"""Lays out who decides in a run: a plan, a built-in rule, or the priorities of a search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simfactory.engine.factory_layout import Taker
from simfactory.engine.factory_tables import FactoryTables
from simfactory.engine.layout import ATC, GIVEN, LEAST_SETUP, Decision, Facts, Post
from simfactory.model.arrays import ShopArrays
from simfactory.model.pins import Slot, dispatch_priorities, reserved_slots
from simfactory.model.plan import Plan
from simfactory.model.records import Table, record, table
from simfactory.model.rules import RULES
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.model.urgency import atc_scales, feeds, remaining_work


class Policy(NamedTuple):
    facts: Facts
    decisions: Table[Decision]
    posts: Table[Post]
    queue: Ints
    own_queue: Ints
    """These two are the columns of `Route`."""
    assemblies: Ints
    takers: Table[Taker]
    has_tied_choices: bool

    def set_lanes(self, lanes: Ints, machines: Ints) -> None:
        """Give the machines their orders: ``lanes`` lists operations, sorted by ``machines``."""
        following, firsts = self.decisions["next_in_lane"], self.posts["first_in_lane"]
        ends = (machines[1:] != machines[:-1]).nonzero()[0]
        following[lanes[:-1]] = lanes[1:]
        following[lanes[ends]] = following[lanes[-1:]] = firsts[:] = NOTHING
        firsts[machines[:1]], firsts[machines[1:][ends]] = lanes[:1], lanes[1:][ends]

    def set_turns(self, turns: Sequence[int] | Ints) -> None:
        """Hand tools and materials out in this order, such as that of the planned starts."""
        operation, self.decisions["turn"] = self.takers["operation"], turns
        operation[:] = operation[np.lexsort((np.asarray(turns)[operation], self.takers["supply"]))]
        self.facts.keeps_turns = True

    def set_wip_limit(self, limit: int | None) -> None:
        self.facts.wip_limit = limit or NEVER
        self.facts.has_gate = bool(limit) or self.facts.same_order
        self.facts.is_plain = not self.facts.has_gate and not self.has_tied_choices


class Policies:
    """Makes the policies of one shop. What they have in common is worked out once."""

    def __init__(self, shop: Shop, arrays: ShopArrays, factory: FactoryTables) -> None:
        self._factory = factory
        self._shop = shop
        self._arrays = arrays
        listed = (step for job in shop.jobs for step in job.listed.operations)
        self._decisions = table(
            Decision,
            len(shop.operations),
            options_from=arrays.steps["options_from"],
            options_to=arrays.steps["options_to"],
            staffing=NOTHING,
            next_in_batch=NOTHING,
            remaining_work=remaining_work(shop),
            has_own_release=[step.release is not None for step in listed],
            is_running=[step.is_running for step in shop.operations],
        )
        self._first_slots = [self._chain(*each) for each in enumerate(reserved_slots(shop))]
        self._assemblies = np.array(feeds(shop), np.int64).ravel()

    def _chain(self, machine: int, slots: list[Slot]) -> int:
        """Link the options of a machine's slots, and return the first."""
        option = NOTHING
        for *_, operation in reversed(slots):
            self._decisions["next_slot"][operation] = option
            option = int(self._decisions["options_from"][operation])
            option += list(self._shop.operations[operation].times).index(machine)
        return option

    def following(self, plan: Plan, holds: Sequence[int] | None = None) -> Policy:
        """Follow each machine's order, and never early. ``holds`` are further earliest starts."""
        policy, options = self.by_keys(), self._arrays.options
        facts, decisions = policy.facts, policy.decisions
        facts.is_following, facts.is_timed, facts.has_gate = True, plan.start is not None, False
        machine, order = np.asarray(plan.machine), np.asarray(plan.order, np.int64)
        chosen = np.flatnonzero(options["machine"] == machine[options["operation"]])
        decisions["options_from"][options["operation"][chosen]] = chosen
        decisions["options_to"] = decisions["options_from"] + (machine != NOTHING)
        decisions["key"][order] = np.arange(len(order))
        for earliest in filter(None, (plan.start, holds)):
            decisions["not_before"] = np.maximum(decisions["not_before"], earliest)
        setups = plan.setup_starts(self._shop)
        decisions["setup_not_before"][list(setups)] = list(setups.values())
        for lead, others in plan.batches.items():
            decisions["next_in_batch"][[lead, *others]] = [*others, NOTHING]
        decisions["staffing"][list(plan.staffing)] = list(plan.staffing.values())
        if plan.start is not None:
            policy.set_turns(plan.start)
        leading = np.asarray(plan.leading(), np.int64)
        lanes = leading[np.argsort(machine[leading], kind="stable")]
        policy.set_lanes(lanes, machine[lanes])
        return policy

    def by_keys(self) -> Policy:
        """Dispatch by the decisions' keys. The caller sets them, and may narrow their options."""
        return self._policy(GIVEN, [GIVEN] * len(self._shop.machines), None)

    def by_rule(self, rule: str, wip_limit: int | None = None) -> Policy:
        shop, names = self._shop, list(RULES)
        rules = [names.index(spec.rule or rule) for spec in shop.machines]
        policy = self._policy(names.index(rule), rules, wip_limit or shop.wip_limit)
        policy.decisions["priority"] = dispatch_priorities(shop)
        policy.facts.has_atc = ATC in (policy.facts.rule, *rules)
        if policy.facts.has_atc:
            policy.posts["due_scale"], policy.posts["setup_scale"] = atc_scales(shop)
        return self._with_changeover_queues(policy) if {ATC, LEAST_SETUP} & {*rules} else policy

    def _policy(self, rule: int, rules: list[int], wip_limit: int | None) -> Policy:
        shop, facts, machine = self._shop, record(Facts), self._arrays.options["machine"]
        facts.rule, facts.queues = rule, len(rules)
        facts.same_order, facts.allow_swap = shop.scenario.same_order, shop.scenario.allow_swap
        facts.has_transport = bool(shop.transport or shop.random_transport)
        facts.has_planned_travel = bool(shop.transport)
        facts.has_pins = len(shop.pinned) > len(shop.running)
        facts.always_room = all(spec.input_store is None for spec in shop.machines)
        facts.is_factory, facts.is_scarce = self._factory.is_factory, shop.has_scarce_supplies
        facts.far_due, facts.beat = shop.far_due, NOTHING
        each = np.arange(len(rules))
        posts = table(Post, len(rules), rule=rules, queues_from=each, queues_to=each + 1)
        posts["first_in_lane"] = posts["own_queue"] = NOTHING
        posts["first_slot"] = self._first_slots
        unused = np.full(len(machine), NOTHING)
        decisions = self._decisions.copy()
        policy = Policy(
            facts,
            decisions,
            posts,
            machine,
            unused,
            self._assemblies,
            self._factory.takers.copy(),
            shop.has_tied_choices,
        )
        policy.set_wip_limit(wip_limit)
        return policy

    def _with_changeover_queues(self, policy: Policy) -> Policy:
        """Give a machine whose rule counts setups a queue for each family that it lists.

        Work that keeps the setup counts as one more such family.
        """
        arrays, posts = self._arrays, policy.posts
        machine, size = arrays.options["machine"], len(self._shop.families) + 2
        family = arrays.steps["family"][arrays.options["operation"]] + 1
        counts_setups = np.isin(posts["rule"], (ATC, LEAST_SETUP))[machine]
        is_listed = arrays.options["changeovers_from"] < arrays.options["changeovers_to"]
        keeps_setup = self._factory.terms["keeps_setup"][arrays.options["operation"]]
        family[keeps_setup], is_listed[keeps_setup] = size - 1, True
        firsts = np.arange(len(posts)) * size
        keys = machine * size + family * (counts_setups & is_listed)
        names = np.union1d(keys, firsts)
        posts["queues_from"] = names.searchsorted(firsts)
        posts["queues_to"] = names.searchsorted(firsts + size)
        has_own = counts_setups & ~is_listed & (arrays.machines["default_setup"][machine] > 0)
        own_names = np.unique((machine * size + family)[has_own])

        def own(wanted: Ints) -> Ints:
            found = np.isin(wanted, own_names)
            return np.where(found, len(names) + own_names.searchsorted(wanted), NOTHING)

        posts["own_queue"] = own(firsts + arrays.machines["initial_family"] + 1)
        policy.facts.queues = len(names) + len(own_names)
        return policy._replace(
            queue=names.searchsorted(keys), own_queue=own(machine * size + family)
        )
