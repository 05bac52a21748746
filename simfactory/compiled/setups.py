"""Planned setups and transport times for kernels, from the tables of `ShopArrays`."""

from simfactory.compiled.routines import inlined
from simfactory.model.arrays import Option, Resource
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints


@inlined
def setup_after(option: Option, machine: Resource, links: Ints, before: int, family: int) -> int:
    """Return the whole setup for work of a family, on a machine that last did ``before``."""
    low, high = option.changeovers_from, option.changeovers_to
    while low < high:
        middle = low + ((high - low) >> 2 << 1)
        if links[middle] == before:
            return option.lot_setup + int(links[middle + 1])
        if links[middle] < before:
            low = middle + 2
        else:
            high = middle
    return option.lot_setup + machine.default_setup * (NOTHING != before != family)


@inlined
def travel_time(travel: Ints, source: int, target: int) -> int:
    return int(travel[source, target]) if len(travel) > 1 else 0
