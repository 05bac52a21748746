"""Turns a shop into the tables of `layout`, and gives out the slots of the decoder's state."""

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise

import numpy as np

from simfactory.model.arrays import ANY_ORDER, arrays_of
from simfactory.model.features import Feature
from simfactory.model.pins import latest_times, slot_on
from simfactory.model.records import Links, Table, record, table
from simfactory.model.shop import NOTHING, CrewNeeds, Shop, ShopMachine
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import Criteria
from simfactory.optimizers.general.annealing.layout import (
    ROW_BITS,
    UNLIMITED,
    Facts,
    Job,
    Model,
    Option,
    Station,
    Step,
)
from simfactory.optimizers.general.annealing.units import Units

# The places of a store beyond these go unused, which is safe and keeps the state small.
_MOST_PLACES = 32
# The state has a number for each member of a crew, so a larger crew is counted in teams.
_MOST_TEAMS = 240
_NOT_SIMPLE = {Feature.CALENDARS, Feature.CREWS, Feature.RUNNING_WORK}
_NOT_SIMPLE |= {Feature.ANY_ORDER, Feature.CONCURRENT, Feature.PINNED_STARTS}


class ModelBuilder:
    """Fills in all of the model but the weights of its cost, which `Problem` adds."""

    def __init__(self, shop: Shop, criteria: Criteria) -> None:
        self.shop, self.units, self._arrays = shop, Units(shop), arrays_of(shop)
        self.calendars = self._arrays.calendars
        # No list of ours begins at 0, which can therefore stand for none.
        self._links = Links([*self._arrays.links.tolist(), NOTHING])
        self._state_size = 2 * len(shop.machines)
        facts = self._facts()
        facts.timed_slot, facts.broken_slot = self._reserve(1), self._reserve(1)
        facts.crews_from = self._state_size
        self._crews = [(self._reserve(teams), teams, size) for teams, size in self._teams()]
        facts.crews_to = self._state_size
        steps, jobs, stations = self._steps(), self._jobs(), self._stations()
        options, machines = self._options(), len(shop.machines)
        first_pins = self._pinned_work(options, stations)
        links, first_setups = self._setups(options)
        travel = self._arrays.travel.ravel() if shop.transport else np.zeros(machines, np.int64)
        self.model = Model(
            facts, steps, options, jobs, stations, links, travel, self._arrays.jobs, criteria
        )
        self.initial_state = np.zeros(self._state_size, np.int64)
        self.initial_state[:machines] = [machine.available_from for machine in shop.machines]
        self.initial_state[machines : 2 * machines] = first_setups
        self.initial_state[list(first_pins)] = list(first_pins.values())
        if facts.has_stores:
            self.initial_state[stations["latest"]] = NOTHING

    def _facts(self) -> Facts:
        facts, features = record(Facts), self.units.features
        facts.machines = len(self.shop.machines)
        facts.running_jobs = len(self.shop.running)
        facts.travel_stride = facts.machines if self.shop.transport else 0
        facts.has_stores = Feature.FINITE_STORES in features
        facts.has_setups = Feature.SETUPS in features
        facts.has_pins = Feature.PINNED_STARTS in features
        facts.is_rigid = facts.has_stores or bool(self.units.members)
        facts.is_simple = not facts.is_rigid and not features & _NOT_SIMPLE
        precedence = {Feature.MULTIPLE_OPERATIONS, Feature.JOB_PRECEDENCE}
        facts.is_parallel = facts.is_simple and not features & precedence
        return facts

    def _reserve(self, size: int) -> int:
        """Return the first of so many new slots in the state."""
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
            slot, teams, size = self._crews[crew]
            triples += [slot, teams, -(-need * size.denominator // size.numerator)]
        return triples

    def _distinct(self, operation: int) -> list[int]:
        step = self.shop.operations[operation]
        job = self.shop.jobs[step.job]
        others = job.operations if job.distinct_machines else step.synchronized
        return [other for other in others if other != operation]

    def _steps(self) -> Table[Step]:
        units, operations = self.units, self.shop.operations
        shared = ("job", "options_from", "options_to", "exclusive_from", "exclusive_to")
        unset = ("onward", "next_member", "block", "reference_machine", "reference_start")
        also_after = (
            [other for other in before if other != source]
            for before, source in zip(units.before, units.source, strict=True)
        )
        steps = table(
            Step,
            len(operations),
            release=self.shop.releases,
            source=units.source,
            also_after=[self._closed_list(others) if others else 0 for others in also_after],
            leader=units.leader,
            is_unbroken=self._arrays.steps["is_unbroken"],
            is_running=[step.is_running for step in operations],
            pin=self._arrays.steps["pin"],
            latest_end=latest_times(self.shop)[1],
            **{name: self._arrays.steps[name] for name in shared},
            **dict.fromkeys(unset, NOTHING),
            **self._links.ranges("earlier", units.earlier),
            **self._links.ranges("later", units.later),
            **self._links.ranges("distinct", map(self._distinct, range(len(operations)))),
            **self._links.ranges("crews", (self._needs(step.crews) for step in operations)),
        )
        fed = np.flatnonzero(steps["source"] != NOTHING)
        steps["onward"][steps["source"][fed]] = fed
        for members in units.members.values():
            steps["unit_index"][members] = range(len(members))
            steps["next_member"][members[:-1]] = members[1:]
        for block in units.blocks:
            steps["block"][list(block)] = block[0]
            steps["closes_block"][block[-1]] = True
        return steps

    def _jobs(self) -> Table[Job]:
        jobs, units = self._arrays.jobs, self.units
        last = jobs["steps_to"] - 1
        return table(
            Job,
            len(jobs),
            first=jobs["steps_from"],
            last=last,
            final=[units.members.get(units.leader[k], [k])[-1] for k in last.tolist()],
            progress=[NOTHING if fixed else self._reserve(3) for fixed in units.has_route],
            is_any_order=jobs["routing"] == ANY_ORDER,
            **{name: jobs[name] for name in ("due", "deadline", "weight", "no_wait")},
        )

    def _stations(self) -> Table[Station]:
        machines = self.shop.machines
        inputs = [self._places(machine.input_store) for machine in machines]
        outputs = [self._places(machine.output_store) for machine in machines]
        return table(
            Station,
            len(machines),
            setup_hours=self._hours(self._arrays.machines["setup_hours"]),
            input=[0 if size == UNLIMITED else self._reserve(size + 2) for size in inputs],
            input_size=inputs,
            output=[0 if size == UNLIMITED else self._reserve(size) for size in outputs],
            output_size=outputs,
            latest=[self._reserve(Feature.FINITE_STORES in self.units.features) for _ in machines],
            **self._links.ranges("crews", (self._needs(m.setup_crews) for m in machines)),
        )

    def _places(self, size: int | None) -> int:
        if size is None or Feature.FINITE_STORES not in self.units.features:
            return UNLIMITED
        return UNLIMITED if size >= len(self.shop.jobs) else min(size, _MOST_PLACES)

    def _hours(self, calendars: Ints) -> Ints | int:
        """A machine that only starts late needs no calendar, as the initial state covers that."""
        return calendars if Feature.CALENDARS in self.units.features else NOTHING

    def _options(self) -> Table[Option]:
        options, machines = self._arrays.options, self._arrays.machines
        family, machine = self._arrays.steps["family"][options["operation"]], options["machine"]
        return table(
            Option,
            len(options),
            family=family,
            hours=self._hours(options["hours"]),
            needs_part=machines["setup_needs_part"][machine],
            campaign=np.unique(family * len(machines) + machine, return_inverse=True)[1],
            **{name: options[name] for name in ("operation", "machine", "time", "lot_setup")},
        )

    def _pinned_work(self, options: Table[Option], stations: Table[Station]) -> dict[int, int]:
        """List each machine's pinned work in the links. Return the state's first pointers to it.

        Among finite stores a part can outstay its end, and under ``same_order`` no job may pass
        another. There only the penalty keeps pins.
        """
        shop, features = self.shop, self.units.features
        is_in_order = not features.isdisjoint({Feature.FINITE_STORES, Feature.SAME_ORDER})
        if Feature.PINNED_STARTS not in features or is_in_order:
            return {}
        lanes: dict[int, list[tuple[int, int, int]]] = {}
        for operation in shop.pinned:
            first = int(self._arrays.steps["options_from"][operation])
            for option, machine in enumerate(shop.operations[operation].times, first):
                if (slot := slot_on(shop, operation, machine)) and slot.start < slot.end:
                    lanes.setdefault(machine, []).append((slot.start, option, slot.end))
        first_pins = {}
        for machine, lane in lanes.items():
            pairs = np.array(sorted(lane))[:, 1:]
            stations["next_pin"][machine] = pointer = self._reserve(1)
            first_pins[pointer] = self._closed_list(pairs.ravel().tolist())
            options["reserved"][pairs[:, 0]] = first_pins[pointer] + 2 * np.arange(len(pairs))
        return first_pins

    def _setups(self, options: Table[Option]) -> tuple[Ints, list[int]]:
        """Point the options into the machines' setup matrices.

        Returns the links with those matrices appended, and each machine's first setup state.
        """
        by_machine = np.argsort(options["machine"], kind="stable")
        cuts = np.searchsorted(options["machine"][by_machine], range(len(self.shop.machines) + 1))
        matrices, first_setups, offset = [self._links.array()], [], len(self._links)
        for machine, (begin, end) in zip(self.shop.machines, pairwise(cuts), strict=True):
            own = by_machine[begin:end]
            row_of, matrix = _setup_matrix(machine, len(self.shop.families))
            families = np.append(options["family"][own], machine.initial_family)
            rows = row_of[families]
            is_shared = (rows == 1) & (machine.default_setup > 0)
            states = offset + rows * len(matrix) + (families * is_shared << ROW_BITS)
            options["setup_state"][own], options["setup_column"][own] = states[:-1], rows[:-1]
            options["no_setup_after"][own] = np.where(is_shared, states, NOTHING)[:-1]
            first_setups.append(int(states[-1]))
            matrices.append(matrix.ravel())
            offset += matrix.size
        return np.concatenate(matrices), first_setups


def _setup_matrix(machine: ShopMachine, families: int) -> tuple[Ints, Ints]:
    """Return each family's row, which is its column too, and the matrix of changeovers.

    Row 0 is for no family. All that the machine's setups do not name share row 1, so the matrix
    stays small where every job is a family of its own.
    """
    pairs = np.array(list(machine.setups), np.int64).reshape(-1, 2)
    named = np.unique(pairs)
    row_of = np.ones(families + 1, np.int64)
    row_of[named], row_of[NOTHING] = np.arange(2, len(named) + 2), 0
    matrix = np.full((len(named) + 2, len(named) + 2), machine.default_setup, np.int64)
    matrix[0] = matrix[row_of[named], row_of[named]] = 0
    matrix[row_of[pairs[:, 0]], row_of[pairs[:, 1]]] = list(machine.setups.values())
    return row_of, matrix
