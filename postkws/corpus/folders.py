"""Every file under a folder, sorted into audio, other files, and what cannot be reached."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from postkws.errors import InputError
from postkws.formats.audio.media import holds_sound
from postkws.formats.audio.recording import AUDIO_SUFFIXES


@dataclass
class Survey:
    """What a folder holds, in order of path. ``failed`` has a message for each path."""

    audio: list[Path] = field(default_factory=list)
    not_audio: list[Path] = field(default_factory=list)
    failed: dict[Path, str] = field(default_factory=dict)


def survey(place: Path, passed_over: Path | None = None) -> Survey:
    """Look at a file, or at all under a folder. Links are followed, to each folder once.

    Args:
        passed_over: a folder of our own that may lie among the user's.

    Raises:
        InputError: if the place does not exist.
    """
    if not os.path.lexists(place):
        raise InputError(f"{place}: no such file or folder; check the path")
    found = Survey()
    seen = {os.path.realpath(passed_over)} if passed_over else set()
    for path in sorted(_files(place, seen - {os.path.realpath(place)}, found.failed)):
        if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for some errors)
            found.failed[path] = f"{path}: is a link that leads nowhere; mend or remove it"
        elif not os.access(path, os.R_OK):
            found.failed[path] = f"{path}: cannot be read; check its permissions"
        else:
            (found.audio if _is_audio(path) else found.not_audio).append(path)
    return found


def find_audio(folder: Path) -> list[Path]:
    """Return the audio files under a folder, sorted; none if there is no such folder.

    Raises:
        InputError: if any file under it cannot be reached.
    """
    found = survey(folder) if folder.exists() else Survey()
    if found.failed:
        raise InputError("\n".join(found.failed.values()))
    return found.audio


def recording_name(relative: Path) -> str:
    """Kaldi's keys hold no whitespace, and NIST's file ids no folders."""
    if relative.suffix.lower() in AUDIO_SUFFIXES:
        relative = relative.with_suffix("")
    return name_of_parts(relative.parts)


def name_of_parts(parts: tuple[str, ...]) -> str:
    """Join a path's parts into one word. A byte that is no text becomes ``%`` and its number."""
    name = "_".join("-".join(parts).split())
    return re.sub("[\0-\x1f\udc80-\udcff]", lambda odd: f"%{ord(odd[0]) & 255:02X}", name)


def _files(place: Path, seen: set[str], failed: dict[Path, str]) -> Iterator[Path]:
    waiting = [place]
    links: list[Path] = []
    # Linked folders come last, so that a folder is known by its own name if it has one here.
    while waiting or links:
        path = (waiting or links).pop()
        if not os.path.isdir(path):  # noqa: PTH112
            yield path
        elif (real := os.path.realpath(path)) not in seen:
            seen.add(real)
            try:
                for child in sorted(path.iterdir(), reverse=True):
                    (links if child.is_symlink() else waiting).append(child)
            except OSError as error:
                failed[path] = f"{path}: {error.strerror}; check its permissions"


def _is_audio(path: Path) -> bool:
    # macOS keeps a file's attributes in "._NAME" on other systems' disks.
    if not path.is_file() or path.name.startswith("._"):
        return False
    if path.suffix.lower() in AUDIO_SUFFIXES:
        return True
    with path.open("rb") as file:
        return holds_sound(file)
