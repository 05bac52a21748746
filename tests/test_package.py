"""What the package promises about itself, and the faults of libraries that its bounds keep out."""

import zipfile
from email import message_from_bytes
from pathlib import Path

import pytest
import typer
from hatchling.builders.wheel import WheelBuilder
from typer.testing import CliRunner

import simfactory as sf
from simfactory.cli import app
from tests.any_scenario import AWKWARD

ROOT = Path(__file__).parents[1]


def test_a_wheel_holds_every_file_and_the_version_of_the_package(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        held = set(archive.namelist())
        metadata = archive.read(f"simfactory-{sf.__version__}.dist-info/METADATA")
    files = (path.relative_to(ROOT) for path in (ROOT / "simfactory").rglob("[!.]*.*"))
    assert {file.as_posix() for file in files if "__pycache__" not in file.parts} <= held
    assert message_from_bytes(metadata)["Version"] == sf.__version__


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_is_shown(command):
    ran = CliRunner().invoke(app, [*command.split(), "--help"], catch_exceptions=False)
    assert ran.exit_code == 0
    assert "Usage" in ran.output


def test_awkward_ids_come_back_from_a_workbook(tmp_path):
    shop = sf.Scenario(
        ["saw"], [sf.Job(name, [sf.Operation("cut", {"saw": 1})]) for name in AWKWARD]
    )
    sf.save(shop, tmp_path / "book.xlsx")
    assert sf.load(tmp_path / "book.xlsx") == shop
