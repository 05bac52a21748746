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


def values_at(node: Any, path: str) -> dict[str, Any]:
    """Return what a path stands for, by paths that have no ``*`` and no group in them."""
    if not path:
        return {"": node}
    children, names, rest = _step(node, path)
    return {
        f"{name}.{below}" if below else name: value
        for name in names
        for below, value in values_at(children[name], rest).items()
    }


def _changed(node: Any, path: str, value: object) -> Any:
    if not path:
        return value
    children, names, rest = _step(node, path)
    changed = {name: _changed(children[name], rest, value) for name in names}
    if isinstance(node, Distribution):
        return Distribution(node.name, **children | changed)
    if isinstance(node, Mapping):
        return children | changed
    return [*(children | changed).values()] if isinstance(node, tuple) else replace(node, **changed)


def _step(node: Any, path: str) -> tuple[dict[str, Any], list[str], str]:
    """Return a node's children by name, the names that the path begins with, and its rest."""
    if isinstance(node, Distribution):
        node = node.parameters
    if isinstance(node, Mapping):
        name, rest = _split(path, list(node), "key")
        return dict(node), [key for key in node if name in (key, "*")], rest
    if isinstance(node, tuple) and node and all(hasattr(item, "id") for item in node):
        names = [(item.id, getattr(item, "group", None), "*") for item in node]
        name, rest = _split(path, [n for each in names for n in each[:2] if n], "id")
        return {item.id: item for item in node}, [each[0] for each in names if name in each], rest
    key, _, rest = path.partition(".")
    if isinstance(node, tuple) and node and all(map(is_dataclass, node)):
        children = {str(place): item for place, item in enumerate(node, 1)}
        if key != "*" and key not in children:
            allowed = f"* or a place in the list, from 1 to {len(node)}"
            raise InputError(f"found {key!r}; these items have no ids, so expected {allowed}")
        return children, list(children) if key == "*" else [key], rest
    if not is_dataclass(node) or isinstance(node, type):
        raise InputError(f"there is nothing to look {path!r} up in; the value there is {node!r}")
    keys = [field.name for field in fields(node) if field.init]
    if key not in keys:
        raise InputError(f"unknown key {key!r}; {suggestion(key, keys)}")
    return {key: getattr(node, key)}, [key], rest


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
    most = max(_MAX_COPIES, 10 * by_id[name].copies)
    if type(count) is not int or not 1 <= count <= most:
        raise InputError(f"copies is {value!r}; expected a whole number from 1 to {most}")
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
