"""Prints the lower bounds of pyproject.toml as exact pins, for pip to install."""

import re
import sys
import tomllib
from pathlib import Path

# These hold the developers' tools, whose versions are in constraints.txt.
TOOLS = ("lint", "test")

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = (each for name, each in project["optional-dependencies"].items() if name not in TOOLS)
for requirements in (project["dependencies"], *extras):
    for requirement in requirements:
        if not (bound := re.match(r"([\w.-]+)[>=]=([\w.]+)", requirement)):
            sys.exit(f"pyproject.toml: {requirement} has no lower bound; write NAME>=VERSION")
        print(f"{bound[1]}=={bound[2]}")
