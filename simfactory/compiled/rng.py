"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood, 2014), with explicit state."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel

Rng = NDArray[np.uint64]


def new_rng(seed: int, stream: int = 0) -> Rng:
    """Return a generator's state. Any integer is a seed; give each thread a stream of its own."""
    digest = hashlib.sha256(f"{seed}/{stream}".encode()).digest()
    # Only the first word is used. The rest keep two threads' states off one cache line.
    return np.full(16, int.from_bytes(digest[:8], "little"), np.uint64)


@kernel(allocates=False)
def scramble(word: np.uint64) -> np.uint64:
    """Return a word in which every bit depends on every bit of the given one."""
    # The products are meant to wrap around. Uncompiled, the operator would warn of that.
    word = np.multiply(word ^ (word >> np.uint64(30)), np.uint64(0xBF58476D1CE4E5B9))
    word = np.multiply(word ^ (word >> np.uint64(27)), np.uint64(0x94D049BB133111EB))
    return np.uint64(word ^ (word >> np.uint64(31)))


@kernel(allocates=False)
def next_word(rng: Rng) -> np.uint64:
    rng[0] = np.add(rng[0], np.uint64(0x9E3779B97F4A7C15))
    return scramble(rng[0])


@kernel(allocates=False)
def uniform(rng: Rng) -> float:
    """Return a number from 0 up to, but not including, 1."""
    return float(next_word(rng) >> np.uint64(11)) * 2.0**-53


@kernel(allocates=False)
def below(rng: Rng, limit: int) -> int:
    """Return an integer from 0 to ``limit - 1``."""
    return int(uniform(rng) * limit)


@kernel(allocates=False)
def two_below(rng: Rng, limit: int) -> tuple[int, int]:
    """Return two different integers from 0 to ``limit - 1``, in either order."""
    one = below(rng, limit)
    other = below(rng, limit - 1)
    return one, other + (other >= one)


@kernel(allocates=False)
def shuffle(rng: Rng, items: NDArray[Any]) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = below(rng, last + 1)
        items[last], items[other] = items[other], items[last]
