"""Makes machines and crews of frePPLe's resources.

An operation there may load any number of resources, where ours runs on one machine with the help
of crews. So one load of each operation becomes its machine, and the others become crews. A
resource that is a crew once is a crew everywhere, or its capacity would count twice.
"""

import math
import re
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from simfactory.formats.workbooks.frepple.calendars import Calendars
from simfactory.formats.workbooks.frepple.setups import setup_keys
from simfactory.formats.workbooks.frepple.workbook import Row, Workbook, grouped
from simfactory.model.scenario import Crew, Machine
from simfactory.model.time import Exact, exact

# Each copy of a machine is an alternative for each of its operations, which costs time and memory.
_MAX_COPIES = 200
_MAX_POOLS = 200
_HELPER = re.compile(r"operator|worker|labou?r|crew|staff|team|tool|mou?ld|fixture", re.IGNORECASE)

Names = frozenset[str]


class Load(NamedTuple):
    """An operation needs ``quantity`` of any one of ``resources``. The first is preferred."""

    resources: list[str]
    quantity: int
    setup: str | None
    is_helper: bool


class Placement(NamedTuple):
    """Where an operation can run, and with whom."""

    time_factors: dict[str, Exact]
    """For each machine, what its time is multiplied with, before the machine's efficiency."""
    crews: dict[str, int]
    family: str | None


