"""A scenario as nested lists and mappings, whichever kind of file it came from."""

from collections.abc import Callable
from typing import Any, NamedTuple

from simfactory.model.errors import KeyPath

VERSION = 1
MAX_NESTING = 30
TOO_DEEP = f"lists and mappings are nested deeper than the limit of {MAX_NESTING} levels"

FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
KEY_OF_FIELD = {
    "from_family": "from",
    "to_family": "to",
    "from_machine": "from",
    "to_machine": "to",
    "from_operation": "from",
    "to_operation": "to",
}
"""The model's fields whose key in a document is another word."""


class Document(NamedTuple):
    """Scalars stay the text that was written: only its key tells an id from a number."""

    data: Any
    place: Callable[[KeyPath], str]
    """Names the file and the line or cell of a path, or of as much of it as exists."""
    repeated_values: int = 0
    """How many values aliases add to those that are written."""
