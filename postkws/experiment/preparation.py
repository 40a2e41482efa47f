"""The record of a conf's ``prepare_corpus``, which is any bash and has no marker of its own.

Its words are the text of the conf's functions, and the values of the variables that those name.
What it read is all that its Python steps read, and any file or folder that its text names.
"""

import json
import re
from collections.abc import Sequence
from pathlib import Path

from postkws.provenance import calls, tracing
from postkws.provenance.digests import digest_of, signature
from postkws.provenance.places import Places
from postkws.store import write_json

NAME = "prepare_corpus"
_RECORD = f".{NAME}.json"
_FORMAT_VERSION = 1
_VARIABLE = re.compile(r"\$\{?(\w+)[^}\s/\"']*\}?")


def why_again(words: Sequence[str], places: Places) -> tuple[str, bool]:
    """Return why it must run, or "" if it need not; and whether it has never run."""
    try:
        call = json.loads((places.data / _RECORD).read_bytes())
    except (OSError, ValueError):
        return f"its {NAME} has no record yet", True
    if changed := [new for new in words if new not in call["words"]]:
        name, _, value = changed[0].partition("=")
        is_setting = name.isidentifier()
        return f"{name} is now '{value}'" if is_setting else f"the conf's {NAME} has changed", False
    for reason in calls.changed_inputs(call, places):
        return reason.text, False
    if name := calls.changed_code(call, places):
        return f"the code of its {NAME} has changed, in {name}", False
    for name, digest in call["folders"].items():
        if _folder_digest(places.path(name)) != digest:
            return f"its input {places.shown(name)} has changed", False
    for name in call["stored"]:
        marker = calls.read_marker(places.path(name))
        if marker and not calls.is_intact(marker, places.path(name).parent):
            return f"a file of {places.shown(name).rpartition('/')[0]} has been changed", False
    return "", False


def forget(places: Places) -> None:
    """Drop the record before the function runs, so that a killed run leaves none."""
    (places.data / _RECORD).unlink(missing_ok=True)


def record(words: Sequence[str], traces_dir: Path, places: Places) -> None:
    """Store the record of a run whose Python steps left their traces in a folder."""
    trace = tracing.Trace()
    for path in traces_dir.glob("*.json"):
        trace.add(json.loads(path.read_bytes()))
    named = [path for path in _named_paths(words) if not places.name(path).startswith("$")]
    trace.files |= {str(path): signature(path) for path in named if path.is_file()}
    call = calls.record_call(places, places.data / _RECORD, trace)
    call["words"] = calls.normalized(words, places)
    call["folders"] = {places.name(path): _folder_digest(path) for path in named if path.is_dir()}
    write_json(places.data / _RECORD, {"format_version": _FORMAT_VERSION, **call})


def _named_paths(words: Sequence[str]) -> list[Path]:
    _, text, *settings, _ = words
    values = dict(setting.partition("=")[::2] for setting in settings)
    tokens = (
        token.rpartition("=")[2] for token in re.split(r"[\s;|<>]+", re.sub("[\"']", "", text))
    )
    filled = {_VARIABLE.sub(lambda found: values.get(found[1], "\0"), token) for token in tokens}
    return sorted(Path(name) for name in filled if name.strip("./") and signature(name))


def _folder_digest(folder: Path) -> str:
    """A corpus may be too large to read, so its files count by their sizes and times."""
    files = (path for path in folder.rglob("*") if path.is_file() and ".git" not in path.parts)
    return digest_of({str(path.relative_to(folder)): signature(path)[:2] for path in files})
