"""The record of a step's call in its marker, and the reasons why its result may be out of date."""

import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from enum import Enum
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from postkws.provenance import digests, tracing
from postkws.provenance.places import Places

HASH_CACHE = ".hashes.json"
# They say where a step runs, and never what it gives.
_JOB_OPTIONS = ("--nj", "--cmd")
_CHANGED_WHILE_READ = "changed while it was read"
_CODE_DIGITS = 16

Marker = Mapping[str, Any]


class Cause(Enum):
    """What has changed."""

    SETTING, INPUT, COMMAND, UPSTREAM, CODE, DAMAGE = range(6)


class Reason(NamedTuple):
    """``is_only_code`` tells that nothing but postkws itself lies behind it."""

    cause: Cause
    text: str
    is_only_code: bool = False


def read_marker(path: Path) -> Marker | None:
    """Return a ``KIND.info.json``, or None if it is absent or no JSON object."""
    try:
        marker = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return marker if isinstance(marker, dict) and "digest" in marker else None


def lineage_of(marker: Marker) -> str:
    """Return a digest that stays as it is when a result changes only because the code has."""
    return marker.get("lineage", marker["digest"])


def normalized(words: Sequence[str], places: Places) -> list[str]:
    """Return a command line as it is recorded."""
    kept, arguments = [Path(words[0]).name], iter(words[1:])
    for word in arguments:
        if word in _JOB_OPTIONS:
            next(arguments, None)
        elif word.partition("=")[0] not in _JOB_OPTIONS:
            kept.append(places.in_word(word))
    return kept


def record_call(
    places: Places, own_marker: Path, trace: tracing.Trace | None = None
) -> dict[str, Any]:
    """Return what a trace has read; with none, what this step was given and has read so far."""
    code = dict(trace.code) if trace else dict.fromkeys(tracing.own_code())
    trace = trace or tracing.current or tracing.Trace()
    code |= trace.code
    stored, files = set(trace.stored), {}
    for name, first_seen in trace.files.items():
        path = Path(name)
        if name in trace.written or (first_seen and not path.exists()):
            continue  # a scratch file
        if name.endswith(".py") or path.is_relative_to(tracing.PACKAGE_DIR):
            code[name] = None
        elif places.name(path).startswith("$") and (marker := marker_listing(path)):
            stored.add(str(marker))
        elif path.is_dir() or digests.signature(path) == first_seen or not path.is_file():
            files[places.name(path)] = digests.input_digest(path)
        else:
            files[places.name(path)] = _CHANGED_WHILE_READ
    markers = {places.name(name): read_marker(Path(name)) for name in sorted(stored)}
    markers.pop(places.name(own_marker), None)
    return {
        "words": normalized(sys.argv, places),
        "files": files,
        "patterns": [
            [places.name(folder), places.in_word(text), digests.pattern_digest(Path(folder), text)]
            for folder, text in trace.patterns
        ],
        "commands": trace.commands,
        "run": os.environ.get("POSTKWS_RUN", ""),
        "stored": {name: [m["digest"], lineage_of(m)] for name, m in markers.items() if m},
        "code": {
            _code_name(Path(name), places): _code_digest(Path(name), trace.started_ns)
            for name in sorted(code)
        },
    }


def reasons(marker: Marker, directory: Path, places: Places) -> Iterator[Reason]:
    """Yield what has changed since a result was made, apart from the step's arguments."""
    if "call" not in marker:
        version = marker.get("postkws_version", "0.1")
        yield Reason(
            Cause.CODE, f"was made by postkws {version}, which kept no record of how", True
        )
        return
    yield from changed_inputs(marker["call"], places)
    if name := changed_code(marker["call"], places):
        yield Reason(Cause.CODE, f"its code has changed, in {name}", True)
    if not is_intact(marker, directory):
        yield Reason(Cause.DAMAGE, "one of its files is missing or has been changed", True)


