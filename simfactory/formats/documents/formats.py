"""Tells YAML and JSON scenarios from other files, without loading their parsers."""

import re
from functools import partial

from simfactory.formats.source import Format, Instance, Resemblance, Source

_JSON_OPENING = re.compile(r'\s*(\{\s*["}]|\[)')
_YAML_OPENING = re.compile(r"\s*(---|%YAML|\{)")
_TOP_KEY = re.compile(
    r"""(?:^|\r)[ \t]*["']?(version|machines|jobs|stations|tasks)["']?[ \t]*:""",
    re.MULTILINE | re.IGNORECASE,
)
_YAML_SUFFIXES = (".yaml", ".yml")


def _json_resemblance(source: Source) -> Resemblance:
    suffix = source.path.suffix.lower()
    # YAML may be written with braces too.
    opens = _JSON_OPENING.match(source.text) and suffix not in _YAML_SUFFIXES
    is_json = opens or (suffix == ".json" and source.text.lstrip().startswith(("{", "/")))
    return Resemblance.CERTAIN if is_json else Resemblance.NONE


def _yaml_resemblance(source: Source) -> Resemblance:
    is_yaml = (
        source.path.suffix.lower() in _YAML_SUFFIXES
        or _YAML_OPENING.match(source.text)
        or _TOP_KEY.search(source.text)
    )
    return Resemblance.CERTAIN if is_yaml else Resemblance.NONE


def _read_json(source: Source) -> list[Instance]:
    from simfactory.formats.documents.json_syntax import parse_json
    from simfactory.formats.documents.reader import build_scenario

    return [Instance(partial(build_scenario, parse_json(source.text_with_names, source.path)))]


def _read_yaml(source: Source) -> list[Instance]:
    from simfactory.formats.documents.reader import build_scenario
    from simfactory.formats.documents.yaml_syntax import parse_yaml

    return [Instance(partial(build_scenario, parse_yaml(source.text_with_names, source.path)))]


JSON = Format(_json_resemblance, _read_json)
YAML = Format(_yaml_resemblance, _read_yaml)
