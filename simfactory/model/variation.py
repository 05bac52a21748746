"""Makes what-if variants of a scenario, by the path of the value to change."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

from simfactory.model import frozen
from simfactory.model.assembly import AssemblyLine
from simfactory.model.distribution import Distribution
from simfactory.model.errors import InputError, suggestion
from simfactory.model.scenario import Job, Machine, Product, Scenario

S = TypeVar("S", Scenario, AssemblyLine)
R = TypeVar("R", Job, Product)

_MAX_COPIES = 100


def vary(scenario: S, changes: Mapping[str, object]) -> S:
    """Return a copy with the changes, such as ``{"machines.mill.input_store": 2}``.

    A path has the keys of a scenario file, with an id, a group or ``*`` for the items of a list.
    Items without an id, such as receipts, go by their place, from 1.
    ``machines.<id>.copies`` sets how many such machines there are.
    """
    for path, value in changes.items():
        try:
            owner, _, key = path.rpartition(".")
            if isinstance(scenario, Scenario) and key == "copies" and owner.startswith("machines."):
                scenario = _with_copies(scenario, owner.removeprefix("machines."), value)
            else:
                scenario = _changed(scenario, path, value)
        except InputError as error:
            prefix = f"changing {path} to {value!r}"
            raise InputError(*(p._replace(place=prefix) for p in error.problems)) from None
    return scenario


def _changed(node: Any, path: str, value: object) -> Any:
    if not path:
        return value
    if isinstance(node, Distribution):
        return Distribution(node.name, **_changed(node.parameters, path, value))
    if isinstance(node, Mapping):
        name, rest = _split(path, list(node), "key")
        return {k: _changed(v, rest, value) if name in (k, "*") else v for k, v in node.items()}
    if isinstance(node, tuple) and node and all(hasattr(item, "id") for item in node):
        names = [(item.id, getattr(item, "group", None), "*") for item in node]
        name, rest = _split(path, [n for each in names for n in each[:2] if n], "id")
        pairs = zip(node, names, strict=True)
        return [_changed(item, rest, value) if name in each else item for item, each in pairs]
    if isinstance(node, tuple) and node and all(map(is_dataclass, node)):
        place, _, rest = path.partition(".")
        if place != "*" and place not in (str(k + 1) for k in range(len(node))):
            allowed = f"* or a place in the list, from 1 to {len(node)}"
            raise InputError(f"found {place!r}; these items have no ids, so expected {allowed}")
        items = enumerate(node, 1)
        return [
            _changed(item, rest, value) if place in ("*", str(k)) else item for k, item in items
        ]
    if not is_dataclass(node) or isinstance(node, type):
        raise InputError(f"there is nothing to look {path!r} up in; the value there is {node!r}")
    key, _, rest = path.partition(".")
    keys = [field.name for field in fields(node) if field.init]
    if key not in keys:
        raise InputError(f"unknown key {key!r}; {suggestion(key, keys)}")
    return replace(node, **{key: _changed(getattr(node, key), rest, value)})


def _split(path: str, names: list[str], noun: str) -> tuple[str, str]:
    """Return the name that the path begins with, and the rest. Names may hold dots."""
    matches = [name for name in (*names, "*") if f"{path}.".startswith(f"{name}.")]
    if not matches:
        first = path.partition(".")[0]
        raise InputError(f"unknown {noun} {first!r}; {suggestion(first, dict.fromkeys(names))}")
    name = max(matches, key=len)
    return name, path[len(name) + 1 :]


def _with_copies(scenario: Scenario, name: str, value: object) -> Scenario:
    """Add machines like the named one, called ``<id>#2`` and so on, that can do all it can."""
    by_id = {machine.id: machine for machine in scenario.machines}
    if name not in by_id:
        raise InputError(f"unknown machine {name!r}; {suggestion(name, by_id)}")
    count = frozen.number(value)
    if type(count) is not int or not 1 <= count <= _MAX_COPIES:
        raise InputError(f"copies is {value!r}; expected a whole number from 1 to {_MAX_COPIES}")
    if by_id[name].copies > 1:
        changed = (replace(m, copies=count) if m.id == name else m for m in scenario.machines)
        return replace(scenario, machines=list(changed))
    twins = [f"{name}#{number}" for number in range(2, count + 1)]

    def alike(place: str) -> list[str]:
        return [place, *twins] if place == name else [place]

    def rerouted(owner: R) -> R:
        steps = [
            replace(step, machines={k: t for m, t in step.machines.items() for k in alike(m)})
            for step in owner.operations
        ]
        return replace(owner, operations=steps)

    machines: list[Machine] = [replace(m, id=k) for m in scenario.machines for k in alike(m.id)]
    jobs, products = map(rerouted, scenario.jobs), map(rerouted, scenario.products)
    transport = [
        replace(leg, from_machine=source, to_machine=target)
        for leg in scenario.transport
        for source in alike(leg.from_machine)
        for target in alike(leg.to_machine)
    ]
    return replace(
        scenario, machines=machines, jobs=list(jobs), products=list(products), transport=transport
    )
