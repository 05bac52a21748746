"""The command algorithms."""

import dataclasses
import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from simfactory.optimizers.registry import Method


def algorithms(
    name: Annotated[str | None, typer.Argument(help="Show this one's parameters.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print as JSON.")] = False,
) -> None:
    """List the algorithms, or the parameters of one."""
    from simfactory.cli.printing import console, table
    from simfactory.optimizers.registry import METHODS, find_method

    methods = [find_method(name)] if name else list(METHODS.values())
    rows = [{"name": m.name, "takes": m.takes, "summary": m.summary} for m in methods]
    out = console()
    if as_json:
        listed = [{**r, "parameters": _parameters(m)} for r, m in zip(rows, methods, strict=True)]
        print(json.dumps(listed, indent=1))
    elif name:
        parameters = _parameters(methods[0])
        out.print(table(rows), table(parameters) if parameters else "It has no parameters.")
    else:
        out.print(table(rows), "`simfactory algorithms NAME` lists the parameters for --set.")


def _parameters(method: "Method") -> list[dict[str, Any]]:
    return [
        {"name": field.name, "default": field.default, "meaning": field.metadata["help"]}
        for field in dataclasses.fields(method.load().Parameters)
    ]
