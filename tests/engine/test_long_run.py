import pytest

from tests.engine.long_agreement import differences, ledgers


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_a_long_run_keeps_the_ledger_of_the_plant(first):
    pairs = {seed: ledgers(seed) for seed in range(first, first + 20)}
    assert {seed: found for seed, pair in pairs.items() if (found := differences(*pair))} == {}
    assert sum(len(plant.visits) for plant, _ in pairs.values()) > 500
