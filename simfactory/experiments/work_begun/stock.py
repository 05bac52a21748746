"""Books the materials that work before time 0 has taken and made."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from simfactory.model.errors import some
from simfactory.model.scenario import Material
from simfactory.model.shop import Shop
from simfactory.model.time import exact, spell


def stock_after(
    shop: Shop, begun: Iterable[int], done: Iterable[int]
) -> tuple[list[Material], list[str]]:
    """Return the materials as they stand at time 0, and notes on those that have changed.

    The scenario does not know that this work has begun, so its stock is that from before it.
    """
    changes = Counter[int]()
    for k in begun:
        changes.subtract(dict(shop.operations[k].consumes))
    for k in done:
        changes.update(dict(shop.operations[k].produces))
    materials, booked, short = list(shop.scenario.materials), [], []
    for position in sorted(position for position, change in changes.items() if change):
        material, own = materials[position], shop.materials[position]
        delivered = sum(amount for time, amount in own.receipts if time == 0)
        level = exact(Fraction(own.stock + delivered + changes[position], own.scale))
        to_come = [each for each in material.receipts if shop.clock.ticks(each.time) > 0]
        materials[position] = replace(material, stock=max(0, level), receipts=to_come)
        booked.append(f"{material.id} {spell(max(0, level))}")
        short += [f"{material.id} by {spell(-level)}"] if level < 0 else []
    notes = (
        ("stock at time 0, after what the work before it took and made", booked),
        ("the work before time 0 took more than there was; short was", short),
    )
    return materials, [f"{words}: {some(names)}" for words, names in notes if names]
