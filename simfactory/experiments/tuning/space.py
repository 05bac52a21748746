"""The designs that the user allows, and what each costs."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, NamedTuple

from simfactory.experiments import options
from simfactory.model import frozen
from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError, suggestion
from simfactory.model.scenario import Scenario
from simfactory.model.variation import values_at, vary

Plant = Scenario | AssemblyLine
Design = tuple[int, ...]
"""For each choice, the position of its value. The empty design is the plant as it is."""
Price = float | Sequence[float]
"""For each unit, or for each of a choice's values."""

AS_IT_IS: Design = ()
MAX_VALUES = 10_000
_MAX_CHOICES = 500


class Choice(NamedTuple):
    """One decision. All its ``paths`` get the same value."""

    name: str
    paths: tuple[str, ...]
    values: tuple[Any, ...]
    """The cheapest first, so that a step up never saves anything."""
    costs: tuple[float, ...]
    """Of each value, for one of the paths."""
    price: float | None
    """For each unit, unless the costs were listed."""

    @property
    def is_ordered(self) -> bool:
        """Whether values that are close in the list should give similar results."""
        return all(value is None or _is_number(value) for value in self.values)

    def cost_of(self, value: object) -> float | None:
        if value in self.values:
            return self.costs[self.values.index(value)]
        return None if self.price is None else _cost(value, self.price)


class Space:
    def __init__(
        self,
        plant: Plant,
        choose: Mapping[str, Iterable[object]],
        sweep: Mapping[str, Iterable[object]],
        prices: Mapping[str, Price],
        budget: float | None,
    ) -> None:
        self.plant = plant
        self.budget = None if budget is None else options.price("budget", budget)
        self.limit = math.inf if self.budget is None else self.budget
        self.choices = _choices(plant, choose, sweep, prices)
        self.cheapest: Design = (0,) * len(self.choices)
        self.dearest: Design = tuple(len(choice.values) - 1 for choice in self.choices)
        self.today = {path: _at(plant, path)[path] for c in self.choices for path in c.paths}
        # Each machine of a work centre has a store of its own, so its places count that often.
        self._copies = {
            f"machines.{machine.id}.{store}": (f"machines.{machine.id}.copies", machine.copies)
            for machine in getattr(plant, "machines", ())
            for store in ("input_store", "output_store")
        }
        self._costs: dict[Design, float] = {}
        if self.cost(self.cheapest) > self.limit:
            least = f"{self.cost(self.cheapest):g}"
            raise InputError(f"budget is {budget:g}, but the cheapest design costs {least}")

    def changes(self, design: Design) -> dict[str, Any]:
        if design == AS_IT_IS:
            return dict(self.today)
        pairs = zip(self.choices, design, strict=True)
        return {path: choice.values[k] for choice, k in pairs for path in choice.paths}

    def scenario(self, design: Design) -> Any:
        if design == AS_IT_IS:
            return self.plant
        # Machines are copied last, so that the copies get the other changes too.
        changes = sorted(self.changes(design).items(), key=lambda c: c[0].endswith(".copies"))
        return vary(self.plant, dict(changes))  # type: ignore[type-var]

    def costs(self, design: Design) -> dict[str, float]:
        """Return the cost of each path. It is NaN for a value of today's that has none."""
        values, costs = self.changes(design), {}
        for position, choice in enumerate(self.choices):
            for path in choice.paths:
                each = choice.costs[design[position]] if design else choice.cost_of(values[path])
                copies = values.get(*self._copies[path]) if path in self._copies else 1
                costs[path] = math.nan if each is None else each * copies
        return costs

    def cost(self, design: Design) -> float:
        if design not in self._costs:
            self._costs[design] = round(sum(self.costs(design).values()), 9)
        return self._costs[design]

    @property
    def baseline(self) -> Design:
        """The plant as it is, as one of the designs if the choices include it."""
        design = []
        for choice in self.choices:
            first, *others = (self.today[path] for path in choice.paths)
            if first not in choice.values or any(other != first for other in others):
                return AS_IT_IS
            design.append(choice.values.index(first))
        return tuple(design)

    def all_if_at_most(self, count: int, limit: float) -> list[Design] | None:
        """Return every design up to a cost, unless there are more than ``count``."""
        designs = list(islice(self._within(limit), count + 1))
        return designs if len(designs) <= count else None

    def _within(self, limit: float) -> Iterator[Design]:
        """Count up like an odometer, whose wheel also carries over when the budget is spent."""
        design, wheel = self.cheapest, 0
        yield design
        while wheel < len(design):
            turned = (*self.cheapest[:wheel], design[wheel] + 1, *design[wheel + 1 :])
            if turned[wheel] <= self.dearest[wheel] and self.cost(turned) <= limit:
                yield turned
                design, wheel = turned, 0
            else:
                wheel += 1

    def moved(self, design: Design, choice: int, steps: int) -> Design:
        """Return the design with one value so many places dearer, as far as there are any."""
        position = min(max(design[choice] + steps, 0), self.dearest[choice])
        return (*design[:choice], position, *design[choice + 1 :])


