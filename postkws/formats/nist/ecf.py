"""NIST's experiment control file: the stretches of audio that are scored."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from postkws.errors import InputError
from postkws.formats.text import parse_seconds, write_lines
from postkws.formats.xml import escape, read_elements
from postkws.hits import Track

_SOURCE_TYPES = ("bnews", "cts", "splitcts", "confmtg")
_WHOLE_ID = ".id"  # ends an id with a dot and a slash, for which NIST has no form


class Excerpt(NamedTuple):
    track: Track
    start_s: float
    end_s: float
    source_type: str = "bnews"


def read_ecf(path: Path, encoding: str = "") -> list[Excerpt]:
    """Return the excerpts in file order; raise InputError if they are malformed or none."""
    excerpts = []
    for element in read_elements(path, {"ecf": None, "excerpt": "ecf"}, encoding):
        if element.tag != "excerpt":
            continue
        source_type = element.require("source_type")
        if source_type not in _SOURCE_TYPES:
            raise InputError(
                f"{element.place}: unknown source_type '{source_type}'; "
                f"use one of {', '.join(_SOURCE_TYPES)}"
            )
        start_s = parse_seconds(element.require("tbeg"), element.place, "tbeg")
        duration_s = parse_seconds(element.require("dur"), element.place, "dur")
        track = Track(_file_id(element.require("audio_filename")), element.require("channel"))
        excerpts.append(Excerpt(track, start_s, round(start_s + duration_s, 4), source_type))
    if not excerpts:
        raise InputError(f"{path}: has no <excerpt>; list the audio to be scored")
    return excerpts


def write_ecf(path: Path, excerpts: Sequence[Excerpt], language: str) -> None:
    """Write an ECF that is valid against NIST's schema."""
    total_s = sum(excerpt.end_s - excerpt.start_s for excerpt in excerpts)
    lines = [
        f'<ecf source_signal_duration="{total_s:.3f}" language="{escape(language)}" version="1">'
    ]
    for (file, channel), start_s, end_s, source_type in excerpts:
        # NIST cuts the last extension off, so an id with a dot in it needs one to lose.
        name = file + (_WHOLE_ID if "/" in file else ".sph") if "." in file else file
        lines.append(
            f'  <excerpt audio_filename="{escape(name)}" channel="{escape(channel)}" '
            f'tbeg="{start_s:.4f}" dur="{end_s - start_s:.4f}" source_type="{source_type}"/>'
        )
    write_lines(path, [*lines, "</ecf>"])


def _file_id(audio_filename: str) -> str:
    """NIST's rule: drop folders and the last extension, but keep a name with no dot whole."""
    if "." not in audio_filename:
        return audio_filename
    if audio_filename.endswith(_WHOLE_ID):
        return audio_filename.removesuffix(_WHOLE_ID)
    return audio_filename.rpartition("/")[2].rsplit(".", 1)[0]
