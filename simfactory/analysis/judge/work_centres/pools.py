"""Groups the operations that compete for the same machines."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from simfactory.model.shop import Shop

Options = Mapping[int, Sequence[int]]
"""For each scheduled operation, the machines that its row allows and that can do it."""


class Pool(NamedTuple):
    """Machines that are linked by rows with a choice, and all operations on them, in order."""

    machines: list[int]
    operations: list[int]


def for_same_machine(shop: Shop, options: Options) -> Options:
    """Keep the operations of a ``same_machine`` group to the machines that all its rows allow."""
    narrowed = dict(options)
    for operation, machines in options.items():
        if group := shop.operations[operation].same_machine:
            common = [m for m in machines if all(m in options.get(k, machines) for k in group)]
            narrowed[operation] = common or machines
    return narrowed


def pools_of(options: Options, order: Sequence[int]) -> list[Pool]:
    linked: dict[int, frozenset[int]] = {}
    for choice in dict.fromkeys(tuple(each) for each in options.values() if len(each) > 1):
        joint = frozenset(choice).union(*(linked.get(machine, ()) for machine in choice))
        linked.update(dict.fromkeys(joint, joint))
    pools = {machines: Pool(sorted(machines), []) for machines in linked.values()}
    for operation in order:
        if machines := linked.get(options[operation][0]):
            pools[machines].operations.append(operation)
    return list(pools.values())