def _choices(
    plant: Plant,
    choose: Mapping[str, Iterable[object]],
    sweep: Mapping[str, Iterable[object]],
    prices: Mapping[str, Price],
) -> list[Choice]:
    for name, given in (("choose", choose), ("sweep", sweep), ("cost", prices)):
        if not isinstance(given, Mapping):
            raise InputError(f"{name} is {given!r}; expected a mapping with paths as its keys")
    if not choose and not sweep:
        raise InputError("there is nothing to choose; give --choose, as in wip_limit=1..20")
    listed = {path: _values(plant, path, values) for path, values in choose.items()}
    stated: dict[str, tuple[tuple[str, ...], list[Any]]]
    stated = {path: ((path,), listed[by]) for path, by in _by_item(plant, choose).items()}
    chosen = list(stated)
    for path, values in sweep.items():
        paths = tuple(_at(plant, path))
        if twice := [each for each in paths if each in chosen]:
            raise InputError(f"{twice[0]} is chosen twice; leave it out of --choose or --sweep")
        stated[path] = paths, _values(plant, path, values)
        chosen += paths
    if len(stated) > _MAX_CHOICES:
        raise InputError(f"there are {len(stated):,} choices; the limit is {_MAX_CHOICES}")
    priced_by = _by_item(plant, prices)
    for path in prices:
        if path not in (priced_by.get(each) for each in chosen):
            raise InputError(f"{path} has a cost, but is no choice; {suggestion(path, chosen)}")
    choices = []
    for name, (paths, values) in stated.items():
        price, *others = (prices[priced_by[p]] if p in priced_by else None for p in paths)
        if any(other != price for other in others):
            raise InputError(f"the items of the sweep {name} differ in cost; give them one")
        if price is None and prices and any(map(_is_number, values)):
            raise InputError(f"{name} has no cost, though others have; give it one, if only 0")
        choices.append(_choice(name, paths, values, price))
        _check_values(plant, choices[-1])
    return choices


def _at(plant: Plant, path: str) -> dict[str, Any]:
    if not isinstance(path, str) or not path:
        raise InputError(f"a path is {path!r}; expected one such as machines.mill.input_store")
    try:
        return values_at(plant, path)
    except InputError as error:
        raise InputError(*(p._replace(place=path) for p in error.problems)) from None


def _by_item(plant: Plant, paths: Iterable[str]) -> dict[str, str]:
    """Return which of the paths holds for each item: the one that stands for the fewest."""
    items = {path: _at(plant, path) for path in paths}
    holder: dict[str, str] = {}
    for path, own in items.items():
        for item in own:
            other = holder.setdefault(item, path)
            if other != path and len(items[other]) == len(own):
                raise InputError(f"{item} is given twice, by {other} and by {path}")
            holder[item] = min(other, path, key=lambda each: len(items[each]))
    return holder


def _values(plant: Plant, path: str, given: Iterable[object]) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = list(islice(given, MAX_VALUES + 1)) if is_list else []
    if not 0 < len(values) <= MAX_VALUES:
        allowed = f"a list of 1 to {MAX_VALUES:,}"
        raise InputError(f"the values of {path} are {given!r}; expected {allowed}")
    # An id such as a calendar's may look like a number.
    is_text = any(isinstance(value, str) for value in _at(plant, path).values())
    return values if is_text else [frozen.number(value) for value in values]


def _choice(name: str, paths: tuple[str, ...], values: list[Any], given: Price | None) -> Choice:
    has_numbers, price = any(map(_is_number, values)), None
    if isinstance(given, Iterable) and not isinstance(given, str):
        costs: list[Any] = [options.price(f"a cost of {name}", each) for each in given]
        if len(costs) != len(values):
            raise InputError(f"{name} has {len(values)} values, but {len(costs)} costs")
    else:
        price = options.price(f"the cost of {name}", int(has_numbers) if given is None else given)
        costs = [_cost(value, price) for value in values]
        if None in costs and given is not None:
            odd = values[costs.index(None)]
            raise InputError(f"{name} may be {odd!r}, which has no units; list each value's cost")
        costs = [cost or 0.0 for cost in costs]
    sizes = [value if _is_number(value) else math.inf for value in values]
    order = sorted(range(len(values)), key=lambda k: (costs[k], sizes[k]))
    order = [k for k in order if values.index(values[k]) == k]
    return Choice(name, paths, (*(values[k] for k in order),), (*(costs[k] for k in order),), price)


def _cost(value: Any, price: float) -> float | None:
    """None as a value lifts a limit, which takes units without end."""
    if not price:
        return 0.0
    return price * float(value) if _is_number(value) else math.inf if value is None else None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Fraction) and not isinstance(value, bool)


def _check_values(plant: Any, choice: Choice) -> None:
    """Find a value that the plant cannot take. Of whole numbers, the two ends will show it."""
    whole = [value for value in choice.values if type(value) is int]
    others = [value for value in choice.values if type(value) is not int]
    for value in [*([min(whole), max(whole)] if whole else []), *others[:20], *others[20:][-1:]]:
        vary(plant, dict.fromkeys(choice.paths, value))
