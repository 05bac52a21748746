"""No optimizer is taken at its word."""

import pytest

import simfactory as sf
from simfactory.model.errors import ConsistencyError
from simfactory.model.plan import Plan
from simfactory.optimizers.common.contract import Proposal
from simfactory.optimizers.general import dispatching
from tests.shorthand import job

SHOP = sf.Scenario(["A"], [job("J1", "A:2"), job("J2", "A:3")])
IN_ORDER = Plan([0, 1], [0, 0])


def solved(monkeypatch, **claims):
    monkeypatch.setattr(dispatching, "solve", lambda shop, request: Proposal(**claims))
    return sf.solve(SHOP, algorithm="fifo")


@pytest.mark.parametrize(
    ("claims", "status"),
    [
        ({"plan": IN_ORDER, "value": 5, "bound": 5}, "optimal"),
        ({"plan": IN_ORDER, "value": 5, "bound": 4}, "feasible"),
        ({"plan": None}, "unknown"),
        ({"plan": None, "infeasible": "It cannot be done."}, "infeasible"),
    ],
)
def test_status(monkeypatch, claims, status):
    assert solved(monkeypatch, **claims).status == status


@pytest.mark.parametrize(
    "claims",
    [
        {"plan": IN_ORDER, "value": 4},
        {"plan": IN_ORDER, "bound": 6},
        {"plan": IN_ORDER, "infeasible": "It cannot be done."},
        {"plan": Plan([0, 1], [0, 0], [0, 1]), "value": 5},
    ],
)
def test_a_claim_that_the_plant_refutes_is_an_error(monkeypatch, claims):
    with pytest.raises(ConsistencyError):
        solved(monkeypatch, **claims)


def test_a_rule_that_misses_a_deadline_proves_nothing():
    scenario = sf.Scenario(["A"], [job("J1", "A:2"), job("J2", "A:3", deadline=3)])
    result = sf.solve(scenario, algorithm="fifo")
    assert (result.status, [v.kind for v in result.violations]) == ("unknown", ["deadline"])


def test_a_due_date_objective_needs_due_dates():
    with pytest.raises(sf.InputError, match="needs due dates"):
        sf.solve(SHOP, objective="total_tardiness")
