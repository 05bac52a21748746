"""What an order says about itself beside its id: its product, quantity and labels."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

from simfactory.model.shop import Shop
from simfactory.model.time import exact, plain


def order_columns(shop: Shop, jobs: Iterable[int] | None = None) -> dict[str, Sequence[Any]]:
    """Return the columns that these jobs, or else all, have any use for."""
    orders = [job.listed for job in (shop.jobs if jobs is None else (shop.jobs[k] for k in jobs))]
    columns: dict[str, Sequence[Any]] = {}
    if any(order.product for order in orders):
        columns["product"] = [order.product for order in orders]
    if columns or any(order.quantity != 1 for order in orders):
        columns["quantity"] = [plain(exact(order.quantity)) for order in orders]
    if any(order.labels for order in orders):
        columns["labels"] = [dict(order.labels) for order in orders]
    return columns


def family_of(shop: Shop, operation: int) -> str | None:
    """Return the family that the scenario gives an operation, if it gives any."""
    job = shop.jobs[shop.operations[operation].job]
    return job.listed.operations[operation - job.operations.start].family or job.listed.family


def with_label_columns(
    columns: dict[str, Sequence[Any]], beside: Collection[str] = ()
) -> dict[str, Sequence[Any]]:
    """Return a table with a column for each label in place of ``labels``.

    A label that is named like another column, or like one ``beside`` the table, is marked, as in
    ``due (label)``.
    """
    taken = {_folded(name) for name in (*columns, *beside) if name != "labels"}
    spread: dict[str, Sequence[Any]] = {}
    for name, cells in columns.items():
        if name != "labels":
            spread[name] = cells
            continue
        for label in dict.fromkeys(label for labels in cells for label in labels):
            heading = label
            while _folded(heading) in taken:
                heading += " (label)"
            taken.add(_folded(heading))
            spread[heading] = [labels.get(label) for labels in cells]
    return spread


def _folded(heading: str) -> str:
    return heading.casefold().replace("_", " ")
