import numba
import numpy as np

from simfactory.compiled.linking import sealed
from simfactory.compiled.routines import routine


def test_a_routine_serves_a_sealed_kernel_and_then_another():
    @routine
    def mixed(unused, values, seed):
        for value in values:
            seed = (seed * 31 + value) % 1009 + (seed // 7) % (value + 3) + seed % (value + 5)
        for value in values:
            seed = (seed * 17 + value) % 1013 + (seed // 3) % (value + 2) + seed % (value + 7)
        return seed

    def thrice(values, seed):
        return mixed(seed, values, mixed(seed + 1, values, mixed(seed + 2, values, seed)))

    values = np.arange(9)
    assert sealed(numba.njit(thrice))(values, 5) == numba.njit(thrice)(values, 5)
