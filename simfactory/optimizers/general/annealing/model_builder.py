"""Turns a shop into the kernels' tables."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from simfactory.model.arrays import Calendars
from simfactory.model.features import Feature
from simfactory.model.records import Links, Table, record, table
from simfactory.model.scenario import OBJECTIVES
from simfactory.model.shop import NEVER, NOTHING, CrewNeeds, Shop, ShopMachine
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.layout import (
    ROW_BITS,
    UNLIMITED,
    Facts,
    Model,
    Option,
    Order,
    Station,
    Step,
)
from simfactory.optimizers.general.annealing.units import Units

# Places beyond these go unused, which is safe and keeps the state small.
_MOST_PLACES = 32
# The state has a number for each member of a crew, so a larger crew is counted in teams.
_MOST_TEAMS = 240
_NEED_LONG_LOOP = {
    *(Feature.CALENDARS, Feature.CREWS, Feature.ANY_ORDER, Feature.CONCURRENT),
    Feature.RUNNING_WORK,
}


class Encoding:
    """The model of a shop, before an objective has put prices on it."""

    def __init__(self, shop: Shop, objective: str) -> None:
        self.shop = shop
        self.units = Units(shop)
        self._links = Links([NOTHING])
        self._calendars = Calendars()
        self._state_size = 2 * len(shop.machines) + 2
        facts = self._facts(objective)
        facts.crews_from = self._state_size
        self._crews = [(self._reserve(teams), teams, size) for teams, size in self._teams()]
        facts.crews_to = self._state_size
        steps, jobs, stations = self._steps(), self._jobs(), self._stations()
        options = self._options()
        self.calendars = self._calendars.table(self._links)
        links, first_keys = self._setups(options)
        self.model = Model(facts, steps, options, jobs, stations, links, self._travel())
        machines = len(shop.machines)
        self.first_state = np.zeros(self._state_size, np.int64)
        self.first_state[:machines] = [machine.available_from for machine in shop.machines]
        self.first_state[machines : 2 * machines] = first_keys
        if facts.has_stores:
            self.first_state[stations["latest"]] = NOTHING

    def _facts(self, objective: str) -> Facts:
        facts, features = record(Facts), self.units.features
        facts.machines = len(self.shop.machines)
        facts.running_jobs = len(self.shop.pinned)
        facts.objective = OBJECTIVES.index(objective)
        facts.travel_stride = facts.machines if self.shop.transport else 0
        facts.has_stores = Feature.FINITE_STORES in features
        facts.has_setups = Feature.SETUPS in features
        facts.is_rigid = facts.has_stores or bool(self.units.members)
        facts.is_plain = not facts.is_rigid and not features & _NEED_LONG_LOOP
        links = {Feature.MULTIPLE_OPERATIONS, Feature.JOB_PRECEDENCE}
        facts.is_memoryless = facts.is_plain and not features & links
        return facts

    def _reserve(self, size: int) -> int:
        self._state_size += size
        return self._state_size - size

    def _closed_list(self, items: list[int]) -> int:
        self._links.extend([*items, NOTHING])
        return len(self._links) - len(items) - 1

    def _teams(self) -> Iterator[tuple[int, Fraction]]:
        """Yield for each crew a number of equal teams, and the size of one.

        Where a need is no whole number of teams it is rounded up, so the plan still holds.
        """
        shop, wanted = self.shop, [set[int]() for _ in self.shop.crews]
        for needs in {s.crews for s in shop.operations} | {m.setup_crews for m in shop.machines}:
            for position, need in needs:
                wanted[position].add(need)
        for crew, counts in zip(shop.crews, wanted, strict=True):
            team, at_once = math.gcd(*counts) or 1, max(counts, default=0) * len(shop.machines)
            if at_once <= crew.size and at_once > team * _MOST_TEAMS:
                # All machines together cannot exhaust it, so a team for each serves as well.
                yield len(shop.machines), Fraction(max(counts))
            elif (teams := min(crew.size, at_once) // team) <= max(_MOST_TEAMS, len(shop.machines)):
                yield teams, Fraction(team)
            else:
                yield _MOST_TEAMS, Fraction(crew.size, _MOST_TEAMS)

    def _needs(self, needs: CrewNeeds) -> list[int]:
        triples = []
        for crew, need in needs:
            place, teams, size = self._crews[crew]
            triples += [place, teams, -(-need * size.denominator // size.numerator)]
        return triples

    def _apart(self, operation: int) -> list[int]:
        step = self.shop.operations[operation]
        job = self.shop.jobs[step.job]
        others = job.operations if job.distinct_machines else step.synchronized
        return [other for other in others if other != operation]

    def _steps(self) -> Table[Step]:
        units, operations = self.units, self.shop.operations
        counts = np.array([len(step.times) for step in operations])
        waits = (
            [other for other in before if other != source]
            for before, source in zip(units.before, units.source, strict=True)
        )
        steps = table(
            Step,
            len(operations),
            release=self.shop.releases,
            source=units.source,
            waits=[self._closed_list(others) if others else 0 for others in waits],
            job=[step.job for step in operations],
            options_from=counts.cumsum() - counts,
            options_to=counts.cumsum(),
            leader=units.leader,
            is_unbroken=[not step.interruptible for step in operations],
            is_pinned=[step.pin != NOTHING for step in operations],
            **dict.fromkeys(("onward", "next_member", "block", "home", "reference"), NOTHING),
            **self._links.ranges("earlier", units.earlier),
            **self._links.ranges("later", units.later),
            **self._links.ranges("exclusive", (step.exclusive for step in operations)),
            **self._links.ranges("apart", map(self._apart, range(len(operations)))),
            **self._links.ranges("crews", (self._needs(step.crews) for step in operations)),
        )
        fed = np.flatnonzero(steps["source"] != NOTHING)
        steps["onward"][steps["source"][fed]] = fed
        for members in units.members.values():
            steps["rank"][members] = range(len(members))
            steps["next_member"][members[:-1]] = members[1:]
        for block in units.blocks:
            steps["block"][list(block)] = block[0]
            steps["closes_block"][block[-1]] = True
        return steps

    def _jobs(self) -> Table[Order]:
        jobs, units = self.shop.jobs, self.units
        return table(
            Order,
            len(jobs),
            first=[job.operations[0] for job in jobs],
            last=[job.operations[-1] for job in jobs],
            final=[
                units.members.get(units.leader[j.operations[-1]], j.operations)[-1] for j in jobs
            ],
            due=[NEVER if job.due is None else job.due for job in jobs],
            deadline=[NEVER if job.deadline is None else job.deadline for job in jobs],
            weight=[float(job.weight) for job in jobs],
            progress=[NOTHING if fixed else self._reserve(3) for fixed in units.has_route],
            is_any_order=[job.routing == "any_order" for job in jobs],
            no_wait=[job.no_wait for job in jobs],
        )

    def _stations(self) -> Table[Station]:
        machines = self.shop.machines
        inputs = [self._places(machine.input_store) for machine in machines]
        outputs = [self._places(machine.output_store) for machine in machines]
        return table(
            Station,
            len(machines),
            setup_hours=[self._calendar(m, spec.setup_crews) for m, spec in enumerate(machines)],
            input=[0 if size == UNLIMITED else self._reserve(size + 2) for size in inputs],
            input_size=inputs,
            output=[0 if size == UNLIMITED else self._reserve(size) for size in outputs],
            output_size=outputs,
            latest=[self._reserve(Feature.FINITE_STORES in self.units.features) for _ in machines],
            **self._links.ranges(
                "crews", (self._needs(machine.setup_crews) for machine in machines)
            ),
        )

    def _places(self, size: int | None) -> int:
        if size is None or Feature.FINITE_STORES not in self.units.features:
            return UNLIMITED
        return UNLIMITED if size >= len(self.shop.jobs) else min(size, _MOST_PLACES)

    def _calendar(self, machine: int, crews: CrewNeeds) -> int:
        hours = Feature.CALENDARS in self.units.features and self.shop.availability(machine, crews)
        return self._calendars.number(hours or None)

    def _options(self) -> Table[Option]:
        operations, machines = self.shop.operations, self.shop.machines
        counts = [len(step.times) for step in operations]
        owner = np.repeat(np.arange(len(operations)), counts)
        options = table(
            Option,
            len(owner),
            machine=[machine for step in operations for machine in step.times],
            length=[time for step in operations for time in step.times.values()],
            family=np.array([step.family for step in operations])[owner],
            operation=owner,
            hours=NOTHING,
        )
        pairs = options["family"] * len(machines) + options["machine"]
        options["batch"] = np.unique(pairs, return_inverse=True)[1]
        options["needs_part"] = np.array([m.setup_needs_part for m in machines])[options["machine"]]
        if Feature.LOT_SETUPS in self.units.features:
            options["lot_setup"] = [(s.setups or {}).get(m, 0) for s in operations for m in s.times]
        if Feature.CALENDARS in self.units.features:
            options["hours"] = [self._calendar(m, s.crews) for s in operations for m in s.times]
        return options

    def _setups(self, options: Table[Option]) -> tuple[Ints, list[int]]:
        """Return the links with the setups added, and the machines' first keys. Key the options."""
        by_machine = np.argsort(options["machine"], kind="stable")
        cuts = np.searchsorted(options["machine"][by_machine], range(len(self.shop.machines) + 1))
        matrices, first_keys, offset = [np.array(self._links, np.int64)], [], len(self._links)
        for machine, (begin, end) in zip(self.shop.machines, pairwise(cuts), strict=True):
            own = by_machine[begin:end]
            kinds, matrix = _setup_matrix(machine, len(self.shop.families))
            families = np.append(options["family"][own], machine.initial_family)
            kind = kinds[families]
            is_vague = (kind == 1) & (machine.default_setup > 0)
            keys = offset + kind * len(matrix) + (families * is_vague << ROW_BITS)
            options["key"][own], options["column"][own] = keys[:-1], kind[:-1]
            options["twin"][own] = np.where(is_vague, keys, NOTHING)[:-1]
            first_keys.append(int(keys[-1]))
            matrices.append(matrix.ravel())
            offset += matrix.size
        return np.concatenate(matrices), first_keys

    def _travel(self) -> Ints:
        machines = len(self.shop.machines)
        travel = np.zeros((machines + 1 if self.shop.transport else 1, machines), np.int64)
        for pair, time in self.shop.transport.items():
            travel[pair] = time
        return travel.ravel()


def _setup_matrix(machine: ShopMachine, families: int) -> tuple[Ints, Ints]:
    """Return each family's kind, and the setups between kinds.

    Kind 0 is no family, and kind 1 all those that the machine's setups do not name.
    """
    pairs = np.array(list(machine.setups), np.int64).reshape(-1, 2)
    named = np.unique(pairs)
    kinds = np.ones(families + 1, np.int64)
    kinds[named], kinds[NOTHING] = np.arange(2, len(named) + 2), 0
    matrix = np.full((len(named) + 2, len(named) + 2), machine.default_setup, np.int64)
    matrix[0] = matrix[kinds[named], kinds[named]] = 0
    matrix[kinds[pairs[:, 0]], kinds[pairs[:, 1]]] = list(machine.setups.values())
    return kinds, matrix
