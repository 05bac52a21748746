from fractions import Fraction

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of


def plant(copies, **plan):
    press = sf.Machine("press", copies=copies, maintenance=[sf.Maintenance(duration=1, **plan)])
    return sf.Scenario([press], [sf.Job("J", [sf.Operation("stamp", {"press": 30})])])


@pytest.mark.parametrize("denominator", [1, 3, 1000])
@pytest.mark.parametrize(
    ("plan", "firsts"),
    [
        ({"every": 10, "staggered": True}, [3, 6, 10]),
        ({"every": 10, "used": -5, "staggered": True}, [5, 10, 15]),
        ({"every": 10, "used": 4.5, "staggered": True}, [1.5, 3.5, 5.5]),
        ({"every": 10, "used": 4}, [6, 6, 6]),
    ],
)
def test_the_first_stops_are_the_same_on_any_clock(plan, firsts, denominator):
    shop = shop_of(plant(3, clock="elapsed", **plan), denominator=denominator)
    assert [shop.clock.exact(m.maintenance[0].first_due) for m in shop.machines] == firsts


def test_units_are_staggered_as_loads():
    shop = shop_of(plant(2, every=4.5, clock="units", staggered=True))
    left = [m.maintenance[0].every - m.maintenance[0].used for m in shop.machines]
    assert [Fraction(load, shop.load_scale) for load in left] == [2, 4.5]
