"""Parses JSON into a document. Lines are looked up only when there is a problem to place."""

import bisect
import json
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from simfactory.formats.documents.document import MAX_NESTING, TOO_DEEP, Document
from simfactory.formats.text import LINE_END, file_error
from simfactory.model.errors import InputError, KeyPath, Problem

_GAP = re.compile(r"[\s,:]*")
_SURROGATE_ESCAPE = re.compile(r"\\u[dD][89a-fA-F]")
_NUMBERS_AS_TEXT: dict[str, Any] = {"parse_int": str, "parse_float": str, "parse_constant": str}
_GIVEN_TWICE = object()


def parse_json(text: str, path: Path) -> Document:
    has_duplicates = False

    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        nonlocal has_duplicates
        if len(items := dict(pairs)) < len(pairs):
            has_duplicates, items = True, {}
            for key, value in pairs:
                items[key] = _GIVEN_TWICE if key in items else value
        return items

    try:
        data = json.loads(text, object_pairs_hook=mapping, **_NUMBERS_AS_TEXT)
    except json.JSONDecodeError as error:
        where = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(Problem(f"not valid JSON: {error.msg}", place=where)) from None
    except RecursionError:
        raise file_error(path, TOO_DEEP) from None
    if _is_too_deep(data):
        raise file_error(path, TOO_DEEP)
    place = _Locator(text, path).place
    if has_duplicates:
        paths = _duplicate_paths(data, ())
        raise InputError(
            *(Problem(f"the key {p[-1]!r} is given twice", p, place(p)) for p in paths)
        )
    if _SURROGATE_ESCAPE.search(text):
        _require_whole_characters(data, path)
    return Document(data, place)


def _is_too_deep(data: Any) -> bool:
    level = [[data]]
    for _ in range(MAX_NESTING + 1):
        groups = (group.values() if isinstance(group, dict) else group for group in level)
        level = [item for group in groups for item in group if type(item) in (list, dict)]
    return bool(level)


def _duplicate_paths(value: Any, path: KeyPath) -> Iterator[KeyPath]:
    if value is _GIVEN_TWICE:
        yield path
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _duplicate_paths(item, (*path, key))


def _require_whole_characters(data: Any, path: Path) -> None:
    """JSON can spell half a character, which no output file could then hold."""
    try:
        json.dumps(data, ensure_ascii=False).encode()
    except UnicodeEncodeError as error:
        escape = f"\\u{ord(error.object[error.start]):04x}"
        raise file_error(path, f"{escape} is half a character; expected a whole one") from None


class _Locator:
    """Walks text that is known to be valid JSON."""

    def __init__(self, text: str, path: Path) -> None:
        self.text = text
        self.path = path
        self.decoder = json.JSONDecoder(**_NUMBERS_AS_TEXT)
        self.members_at: dict[int, dict[str | int, int]] = {}

    @cached_property
    def line_ends(self) -> list[int]:
        return [end.start() for end in LINE_END.finditer(self.text)]

    def place(self, keys: KeyPath) -> str:
        offset, where = self.skip_gap(0), str(self.path)
        for key in keys:
            if offset not in self.members_at:
                self.members_at[offset] = dict(self.members(offset))
            if key not in self.members_at[offset]:
                break
            offset = self.members_at[offset][key]
            where = f"{self.path}, line {bisect.bisect(self.line_ends, offset) + 1}"
        return where

    def members(self, offset: int) -> Iterator[tuple[str | int, int]]:
        """Yield the keys or positions of the value at an offset, with their values' offsets."""
        opening, position = self.text[offset], 0
        offset = self.skip_gap(offset + 1)
        while opening in "[{" and self.text[offset] not in "]}":
            key, offset = self.take(offset) if opening == "{" else (position, offset)
            yield key, offset
            offset, position = self.take(offset)[1], position + 1

    def take(self, offset: int) -> tuple[Any, int]:
        value, end = self.decoder.raw_decode(self.text, offset)
        return value, self.skip_gap(end)

    def skip_gap(self, offset: int) -> int:
        gap = _GAP.match(self.text, offset)
        return gap.end() if gap else offset
