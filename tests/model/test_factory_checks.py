"""Bad values and clashing features are refused, by name and place."""

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.staffing import Roster

CREWS = [sf.Crew("jig"), sf.Crew("welder", skills=["weld"], free_in_pauses=True)]


def scenario(machine=None, first=None, second=None, job=None, **keys):
    steps = [
        sf.Operation(name, **{"machines": {place: {"per_unit": 2}}, **(own or {})})
        for name, place, own in (("a", "M", first), ("b", "N", second))
    ]
    keys = {"crews": CREWS, "materials": [sf.Material("steel")], **keys}
    machines = [sf.Machine("M", **machine or {}), "N"]
    return sf.Scenario(machines, [sf.Job("J", steps, **job or {})], **keys)


HOLD = {"crew": "jig", "from": "a", "to": "b"}


@pytest.mark.parametrize(
    ("keys", "words", "key"),
    [
        ({"machine": {"batch": {"capacity": 2, "minimum": 3}}}, "at most the capacity", "minimum"),
        ({"machine": {"batch": 5}}, "{capacity: 10}", "batch"),
        ({"machine": {"batch": {"capacity": 2}}, "job": {"quantity": 3}}, "split", "quantity"),
        ({"machine": {"unlimited": True, "copies": 2}}, "unlimited cannot", "copies"),
        ({"machine": {"maintenance": [{"every": 0, "duration": 1}]}}, "above 0", "every"),
        (
            {"machine": {"maintenance": [sf.Maintenance(5, 5, clock="elapsed")]}},
            "no time for work",
            "maintenance",
        ),
        ({"first": {"min_wait": 1}}, "this is the first", "min_wait"),
        ({"second": {"min_wait": 5, "max_wait": 4}}, "at least min_wait", "max_wait"),
        ({"second": {"max_wait": "soon"}}, "max_wait is 'soon'", "max_wait"),
        ({"second": {"wait_from": "a"}}, "needs a min_wait", "wait_from"),
        ({"second": {"wait_from": "b", "max_wait": 1}}, "an earlier operation", "wait_from"),
        ({"first": {"consumes": {"steal": 1}}}, "'steel'", "steal"),
        ({"first": {"produces": {"steel": -1}}}, "0 or more", "steel"),
        ({"first": {"scrap": 2}}, "0.02 for 2%", "scrap"),
        ({"first": {"scrap": 0.1}, "job": {"quantity": 1.5}}, "a whole number", "quantity"),
        ({"first": {"rework": {"probability": 1}}}, "below 1", "probability"),
        ({"first": {"rework": {"probability": 0.1, "back_to": "b"}}}, "earlier", "back_to"),
        ({"first": {"crews": {"weld": 2}}}, "not enough people", "crews"),
        ({"machine": {"setup_crews": {"weld": 1}}}, "setup_crews cannot", "weld"),
        ({"job": {"holds": [HOLD | {"from": "b", "to": "a"}]}}, "or a later one", "to"),
        ({"job": {"holds": [HOLD | {"crew": "welder"}]}}, "with free_in_pauses", "crew"),
        ({"job": {"holds": [HOLD]}, "second": {"crews": {"jig": 1}}}, "needs 2", 0),
        ({"job": {"same_machine": [["a", "b"]]}}, "no machine can do all", "same_machine"),
        ({"job": {"transfer_size": 0}}, "above 0", "transfer_size"),
        ({"job": {"at": {"operation": "b", "ended": {"a": 3}}}}, "time 0 or earlier", "a"),
        ({"materials": [{"id": "steel", "receipts": [sf.Receipt(1, 0)]}]}, "above 0", "quantity"),
        ({"job": {"no_wait": True}, "second": {"min_wait": 1}}, "with min_wait", "no_wait"),
        ({"job": {"routing": "any_order", "holds": [HOLD]}}, "any_order cannot", "holds"),
        ({"job": {"transfer_size": 1}, "machine": {"input_store": 1}}, "store", "transfer_size"),
        ({"same_order": True, "machine": {"batch": sf.Batch(2)}}, "with a batch machine", 0),
    ],
)
def test_a_fault_is_named_with_its_place(keys, words, key):
    with pytest.raises(sf.InputError) as caught:
        scenario(**keys)
    problem = caught.value.problems[0]
    assert words in problem.message
    assert problem.path[-1] == key


def test_two_jobs_cannot_hold_one_tool_at_time_0():
    with pytest.raises(sf.InputError, match="2 of the 1 in 'jig'"):
        scenario(job={"holds": [HOLD], "at": {"operation": "b"}, "copies": 2})


def test_one_person_does_not_serve_two_skills_at_once():
    crews = [sf.Crew("both", skills=["weld", "paint"]), sf.Crew("one", skills=["paint"], size=2)]
    roster = Roster(crews)
    assert roster.staffings({"weld": 1, "paint": 1}) == (((0, 1), (1, 1)),)
    assert roster.staffings({"paint": 2}) == (((1, 2),), ((0, 1), (1, 1)))


def test_fractions_of_a_material_are_counted_exactly():
    materials = [sf.Material("steel", stock=0.3)]
    keys = {"first": {"consumes": {"steel": 0.1}}, "job": {"quantity": 3}, "materials": materials}
    shop = shop_of(scenario(**keys))
    assert shop.operations[0].consumes == ((0, shop.materials[0].stock),)


def test_a_transfer_size_without_effect_is_named():
    keys = {"job": {"quantity": 4, "transfer_size": 2}}
    assert not shop_of(scenario(**keys)).caveats
    assert "changes nothing" in shop_of(scenario(second={"machines": {"N": 5}}, **keys)).caveats[0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"second": {"min_wait": 1}}, "the second has a min_wait"),
        ({"second": {"interruptible": False}}, "not interruptible"),
        ({"first": {"rework": sf.Rework(0.1)}}, "may need rework"),
        ({"machine": {"batch": {"capacity": 4}}}, "without batches"),
    ],
)
def test_what_keeps_lots_from_overlapping_is_named(keys, words):
    (caveat,) = shop_of(scenario(job={"quantity": 4, "transfer_size": 2}, **keys)).caveats
    assert words in caveat


def test_an_oven_whose_jobs_have_no_families_is_named():
    def caveats(names, **keys):
        jobs = [sf.Job(name, [sf.Operation("bake", {"oven": 5})], **keys) for name in names]
        return shop_of(sf.Scenario([sf.Machine("oven", batch=sf.Batch(3))], jobs)).caveats

    assert caveats("AB")[0].startswith("machine 'oven': every lot runs alone")
    assert caveats("A") == caveats("A", copies=2) == caveats("AB", family="steel") == []


def test_running_work_cannot_share_the_only_person_with_a_skill():
    step, at = sf.Operation("a", {"M": 2}, crews={"weld": 1}), {"operation": "a", "remaining": 1}
    jobs = [sf.Job(name, [step], at=at) for name in "AB"]
    with pytest.raises(sf.InputError, match="nobody is left"):
        shop_of(sf.Scenario([sf.Machine("M", copies=2)], jobs, crews=CREWS))
