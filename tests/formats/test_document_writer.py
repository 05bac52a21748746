from fractions import Fraction

import pytest
from hypothesis import HealthCheck, given, settings

from simfactory.formats.documents.writer import scenario_text
from simfactory.model.errors import InputError
from simfactory.model.scenario import (
    Job,
    Operation,
    Scenario,
)
from tests.any_scenario import scenarios


@settings(
    derandomize=True, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
@given(scenario=scenarios())
def test_a_scenario_reads_back_equal(load, scenario):
    assert load(scenario_text(scenario, "yaml")) == scenario
    assert load(scenario_text(scenario, "json")) == scenario


def test_defaults_are_left_out_and_short_records_take_one_line():
    scenario = Scenario(["saw"], [Job("007", [Operation("cut", {"saw": 0.1})], due=9)])
    assert scenario_text(scenario, "yaml").splitlines() == [
        "version: 1",
        "machines:",
        "- {id: saw}",
        "jobs:",
        "- id: '007'",
        "  due: 9",
        "  operations:",
        "  - {id: cut, machines: {saw: 0.1}}",
    ]
    assert '        {"id": "cut", "machines": {"saw": 0.1}}\n' in scenario_text(scenario, "json")


def test_a_number_is_never_rounded_in_silence():
    scenario = Scenario(["saw"], [Job("J", [Operation("cut", {"saw": Fraction(1, 11)})])])
    with pytest.raises(InputError, match="cannot hold 1/11 exactly"):
        scenario_text(scenario, "yaml")