def changed_words(call: Marker, words: Sequence[str]) -> Reason | None:
    """Name the first argument that differs from the recorded one, if any does."""
    option = "an argument"
    for old, new in zip_longest(call["words"], words, fillvalue="nothing"):
        if old != new:
            (name, equals, old_value), new_value = old.partition("="), new.partition("=")[2]
            if equals and name.startswith("--") and new.startswith(f"{name}="):
                option, old, new = name, old_value, new_value
            elif old.startswith("--") or new.startswith("--"):
                option = "an option"
            return Reason(Cause.SETTING, f"{option} of {words[0]} was '{old}', and is now '{new}'")
        option = old if old.startswith("--") and "=" not in old else "an argument"
    return None


def changed_inputs(call: Marker, places: Places) -> Iterator[Reason]:
    """Yield the stored directories, files, listings and commands that now give something else."""
    for name, (digest, lineage) in call["stored"].items():
        source = read_marker(places.path(name))
        if source is None or source["digest"] != digest:
            state = "has changed" if source else "is gone"
            text = f"{places.shown(name).rpartition('/')[0]}, which it was made from, {state}"
            yield Reason(Cause.UPSTREAM, text, source is not None and lineage_of(source) == lineage)
    for name, digest in call["files"].items():
        if (now := digests.input_digest(places.path(name))) != digest:
            state = "is new" if digest is None else "has changed" if now else "is gone"
            yield Reason(Cause.INPUT, f"its input {places.shown(name)} {state}")
    for folder, pattern, digest in call["patterns"]:
        if "$" in pattern:  # its matches hold the experiment's name, and each is a file above
            continue
        if digests.pattern_digest(places.path(folder), pattern) != digest:
            shown = Path(places.shown(folder), pattern)
            yield Reason(Cause.INPUT, f"other files are now found as {shown}")
    if not call["run"] or call["run"] != os.environ.get("POSTKWS_RUN"):
        for command, digest in call["commands"].items():
            if _output_digest(command, places.recipe) != digest:
                yield Reason(Cause.COMMAND, f"'{command}' now gives something else")


def changed_code(call: Marker, places: Places) -> str:
    """Name a source file that the step ran and that has changed since, if there is one."""
    for name, digest in call["code"].items():
        is_ours = name.startswith("postkws/")
        path = tracing.PACKAGE_DIR.parent / name if is_ours else places.path(name)
        if _present_code_digest(path) != digest:
            return name
    return ""


def is_intact(marker: Marker, directory: Path) -> bool:
    """Tell whether a directory's files are still what was written."""
    try:
        hashes = {name: digests.cached_hash(directory / name) for name in marker["files"]}
    except OSError:
        return False
    return marker["digest"] == digests.digest_of([marker["info"], hashes])


@cache
def _output_digest(command: str, folder: Path) -> str:
    return digests.output_digest(command, folder)


def marker_listing(path: Path) -> Path | None:
    """Return the marker of the result that a file belongs to, if it belongs to one."""
    return _listed_in(path.parent).get(path.name)


@cache
def _listed_in(directory: Path) -> dict[str, Path]:
    markers = {path: read_marker(path) for path in directory.glob("*.info.json")}
    return {name: path for path, marker in markers.items() if marker for name in marker["files"]}


def _code_name(path: Path, places: Places) -> str:
    if path.absolute().is_relative_to(tracing.PACKAGE_DIR):
        return path.absolute().relative_to(tracing.PACKAGE_DIR.parent).as_posix()
    is_of_the_recipe = path.is_relative_to(places.recipe)
    return str(path.relative_to(places.recipe)) if is_of_the_recipe else places.name(path)


def _code_digest(path: Path, started_ns: int) -> str:
    """Modules are read before the trace starts, so their times tell of an edit during the step."""
    is_newer = path.exists() and path.stat().st_mtime_ns > started_ns
    return _CHANGED_WHILE_READ if is_newer else _present_code_digest(path)


@cache
def _present_code_digest(path: Path) -> str:
    return (digests.input_digest(path) or "")[:_CODE_DIGITS]
