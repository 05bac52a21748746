"""The tables of batches, waits, tools and materials. A shop without the feature has no rows."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from simfactory.analysis.metrics.loads import batch_loads
from simfactory.analysis.metrics.stock import accounts, pegging, stock_levels
from simfactory.analysis.sequences import Sequences
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.time import plain
from simfactory.model.trace import Trace
from simfactory.report.lots import held_tools, limited_waits
from simfactory.report.orders import family_of
from simfactory.report.tables import Columns, batch_names, in_units, records


def batch_table(trace: Trace) -> Columns:
    shop, names, rows = trace.shop, batch_names(trace), []
    for batch in sorted(batch_loads(trace), key=lambda b: trace.start[b.rows[0]]):
        first, spec = batch.rows[0], shop.machines[batch.machine]
        rows.append(
            (
                *(names[first], spec.id, family_of(shop, trace.operation[first])),
                *in_units(shop, (int(trace.start[first]), int(trace.finish[first]))),
                *(_amount(each, shop.load_scale) for each in (batch.load, batch.capacity)),
                *(batch.fill, [_ids(trace, row)[0] for row in batch.rows]),
            )
        )
    return _columns("batch machine family start end load capacity fill jobs", rows)


def wait_table(trace: Trace) -> Columns:
    shop, rows = trace.shop, []
    for wait in limited_waits(trace):
        least, most = wait.limits.least, wait.limits.most
        limits = (least or None, None if most == NEVER else most)
        times = (wait.begin, wait.end, wait.end - wait.begin, *limits, wait.excess)
        rows.append((*_ids(trace, wait.row), _ids(trace, wait.origin)[1], *in_units(shop, times)))
    return _columns("job operation wait_from since start wait min_wait max_wait excess", rows)


def hold_table(trace: Trace) -> Columns:
    shop = trace.shop
    rows = [
        (
            *(shop.crews[hold.crew].id, hold.number, shop.jobs[job].id),
            *(_ids(trace, k)[1] for k in (hold.first, hold.last)),
            *in_units(shop, (begin, None if end == NOTHING else end)),
        )
        for hold, job, begin, end in held_tools(trace)
    ]
    return _columns("crew count job from_operation to_operation start end", rows)


def material_table(trace: Trace) -> Columns:
    """Return each material's balance. What is delivered after the run is left out."""
    shop, rows = trace.shop, []
    books = accounts(Sequences(shop, trace), trace.finish) if shop.materials else []
    for material, book, levels in zip(shop.materials, books, stock_levels(trace), strict=True):
        received = sum(size for time, size in material.receipts if time <= trace.end)
        produced = sum(each.amount for each in book.added if each.row != NOTHING)
        consumed = sum(each.amount for each in book.taken)
        level = levels.level[levels.time <= trace.end]
        amounts = (material.stock, received, produced, consumed, level[-1], level.min())
        lowest_at = in_units(shop, [int(levels.time[level.argmin()])])
        rows.append((material.id, *(_amount(n, material.scale) for n in amounts), *lowest_at))
    return _columns("id stock received produced consumed left lowest lowest_at", rows)


def stock_table(trace: Trace) -> Columns:
    shop, rows = trace.shop, []
    for material, (_, time, level) in zip(shop.materials, stock_levels(trace), strict=True):
        steps = zip(in_units(shop, time.tolist()), level.tolist(), strict=True)
        rows += [(material.id, at, _amount(amount, material.scale)) for at, amount in steps]
    return _columns("material time level", rows)


def pegging_table(trace: Trace) -> Columns:
    shop = trace.shop
    rows = [
        (
            *_ids(trace, peg.consumer),
            shop.materials[peg.material].id,
            _amount(peg.amount, shop.materials[peg.material].scale),
            *(peg.source, _ids(trace, peg.supplier)[0]),
            *in_units(shop, (peg.available, peg.taken)),
        )
        for peg in sorted(pegging(trace), key=lambda peg: (peg.taken, peg.consumer))
    ]
    return _columns("job operation material quantity source made_by available taken", rows)


def factory_tables(shop: Shop) -> dict[str, Callable[[Trace], Columns]]:
    """Return the tables that this shop has a use for, by their keys in result.json."""
    known: list[tuple[str, Callable[[Trace], Columns], object]] = [
        ("batches", batch_table, shop.has_batches),
        ("waits", wait_table, any(step.wait for step in shop.operations)),
        ("holds", hold_table, shop.holds),
        ("materials", material_table, shop.materials),
        ("stock", stock_table, shop.materials),
        ("pegging", pegging_table, shop.materials),
    ]
    return {key: table for key, table, is_used in known if is_used}


def grouped(table: Columns, by: str) -> dict[str, list[Any]]:
    """Return a table's rows for each value of one of its columns."""
    groups: dict[str, list[Any]] = {}
    for row in records(table):
        groups.setdefault(row[by], []).append(row)
    return groups


def _ids(trace: Trace, row: int) -> tuple[str | None, str | None]:
    if row == NOTHING:
        return None, None
    step = trace.shop.operations[trace.operation[row]]
    return trace.shop.jobs[step.job].id, step.id


def _amount(parts: int, scale: int) -> float:
    return int(parts) if scale == 1 else plain(Fraction(int(parts), scale))


def _columns(names: str, rows: Iterable[tuple[Any, ...]]) -> Columns:
    cells = list(zip(*rows, strict=True))
    return {name: list(cells[k]) if cells else [] for k, name in enumerate(names.split())}
