"""Orders share the checks of their product's route, but not their own."""

import pytest

import simfactory as sf
from simfactory.model import combination_checks

OVEN = sf.Machine("oven", batch=sf.Batch(10))
LOAF = sf.Product("loaf", [sf.Operation(name, {"oven": 5}) for name in ("prove", "bake")])


def test_a_route_is_looked_at_once(monkeypatch):
    seen = []
    monkeypatch.setattr(combination_checks._Checker, "step", lambda *call: seen.append(call[2].id))
    jobs = [sf.Job(k, product="loaf", quantity=k, at={"operation": "bake"}) for k in range(1, 9)]
    sf.Scenario([OVEN], jobs, products=[LOAF])
    assert seen == ["prove", "bake"]


def test_every_faulty_order_is_named_among_sound_ones():
    jobs = [sf.Job(k, product="loaf", quantity=n) for k, n in enumerate((5, 11, 5, 11))]
    jobs.append(
        sf.Job(4, product="loaf", quantity=5, at={"operation": "bake", "ended": {"prove": 1}})
    )
    with pytest.raises(sf.InputError) as caught:
        sf.Scenario([OVEN], jobs, products=[LOAF])
    assert [problem.path[1] for problem in caught.value.problems] == [1, 3, 4]
