"""A feature that nobody has been taught is refused, by every method and every bound."""

import logging
from dataclasses import replace

import pytest

import simfactory as sf
from simfactory import engine
from simfactory.model import features
from simfactory.model.features import BASIC_FEATURES, Feature
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import OBJECTIVES
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.heads import heads_of
from simfactory.optimizers.common.hopeless import hopeless_deadline, hopeless_route
from simfactory.optimizers.general import dispatching
from simfactory.optimizers.papers.evol import bounds as evol_bounds
from simfactory.optimizers.registry import methods_for
from tests.optimizers.test_limits import two_shifts
from tests.shorthand import NO_STORES, job, machines


def two_jobs(**options):
    return sf.Scenario(["A"], [job("J1", "A:2", due=1, **options), job("J2", "A:3", due=9)])


@pytest.fixture
def add_feature(monkeypatch):
    """Return a function that adds a member to `Feature`, which every new shop then uses."""

    def add():
        new, find = object.__new__(Feature), features._find
        new._name_, new._value_ = "TELEPORTS", "teleports"
        monkeypatch.setitem(Feature._member_map_, new.name, new)
        monkeypatch.setattr(Feature, "_member_names_", [*Feature._member_names_, new.name])
        monkeypatch.setattr(features, "_find", lambda shop: find(shop) | {new})
        return new

    return add


@pytest.mark.parametrize("name", methods_for("shop"))
def test_every_method_refuses_an_unknown_feature(name, add_feature):
    add_feature()
    with pytest.raises(sf.UnsupportedError, match=f"^{name} cannot honour teleports. No other"):
        sf.solve(two_jobs(), algorithm=name, iterations=1, progress=False)


def test_rescheduling_refuses_an_unknown_feature(add_feature):
    schedule = sf.solve(two_jobs(), algorithm="edd", progress=False).schedule
    add_feature()
    with pytest.raises(sf.UnsupportedError, match="cannot honour teleports"):
        sf.reschedule(two_jobs(), schedule, now=1, iterations=1, progress=False)


def test_every_bound_and_the_engine_refuse_an_unknown_feature(add_feature):
    def claims():
        late = shop_of(two_jobs(deadline=1))
        stuck = shop_of(two_shifts([job("A", "mix:2 fill:2", no_wait=True)]))
        bounds = [lower_bound(late, objective) for objective in OBJECTIVES]
        bounds.append(evol_bounds.lower_bound(late, evol_bounds.relax(late), "makespan"))
        return [*bounds, hopeless_deadline(late), hopeless_route(stuck, Budget())]

    assert None not in claims()
    add_feature()
    assert set(claims()) == {None}
    assert engine.obstacle(shop_of(two_jobs())) == "teleports"
    with pytest.raises(sf.UnsupportedError, match="teleports"):
        heads_of(shop_of(two_jobs()))


def test_the_shared_list_of_features_stays_closed():
    assert set(list(Feature)[:22]) == BASIC_FEATURES


def test_auto_claims_no_optimum_where_only_the_plant_knows_a_feature(add_feature, monkeypatch):
    taught = BASIC_FEATURES | {add_feature()}
    for name in ("auto", "edd"):
        monkeypatch.setattr(methods_for("shop")[name].load(), "SUPPORTED", taught)
    result = sf.solve(two_jobs(), iterations=1, progress=False)
    assert (result.status, result.algorithm) == ("feasible", "edd")
    assert (result.objective.value, result.objective.bound) == (5, None)


def test_auto_falls_back_on_the_engines_search(monkeypatch):
    for name in ("annealing", "cp-sat"):
        monkeypatch.setattr(methods_for("shop")[name].load(), "SUPPORTED", frozenset())
    scenario = sf.Scenario(["A"], [job("long", "A:4 A:5", due=1), job("short", "A:1", due=2)])
    result = sf.solve(scenario, objective="total_completion", iterations=50, progress=False)
    assert (result.algorithm, result.objective.value) == ("priority-search", 1 + 10)


@pytest.mark.parametrize(("algorithm", "count"), [("edd", 0), ("auto", 1), ("cp-sat", 1)])
def test_only_rules_follow_priorities_and_the_others_say_so_once(algorithm, count, caplog):
    with caplog.at_level(logging.WARNING, "simfactory"):
        sf.solve(two_jobs(), algorithm=algorithm, progress=False)
        sf.solve(replace(two_jobs(priority=2), wip_limit=1), algorithm=algorithm, progress=False)
    assert len(caplog.messages) == count
    assert all("not plan with a job's priority or wip_limit" in text for text in caplog.messages)


def test_the_limit_on_work_in_progress_is_lowered_from_the_scenarios():
    jobs = [job("J1", "A:1 B:1"), job("J2", "B:1 A:1")]
    roomy = sf.Scenario(machines("AB"), jobs, wip_limit=2)
    assert dispatching.dispatch(shop_of(roomy), "fifo")[1] == 2
    jammed = shop_of(replace(roomy, machines=machines("AB", **NO_STORES)))
    verdict, limit = dispatching.dispatch(jammed, "fifo")
    assert (verdict.is_feasible, limit) == (True, 1)
