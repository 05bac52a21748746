from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pytest

from simfactory.model.errors import InputError
from simfactory.optimizers.common.parameters import parse_parameters


@dataclass(frozen=True)
class Settings:
    beam_width: int = field(default=5, metadata={"min": 1, "max": 2000})
    cooling: float = field(default=0.5, metadata={"min": 0})
    patience: int | None = 3
    prune: bool = True
    counting: Literal["binary", "non-binary"] = "binary"
    label: str = ""


def test_what_is_not_given_keeps_its_default():
    assert parse_parameters(Settings, {}) == Settings()


def test_text_and_python_values_mean_the_same():
    expected = Settings(1000, 2.0, None, False, "non-binary", "Run A")
    text = {"beam-width": "1e3", "cooling": " 2", "patience": "None", "prune": "off"}
    values = {"beam_width": np.int64(1000), "cooling": 2, "patience": None, "prune": False}
    for given in (text, values):
        parsed = parse_parameters(Settings, given | {"counting": "non-binary", "label": "Run A"})
        assert parsed == expected
        assert (type(parsed.beam_width), type(parsed.cooling)) == (int, float)


@pytest.mark.parametrize(
    ("name", "value", "allowed"),
    [
        ("beam_width", "0", "a whole number from 1 to 2,000"),
        ("beam_width", 2.5, "a whole number from 1 to 2,000"),
        ("beam_width", True, "a whole number from 1 to 2,000"),
        ("beam_width", None, "a whole number from 1 to 2,000"),
        ("cooling", "nan", "a number of at least 0"),
        ("cooling", "inf", "a number of at least 0"),
        ("cooling", [1], "a number of at least 0"),
        ("patience", "many", "a whole number, or none"),
        ("patience", "1e30", f"a whole number from {-(10**18):,} to {10**18:,}, or none"),
        ("prune", "maybe", "true or false"),
        ("counting", "unary", "one of binary, non-binary"),
        ("label", 7, "text"),
    ],
)
def test_a_bad_value_is_named_with_what_is_allowed(name, value, allowed):
    with pytest.raises(InputError) as error:
        parse_parameters(Settings, {name: value})
    assert str(error.value) == f"parameter {name} is {value!r}; expected {allowed}"


def test_all_problems_come_at_once_with_a_near_match():
    with pytest.raises(InputError) as error:
        parse_parameters(Settings, {"beam_widht": 3, "cooling": -1})
    assert str(error.value).splitlines() == [
        "unknown parameter 'beam_widht'; did you mean 'beam_width'?",
        "parameter cooling is -1; expected a number of at least 0",
    ]
