"""Writes a run's files to a folder that may also hold the user's own.

Each run leaves a list of the files that it wrote, with their digests. A later run replaces or
removes a file outright only if the list shows that it is ours and unchanged. Any other file that
has to make way is first copied to a folder ``kept-N``.
"""

import hashlib
import json
import logging
import shutil
import zipfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from simfactory.formats.output import (
    check_writable,
    encoded,
    explained,
    is_same_file,
    write_files,
)

DIGESTS_FILE = ".simfactory-digests.json"

# How our files begin. This tells them in a folder without a list, as older versions left it.
_OPENINGS = {
    "result.json": (b'{\n "version": 1,\n "command": ',),
    "schedule.csv": (b"job,operation,machine,start,end",),
    "assignment.csv": (b"task,station",),
    "trace.csv": (b"job,operation,machine,arrival,setup_start,", b"unit,task,station,"),
    "moved.csv": (b"job,operation,machine,planned_machine,planned_start,start,delay",),
    "samples.csv": (b"replication,makespan,", b"replication,cycle_time,"),
}

_log = logging.getLogger("simfactory")


def write_run(
    folder: Path,
    files: Mapping[str, str | bytes],
    *,
    inputs: Collection[Path] = (),
    outdated: Collection[str] = (),
) -> list[Path]:
    """Write files by name. An earlier run's that ``outdated`` names would mislead, and go."""
    contents = {name: encoded(content) for name, content in files.items()}
    digests = {name: _digest(content) for name, content in contents.items()}
    listed = _listed_digests(folder)
    check_writable([folder / name for name in files], inputs=inputs)
    found = {name: _digest_of(folder / name) for name in {*files, *outdated, "result.json"}}
    ours = {name for name, digest in found.items() if digest and digest == listed.get(name)}
    is_unlisted_run = "result.json" not in ours and _looks_like_ours(folder / "result.json")

    to_keep = [
        name for name in files if name not in ours and found[name] not in ("", digests[name])
    ]
    to_remove = []
    for name in outdated:
        path = folder / name
        if name in files or not found[name] or any(is_same_file(path, each) for each in inputs):
            continue
        if name in ours:
            to_remove.append(path)
        elif name in listed:
            _log.warning("%s is an earlier run's, not this one's; it was edited, so it stays", path)
        elif is_unlisted_run and _looks_like_ours(path):
            to_keep.append(name)
            to_remove.append(path)
    if to_keep:
        _keep(folder, to_keep)
    digests = {name: each for name, each in listed.items() if name not in outdated} | digests
    contents[DIGESTS_FILE] = encoded(json.dumps(digests, indent=1) + "\n")
    write_files({folder / n: each for n, each in contents.items()}, inputs=inputs, remove=to_remove)
    return [folder / name for name in files]


def _keep(folder: Path, names: list[str]) -> None:
    taken = {path.name for path in folder.iterdir()}
    place = folder / next(name for k in count(1) if (name := f"kept-{k}") not in taken)
    with explained(place, "write"):
        place.mkdir()
        for name in names:
            shutil.copy2(folder / name, place / name)
    _log.warning("%s may hold your own work; moved to %s", ", ".join(names), place)


def _listed_digests(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, RecursionError):
        if isinstance(listed := json.loads((folder / DIGESTS_FILE).read_bytes()), dict):
            return listed
    return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _digest_of(path: Path) -> str:
    """Return a file's digest, or nothing where there is no file that can be read."""
    with suppress(OSError):
        if path.is_file():
            return _digest(path.read_bytes())
    return ""


def _looks_like_ours(path: Path) -> bool:
    with suppress(OSError, KeyError, zipfile.BadZipFile):
        if path.is_file() and path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                return b'<sheets><sheet name="summary"' in book.read("xl/workbook.xml")
        if path.is_file():
            with path.open("rb") as file:
                return file.read(100).startswith(_OPENINGS.get(path.name, ()))
    return False
