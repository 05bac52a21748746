"""A machine's changeovers as a dense matrix, for kernels that look them up in an inner loop."""

from itertools import chain

import numpy as np

from simfactory.model.shop import NOTHING, ShopMachine
from simfactory.model.trace import Ints


def setup_matrix(machine: ShopMachine, families: Ints) -> Ints:
    """Return the changeover from each of these families to each. They may repeat."""
    used, kind = np.unique(families, return_inverse=True)
    table = np.full((len(used), len(used)), machine.default_setup, np.int64)
    np.fill_diagonal(table, 0)
    table[used == NOTHING] = 0
    pairs = np.fromiter(chain.from_iterable(machine.setups), np.int64).reshape(-1, 2)
    applies = np.isin(pairs, used).all(axis=1)
    before, after = used.searchsorted(pairs[applies]).T
    table[before, after] = np.fromiter(machine.setups.values(), np.int64)[applies]
    return table.take(kind, axis=0).take(kind, axis=1)
