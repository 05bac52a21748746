"""Says how often, and by how much, scrap leaves too little of a material for the orders."""

import numpy as np

from simfactory.analysis.metrics.tally import Tally
from simfactory.model.distribution import Floats
from simfactory.model.errors import some
from simfactory.model.fates import draw_fates
from simfactory.model.shop import NOTHING
from simfactory.model.streams import Streams

_ROWS_AT_ONCE = 200_000


def shortages(streams: Streams, tally: Tally) -> str | None:
    """Explain those of the unfinished replications that no schedule could have finished."""
    shop, is_stuck = streams.shop, np.isnan(tally.per_run["makespan"])
    if not (is_stuck.any() and shop.materials and shop.has_chances):
        return None
    runs, size = range(len(is_stuck)), max(1, _ROWS_AT_ONCE // len(shop.operations))
    parts = [_lack(streams, runs[first : first + size]) for first in runs[::size]]
    lack = np.concatenate(parts)[is_stuck]
    count = int(lack.any(axis=1).sum())
    each = [
        f"{material.id} in {len(own):,} (by {own.mean():.3g} on average, {own.max():g} at most)"
        for material, column in zip(shop.materials, lack.T, strict=True)
        if len(own := column[column > 0] / material.scale)
    ]
    share = f"{count:,} of {len(runs):,} replications ({count / len(runs):.1%})"
    return f"{share} run out of material: {some(each)}." if count else None


def _lack(streams: Streams, replications: range) -> Floats:
    """Return for each replication and material what all orders need beyond all supplies."""
    shop, fates = streams.shop, draw_fates(streams, replications)
    run, row = np.nonzero(fates["operation"] != NOTHING)
    rows, size = fates[run, row], len(shop.operations)
    # An operation takes its material once, and gives it when its lot has passed.
    taken, given = fates["quantity"][:, :size], np.zeros((len(replications), size))
    np.add.at(given, (run, rows["operation"]), rows["good"] * rows["is_first_pass"])
    lack = np.zeros((len(replications), len(shop.materials)))
    lack -= [each.stock + sum(amount for _, amount in each.receipts) for each in shop.materials]
    for k, step in enumerate(shop.operations):
        job = shop.jobs[step.job]
        ordered = float(job.listed.quantity)
        for material, amount in step.consumes:
            lack[:, material] += amount * taken[:, k] / ordered
        for material, amount in step.produces:
            lack[:, material] -= amount * given[:, k] / ordered if job.has_chances else amount
    return np.maximum(lack.round(), 0)
