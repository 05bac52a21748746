import math

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.urgency import feeds, promises


def order(name, time, consumes=(), produces=(), **options):
    step = sf.Operation("o", {"M": time}, consumes=dict(consumes), produces=dict(produces))
    return sf.Job(name, [step], **options)


def furniture(**leg):
    jobs = [
        order("blanks", 2, produces={"blank": 8}),
        order("legs", 3, {"blank": 4}, {"leg": 4}),
        order("more legs", 3, {"blank": 4}, {"leg": 4}),
        order("late table", 5, {"leg": 4}, due=90),
        order("table", 5, {"leg": 4}, due=40, weight=3),
    ]
    materials = [sf.Material("blank"), sf.Material("leg", **leg)]
    return shop_of(sf.Scenario(["M"], jobs, materials=materials))


def test_components_of_any_depth_are_due_when_their_consumer_must_begin():
    assert promises(furniture()) == ([32, 35, 85, 90, 40], [3, 3, 1, 1, 3])


def test_stock_and_deliveries_that_come_in_time_go_first():
    assert promises(furniture(stock=4))[0] == [82, 85, math.inf, 90, 40]
    assert promises(furniture(receipts=[sf.Receipt(50, 4)]))[0] == [32, 35, math.inf, 90, 40]


def test_random_arrivals_do_not_change_which_order_feeds_which():
    shop = furniture()
    assert feeds(shop.with_drift([0, 0, 0, -80, 0])) == feeds(shop)
