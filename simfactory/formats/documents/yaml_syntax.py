"""Parses YAML into a document.

It builds on the parser's events, because PyYAML's own constructor turns ``007``, ``no`` and
``06:00`` into other values, keeps the last of two equal keys, and has no limit on aliases.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from simfactory.formats.documents.document import MAX_NESTING, TOO_DEEP, Document
from simfactory.formats.text import file_error
from simfactory.model.errors import InputError, KeyPath, Problem

ALIAS_ALLOWANCE = 1_000_000
ALIAS_ALLOWANCE_PER_VALUE = 200
MAX_ALIASED_VALUES = 20_000_000

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_PLAIN_KINDS = ("str", "int", "float", "bool", "null", "timestamp", "map", "seq", "merge")
_PLAIN_TAGS = frozenset((None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in _PLAIN_KINDS)))
_CHARACTERS_PER_VALUE = 32


class _Anchored(NamedTuple):
    value: Any
    size: int
    height: int


@dataclass
class _Builder:
    events: Any
    path: Path

    def __post_init__(self) -> None:
        self.anchors: dict[str, _Anchored] = {}
        # The line of each key or position, under the id of its mapping or list.
        self.lines: dict[int, dict[Any, int]] = {}
        self.duplicates: list[Problem] = []
        self.written = self.aliased = self.deepest = 0

    def error(self, event: Any, message: str) -> InputError:
        return file_error(self.path, message, event.start_mark.line + 1)

    def root(self) -> Any:
        root = None
        while type(event := self.events.get_event()) is not yaml.StreamEndEvent:
            if type(event) is yaml.DocumentStartEvent:
                value = self.value(self.events.get_event(), 0)
                if root is not None and value is not None:
                    raise self.error(event, "a second document begins here; expected only one")
                root = root if value is None else value
        if self.duplicates:
            raise InputError(*self.duplicates)
        return root

    def value(self, event: Any, depth: int) -> Any:
        if type(event) is yaml.AliasEvent:
            return self.alias(event, depth)
        if event.tag not in _PLAIN_TAGS:
            raise self.error(event, f"found the tag {event.tag!r}; expected plain values only")
        if event.anchor is None:
            return self.content(event, depth)
        size_before, deepest_before = self.written + self.aliased, self.deepest
        self.deepest = depth
        value = self.content(event, depth)
        size = self.written + self.aliased - size_before
        self.anchors[event.anchor] = _Anchored(value, size, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return value

    def content(self, event: Any, depth: int) -> Any:
        self.written += 1
        if type(event) is yaml.ScalarEvent:
            self.written += len(event.value) // _CHARACTERS_PER_VALUE
            return None if event.value in _NULLS and event.implicit[0] else event.value
        self.reach(event, depth + 1)
        if type(event) is yaml.MappingStartEvent:
            return self.mapping(depth + 1)
        return self.sequence(depth + 1)

    def reach(self, event: Any, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self.error(event, TOO_DEEP)
        self.deepest = max(self.deepest, depth)

    def alias(self, event: Any, depth: int) -> Any:
        if (anchored := self.anchors.get(event.anchor)) is None:
            raise self.error(event, f"*{event.anchor} needs a complete &{event.anchor} above it")
        self.reach(event, depth + anchored.height)
        self.aliased += anchored.size
        limit = min(ALIAS_ALLOWANCE + ALIAS_ALLOWANCE_PER_VALUE * self.written, MAX_ALIASED_VALUES)
        if self.aliased > limit:
            raise self.error(event, f"aliases expand to more than the limit of {limit:,} values")
        return anchored.value

    def sequence(self, depth: int) -> list[Any]:
        items: list[Any] = []
        lines = self.lines[id(items)] = {}
        while type(event := self.events.get_event()) is not yaml.SequenceEndEvent:
            lines[len(items)] = event.start_mark.line + 1
            items.append(self.value(event, depth))
        return items

    def mapping(self, depth: int) -> dict[str, Any]:
        items: dict[str, Any] = {}
        lines = self.lines[id(items)] = {}
        merged = []
        while type(event := self.events.get_event()) is not yaml.MappingEndEvent:
            key = self.key(event, depth)
            value = self.value(self.events.get_event(), depth)
            if key == "<<" and not getattr(event, "style", None):
                merged += self.merge_sources(event, value)
            elif key in items:
                message = f"the key {key!r} is given twice, first on line {lines[key]}"
                self.duplicates += self.error(event, message).problems
            else:
                items[key], lines[key] = value, event.start_mark.line + 1
        for source in merged:
            for key in source:
                if key not in items:
                    items[key], lines[key] = source[key], self.lines[id(source)][key]
        return items

    def key(self, event: Any, depth: int) -> str:
        key = self.value(event, depth)
        if type(event) is yaml.ScalarEvent:
            key = event.value
        if not isinstance(key, str):
            raise self.error(event, "found a list or mapping as a key; expected a name")
        return key

    def merge_sources(self, event: Any, value: Any) -> list[dict[str, Any]]:
        sources = value if isinstance(value, list) else [value]
        if not all(isinstance(source, dict) for source in sources):
            raise self.error(event, "<< can merge only mappings, as in <<: *defaults")
        return sources


def parse_yaml(text: str, path: Path) -> Document:
    try:
        builder = _Builder(_Loader(text), path)
        data = builder.root()
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, path) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, max(text.find(chr(error.character)), 0)) + 1
        raise file_error(
            path, f"YAML forbids the character U+{error.character:04X}", line
        ) from None

    def place(keys: KeyPath) -> str:
        value, where = data, str(path)
        for key in keys:
            lines = builder.lines.get(id(value), {})
            if not isinstance(value, list | dict) or key not in lines:
                break
            where = f"{path}, line {lines[key]}"
            # The reader takes unknown keys out of the data before it places them.
            value = value.get(key) if isinstance(value, dict) else value[int(key)]
        return where

    return Document(data, place, builder.aliased)


def _syntax_error(error: Any, text: str, path: Path) -> InputError:
    mark = error.problem_mark
    message = f"not valid YAML: {error.problem}"
    if error.context and error.context_mark:
        message += f", {error.context} from line {error.context_mark.line + 1}"
    if any(line.lstrip(" ").startswith("\t") for line in text.splitlines()[mark.line :][:1]):
        message += "; indent with spaces, not tabs"
    place = f"{path}, line {mark.line + 1}, column {mark.column + 1}"
    return InputError(Problem(message, place=place))
