from collections import Counter
from itertools import permutations

import numpy as np

from simfactory.compiled.rng import below, new_rng, next_word, shuffle, two_below, uniform


def test_the_words_are_those_of_splitmix64():
    state = np.zeros(1, np.uint64)
    assert [next_word(state) for _ in range(2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]


def test_seed_and_stream_settle_the_numbers():
    keys = [(0, 0), (0, 1), (1, 0), (-1, 0), (10**30, 0)]
    first = [uniform(new_rng(*key)) for key in keys]
    assert first == [uniform(new_rng(*key)) for key in keys]
    assert len(set(first)) == len(keys)


def test_every_outcome_is_about_equally_likely():
    rng = new_rng(1)

    def shuffled():
        items = np.arange(3, dtype=np.uint32)
        shuffle(rng, items)
        return tuple(items.tolist())

    for draw, outcomes in [
        (lambda: below(rng, 6), range(6)),
        (lambda: two_below(rng, 3), permutations(range(3), 2)),
        (shuffled, permutations(range(3))),
    ]:
        counts = Counter(draw() for _ in range(6000))
        assert set(counts) == set(outcomes)
        assert all(900 < count < 1100 for count in counts.values())