class Resources:
    def __init__(
        self,
        book: Workbook,
        operations: Mapping[str, Row],
        loads: Mapping[str, list[Row]],
        lots: Counter[str],
    ) -> None:
        """``lots`` counts the runs of each of the ``operations``."""
        self.book, self.operations, self.lots = book, operations, lots
        self.calendars = Calendars(book)
        self.rows = book.by_name("resource")
        for row in self.rows.values():
            if row["owner"]:
                row.lookup("owner", self.rows, "resource")
            # Only on an ordinary resource does this calendar tell when it works.
            if row["type"] != "default" or not row["constrained"]:
                row["maximum_calendar"] = None
        self.members = grouped(self.rows.values(), "owner")
        self.skills = {(row["resource"], row["skill"]) for row in book["resource skill"]}
        self.loads = {name: self._loads_of(name, loads.get(name, [])) for name in operations}
        self._main = self._choose_machines()
        self._machines: dict[str, Machine] = {}
        self._crews: dict[str, Crew] = {}
        self._hours: dict[str, Names] = {}
        self._build_machines()
        self._pools = self._find_pools()

    @property
    def machines(self) -> list[Machine]:
        return list(self._machines.values())

    @property
    def crews(self) -> list[Crew]:
        return list(self._crews.values())

    def placement(self, name: str) -> Placement:
        main = self._main[name]
        machines = main.resources if main else [self._own_machine(name)]
        crews = Counter[str]()
        slowest: Exact | float = math.inf
        for load in self._crew_loads(name):
            people = self._people(load)
            slowest = min(slowest, *(self.rows[person]["efficiency"] for person in people))
            for pool in self._pools:
                if people <= pool:
                    crews[self._crew(pool)] += load.quantity
        # Hours that the machine's other operations do not share go to a crew that never runs out.
        own = self.calendars.named_by(self.operations[name])
        extra = frozenset().union(*(own - self._hours[machine] for machine in machines))
        if any((hours := self.calendars.working_time(extra)).values()):
            title = f"hours of {' and '.join(sorted(extra))}"
            self._crews[title] = Crew(title, size=self.lots.total(), **hours)
            crews[title] = 1
        factors: dict[str, Exact] = {}
        for machine in machines:
            percent = exact(self._machines[machine].efficiency) * 100
            factors[machine] = 1
            if isinstance(slowest, float) or slowest == percent or (main and slowest > percent):
                continue
            factors[machine] = Fraction(percent, slowest)
            if main:
                rule = "as in frePPLe, an operation has the lowest efficiency of its resources"
                self.book.doubt(f"{rule}, so crews slow down {{}}", machine)
        return Placement(factors, dict(crews), main.setup if main else None)

    def _loads_of(self, operation: str, rows: list[Row]) -> list[Load]:
        """Rows of one name are alternates, and so are the members of a resource."""
        loads = []
        rows = sorted(rows, key=lambda row: row["priority"] or math.inf)
        for name, named in grouped((row for row in rows if row["quantity"]), "name").items():
            for rivals in [named] if name else [[row] for row in named]:
                first = rivals[0]
                alike = [r for r in rivals if all(r[k] == first[k] for k in ("quantity", "setup"))]
                if len(alike) < len(rivals):
                    message = "alternate loads of another quantity or setup are left out of {}"
                    self.book.doubt(message, operation)
                alike = [row for row in alike if row["priority"] or row is first]
                able = list(dict.fromkeys(each for row in alike for each in self._able(row)))
                if not able:
                    skill = f" and the skill {first['skill']!r}" if first["skill"] else ""
                    found = f"no resource of {first['resource']!r} has any capacity{skill}"
                    raise first.error("resource", found)
                if first["quantity"] % 1:
                    self.book.doubt("a part of a resource counts as a whole one in {}", operation)
                quantity = math.ceil(first["quantity"])
                if not any(map(self._size, able)):
                    quantity = 1
                is_helper = bool(first["skill"] or _HELPER.search(first["resource"]))
                loads.append(Load(able, quantity, first["setup"], is_helper))
        return loads

    def _able(self, load: Row) -> list[str]:
        found = [load.lookup("resource", self.rows, "resource")]
        for row in found:
            found += [member for member in self.members.get(row["name"], ()) if member not in found]
        return [
            name
            for row in found
            if (name := row["name"]) not in self.members and row["efficiency"]
            if self._size(name) != 0 and (not load["skill"] or (name, load["skill"]) in self.skills)
        ]

    def _size(self, name: str) -> int | None:
        """Return how much a resource can do at once, or None if there is no limit."""
        row = self.rows[name]
        if row["type"] == "infinite" or not row["constrained"]:
            return None
        if "bucket" in row["type"]:
            self.book.doubt("capacity per time bucket is not planned, so {} has no limit", name)
            return None
        if row["type"] != "default":
            raise row.error("type", f"found {row['type']!r}; expected default, infinite or buckets")
        sizes = {row["maximum"]}
        if row["maximum_calendar"] and self.calendars.named_by(row):
            sizes = self.calendars.values(row["maximum_calendar"]) or {0}
        if len(sizes) > 1 or min(sizes) % 1:
            self.book.doubt("the maximum of {} is taken as its lowest, in whole units", name)
        return max(math.floor(min(sizes)), 1) if min(sizes) else 0

    def _choose_machines(self) -> dict[str, Load | None]:
        def rank(load: Load) -> tuple[bool, ...]:
            has_matrix = any(self.rows[name]["setup_matrix"] for name in load.resources)
            return not has_matrix, not any(map(self._size, load.resources)), load.is_helper

        main = {
            name: min((load for load in loads if load.quantity == 1), key=rank, default=None)
            for name, loads in self.loads.items()
        }
        while True:
            others = (
                load for n, loads in self.loads.items() for load in loads if load is not main[n]
            )
            crews = {resource for load in others for resource in load.resources}
            clashes = [name for name, load in main.items() if load and crews & {*load.resources}]
            if not clashes:
                return main
            main |= dict.fromkeys(clashes)

    def _crew_loads(self, operation: str) -> list[Load]:
        return [load for load in self.loads[operation] if load is not self._main[operation]]

    def _own_machine(self, operation: str) -> str:
        """Name the machine of an operation that has none, on which no lot has to queue."""
        return f"{operation} (no queue)" if operation in self.rows else operation

    def _build_machines(self) -> None:
        users: dict[str, list[str]] = {}
        for operation, load in self._main.items():
            for name in load.resources if load else [self._own_machine(operation)]:
                users.setdefault(name, []).append(operation)
        for name, operations in users.items():
            hours = frozenset.intersection(
                *(self.calendars.named_by(self.operations[each]) for each in operations)
            )
            size, keys = None, dict[str, Any]()
            if row := self.rows.get(name):
                size, hours = self._size(name), hours | self.calendars.named_by(row)
                setups = [load.setup for each in operations if (load := self._main[each])]
                keys = setup_keys(self.book, row, setups)
                keys |= {"group": row["owner"], "efficiency": Fraction(row["efficiency"], 100)}
            if size is None or size > _MAX_COPIES:
                size = min(sum(self.lots[each] for each in operations), size or self.lots.total())
            if size > _MAX_COPIES:
                self.book.doubt(f"at most {_MAX_COPIES} lots run at once on {{}}", name)
            keys |= self.calendars.working_time(hours)
            self._machines[name] = Machine(name, copies=min(size, _MAX_COPIES), **keys)
            self._hours[name] = hours

    def _people(self, load: Load) -> Names:
        """Return the resources that serve a load as a crew. A crew has one calendar."""
        teams: dict[object, list[str]] = {}
        for name in load.resources:
            hours = self.calendars.open_days(self.calendars.named_by(self.rows[name]))
            teams.setdefault(hours, []).append(name)
        largest = max(teams.values(), key=len)
        for name in load.resources:
            if name not in largest:
                self.book.doubt("a crew has one calendar, so it works without {}", name)
            elif self.rows[name]["setup_matrix"]:
                self.book.doubt("{} serves as a crew, so its setup matrix is not used", name)
        return frozenset(largest)

    def _find_pools(self) -> list[Names]:
        """Return the sets of people that each become a crew.

        Work takes a place in every crew that includes all who could do it. With a crew for each
        union of overlapping sets, all the running work can then be given different people who have
        the skills. This is Hall's marriage theorem.
        """
        loads = (load for name in self.loads for load in self._crew_loads(name))
        sets = dict.fromkeys(map(self._people, loads))
        pools, seen = list(sets), set(sets)
        for pool in pools:
            for other in sets:
                if pool & other and (union := pool | other) not in seen:
                    if len(pools) >= len(sets) + _MAX_POOLS:
                        message = (
                            "skills overlap in too many ways to rule out that {} is overbooked"
                        )
                        self.book.doubt(message, min(pool & other))
                        return pools
                    pools.append(union)
                    seen.add(union)
        return pools

    def _crew(self, pool: Names) -> str:
        first = self.rows[min(pool)]
        team = {row["name"] for row in self.members[first["owner"]]}
        is_team = first["owner"] and len(pool) > 1 and pool == team
        name: str = first["owner"] if is_team else " or ".join(sorted(pool))
        if name not in self._crews:
            if len(pool) > 1:
                message = "the plan keeps enough people free in {}, but does not say who does what"
                self.book.doubt(message, name)
            hours = self.calendars.working_time(self.calendars.named_by(first))
            size = sum(self._size(each) or self.lots.total() for each in pool)
            self._crews[name] = Crew(name, size=size, **hours)
        return name
